"""The gyro's turning about the vertical, against odometry's."""

from __future__ import annotations

import numpy as np

from ..samples import FloatArray
from .excerpt import BLOCK, Excerpt

# Less turning than this, to and fro, shows too little.
LEAST_TURN = 0.7  # rad
# Rates are compared over this many blocks, since odometry lags and is noisy.
_SMOOTHING = 20


def turn_ratio(excerpt: Excerpt, gyro: FloatArray, accel: FloatArray) -> float | None:
    """How far the gyro turns about the vertical for each radian of odometry's. None if that hardly turns."""
    up = accel.mean(axis=1, keepdims=True)
    vertical = (gyro * up).sum(axis=2) / np.maximum(np.linalg.norm(up, axis=2), 1e-9)
    known = excerpt.filled & np.isfinite(excerpt.yaw_rate)
    ours, theirs = (
        np.where(known, rate, 0.0).reshape(-1, _SMOOTHING).sum(axis=1) * BLOCK
        for rate in (vertical, excerpt.yaw_rate)
    )
    if np.abs(theirs).sum() < LEAST_TURN or np.abs(theirs).max() < LEAST_TURN / _SMOOTHING:
        return None
    return float(ours @ theirs / (theirs @ theirs))
