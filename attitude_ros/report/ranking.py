"""One page that ranks tested recordings. It has no script, so a CI server shows it as it is."""

from __future__ import annotations

import math
from collections.abc import Iterator
from html import escape

import numpy as np

from ..evaluation.results import ERRORS, FIGURES, Curves, Figure, Result
from ..samples import FloatArray
from .document import document
from .verdicts import PEERS_METHOD, Table, Verdicts, details, problems, table_of

# A plot's size and its margins, in pixels.
_WIDTH, _HEIGHT = 480, 152
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 12, 8, 22


def ranking_page(verdicts: Verdicts) -> str:
    results = verdicts.worst_first
    setup = [
        f"Parameters: {verdicts.parameters}" if verdicts.parameters else "",
        f"Baseline: {verdicts.baseline}" if verdicts.baseline else "",
        *verdicts.notes,
    ]
    means = _peers(*verdicts.contenders)
    parts = {
        "headline": escape(verdicts.headline),
        "outcome": "faulty" if not verdicts.passed else "sound" if verdicts.judged else "undecided",
        "setup": "".join(f"<p>{escape(line)}</p>" for line in setup if line),
        "heads": "".join(_head(figure, verdicts.limits) for figure in FIGURES),
        "rows": "\n".join(_row(rank, result) for rank, result in enumerate(results, 1)),
        "peers": means
        and f'<section class="card" id="peers">{means}<p class="hint">{PEERS_METHOD}</p></section>',
        "cards": "\n".join(_card(rank, result, verdicts.limits) for rank, result in enumerate(results, 1)),
    }
    return document("ranking", f"attitude test: {verdicts.headline}", parts, command="attitude test")


def _peers(title: str, table: Table) -> str:
    """The smallest error of each column is bold."""
    if not table:
        return ""
    best = {each.key: min(abs(figures[each.key]) for figures in table.values()) for each in ERRORS}
    rows = [f"<thead><tr><th>{title}</th>{''.join(_head(each, {}) for each in ERRORS)}</tr></thead>"]
    for name, figures in table.items():
        cells = (
            f"<td{' class=best' * (abs(figures[each.key]) == best[each.key])}>{_number(each, figures)}</td>"
            for each in ERRORS
        )
        rows.append(f"<tr><th>{name}</th>{''.join(cells)}</tr>")
    return f'<div class="wide"><table class="peers">{"".join(rows)}</table></div>'


def _number(figure: Figure, figures: dict[str, float]) -> str:
    return figure.show(figures[figure.key]).removesuffix(figure.unit) if figure.key in figures else "–"


def _outcome_class(result: Result) -> str:
    return result.outcome.replace(" ", "-")


def _head(figure: Figure, limits: dict[str, float]) -> str:
    limit = f" {'≤' if figure.sign > 0 else '≥'} {limits[figure.key]:g}" if figure.key in limits else ""
    return f"<th>{figure.label}<small>{figure.unit.strip()}{limit}</small></th>"


def _row(rank: int, result: Result) -> str:
    failed, before = {each.check for each in result.failures}, result.before.figures if result.before else {}
    cells = []
    for figure in FIGURES:
        now, old = _number(figure, result.figures), _number(figure, before)
        was = f"<small>was {old}</small>" if old not in ("–", now) else ""
        cells.append(f"<td{' class=past' * (figure.key in failed)}>{now}{was}</td>")
    times = [each.time_s for each in result.failures if each.time_s is not None]
    when = f"<small>at {min(times):.0f} s</small>" if times else ""
    codes = ", ".join(finding.code for finding in result.findings)
    return (
        f'<tr><td>{rank}</td><th><a href="#r{rank}">{escape(result.name)}</a></th>'
        f'<td class="{_outcome_class(result)}">{result.outcome}{when}</td>{"".join(cells)}'
        f"<td{' class=past' * ('finding' in failed)}>{escape(codes)}</td></tr>"
    )


