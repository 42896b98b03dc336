"""A two-part prior for an offset: the sensor is either calibrated, or it is not.

The Kalman filter runs with the wide prior of an uncalibrated sensor. Its estimate under the narrow prior is
the same with one more observation, offset = 0, and how well that observation fits gives the odds between the
two. The output is their weighted mean, so an offset that the motion has not revealed stays near zero.
"""

from math import sqrt

from .compass import HARD_IRON_SIGMA
from .floats import Floats, zeros
from .kalman import Kalman
from .process import GYRO_BIAS_SIGMA
from .scalars import square
from .states import GYRO_BIAS, HARD_IRON, STATES
from .strapdown import Strapdown

# What a calibrated sensor has left, the odds that a sensor is one, and how loosely it has to fit.
CALIBRATED_BIAS_SIGMA = 0.0056  # rad/s
CALIBRATED_BIAS_ODDS = 0.0625
CALIBRATED_BIAS_TOLERANCE = 5.0
VERTICAL_BIAS_DOUBT = 0.0243  # rad/s: with no heading source, the bias about the vertical is poorly seen
CALIBRATED_IRON_SIGMA = 0.009
CALIBRATED_IRON_ODDS = 3.73
CALIBRATED_IRON_TOLERANCE = 1.5
_SETTLED_SHARE = 0.2  # a bias known to this share of a calibrated one's size needs no prior
_LARGEST_MISFIT = 50.0  # its 16th power still fits in single precision


class Prior:
    """Works out `shift`, from the Kalman filter's estimate to the output."""

    def __init__(self) -> None:
        self.bias_restored: bool = False  # then the bias has a prior of its own
        self.shift: Floats = zeros(STATES)
        self.spread: Floats = zeros(9)
        self.solution: Floats = zeros(3)
        self.volume: float = 0.0  # the determinant of `spread`
        self.distance: float = 0.0  # the offset's squared Mahalanobis distance from zero

    def weigh(self, kalman: Kalman, block: Strapdown, heading_seen: bool, has_field: bool) -> None:
        """Set `shift`, for the gyro's bias and the magnetometer's hard iron."""
        for i in range(kalman.size):
            self.shift[i] = 0.0
        spread = kalman.variance(GYRO_BIAS) + kalman.variance(GYRO_BIAS + 1) + kalman.variance(GYRO_BIAS + 2)
        if spread > square(_SETTLED_SHARE * CALIBRATED_BIAS_SIGMA) and not self.bias_restored:
            # Errors about the vertical, up to that doubt, are no evidence either way.
            self._solve(
                kalman, GYRO_BIAS, CALIBRATED_BIAS_SIGMA, block, 0.0 if heading_seen else VERTICAL_BIAS_DOUBT
            )
            odds = self._odds(CALIBRATED_BIAS_SIGMA, GYRO_BIAS_SIGMA, CALIBRATED_BIAS_TOLERANCE)
            if not heading_seen:
                self._solve(kalman, GYRO_BIAS, CALIBRATED_BIAS_SIGMA, block, 0.0)
            self._pull(kalman, GYRO_BIAS, CALIBRATED_BIAS_ODDS * odds)
        if has_field and kalman.size > HARD_IRON:
            self._solve(kalman, HARD_IRON, CALIBRATED_IRON_SIGMA, block, 0.0)
            odds = self._odds(CALIBRATED_IRON_SIGMA, HARD_IRON_SIGMA, CALIBRATED_IRON_TOLERANCE)
            self._pull(kalman, HARD_IRON, CALIBRATED_IRON_ODDS * odds)

    def _odds(self, narrow: float, wide: float, tolerance: float) -> float:
        """How much likelier the data are from a calibrated sensor. Heavy tails allow for coloured noise."""
        variance = wide * wide + narrow * narrow
        narrowing = min(variance * variance * variance / self.volume, 1e12)
        misfit = min(1.0 + self.distance / tolerance, _LARGEST_MISFIT)
        return narrowing * sqrt(narrowing) / square(square(square(square(misfit))))

    def _pull(self, kalman: Kalman, first: int, odds: float) -> None:
        """Add the calibrated sensor's estimate to `shift`, by its odds."""
        share = odds / (1.0 + odds)
        x, y, z = share * self.solution[0], share * self.solution[1], share * self.solution[2]
        for i in range(kalman.size):
            self.shift[i] -= (
                x * kalman.covariance(first, i)
                + y * kalman.covariance(first + 1, i)
                + z * kalman.covariance(first + 2, i)
            )

    def _solve(self, kalman: Kalman, first: int, narrow: float, block: Strapdown, doubt: float) -> None:
        """Condition on the three offsets one after another, then substitute back."""
        s, u, up, floor = self.spread, self.solution, block.matrix, narrow * narrow
        for i in range(3):
            for j in range(3):
                s[3 * i + j] = kalman.covariance(first + i, first + j) + doubt * doubt * up[6 + i] * up[6 + j]
        for i in range(3):
            u[i] = kalman.mean(first + i)
        self.volume, self.distance = 1.0, 0.0
        for i in range(3):
            pivot = max(s[4 * i], 0.0) + floor
            scale = 1.0 / pivot
            self.volume *= pivot
            self.distance += u[i] * u[i] * scale
            for j in range(i + 1, 3):
                s[3 * j + i] = s[3 * i + j] * scale
                u[j] -= s[3 * j + i] * u[i]
                for k in range(j, 3):
                    s[3 * j + k] -= s[3 * j + i] * s[3 * i + k]
            u[i] *= scale
        u[1] -= s[7] * u[2]
        u[0] -= s[3] * u[1] + s[6] * u[2]
