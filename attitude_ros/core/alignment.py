"""The first attitude, from one accelerometer reading."""

from math import atan2

from .estimator import Estimator
from .maths.rotation import fill_level, fill_matrix
from .states import ACCEL_BIAS, ANGLE

_FIRST_TILT_SIGMA = 0.6  # rad: the first sample may be taken in motion
_FIRST_YAW_SIGMA = 0.001  # rad: with no heading source, yaw counts from the start
_UPRIGHT = 0.9999  # a forward axis this near the vertical has no heading


def align(estimator: Estimator, ax: float, ay: float, az: float) -> None:
    """Take the tilt from this reading, and keep the yaw."""
    matrix, state, accel = estimator.block.matrix, estimator.kalman.state, estimator.rest.accel
    yaw = atan2(matrix[3], matrix[0])
    _level(estimator, ax - state[ACCEL_BIAS], ay - state[ACCEL_BIAS + 1], az - state[ACCEL_BIAS + 2], yaw)
    for i in range(3):
        estimator.kalman.forget(ANGLE + i, 0.0, _FIRST_TILT_SIGMA if i < 2 else _FIRST_YAW_SIGMA)
    accel[0], accel[1], accel[2] = ax, ay, az


def align_in_turn(estimator: Estimator, speed: float) -> None:
    """That reading was taken in a turn at this speed: take its centripetal force out."""
    nose, accel, rate = estimator.motion.vehicle.nose, estimator.rest.accel, estimator.block.now
    x = accel[0] - speed * (rate[1] * nose[2] - rate[2] * nose[1])
    y = accel[1] - speed * (rate[2] * nose[0] - rate[0] * nose[2])
    z = accel[2] - speed * (rate[0] * nose[1] - rate[1] * nose[0])
    _level(estimator, x, y, z, estimator.yaw())
    estimator.block.clear()
    estimator.compass.clear()


def _level(estimator: Estimator, x: float, y: float, z: float, yaw: float) -> None:
    block = estimator.block
    fill_level(block.q, x, y, z)
    fill_matrix(block.matrix, block.q)
    upright = abs(estimator.motion.vehicle.heading_axis(block, 2)) > _UPRIGHT
    block.turn(0.0, 0.0, yaw if upright else yaw - estimator.yaw())
