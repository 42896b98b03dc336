"""One page that ranks tested recordings. It has no script, so a CI server shows it as it is."""

from __future__ import annotations

import math
from collections.abc import Iterator
from html import escape
from importlib import resources
from string import Template

import numpy as np

from ..evaluation.results import FIGURES, Curves, Figure, Result
from ..samples import FloatArray
from .verdicts import Verdicts, details, problems

# A plot's size and its margins, in pixels.
_WIDTH, _HEIGHT = 480, 170
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 12, 26, 22


def ranking_page(verdicts: Verdicts) -> str:
    assets, results = resources.files(__package__), verdicts.worst_first
    setup = [
        f"Parameters: {verdicts.parameters}" if verdicts.parameters else "",
        f"Baseline: {verdicts.baseline}" if verdicts.baseline else "",
        *verdicts.notes,
    ]
    return Template((assets / "ranking.html").read_text(encoding="utf-8")).substitute(
        headline=escape(verdicts.headline),
        outcome="sound" if verdicts.passed else "faulty",
        setup="".join(f"<p>{escape(line)}</p>" for line in setup if line),
        heads="".join(_head(figure, verdicts.limits) for figure in FIGURES),
        rows="\n".join(_row(rank, result) for rank, result in enumerate(results, 1)),
        cards="\n".join(_card(rank, result, verdicts.limits) for rank, result in enumerate(results, 1)),
        style=(assets / "page.css").read_text(encoding="utf-8"),
    )


def _head(figure: Figure, limits: dict[str, float]) -> str:
    limit = f" {'≤' if figure.sign > 0 else '≥'} {limits[figure.key]:g}" if figure.key in limits else ""
    return f"<th>{figure.label}<small>{figure.unit.strip()}{limit}</small></th>"


def _row(rank: int, result: Result) -> str:
    failed, before = {each.check for each in result.failures}, result.before.figures if result.before else {}
    cells = []
    for figure in FIGURES:
        now, old = (
            figure.show(each[figure.key]).removesuffix(figure.unit) if figure.key in each else "–"
            for each in (result.figures, before)
        )
        was = f"<small>was {old}</small>" if old not in ("–", now) else ""
        cells.append(f"<td{' class=past' * (figure.key in failed)}>{now}{was}</td>")
    times = [each.time_s for each in result.failures if each.time_s is not None]
    when = f"<small>at {min(times):.0f} s</small>" if times else ""
    codes = ", ".join(finding.code for finding in result.findings)
    return (
        f'<tr><td>{rank}</td><th><a href="#r{rank}">{escape(result.name)}</a></th>'
        f'<td class="{result.status}">{result.status}{when}</td>{"".join(cells)}'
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
        f'<span class="{result.status}">{result.status}</span></h2>'
        + "".join(f'<p class="{result.status}">{escape(problem)}</p>' for problem in problems(result))
        + (f'<div class="parts"><dl>{facts}</dl>{plots}</div>' if facts else "")
        + "".join(f'<p class="hint">{escape(remark)}</p>' for remark in remarks)
        + "</section>"
    )


def _plot(result: Result, curves: Curves, name: str, limits: dict[str, float]) -> str:
    lines = {"now": getattr(curves, name)}
    if result.before and result.before.curves:
        lines = {"baseline": result.before.curves.on_bins_of(curves, name), **lines}
    limit = limits.get(f"{name}_max_deg", limits.get(f"{name}_rms_deg"))
    peak = float(np.nanmax(list(lines.values())))
    limit = limit if limit is not None and limit <= 4.0 * peak else None
    top, length = 1.05 * max(peak, limit or 0.0, 0.01), curves.step * len(curves.tilt)
    right, bottom = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM

    def x(seconds: float) -> str:
        return f"{_LEFT + (right - _LEFT) * seconds / length:.1f}"

    def y(degrees: float) -> str:
        return f"{bottom - (bottom - _TOP) * degrees / top:.1f}"

    parts = [f'<text class="title" x="{_LEFT}" y="14">{name} error</text>']
    for tick in _ticks(0.0, top):
        parts.append(f'<path class="grid" d="M{_LEFT} {y(tick)}H{right}"/>')
        parts.append(f'<text x="{_LEFT - 5}" y="{y(tick)}" dy="4" text-anchor="end">{tick:g}°</text>')
    for tick in _ticks(result.start, result.start + length):
        parts.append(
            f'<text x="{x(tick - result.start)}" y="{_HEIGHT - 6}" text-anchor="middle">{tick:g} s</text>'
        )
    for kind, curve in lines.items():
        path = "".join(f"{move}{x(t)} {y(value)}" for move, t, value in _strokes(curves, curve))
        parts.append(f'<path class="{kind}" d="{path}"/>')
    keys = list(lines) if len(lines) > 1 else []
    if limit is not None:
        parts.append(f'<path class="limit" d="M{_LEFT} {y(limit)}H{right}"/>')
        keys.append("limit")
    if times := [each.time_s for each in result.failures if each.time_s is not None and name in each.check]:
        parts.append(f'<path class="onset" d="M{x(min(times) - result.start)} {_TOP}V{bottom}"/>')
    legend = "".join(f'<tspan class="{key}" dx="10">{key}</tspan>' for key in keys)
    parts.append(f'<text x="{right}" y="14" text-anchor="end">{legend}</text>')
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{name} error">{"".join(parts)}</svg>'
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
