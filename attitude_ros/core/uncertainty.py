"""The covariance that users get: the Kalman filter's, with what that cannot see."""

from math import sqrt

from .estimator import Estimator
from .maths.floats import Floats
from .maths.gravity import GRAVITY
from .maths.rotation import dot
from .maths.scalars import square
from .states import ACCEL_BIAS, ANGLE

# What the states leave out.
_LEVEL_SIGMA = 0.003  # rad: the accelerometer's own misalignment and scale error...
_LEVEL_PER_BIAS = (
    0.5  # ...which are larger on one that has a bias: this share of the tilt that it would cause
)
_STAMP_SIGMA = 0.002  # s: how far the stamps are from the true time of the samples
# The noises are fitted for the smallest error, which fixes their ratios alone. These set the tilt's spread.
_FREE_SPREAD = 0.88
_UNAIDED_SPREAD = 0.5  # and 1 more while the vehicle's speed is as uncertain as this:
_UNKNOWN_SPEED = 12.0  # m/s


def fill_covariance(covariance: Floats, estimator: Estimator, slew: float) -> None:
    """Write the attitude's covariance. The output's yaw is `slew` behind the estimate."""
    kalman, motion = estimator.kalman, estimator.motion
    tilt = 1.0 if motion.driving or estimator.block.age == 0.0 else _FREE_SPREAD
    if motion.driving and not motion.odometer.is_believed():
        tilt = _UNAIDED_SPREAD + min(motion.vehicle.speed_sigma / _UNKNOWN_SPEED, 1.0)
    yaw_variance = kalman.variance(ANGLE + 2)
    yaw = 1.0
    if estimator.prior.yaw_relief > 0.0:
        yaw = sqrt(max(1.0 - estimator.prior.yaw_relief / (yaw_variance + 1e-12), 0.0))
    unseen = square(_LEVEL_SIGMA) + square(_STAMP_SIGMA) * estimator.block.spin / 3.0
    unseen += square(_LEVEL_PER_BIAS / GRAVITY) * dot(kalman.state, ACCEL_BIAS, kalman.state, ACCEL_BIAS)
    estimator.trace.unseen = unseen
    for i in range(2):
        covariance[4 * i] = tilt * tilt * kalman.variance(ANGLE + i) + unseen
        covariance[6 + i] = tilt * yaw * kalman.covariance(ANGLE + 2, ANGLE + i)
        covariance[3 * i + 2] = covariance[6 + i]
    covariance[1] = tilt * tilt * kalman.covariance(ANGLE + 1, ANGLE)
    covariance[3] = covariance[1]
    covariance[8] = yaw * yaw * yaw_variance + unseen + square(slew)
