"""The first tilt, which is taken from one reading."""

from math import atan2

from .maths.floats import Floats
from .maths.rotation import dot, fill_level, fill_matrix
from .tilt.strapdown import Strapdown

_UPRIGHT = 0.9999  # the sine of a slope at which the forward axis has no heading at all


def forward_yaw(strapdown: Strapdown, forward: Floats) -> float:
    """Of this axis of the sensor, in tilt's frame."""
    return atan2(dot(strapdown.matrix, 3, forward, 0), dot(strapdown.matrix, 0, forward, 0))


def align(strapdown: Strapdown, forward: Floats, accel_bias: Floats, speed: float, yaw: float) -> None:
    """Make the last reading point up, less the centripetal force at this speed.

    The forward axis gets `yaw`.
    """
    last, bias = strapdown.last, strapdown.bias
    x, y, z = speed * (last[0] - bias[0]), speed * (last[1] - bias[1]), speed * (last[2] - bias[2])
    ax = last[3] - accel_bias[0] - y * forward[2] + z * forward[1]
    ay = last[4] - accel_bias[1] - z * forward[0] + x * forward[2]
    az = last[5] - accel_bias[2] - x * forward[1] + y * forward[0]
    fill_level(strapdown.q, ax, ay, az)
    fill_matrix(strapdown.matrix, strapdown.q)
    upright = abs(dot(strapdown.matrix, 6, forward, 0)) > _UPRIGHT
    strapdown.turn(0.0, 0.0, yaw if upright else yaw - forward_yaw(strapdown, forward))
    strapdown.begin()
