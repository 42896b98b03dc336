"""Drives on level ground from a speed and a yaw, with a result's errors against them."""

import numpy as np

from attitude_ros import estimate

from . import attitude_errors
from .situations.bodies import sense
from .situations.signals import DEGREE, euler, gate, integral, ramp, slope, wander, xyz

FIELD = np.array([0.0, 20.0, -44.0])


def driven(t, speed, yaw, shake=0.2, seed=0, **sensor):
    """The IMU's readings, and the velocity east and north."""
    rng, speed, yaw = np.random.default_rng(seed), speed + 0 * t, yaw + 0 * t
    rolling = np.minimum(4 * abs(speed), 1)
    rocking = (shake * DEGREE * rolling * wander(rng, t, 0.5, 4) for _ in range(2))
    velocity = xyz(speed * np.cos(yaw), speed * np.sin(yaw), 0)
    inputs = sense(rng, t, euler(*rocking, yaw), slope(t, velocity), **sensor)
    inputs.accel += rng.normal(0, shake, (len(t), 3)) * rolling[:, None]
    return inputs, velocity[:, :2]


def lanes(t):
    """The speed and yaw of a rover that rests, then drives for 8 s and turns left on the spot, in turn."""
    starts = np.arange(5, t[-1] - 12, 12)
    speed = sum(0.5 * gate(t, start, start + 8) for start in starts)
    return speed, 0.3 + sum(np.pi / 2 * ramp(t, start + 8, start + 12) for start in starts)


def road(t, top=10.0):
    """The same of a car that rests, then takes a winding road."""
    rng = np.random.default_rng(1)
    speed = top * ramp(t, 5, 13) * (1 + 0.2 * wander(rng, t, 0.01, 0.05))
    return speed, 0.6 + integral(t, 0.12 * wander(rng, t, 0.01, 0.06) * ramp(t, 7, 13))


class Run:
    """Angles are in degrees."""

    def __init__(self, inputs, **options):
        self.result = result = estimate(inputs.t, inputs.gyro, inputs.accel, inputs.mag, **options)
        self.status, self.codes = result.status, [finding.code for finding in result.findings]
        self.tilt = attitude_errors.tilt_error(result.wxyz, inputs.wxyz)
        self.yaw = abs(attitude_errors.yaw_error(result.wxyz, inputs.wxyz))
        self.drift = attitude_errors.heading_drift(result.wxyz, inputs.wxyz)
        self.yaw_sigma = attitude_errors.yaw_sigma(result.covariance)
