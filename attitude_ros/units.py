"""The units that a gyro or an accelerometer may be set to, each with its size in SI."""

import math

from .core.maths.gravity import GRAVITY

GYRO_UNITS = {"rad/s": 1.0, "deg/s": math.pi / 180, "mrad/s": 1e-3}
ACCEL_UNITS = {"m/s^2": 1.0, "g": GRAVITY, "mg": GRAVITY / 1000}
