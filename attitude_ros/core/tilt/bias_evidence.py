"""What tilt's observations show of the gyro's bias, apart from all that tilt believed before them.

The yaw stage takes this as a measurement. Tilt's estimate itself would not do: it has heard from that stage.
"""

from ..maths.floats import Floats, zeros
from ..maths.kalman import Kalman
from ..maths.rotation import dot
from ..maths.scalars import clamp
from ..maths.vectors import clear
from .model import BIAS

_RIDGE = 1e-5  # of the summed variances: keeps the covariance invertible in single precision
_MOST_SIGMAS = 3.0  # a larger innovation is not the bias's doing


class BiasEvidence:
    """The log-likelihood of a bias b is `weighted`·b - b·`information`·b / 2."""

    def __init__(self) -> None:
        self.enabled: bool = True
        self.information: Floats = zeros(9)
        self.weighted: Floats = zeros(3)
        self.inverse: Floats = zeros(9)  # of the bias's covariance in tilt's filter
        self.row: Floats = zeros(3)

    def clear(self) -> None:
        clear(self.information, 9)
        clear(self.weighted, 3)

    def begin(self, kalman: Kalman) -> None:
        """Call it before a block's observations."""
        if not self.enabled:
            return
        inverse, scale = self.inverse, 1.0 / (kalman.total_variance(BIAS, 3) + 1e-18)
        a, b, c = (
            kalman.covariance(BIAS, BIAS) * scale + _RIDGE,
            kalman.covariance(BIAS + 1, BIAS + 1) * scale + _RIDGE,
            kalman.covariance(BIAS + 2, BIAS + 2) * scale + _RIDGE,
        )
        d, e, f = (
            kalman.covariance(BIAS + 1, BIAS + 2) * scale,
            kalman.covariance(BIAS, BIAS + 2) * scale,
            kalman.covariance(BIAS, BIAS + 1) * scale,
        )
        inverse[0], inverse[4], inverse[8] = b * c - d * d, a * c - e * e, a * b - f * f
        inverse[1], inverse[2], inverse[5] = d * e - c * f, d * f - b * e, e * f - a * d
        inverse[3], inverse[6], inverse[7] = inverse[1], inverse[2], inverse[5]
        scale /= max(a * inverse[0] + f * inverse[1] + e * inverse[2], _RIDGE * _RIDGE)
        for i in range(9):
            inverse[i] *= scale

    def note(self, kalman: Kalman) -> None:
        """Take the latest observation, as the one of the bias alone that would have the same effect."""
        if not self.enabled:
            return
        row = self.row
        for i in range(3):
            row[i] = dot(self.inverse, 3 * i, kalman.gain, BIAS)
        explained = dot(row, 0, kalman.gain, BIAS)
        weight = 1.0 / max(1.0 - explained, 0.01)
        value = dot(row, 0, kalman.x, BIAS) - explained * kalman.innovation
        value += clamp(kalman.innovation, _MOST_SIGMAS)
        for i in range(3):
            self.weighted[i] += weight * row[i] * value
            for j in range(3):
                gained = weight * row[i] * row[j]
                self.information[3 * i + j] += gained
                self.inverse[3 * i + j] += gained
