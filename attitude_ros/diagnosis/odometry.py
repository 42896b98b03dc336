"""The gyro's turning about the vertical, against odometry's."""

from __future__ import annotations

import numpy as np

from ..estimation.findings import Finding
from ..units import GYRO_UNITS
from .excerpt import BLOCK, Excerpt

# Less turning than this shows too little.
LEAST_TURN = 0.7  # rad
LEAST_RATE = 0.05  # rad/s
# Odometry lags, and jumps where its yaw wraps. So rates are compared as medians of this many blocks.
_SPAN = 20
# Skidding wheels claim up to 2.5 times the turn that is made, and a wrong track width errs either way.
LEAST_RATIO, MOST_RATIO = 0.3, 1.8


def turn_ratio(excerpt: Excerpt) -> float | None:
    """How far the gyro turns about the vertical for each radian of odometry's. None if that hardly turns."""
    up = excerpt.accel.mean(axis=1, keepdims=True)
    vertical = (excerpt.gyro * up).sum(axis=2) / np.maximum(np.linalg.norm(up, axis=2), 1e-9)
    known = excerpt.filled & np.isfinite(excerpt.yaw_rate)
    ours, theirs = (
        np.median(np.where(known, rate, 0.0).reshape(-1, _SPAN), axis=1)
        for rate in (vertical, excerpt.yaw_rate)
    )
    turning = np.abs(theirs) > LEAST_RATE
    if np.abs(theirs[turning]).sum() * _SPAN * BLOCK < LEAST_TURN:
        return None
    straight = ~turning & known.reshape(-1, _SPAN).all(axis=1)
    offset = np.median(ours[straight]) if straight.any() else 0.0
    return float(np.median((ours[turning] - offset) / theirs[turning]))


def odometry_finding(ratio: float, may_be_degrees: bool) -> Finding | None:
    seen = f"For each 100° that odometry turns, the gyro turns {ratio * 100:.0f}° about the vertical"
    if LEAST_RATIO < ratio < MOST_RATIO:
        return None
    if may_be_degrees and LEAST_RATIO < ratio * GYRO_UNITS["deg/s"] < MOST_RATIO:
        return Finding("odometry", f"{seen}, so it is in deg/s.", cure={"gyro_unit": "deg/s"})
    if ratio < -LEAST_RATIO:
        cause = "one of them has the wrong sign"
        advice = (
            "Turn the robot left. Odometry's angular.z must be above zero, and so must the gyro on the axis "
            "on which the accelerometer reads +9.8. Correct the one that is not."
        )
    elif ratio < LEAST_RATIO:
        cause, advice = "that axis is dead or scaled down, or the wheels turn in the air", "Check the driver."
    else:
        cause, advice = (
            "the scale of one is wrong",
            "Check the gyro's range, and the wheels' size and spacing.",
        )
    return Finding("odometry", f"{seen}, so {cause}.", advice=advice)
