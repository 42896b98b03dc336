"""A two-part prior for an offset: the sensor is either calibrated, or it is not.

The Kalman filter runs with the wide prior of an uncalibrated sensor. Its estimate under the narrow prior is
the same with one more observation, offset = 0, and how well that observation fits gives the odds between the
two. The output is their weighted mean, so an offset that the motion has not revealed stays near zero.
"""

from math import sqrt

from .compass import HARD_IRON_SIGMA
from .kalman import Kalman
from .maths.floats import Floats, zeros
from .maths.rotation import dot
from .maths.scalars import square
from .process import ACCEL_BIAS_SIGMA, GYRO_BIAS_SIGMA
from .states import ACCEL_BIAS, ANGLE, GYRO_BIAS, HARD_IRON, STATES
from .strapdown import Strapdown

# What a calibrated sensor has left, the odds that a sensor is one, and how loosely it has to fit.
CALIBRATED_BIAS_SIGMA = 0.00512  # rad/s
CALIBRATED_BIAS_ODDS = 0.125
CALIBRATED_BIAS_TOLERANCE = 3.95
VERTICAL_BIAS_DOUBT = 0.0247  # rad/s: with no heading source, the bias about the vertical is poorly seen
CALIBRATED_ACCEL_SIGMA = 0.004  # m/s²
CALIBRATED_ACCEL_ODDS = 200.0
CALIBRATED_ACCEL_TOLERANCE = 2.31
ACCEL_DOUBT = 0.05  # m/s²: scale errors and a swinging arm pass for a bias of this size
CALIBRATED_IRON_SIGMA = 0.00728
CALIBRATED_IRON_ODDS = 5.03
CALIBRATED_IRON_TOLERANCE = 1.61
UNTURNED_IRON_DOUBT = 0.0227  # iron is poorly seen along an axis that keeps its direction
IRON_MEMORY = 36.6  # s
_LARGEST_RELIEF = 0.98  # iron that the motion has not revealed may be there all the same
_SETTLED_SHARE = 0.2  # a bias known to this share of a calibrated one's size needs no prior
_LARGEST_MISFIT = 50.0  # its 16th power still fits in single precision


def _share(odds: float) -> float:
    return odds / (1.0 + odds)


