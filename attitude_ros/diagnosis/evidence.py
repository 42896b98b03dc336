"""From an excerpt to the solver's evidence, and the scale under which its accelerometer reads gravity."""

from __future__ import annotations

import numpy as np

from ..core.maths.gravity import GRAVITY
from ..estimation.findings.solver import GRAVITY_NOISE, Evidence
from ..estimation.findings.solver.track import Track
from ..recordings.tables.guess import gravity_lengths
from ..samples import FloatArray
from ..units import ACCEL_UNITS
from .excerpt import BLOCK, Excerpt

# What a 1 among an accelerometer's numbers may stand for, in m/s²: a unit, a foot, or a chip's count.
# 1024 counts and mg are within a chip's tolerance of each other, and mg is the commoner.
ACCEL_SIZES = (*ACCEL_UNITS.values(), 0.3048, *(GRAVITY / 2**power for power in range(8, 16)))
# Offsets and lasting acceleration change gravity's length by less than this factor.
GRAVITY_MARGIN = 1.2
HARDEST_PULL = 1.7 * GRAVITY  # a racer that never rests may read this much with a true scale
# Hard iron shows in the dip only as far as the vertical moves by more than this.
IRON_SWING = 0.1  # rad


def gravity_track(excerpt: Excerpt) -> Track:
    speed = np.nan_to_num(excerpt.speed)
    return Track(excerpt.rate, excerpt.accel, excerpt.filled, BLOCK, speed if speed.any() else None)


def evidence_of(excerpt: Excerpt) -> Evidence:
    with_mag = excerpt[np.flatnonzero(np.isfinite(excerpt.mag).all(axis=(1, 2)))]
    if not np.ptp(with_mag.mag, axis=1).any():
        return Evidence(gravity_track(excerpt))
    field = Track(with_mag.rate, with_mag.mag, with_mag.filled, BLOCK)
    return Evidence(gravity_track(excerpt), field, _dips(with_mag.known("accel"), with_mag.known("mag")))


def accel_factor(excerpt: Excerpt, size: float) -> float | None:
    """What makes it read gravity, if a unit or a chip's counts do. A 1 is taken for `size` at present."""
    _, resting = gravity_track(excerpt).at_rest(GRAVITY_NOISE)
    readings = resting if len(resting) > 1 else excerpt.known("accel")
    lengths = gravity_lengths(readings)
    usual = float(np.median(np.linalg.norm(readings, axis=1)))
    pulls = len(resting) < 2 and lengths and GRAVITY < lengths[0] < HARDEST_PULL
    if pulls or any(_is_gravity(length) for length in (usual, *lengths)):
        return 1.0
    factors = (each / size for length in lengths for each in ACCEL_SIZES if _is_gravity(length * each / size))
    return next(factors, None)


def _is_gravity(length: float) -> bool:
    return GRAVITY / GRAVITY_MARGIN < length < GRAVITY * GRAVITY_MARGIN


def _dips(accel: FloatArray, field: FloatArray) -> FloatArray:
    up = accel / np.maximum(np.linalg.norm(accel, axis=1, keepdims=True), 1e-9)
    # The centre of the sphere that the readings lie on is the hard iron, as far as the turning shows it.
    spread, squares = field - field.mean(axis=0), (field**2).sum(axis=1)
    covariance = spread.T @ spread / len(field)
    ridge = IRON_SWING**2 * covariance.trace() * np.eye(3)
    iron = np.linalg.lstsq(covariance + ridge, spread.T @ squares / (2 * len(field)), rcond=None)[0]
    return np.asarray(up.T @ (field - iron) / np.linalg.norm(field - iron, axis=1).sum())
