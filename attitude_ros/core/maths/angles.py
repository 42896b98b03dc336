"""Roll, pitch and yaw about the fixed axes x, y and z in turn, as ROS has them."""

from math import atan2, cos, sin, sqrt

from .floats import Floats
from .rotation import turn_in_world

_LOCKED = 2.5e-13  # the square of half the angle to the vertical within which roll and yaw are one turn


def fill_from_angles(q: Floats, roll: float, pitch: float, yaw: float) -> None:
    q[0], q[1], q[2], q[3] = cos(0.5 * roll), sin(0.5 * roll), 0.0, 0.0
    turn_in_world(q, 0.0, pitch, 0.0)
    turn_in_world(q, 0.0, 0.0, yaw)


def roll_of(q: Floats) -> float:
    """Pointing straight up or down, roll carries the whole turn and yaw is 0, as in `geometry` and tf2."""
    return _outer_angle(q, -1.0)


def pitch_of(q: Floats) -> float:
    return atan2(2.0 * (q[0] * q[2] - q[1] * q[3]), sqrt(_level_share(q)))


def yaw_of(q: Floats) -> float:
    return _outer_angle(q, 1.0)


def _outer_angle(q: Floats, sign: float) -> float:
    """(a, b) points along half the sum of yaw and roll, and (c, d) along half their difference."""
    a, b, c, d = q[0] - q[2], q[1] + q[3], q[0] + q[2], q[3] - q[1]
    if c * c + d * d < _LOCKED * (a * a + b * b):
        c, d = a, -b
    elif a * a + b * b < _LOCKED * (c * c + d * d):
        a, b = c, -d
    return atan2(b * c + sign * a * d, a * c - sign * b * d)


def _level_share(q: Floats) -> float:
    """The squared cosine of the pitch, in a form that keeps its digits near the vertical."""
    a, b, c, d = q[0] - q[2], q[1] + q[3], q[0] + q[2], q[1] - q[3]
    return (a * a + b * b) * (c * c + d * d)