class Prior:
    """Works out `shift`, from the Kalman filter's estimate to the output."""

    def __init__(self) -> None:
        self.bias_restored: bool = False  # then the bias has a prior of its own
        # The odds on the accelerometer and the iron change slowly, so each is judged in one block of four.
        self.turn: int = 0
        self.accel_share: float = 1.0
        self.iron_share: float = 1.0
        self.shift: Floats = zeros(STATES)
        self.pull: Floats = zeros(9)  # the same, as factors on the covariances with the three offsets
        self.yaw_relief: float = 0.0  # rad²: how much less the output's yaw variance is than the filter's
        self.attitude: Floats = zeros(9)  # the mean attitude matrix: short along the axes that have turned
        self.extra: Floats = zeros(9)  # added to an offset's covariance
        self.factors: Floats = zeros(9)  # L below the diagonal and 1 / D on it, of L D L'
        self.vector: Floats = zeros(3)
        # By rows: how much of a pull on the iron the bias's prior takes back.
        self.coupling: Floats = zeros(9)

    def reset(self) -> None:
        self.bias_restored, self.turn, self.accel_share, self.iron_share = False, 0, 1.0, 1.0

    def weigh(self, kalman: Kalman, block: Strapdown, heading_seen: bool, has_field: bool) -> None:
        """Set `shift`, for the two biases and the magnetometer's hard iron."""
        for i in range(kalman.size):
            self.shift[i] = 0.0
        for i in range(9):
            self.pull[i] = 0.0
        self.yaw_relief, self.turn = 0.0, (self.turn + 1) % 4
        full = kalman.size == STATES
        if full:
            self._weigh_accel(kalman)
            gain = block.elapsed / (min(block.age, IRON_MEMORY) + block.elapsed)
            for i in range(9):
                self.attitude[i] += gain * (block.mean_matrix[i] - self.attitude[i])
        spread = kalman.gyro_bias_variance()
        share = 0.0
        if spread > square(_SETTLED_SHARE * CALIBRATED_BIAS_SIGMA) and not self.bias_restored:
            share = self._weigh_bias(kalman, block, 0.0 if heading_seen else square(VERTICAL_BIAS_DOUBT))
        if full and has_field:
            self._weigh_iron(kalman, share)

    def _weigh_accel(self, kalman: Kalman) -> None:
        if self.turn == 0:
            for i in range(9):
                self.extra[i] = square(ACCEL_DOUBT) if i % 4 == 0 else 0.0
            self._factorise(kalman, ACCEL_BIAS, CALIBRATED_ACCEL_SIGMA, True)
            odds = self._odds(CALIBRATED_ACCEL_SIGMA, ACCEL_BIAS_SIGMA, CALIBRATED_ACCEL_TOLERANCE)
            self.accel_share = _share(CALIBRATED_ACCEL_ODDS * odds)
        self._factorise(kalman, ACCEL_BIAS, CALIBRATED_ACCEL_SIGMA, False)
        self._solve()
        self._pull(kalman, ACCEL_BIAS, -self.accel_share)

    def _weigh_bias(self, kalman: Kalman, block: Strapdown, doubt: float) -> float:
        """Errors about the vertical of variance `doubt` are no evidence either way."""
        for i in range(3):
            for j in range(3):
                self.extra[3 * i + j] = doubt * block.matrix[6 + i] * block.matrix[6 + j]
        self._factorise(kalman, GYRO_BIAS, CALIBRATED_BIAS_SIGMA, True)
        odds = self._odds(CALIBRATED_BIAS_SIGMA, GYRO_BIAS_SIGMA, CALIBRATED_BIAS_TOLERANCE)
        share = _share(CALIBRATED_BIAS_ODDS * odds)
        self._factorise(kalman, GYRO_BIAS, CALIBRATED_BIAS_SIGMA, False)
        self._aim(GYRO_BIAS)
        self._pull(kalman, GYRO_BIAS, -share)
        return share

    def _weigh_iron(self, kalman: Kalman, bias_share: float) -> None:
        coupled, pull = bias_share > 0.0, self.pull
        if coupled:
            self._couple(kalman, bias_share)
        if self.turn == 1:
            self._judge_iron(kalman)
        share = self.iron_share

        # Iron and a gyro bias can stand in for each other, so this pull is conditioned on the bias's.
        for i in range(3 if coupled else 0):
            for j in range(i, 3):
                self.extra[3 * i + j] = -dot(
                    kalman.p, (HARD_IRON + i) * STATES + GYRO_BIAS, self.coupling, 3 * j
                )
        self._factorise(kalman, HARD_IRON, CALIBRATED_IRON_SIGMA, coupled)
        self._aim(HARD_IRON)
        self._pull(kalman, HARD_IRON, -share)
        if coupled:
            for i in range(3):
                self.vector[i] = (
                    self.coupling[i] * pull[6]
                    + self.coupling[3 + i] * pull[7]
                    + self.coupling[6 + i] * pull[8]
                )
            self._pull(kalman, GYRO_BIAS, -1.0)
            self._factorise(kalman, HARD_IRON, CALIBRATED_IRON_SIGMA, False)
        for i in range(3):
            self.vector[i] = kalman.covariance(HARD_IRON + i, ANGLE + 2)
        explained = self._solve()
        self.yaw_relief = explained * min(share, _LARGEST_RELIEF)

    def _judge_iron(self, kalman: Kalman) -> None:
        c = self.attitude
        for i in range(3):
            for j in range(i, 3):
                unturned = c[i] * c[j] + c[3 + i] * c[3 + j] + c[6 + i] * c[6 + j]
                self.extra[3 * i + j] = square(UNTURNED_IRON_DOUBT) * unturned
        self._factorise(kalman, HARD_IRON, CALIBRATED_IRON_SIGMA, True)
        odds = self._odds(CALIBRATED_IRON_SIGMA, HARD_IRON_SIGMA, CALIBRATED_IRON_TOLERANCE)
        self.iron_share = _share(CALIBRATED_IRON_ODDS * odds)

    def _couple(self, kalman: Kalman, share: float) -> None:
        """Set `coupling`, while `factors` are still the gyro bias's."""
        for j in range(3):
            for i in range(3):
                self.vector[i] = kalman.covariance(HARD_IRON + j, GYRO_BIAS + i)
            self._solve()
            for i in range(3):
                self.coupling[3 * j + i] = share * self.vector[i]

    def _odds(self, narrow: float, wide: float, tolerance: float) -> float:
        """How much likelier the data are from a calibrated sensor. Heavy tails allow for coloured noise."""
        distance = self._solve()
        variance, f = wide * wide + narrow * narrow, self.factors
        narrowing = min(variance * f[0] * variance * f[4] * variance * f[8], 1e12)
        misfit = min(1.0 + distance / tolerance, _LARGEST_MISFIT)
        return narrowing * sqrt(narrowing) / square(square(square(square(misfit))))

    def _aim(self, first: int) -> None:
        """Solve for the offset as the pulls so far have left it."""
        for i in range(3):
            self.vector[i] += self.shift[first + i]
        self._solve()

    def _pull(self, kalman: Kalman, first: int, share: float) -> None:
        """Add this share of `vector` to the pull on one offset."""
        x, y, z = share * self.vector[0], share * self.vector[1], share * self.vector[2]
        at, p, row = 6 if first == HARD_IRON else first - GYRO_BIAS, kalman.p, first * STATES
        self.pull[at], self.pull[at + 1], self.pull[at + 2] = (
            self.pull[at] + x,
            self.pull[at + 1] + y,
            self.pull[at + 2] + z,
        )
        for i in range(kalman.size):
            self.shift[i] += x * p[row + i] + y * p[row + STATES + i] + z * p[row + 2 * STATES + i]

    def _factorise(self, kalman: Kalman, first: int, narrow: float, extra: bool) -> None:
        """Factorise the covariance of the observation offset = 0, and put the offset in `vector`."""
        f = self.factors
        for i in range(3):
            self.vector[i] = kalman.mean(first + i)
            for j in range(i, 3):
                f[3 * i + j] = kalman.covariance(first + i, first + j) + (
                    self.extra[3 * i + j] if extra else 0.0
                )
        floor = narrow * narrow
        f[0] = 1.0 / (max(f[0], 0.0) + floor)
        f[3], f[6] = f[1] * f[0], f[2] * f[0]
        f[4] = 1.0 / (max(f[4] - f[3] * f[1], 0.0) + floor)
        f[5] -= f[3] * f[2]
        f[7] = f[5] * f[4]
        f[8] = 1.0 / (max(f[8] - f[6] * f[2] - f[7] * f[5], 0.0) + floor)

    def _solve(self) -> float:
        """Divide `vector` by that covariance. Gives its squared Mahalanobis length."""
        f, u = self.factors, self.vector
        x = u[0]
        y = u[1] - f[3] * x
        z = u[2] - f[6] * x - f[7] * y
        u[2] = z * f[8]
        u[1] = y * f[4] - f[7] * u[2]
        u[0] = x * f[0] - f[3] * u[1] - f[6] * u[2]
        return x * x * f[0] + y * y * f[4] + z * z * f[8]
