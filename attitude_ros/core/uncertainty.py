"""The covariance that users get: the Kalman filter's, with what that cannot see."""

from math import sqrt

from .estimator import Estimator
from .floats import Floats
from .scalars import square
from .states import ANGLE

LEVEL_SIGMA = 0.003  # rad: the accelerometer's own misalignment and scale error
STAMP_SIGMA = 0.002  # s: how far the stamps are from the true time of the samples
# The noises are fitted for the smallest error, which leaves the tilt's spread too small in free motion,
# and too large on a vehicle with no measured speed.
FREE_SPREAD = 1.2
UNAIDED_SPREAD = 0.7


def fill_covariance(covariance: Floats, estimator: Estimator, slew: float) -> None:
    """Write the attitude's covariance. The output's yaw is `slew` behind the estimate."""
    kalman, motion = estimator.kalman, estimator.motion
    tilt = FREE_SPREAD if not motion.driving else 1.0 if motion.odometer.is_believed() else UNAIDED_SPREAD
    yaw_variance = kalman.variance(ANGLE + 2)
    yaw = 1.0
    if estimator.prior.yaw_relief > 0.0:
        yaw = sqrt(max(1.0 - estimator.prior.yaw_relief / (yaw_variance + 1e-12), 0.0))
    unseen = square(LEVEL_SIGMA) + square(STAMP_SIGMA) * estimator.block.spin / 3.0
    for i in range(2):
        covariance[4 * i] = tilt * tilt * kalman.variance(ANGLE + i) + unseen
        covariance[6 + i] = tilt * yaw * kalman.covariance(ANGLE + 2, ANGLE + i)
        covariance[3 * i + 2] = covariance[6 + i]
    covariance[1] = tilt * tilt * kalman.covariance(ANGLE + 1, ANGLE)
    covariance[3] = covariance[1]
    covariance[8] = yaw * yaw * yaw_variance + unseen + square(slew)
