"""The linear algebra of an error-state Kalman filter with scalar updates."""

from math import sqrt

from .maths.floats import Floats, zeros
from .maths.rotation import turn_pair
from .states import ANGLE, GYRO_BIAS, MOVING_STATES, STATES, VELOCITY

MAX_TERMS = 7  # in one observation
MAX_OBSERVATIONS = 10  # in one correction: 3 of the gyro bias, 5 of the velocity and 2 of the field
# A journal entry: the gain, the innovation and 1 / sigma, then the observation's states and factors.
ENTRY_SIZE = STATES + 2 + 2 * MAX_TERMS


class Kalman:
    """The true state is `state` plus an error, of which `error` is the mean and `p` the covariance."""

    def __init__(self) -> None:
        self.p: Floats = zeros(STATES * STATES)
        self.state: Floats = zeros(STATES)
        self.error: Floats = zeros(STATES)
        self.link: Floats = zeros(STATES)  # each state's covariance with the observation being built
        self.terms: Floats = zeros(2 * MAX_TERMS)  # that observation's states and factors
        self.term_count: int = 0
        self.size: int = STATES  # later states keep their values, with no variance
        # What the smoother needs to undo one correction.
        self.tracing: bool = False
        self.kept: Floats = zeros(STATES)  # the factor on each state's error before the transition
        self.journal: Floats = zeros(MAX_OBSERVATIONS * ENTRY_SIZE)
        self.entries: int = 0

    def covariance(self, row: int, column: int) -> float:
        return self.p[row * STATES + column]

    def variance(self, state: int) -> float:
        return max(self.p[state * (STATES + 1)], 0.0)

    def tilt_variance(self) -> float:
        """The sum over the two horizontal axes."""
        return self.variance(ANGLE) + self.variance(ANGLE + 1)

    def gyro_bias_variance(self) -> float:
        """The sum over the three axes."""
        return self.variance(GYRO_BIAS) + self.variance(GYRO_BIAS + 1) + self.variance(GYRO_BIAS + 2)

    def mean(self, state: int) -> float:
        return self.state[state] + self.error[state]

    def forget(self, state: int, value: float, sigma: float) -> None:
        """Start one state afresh, independent of the others."""
        self.fade(state, 0.0)
        self.state[state] = value
        self.add_noise(state, sigma * sigma)

    def fade(self, state: int, factor: float) -> None:
        """Multiply one state's error by `factor`."""
        p = self.p
        for i in range(self.size):
            p[state * STATES + i] *= factor
            p[i * STATES + state] *= factor
        self.error[state] *= factor
        self.kept[state] *= factor

    def hold(self, state: int, variance: float) -> None:
        """Cut one state's variance down to this."""
        self.fade(state, sqrt(variance / self.variance(state)))

    def add_noise(self, state: int, variance: float) -> None:
        if state < self.size:
            self.p[state * (STATES + 1)] += variance

    def wander(self, state: int, variance: float, sigma: float) -> None:
        """Add noise to a state, unless it is already as uncertain as `sigma`."""
        if self.variance(state) < sigma * sigma:
            self.add_noise(state, variance)

    def add_noise_along(self, first: int, x: float, y: float, z: float) -> None:
        """Add noise of standard deviation (x, y, z), in that one direction, to three states."""
        p = self.p
        for i in range(3):
            at = (first + i) * STATES + first
            part = x if i == 0 else y if i == 1 else z
            p[at], p[at + 1], p[at + 2] = p[at] + part * x, p[at + 1] + part * y, p[at + 2] + part * z

    def turn_world(self, cosine: float, sine: float) -> None:
        """Turn everything that lies along the world's axes about the vertical."""
        for first in range(ANGLE, MOVING_STATES, VELOCITY - ANGLE):
            turn_pair(self.state, first, first + 1, cosine, sine)
            turn_pair(self.error, first, first + 1, cosine, sine)
            for i in range(self.size):
                turn_pair(self.p, first * STATES + i, (first + 1) * STATES + i, cosine, sine)
            for i in range(self.size):
                turn_pair(self.p, i * STATES + first, i * STATES + first + 1, cosine, sine)

    def transpose_moving(self) -> None:
        """Turn F P into P F', where F changes the moving states alone."""
        p = self.p
        for i in range(MOVING_STATES):
            for j in range(i):
                p[i * STATES + j], p[j * STATES + i] = p[j * STATES + i], p[i * STATES + j]
            for j in range(MOVING_STATES, self.size):
                p[j * STATES + i] = p[i * STATES + j]

    def mirror_moving(self) -> None:
        """Make the moving states' covariance symmetric again, where rounding has parted its halves."""
        for i in range(MOVING_STATES):
            for j in range(i):
                self.p[j * STATES + i] = self.p[i * STATES + j]

    def begin(self) -> None:
        """Start an observation: a sum of errors, which `add` lists."""
        self.term_count = 0
        for i in range(self.size):
            self.link[i] = 0.0

    def add(self, state: int, factor: float) -> None:
        if state >= self.size:
            return
        p, link = self.p, self.link
        for i in range(self.size):
            link[i] += factor * p[state * STATES + i]
        self.terms[2 * self.term_count], self.terms[2 * self.term_count + 1] = float(state), factor
        self.term_count += 1

    def expected(self) -> float:
        """The observation's mean."""
        return self._project(self.error)

    def spread(self) -> float:
        """The observation's variance, without its noise."""
        return max(self._project(self.link), 0.0)

    def update(self, innovation: float, noise: float) -> None:
        """The observation came out `innovation` above its mean, with noise of variance `noise`."""
        link, error = self.link, self.error
        scale = 1.0 / sqrt(self.spread() + noise)
        for i in range(self.size):
            link[i] *= scale
            error[i] += link[i] * (scale * innovation)
        self._narrow()
        if self.tracing:
            self._record(innovation, scale)

    def observe(self, state: int, value: float, noise: float) -> None:
        """One state was measured as `value`, with noise of variance `noise`."""
        self.begin()
        self.add(state, 1.0)
        self.update(value - self.mean(state), noise)

    def _narrow(self) -> None:
        """P -= link link'. It is the filter's dearest loop, so it takes two rows at a time."""
        p, link, size = self.p, self.link, self.size
        for i in range(0, size, 2):
            row, gain, next_gain = i * STATES, -link[i], -link[i + 1] if i + 1 < size else 0.0
            if gain != 0.0 or next_gain != 0.0:
                for j in range(size):
                    other = link[j]
                    p[row + j] += gain * other
                    p[row + STATES + j] += next_gain * other

    def _project(self, values: Floats) -> float:
        total = 0.0
        for at in range(0, 2 * self.term_count, 2):
            total += self.terms[at + 1] * values[int(self.terms[at])]
        return total

    def _record(self, innovation: float, scale: float) -> None:
        at = self.entries * ENTRY_SIZE
        for i in range(STATES):
            self.journal[at + i] = self.link[i]
        self.journal[at + STATES], self.journal[at + STATES + 1] = innovation, scale
        for i in range(2 * MAX_TERMS):
            self.journal[at + STATES + 2 + i] = self.terms[i] if i < 2 * self.term_count else 0.0
        self.entries += 1
