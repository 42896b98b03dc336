"""Roll, pitch and yaw about the fixed axes x, y and z in turn, as ROS has them."""

from math import atan2, cos, sin, sqrt

from .floats import Floats
from .rotation import turn_in_world

_LOCKED = 1e-10  # the squared cosine of a pitch at which roll and yaw are one turn, which is then called yaw


def fill_from_angles(q: Floats, roll: float, pitch: float, yaw: float) -> None:
    q[0], q[1], q[2], q[3] = cos(0.5 * roll), sin(0.5 * roll), 0.0, 0.0
    turn_in_world(q, 0.0, pitch, 0.0)
    turn_in_world(q, 0.0, 0.0, yaw)


def roll_of(q: Floats) -> float:
    sine, cosine = 2.0 * (q[0] * q[1] + q[2] * q[3]), 1.0 - 2.0 * (q[1] * q[1] + q[2] * q[2])
    return atan2(sine, cosine) if _level_share(q) > _LOCKED else 0.0


def pitch_of(q: Floats) -> float:
    return atan2(2.0 * (q[0] * q[2] - q[1] * q[3]), sqrt(_level_share(q)))


def yaw_of(q: Floats) -> float:
    if _level_share(q) > _LOCKED:
        return atan2(2.0 * (q[0] * q[3] + q[1] * q[2]), 1.0 - 2.0 * (q[2] * q[2] + q[3] * q[3]))
    return atan2(2.0 * (q[0] * q[3] - q[1] * q[2]), 1.0 - 2.0 * (q[1] * q[1] + q[3] * q[3]))


def _level_share(q: Floats) -> float:
    """The squared cosine of the pitch, in a form that keeps its digits near the vertical."""
    a, b, c, d = q[0] - q[2], q[1] + q[3], q[0] + q[2], q[1] - q[3]
    return (a * a + b * b) * (c * c + d * d)
