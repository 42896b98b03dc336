"""How far one attitude is from another, in the two parts that matter to a robot."""

import math

import numpy as np

from ..estimation.presentation import multiply
from ..samples import FloatArray


def tilt_and_heading(ours: FloatArray, theirs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For (N, 4) wxyz: the angle between the verticals, and ours less theirs about the vertical, rad."""
    w, x, y, z = multiply(tuple(ours.T), tuple((theirs * (1.0, -1.0, -1.0, -1.0)).T))
    return 2.0 * np.arctan2(np.hypot(x, y), np.hypot(w, z)), wrapped(2.0 * np.arctan2(z, w))


def wrapped(angle: FloatArray) -> FloatArray:
    """Within ±π."""
    return (angle + math.pi) % math.tau - math.pi
