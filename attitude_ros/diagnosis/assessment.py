"""What physics shows of one pass over a recording: findings with their cures, and what was tested."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..core.maths.gravity import GRAVITY
from ..estimation.configure import SENSORS, conversion
from ..estimation.findings import Finding, axes
from ..estimation.findings.solver import GRAVITY_NOISE, Solution, solve
from ..estimation.settings import Settings
from ..recordings.base import Recording
from ..samples import FloatArray
from ..units import ACCEL_UNITS, GYRO_UNITS
from . import agreement, odometry, signals
from .evidence import accel_factor, evidence_of, gravity_track
from .excerpt import LONGEST_SILENCE, Collector, Excerpt
from .roles import find_roles

# Slower samples than these cannot follow a turn.
LONGEST_PERIOD = 0.26  # s


@dataclass
class Assessment:
    findings: list[Finding] = field(default_factory=list)
    tested: list[str] = field(default_factory=list)
    untested: list[str] = field(default_factory=list)
    solution: Solution | None = None  # None if the accelerometer reads no gravity, or was not tried


def assess(collector: Collector, recording: Recording, settings: Settings) -> Assessment:
    read, timeline = collector.excerpt(), collector.timeline
    if not (len(read) and timeline and collector.first) or timeline.source == "assumed":
        return Assessment(untested=["units and axes: that takes 2 s or more of timed samples"])
    if timeline.period > LONGEST_PERIOD:
        return Assessment(untested=["units and axes: that takes samples at 4 Hz or more"])
    excerpt = _converted(read, settings)
    result = Assessment([*signals.copied(collector), *signals.stuck(collector)])
    if (collector.lowest == collector.highest).all():
        result.findings += signals.impossible(excerpt, unchanging=True)
        result.untested.append("whether a sensor was read at all: no value ever changes")
    if result.findings:  # any unit or remap would be fitted to a signal that is not the sensor's
        _compare_odometry(result, excerpt, False)
        return result
    result.tested.append("no sensor or axis is stuck, or a copy of another")

    factors = {
        name: recording.unit_factors.get(name) or recording.options.counted_factor(name) or 1.0
        for name in SENSORS
    }
    gyro_size = factors["gyro"] * GYRO_UNITS[settings.gyro_unit]
    accel_size = factors["accel"] * ACCEL_UNITS[settings.accel_unit]
    whole = _are_whole(collector.first.gyro / factors["gyro"])
    solution, factor = Solution(), accel_factor(excerpt, accel_size)
    if factor:
        excerpt = replace(excerpt, accel=excerpt.accel * factor)
        in_mg = bool(np.isclose(accel_size * factor, ACCEL_UNITS["mg"]))
        result.solution = solution = solve(evidence_of(excerpt), gyro_size, whole, in_mg)
    if timeline.period > agreement.SLOW_PERIOD and solution.axes and not solution.axes.is_clear:
        solution = Solution()  # vibration that aliases onto one axis fits any remap that hides it
    if roles := find_roles(read, factors, solution, factor == 1.0):
        return Assessment([_columns_finding(roles, recording)])

    if factor == 1.0:
        result.tested.append("the accelerometer reads gravity")
    elif factor:
        reading = np.median(np.linalg.norm(read.known("accel"), axis=1)) / factors["accel"]
        result.findings.append(_accel_finding(float(reading), accel_size * factor, recording, settings))
    result.findings += axes.findings_of(solution, settings, gyro_size, bool(recording.options.gyro_counts))
    if whole and gyro_size == 1.0 and not (solution.axes or solution.false_tipping):
        result.findings += signals.whole_numbers(read)
    _note_what_was_shown(result, solution, collector, read)
    if not result.findings:
        result.findings += signals.impossible(excerpt)
    if factor and not (result.findings or solution.scale.measured):
        found = agreement.disagreement(_unbiased(excerpt), bool(solution.axes), timeline.period)
        result.findings += filter(None, [found])
    if factor and not result.findings:
        _compare_odometry(result, excerpt, gyro_size == 1.0)
        _compare_reference(result, excerpt, timeline.period)
    return result


def _converted(excerpt: Excerpt, settings: Settings) -> Excerpt:
    conversions = {sensor: conversion(settings, sensor) for sensor in SENSORS}
    converted = {
        name: (getattr(excerpt, name) - offset) @ matrix.T for name, (offset, matrix) in conversions.items()
    }
    return replace(excerpt, **converted)


def _unbiased(excerpt: Excerpt) -> Excerpt:
    rates, _ = gravity_track(excerpt).at_rest(GRAVITY_NOISE)
    return replace(excerpt, gyro=excerpt.gyro - np.median(rates, axis=0)) if len(rates) else excerpt


def _are_whole(numbers: FloatArray) -> bool:
    numbers = np.nan_to_num(numbers)
    return bool(np.allclose(numbers, np.round(numbers), 0, 1e-6) and numbers.any())


def _columns_finding(roles: dict[str, str], recording: Recording) -> Finding:
    moved = [
        f"the {axes.NAMES[name]} is in the {axes.NAMES[at]}'s place"
        for name, at in roles.items()
        if name != at
    ]
    seen = f"By their lengths and their motion, {' and '.join(moved)}."
    if columns := recording.columns_for(roles):
        return Finding("columns", seen, cure={"columns": columns})
    return Finding("columns", seen, advice="Correct the driver that fills them in.")


def _accel_finding(reading: float, size: float, recording: Recording, settings: Settings) -> Finding:
    cure = axes.unit_cure("accel", ACCEL_UNITS, size, GRAVITY, settings, bool(recording.options.accel_counts))
    seen = f"The accelerometer reads about {reading:.4g} for gravity"
    if "accel_counts" in cure:
        return Finding("accel_unit", f"{seen}.", cure=cure, advice=axes.FOR_THE_NODE)
    return Finding("accel_unit", f"{seen}, so it is in {cure['accel_unit']}.", cure=cure)


def _note_what_was_shown(result: Assessment, solution: Solution, collector: Collector, read: Excerpt) -> None:
    if not collector.has_mag:
        result.untested.append("heading: there is no magnetometer")
    elif not np.isfinite(read.mag).any():
        result.untested.append(
            f"the magnetometer's axes: that takes a reading every {LONGEST_SILENCE:g} s, for 6 s on end"
        )
    elif not solution.field_follows:
        result.untested.append(f"the magnetometer's axes: away from steel and motors, {axes.TURN_IT}")
    for was_tested, text in axes.shown(solution):
        (result.tested if was_tested else result.untested).append(text)


def _compare_odometry(result: Assessment, excerpt: Excerpt, may_be_degrees: bool) -> None:
    if not np.isfinite(excerpt.yaw_rate).any():
        return
    if (ratio := odometry.turn_ratio(excerpt)) is None:
        result.untested.append("the gyro against odometry: drive a few turns")
    elif found := odometry.odometry_finding(ratio, may_be_degrees):
        result.findings.append(found)
    else:
        result.tested.append(f"the gyro turns the same way as odometry, and {ratio:.2f} times as far")


def _compare_reference(result: Assessment, excerpt: Excerpt, period: float) -> None:
    if result.findings or not np.isfinite(excerpt.reference).any():
        return
    # A steady turn about the vertical may have been taken for the gyro's bias.
    found = agreement.reference_finding(_unbiased(excerpt), period)
    if found and agreement.reference_finding(excerpt, period):
        result.findings.append(found)
    else:
        result.tested.append("the recording's own orientation agrees with the sensors")
