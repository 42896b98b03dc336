"""Faults that show in the numbers themselves: copied, stuck and impossible ones."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..core.maths.gravity import GRAVITY
from ..estimation.findings import Finding
from ..estimation.findings.axes import NAMES, TURN_IT
from ..estimation.findings.solver.scales import FASTEST_TURN
from ..samples import FloatArray
from .excerpt import Collector, Excerpt

# No robot keeps up more than 16 g.
STRONGEST_ACCELERATION = 16 * GRAVITY
# A live axis takes at least this many values, and its noise is at least this share of its motion.
LIVE_VALUES = 20
LEAST_NOISE = 3e-4
# Two sensors never move alike to within this share of their variation.
COPY_TOLERANCE = 0.01


def copied(collector: Collector) -> Iterator[Finding]:
    if (first := collector.first) is None:
        return
    sensors = {name: getattr(first, name) for name in NAMES if getattr(first, name) is not None}
    pairs = [
        f"The {NAMES[one]} and the {NAMES[other]} hold"
        for one, other in combinations(sensors, 2)
        if _proportional(sensors[one], sensors[other])
    ]
    pairs += [
        f"The {NAMES[name]}'s {'xyz'[one]} and {'xyz'[other]} hold"
        for name, values in sensors.items()
        for one, other in combinations(range(3), 2)
        if np.array_equal(values[:, one], values[:, other], equal_nan=True) and _is_noisy(values[:, one])
    ]
    if pairs:
        advice = "Check which variable the driver or logger writes to each."
        yield Finding(
            "copied", f"{pairs[0]} the same signal, so one was copied into the other.", advice=advice
        )


def stuck(collector: Collector) -> Iterator[Finding]:
    """Axes that never change beside ones that have noise. A simulation with no noise at all is no fault."""
    if (first := collector.first) is None:
        return
    noisy = np.array([[_is_noisy(axis) for axis in values.T] for values in (first.gyro, first.accel)])
    fixed = collector.lowest == collector.highest
    for row, name in enumerate(("gyro", "accelerometer")):
        # Some drivers round a still gyro to zero, and a planar robot's may give only its z.
        whole = fixed[row].all() and noisy[1 - row].all() and (row or collector.lowest[row].any())
        if whole or (fixed[row].sum() == 1 and noisy[row].sum() == 2):
            axes = " and ".join(axis for axis, each in zip("xyz", fixed[row], strict=True) if each)
            message = (
                f"The {name}'s {axes} never changed, while other axes have noise. The driver does not fill "
                "that field, or the chip has it switched off or has hung."
            )
            yield Finding("frozen", message, advice="Check both.")


def impossible(excerpt: Excerpt, unchanging: bool = False) -> Iterator[Finding]:
    rate, force = (
        float(np.median(np.linalg.norm(excerpt.known(name), axis=1))) for name in ("gyro", "accel")
    )
    seen = [f"the gyro reads {rate:.3g} rad/s"] * (rate > FASTEST_TURN)
    seen += [f"the accelerometer reads {force / GRAVITY:.3g} g"] * (force > STRONGEST_ACCELERATION)
    if seen:
        cause = (
            "The values never change, so they are placeholders, or the sensor was never read."
            if unchanging
            else "No unit makes them agree, so these may be other columns, or bytes that are misread."
        )
        message = f"Most of the time {' and '.join(seen)}, which no body does. {cause}"
        yield Finding("impossible", message, advice="Check the driver.")


def whole_numbers(read: Excerpt) -> Iterator[Finding]:
    """For a gyro that is taken in rad/s, whose readings are whole numbers, and whose scale does not show."""
    if np.ptp(read.known("gyro"), axis=0).all():
        seen = "The gyro's readings are whole numbers, so they are counts or a small unit."
        yield Finding("gyro_unit", seen, advice=f"Add --gyro-counts from the data sheet, or {TURN_IT}.")


def _is_noisy(values: FloatArray) -> bool:
    values = values[np.abs(values) < 1e9]
    if len(np.unique(values)) < LIVE_VALUES:
        return False
    # A smooth curve bends the same way for long, but for its rounding.
    bends = np.diff(values, 2)
    bends = bends[bends != 0.0]
    if len(bends) < LIVE_VALUES or np.median(np.abs(bends)) < LEAST_NOISE * values.std():
        return False
    return bool(np.mean(bends[1:] * bends[:-1] < 0.0) > 0.2)


def _proportional(one: FloatArray, other: FloatArray) -> bool:
    both = (np.abs(one).max(axis=1) < 1e9) & (np.abs(other).max(axis=1) < 1e9)
    one, other = one[both], other[both]
    if len(one) < LIVE_VALUES or not (np.ptp(one, axis=0).all() and np.ptp(other, axis=0).all()):
        return False
    left = other - one * (np.sum(one * other) / np.sum(one * one))
    return bool(np.sum(left**2) < COPY_TOLERANCE**2 * np.sum((other - other.mean(axis=0)) ** 2))
