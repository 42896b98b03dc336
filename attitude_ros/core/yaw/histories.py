"""A few histories of the yaw and the gyro's bias: small Kalman filters, each with its own odds.

They lie one after another in one array. A history is named by `at`, where it starts in that array.
"""

from math import exp, log

from ..maths.floats import Floats, zeros
from ..maths.rotation import dot
from ..maths.scalars import square

# The states.
YAW = 0  # rad: the turn from tilt's frame to the one in which this history has the yaw
GYRO_BIAS = 1  # 3, rad/s
TURN_PER_METRE = 4  # rad/m that unequal wheels report on a straight
TURN_SCALE = 5  # the share by which they overstate a turn
YAW_STATES = 6
# What follows them in a history.
COVARIANCE = YAW_STATES
ODDS = COVARIANCE + YAW_STATES * YAW_STATES  # their logarithm, against the likeliest; DROPPED if unused
TURNING = ODDS + 1  # 0 if it takes the present steady stretch for no turn, and else 1
COASTED = TURNING + 1  # s of motion since it last measured the bias at rest
RESTED = COASTED + 1  # 1 if it ever has
PARENT = RESTED + 1  # where it was before this span
HISTORY_SIZE = PARENT + 1
HISTORIES_SIZE = 8 * HISTORY_SIZE

DROPPED = -1e3
_RELUCTANCE = 1.2  # another history takes over only once its odds are this much better
_UNLIKELY = -13.0  # a history with lower odds is dropped


