"""Whether a recording is within its limits, and no worse than its baseline."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..samples import FloatArray
from .results import FIGURES, Curves, Failure, Figure, Measured, Result

ALL_FINDINGS = "all"
_PEAKS = {figure.curve: figure for figure in FIGURES if "_max_" in figure.key}
# A stretch that got worse starts where the rise first reaches this share of the peak's margin.
_ONSET = 0.5


@dataclass(frozen=True)
class Rules:
    limits: dict[str, float] = field(default_factory=dict)  # by a figure's key
    allowed: frozenset[str] = frozenset()  # the codes of findings that do not fail, or ALL_FINDINGS
    has_baseline: bool = False
    tolerance: float = 0.1  # the share by which a figure may be worse than the baseline's, beside its margin

    @property
    def judges(self) -> bool:
        return bool(self.limits or self.has_baseline)


def unjudged(result: Result, rules: Rules) -> list[str]:
    """A note of the errors that were measured and could be of any size, where something else was judged."""
    limited = {figure.curve for figure in FIGURES if figure.key in rules.limits}
    names = [name for name, peak in _PEAKS.items() if peak.key in result.figures and name not in limited]
    if rules.has_baseline or not rules.limits or not names:
        return []
    return [f"No limit is set on the error in {' or '.join(names)}, so that was not judged."]


def failures(result: Result, rules: Rules) -> Iterator[Failure]:
    now, before = result.measured, result.before
    assert now
    for figure in FIGURES:
        if figure.key in rules.limits:
            yield from _past_limit(result, now, figure, rules.limits[figure.key])
    if rules.has_baseline and before is None:
        yield Failure("baseline", "It is not in the baseline. Add it with --save-baseline.")
    elif before and before.scope != now.scope:
        message = f"Its baseline is against {before.scope}, and this run against {now.scope}."
        yield Failure("baseline", f"{message} Give the same flags, or save it again.")
    elif before:
        for name in sorted(now.frames.keys() & before.frames.keys()):
            if now.frames[name] != before.frames[name]:
                seen = f"{name} was {before.frames[name]} in the baseline, and is {now.frames[name]}"
                yield Failure("baseline", f"{seen}, which turns the outputs. Undo that, or save it again.")
        yield from _worse(result, now, before, rules.tolerance)
    for finding in result.findings:
        if not rules.allowed & {finding.code, ALL_FINDINGS}:
            known = before.findings.get(finding.code) if before else None
            if known is None:
                time = result.first_seen.get(finding.code)
                seen = ("new finding " if before else "finding ") + finding.code
                seen += "" if time is None else f", first at {time:.0f} s"
                yield Failure(
                    "finding", f"{seen}: {finding.message} (--allow {finding.code} accepts it.)", time
                )
            elif finding.count > known * (1.0 + rules.tolerance) + 1:
                seen = f"finding {finding.code} is up from {known:,} to {finding.count:,}"
                yield Failure("finding", f"{seen}: {finding.message}")


def _past_limit(result: Result, now: Measured, figure: Figure, limit: float) -> Iterator[Failure]:
    value = now.figures.get(figure.key)
    if value is None:
        yield Failure(figure.key, f"{figure.flag} cannot be checked: {_lacking(figure)}.")
    elif figure.sign * abs(value) > figure.sign * limit:
        side = "over" if figure.sign > 0 else "under"
        message = f"{figure.label} is {figure.show(value)}, {side} the limit of {limit:g}{figure.unit}"
        time = None
        if now.curves and figure.curve and figure.unit == "°":
            curve = getattr(now.curves, figure.curve)
            time = result.start + now.curves.step * int(np.argmax(curve > limit))
            message += f", first at {time:.0f} s and most at {_peak(result, now.curves, curve):.0f} s"
        yield Failure(figure.key, message + ".", time)


def _lacking(figure: Figure) -> str:
    if figure.curve:
        return "there is no reference. Name one with --reference or --earlier"
    return "nothing tells the time" if figure.sign < 0 else "the IMU is never at rest"


def _worse(result: Result, now: Measured, before: Measured, tolerance: float) -> Iterator[Failure]:
    rises = _rises(now, before, tolerance)
    named = set()
    for figure in FIGURES:
        # With no reference the errors are differences from the baseline itself.
        old = 0.0 if figure.curve and before.attitudes is not None else before.figures.get(figure.key)
        new = now.figures.get(figure.key)
        if old is None or new is None:
            continue
        if figure.sign * (abs(new) - abs(old)) > tolerance * abs(old) + figure.margin:
            message = f"{figure.label} got worse, from {figure.show(old)} to {figure.show(new)}"
            named.add(figure.curve)
            yield _timed(result, now, figure.key, message, figure.curve, rises)
    for name, rise in rises.items():
        # A short stretch can get worse and move neither the RMS nor the peak.
        if name not in named and rise.max() > _PEAKS[name].margin:
            yield _timed(
                result, now, name, f"{name} got worse for a while, by {rise.max():.2f}°", name, rises
            )
    if now.curves and before.curves:
        had, has = (np.isfinite(each.tilt).sum() * each.step for each in (before.curves, now.curves))
        if has < (1.0 - tolerance) * had - now.curves.step:
            yield Failure("baseline", f"Only {has:.0f} s were compared, and {had:.0f} s in the baseline.")


def _rises(now: Measured, before: Measured, tolerance: float) -> dict[str, FloatArray]:
    """By how much each curve lies above the baseline's and its tolerance. Two runs share no time axis."""
    if now.curves is None or now.first_stamp_ns != before.first_stamp_ns:
        return {}
    olds = {name: before.curves.on_bins_of(now.curves, name) if before.curves else 0.0 for name in _PEAKS}
    return {
        name: np.nan_to_num(getattr(now.curves, name) - (1.0 + tolerance) * olds[name]) for name in _PEAKS
    }


def _timed(
    result: Result, now: Measured, check: str, message: str, curve: str, rises: dict[str, FloatArray]
) -> Failure:
    if not curve or now.curves is None:
        return Failure(check, message + ".")
    rise = rises.get(curve)
    if rise is None or rise.max() <= 0.0:
        time = _peak(result, now.curves, getattr(now.curves, curve))
        return Failure(check, f"{message}; the error is largest at {time:.0f} s.", time)
    first = int(np.argmax(rise >= _ONSET * min(_PEAKS[curve].margin, rise.max())))
    time = result.start + now.curves.step * first
    return Failure(
        check, f"{message}, from {time:.0f} s on and most at {_peak(result, now.curves, rise):.0f} s.", time
    )


def _peak(result: Result, curves: Curves, curve: FloatArray) -> float:
    return result.start + curves.step * int(np.nanargmax(curve))