def _card(rank: int, result: Result, limits: dict[str, float]) -> str:
    shown = " ".join(problems(result))
    remarks = [*result.notes, *(str(each) for each in result.findings if each.message not in shown)]
    facts = "".join(f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in details(result))
    curves = result.measured and result.measured.curves
    plots = "".join(_plot(result, curves, name, limits) for name in ("tilt", "heading")) if curves else ""
    return (
        f'<section class="card" id="r{rank}"><h2>{rank}. {escape(result.name)} '
        f'<span class="{_outcome_class(result)}">{result.outcome}</span></h2>'
        + "".join(f'<p class="{result.status}">{escape(problem)}</p>' for problem in problems(result))
        + (f'<div class="parts"><dl>{facts}</dl>{plots}</div>' if facts else "")
        + _peers("filter", table_of(result))
        + "".join(f'<p class="hint">{escape(remark)}</p>' for remark in remarks)
        + "</section>"
    )


def _plot(result: Result, curves: Curves, name: str, limits: dict[str, float]) -> str:
    ours, *peers = result.contenders or ["now"]
    # Each line's class and label. Ours is drawn last, over the others.
    lines = {
        (f"peer{len(peers) - index}", peer): getattr(result.contenders[peer].curves, name)
        for index, peer in enumerate(peers)
    }
    if result.before and result.before.curves:
        lines["baseline", "baseline"] = result.before.curves.on_bins_of(curves, name)
    lines["now", ours] = getattr(curves, name)
    limit = limits.get(f"{name}_max_deg", limits.get(f"{name}_rms_deg"))
    peak = float(np.nanmax(list(lines.values())))
    limit = limit if limit is not None and limit <= 4.0 * peak else None
    top, length = 1.05 * max(peak, limit or 0.0, 0.01), curves.step * len(curves.tilt)
    right, bottom = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM

    def x(seconds: float) -> str:
        return f"{_LEFT + (right - _LEFT) * seconds / length:.1f}"

    def y(degrees: float) -> str:
        return f"{bottom - (bottom - _TOP) * degrees / top:.1f}"

    parts = []
    for tick in _ticks(0.0, top):
        parts.append(f'<path class="grid" d="M{_LEFT} {y(tick)}H{right}"/>')
        parts.append(f'<text x="{_LEFT - 5}" y="{y(tick)}" dy="4" text-anchor="end">{tick:g}°</text>')
    for tick in _ticks(result.start, result.start + length):
        parts.append(
            f'<text x="{x(tick - result.start)}" y="{_HEIGHT - 6}" text-anchor="middle">{tick:g} s</text>'
        )
    for (kind, _), curve in lines.items():
        path = "".join(f"{move}{x(t)} {y(value)}" for move, t, value in _strokes(curves, curve))
        parts.append(f'<path class="{kind}" d="{path}"/>')
    keys = list(lines)[::-1] if len(lines) > 1 else []
    if limit is not None:
        parts.append(f'<path class="limit" d="M{_LEFT} {y(limit)}H{right}"/>')
        keys.append(("limit", "limit"))
    if times := [each.time_s for each in result.failures if each.time_s is not None and name in each.check]:
        parts.append(f'<path class="onset" d="M{x(min(times) - result.start)} {_TOP}V{bottom}"/>')
    legend = "".join(f'<span class="key {kind}">{label}</span>' for kind, label in keys)
    return (
        f"<figure><figcaption><b>{name} error</b>{legend}</figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{name} error">{"".join(parts)}</svg>'
        "</figure>"
    )


def _strokes(curves: Curves, curve: FloatArray) -> Iterator[tuple[str, float, float]]:
    """SVG's moves and lines through the bins' middles. A bin with no value lifts the pen."""
    lifted = True
    for t, value in zip((curves.t + curves.step / 2.0).tolist(), curve.tolist(), strict=True):
        if lifted and not math.isnan(value):
            yield "M", t, value
        if not (lifted := math.isnan(value)):
            yield "L", t, value


def _ticks(low: float, high: float) -> list[float]:
    """Three to six round numbers."""
    decade = 10.0 ** math.floor(math.log10((high - low) / 5.0))
    step = next(decade * factor for factor in (1, 2, 5, 10) if (high - low) / (decade * factor) <= 5.5)
    return [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