class Histories:
    def __init__(self) -> None:
        self.values: Floats = zeros(HISTORIES_SIZE)
        self.size: int = 0  # the states in use
        self.best: int = 0
        self.row: Floats = zeros(YAW_STATES)  # of an observation
        self.gain: Floats = zeros(YAW_STATES)
        # Of the row, for the history that was last compared with a value.
        self.residual: float = 0.0
        self.variance: float = 0.0

    def clear(self) -> None:
        self.best = 0
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            for i in range(HISTORY_SIZE):
                self.values[at + i] = 0.0
            self.values[at + ODDS] = DROPPED

    def is_alive(self, at: int) -> bool:
        return self.values[at + ODDS] > 0.5 * DROPPED

    def add_variance(self, at: int, state: int, variance: float) -> None:
        self.values[at + COVARIANCE + state * (YAW_STATES + 1)] += variance

    def set_row(self, axis: Floats, first: int, per_metre: float, turn_scale: float) -> None:
        """The bias about the axis that starts at axis[first], and these factors on the wheels' errors."""
        row = self.row
        row[GYRO_BIAS], row[GYRO_BIAS + 1], row[GYRO_BIAS + 2] = axis[first], axis[first + 1], axis[first + 2]
        row[YAW], row[TURN_PER_METRE], row[TURN_SCALE] = 0.0, per_metre, turn_scale

    def compare(self, at: int, value: float) -> None:
        """Set `residual` and `variance`."""
        values, row, gain, variance = self.values, self.row, self.gain, 0.0
        for i in range(self.size):
            total, start = 0.0, at + COVARIANCE + i * YAW_STATES
            for j in range(GYRO_BIAS, self.size):
                total += values[start + j] * row[j]
            gain[i] = total
            variance += total * row[i]
            value -= values[at + i] * row[i]
        self.residual, self.variance = value, max(variance, 0.0)

    def observe(self, at: int, noise: float) -> None:
        """Fold in the value that has just been compared."""
        scale = 1.0 / (self.variance + noise)
        for i in range(self.size):
            self.values[at + i] += self.gain[i] * scale * self.residual
        self._add_outer(at, -scale)

    def coast(self, at: int, up_time: Floats, turn: float, variance: float) -> None:
        """The yaw gains `turn`, less what this history's bias makes of `up_time`."""
        values, start = self.values, at + COVARIANCE
        self.set_row(up_time, 0, 0.0, 0.0)
        self.compare(at, turn)
        values[at + YAW] += self.residual
        values[start] += self.variance - 2.0 * self.gain[YAW] + variance
        for i in range(GYRO_BIAS, self.size):
            values[start + i] -= self.gain[i]
            values[start + i * YAW_STATES] = values[start + i]

    def allow_for_drift(self, at: int, up: Floats, variance: float) -> None:
        """The bias about `up` may be off by so much more, and the yaw with it.

        Since a rest, it has drifted there gradually. Before the first, it was there all along.
        """
        gain = self.gain
        gain[YAW], gain[TURN_PER_METRE], gain[TURN_SCALE] = (
            (0.5 * self.values[at + RESTED] - 1.0) * self.values[at + COASTED],
            0.0,
            0.0,
        )
        gain[GYRO_BIAS], gain[GYRO_BIAS + 1], gain[GYRO_BIAS + 2] = up[0], up[1], up[2]
        self._add_outer(at, variance)

    def fork(self, at: int, odds: float) -> int:
        """Copy a history into the place of the unlikeliest, if that is less likely.

        Gives the place, or -1.
        """
        values, weakest = self.values, 0
        for other in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            if values[other + ODDS] < values[weakest + ODDS]:
                weakest = other
        if odds <= values[weakest + ODDS] or weakest == at:
            return -1
        for i in range(HISTORY_SIZE):
            values[weakest + i] = values[at + i]
        values[weakest + ODDS] = odds
        return weakest

    def rank(self) -> None:
        """Find the likeliest, and drop those that are far behind it."""
        values, likeliest = self.values, self.best
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            if values[at + ODDS] > values[likeliest + ODDS]:
                likeliest = at
        top = values[likeliest + ODDS]
        if top > values[self.best + ODDS] + _RELUCTANCE:
            self.best = likeliest
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            odds = values[at + ODDS] - top
            values[at + ODDS] = odds if odds > _UNLIKELY else DROPPED

    def merge(self) -> None:
        """Histories that agree on the motion and on the bias are one."""
        values = self.values
        for a in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            for b in range(a + HISTORY_SIZE, HISTORIES_SIZE, HISTORY_SIZE):
                if self.is_alive(a) and self.is_alive(b) and self._are_alike(a, b):
                    kept = (
                        a
                        if a == self.best or (b != self.best and values[a + ODDS] >= values[b + ODDS])
                        else b
                    )
                    lost = a + b - kept
                    odds = exp(values[lost + ODDS] - values[kept + ODDS])
                    self.add_variance(
                        kept, YAW, square(values[a + YAW] - values[b + YAW]) * odds / (1.0 + odds)
                    )
                    values[kept + ODDS], values[lost + ODDS] = values[kept + ODDS] + log(1.0 + odds), DROPPED

    def bias_along(self, at: int, axis: Floats, first: int) -> float:
        return dot(self.values, at + GYRO_BIAS, axis, first)

    def bias_variance(self, at: int, axis: Floats) -> float:
        total = 0.0
        for i in range(3):
            total += axis[i] * dot(
                self.values, at + COVARIANCE + (GYRO_BIAS + i) * YAW_STATES + GYRO_BIAS, axis, 0
            )
        return max(total, 0.0)

    def _are_alike(self, a: int, b: int) -> bool:
        values, first, second, distance = self.values, 1e-12, 1e-12, 0.0
        if values[a + TURNING] != values[b + TURNING]:
            return False
        for i in range(GYRO_BIAS, GYRO_BIAS + 3):
            k = COVARIANCE + i * (YAW_STATES + 1)
            first, second, distance = (
                first + values[a + k],
                second + values[b + k],
                distance + square(values[a + i] - values[b + i]),
            )
        return distance < 0.5 * min(first, second) and first < 2.5 * second and second < 2.5 * first

    def _add_outer(self, at: int, scale: float) -> None:
        values, gain = self.values, self.gain
        for i in range(self.size):
            start = at + COVARIANCE + i * YAW_STATES
            for j in range(i + 1):
                value = values[start + j] + scale * gain[i] * gain[j]
                values[start + j], values[at + COVARIANCE + j * YAW_STATES + i] = value, value
