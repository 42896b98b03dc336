"""A Kalman filter's covariance and error state, with a sparse transition and scalar updates."""

from math import sqrt

from .floats import Floats, zeros

# The error state. What the transition changes comes first, and what a slow board leaves off comes last.
ANGLE = 0  # 3: about the world's axes, rad
VELOCITY = 3  # 3: along the world's axes, m/s
POSITION = 6  # 2: east and north, m
MOVING_STATES = 8
GYRO_BIAS = 8  # 3: rad/s
REDUCED_STATES = 11
ACCEL_BIAS = 11  # 3: m/s²
GYRO_SCALE = 14  # 3: a fraction of the rate
STATES = 17

MAX_COUPLINGS = 96


class Kalman:
    """The covariance `p`, and the `error` that the observations since the last transition add up to."""

    def __init__(self) -> None:
        self.size: int = STATES
        self.p: Floats = zeros(STATES * STATES)
        self.error: Floats = zeros(STATES)
        self.link: Floats = zeros(STATES)  # the covariance of each state with the observation being built
        self.h: Floats = zeros(STATES)
        self.couplings: int = 0
        self.coupling: Floats = zeros(3 * MAX_COUPLINGS)

    def forget(self, state: int, sigma: float) -> None:
        """Make one state independent of the others, with this standard deviation."""
        p = self.p
        for i in range(STATES):
            p[state * STATES + i] = 0.0
            p[i * STATES + state] = 0.0
        p[state * (STATES + 1)] = sigma * sigma
        self.error[state] = 0.0

    def variance(self, state: int) -> float:
        return self.p[state * (STATES + 1)]

    def add_noise(self, state: int, variance: float) -> None:
        self.p[state * (STATES + 1)] += variance

    def couple(self, target: int, source: int, factor: float) -> None:
        """Add a step to the transition: state `target` gains `factor` times state `source`."""
        at = 3 * self.couplings
        self.coupling[at], self.coupling[at + 1], self.coupling[at + 2] = float(target), float(source), factor
        self.couplings += 1

    def transition(self) -> None:
        """P = F P F', where F is the product of the steps given to `couple`."""
        p = self.p
        self._mix_rows(self.size)
        for i in range(MOVING_STATES):
            for j in range(i):
                p[i * STATES + j], p[j * STATES + i] = p[j * STATES + i], p[i * STATES + j]
            for j in range(MOVING_STATES, self.size):
                p[j * STATES + i] = p[i * STATES + j]
        self._mix_rows(MOVING_STATES)
        for i in range(MOVING_STATES):
            for j in range(i):
                p[j * STATES + i] = p[i * STATES + j]
        self.couplings = 0

    def _mix_rows(self, columns: int) -> None:
        p = self.p
        for at in range(0, 3 * self.couplings, 3):
            target = int(self.coupling[at]) * STATES
            source = int(self.coupling[at + 1]) * STATES
            factor = self.coupling[at + 2]
            for j in range(columns):
                p[target + j] += factor * p[source + j]

    def begin(self, state: int, factor: float) -> None:
        """Start an observation of `factor` times one state."""
        for i in range(self.size):
            self.link[i] = factor * self.p[state * STATES + i]
            self.h[i] = 0.0
        self.h[state] = factor

    def add(self, state: int, factor: float) -> None:
        """Add a term to the observation."""
        for i in range(self.size):
            self.link[i] += factor * self.p[state * STATES + i]
        self.h[state] += factor

    def expected(self) -> float:
        """What the error so far makes of the observation."""
        total = 0.0
        for i in range(self.size):
            total += self.h[i] * self.error[i]
        return total

    def spread(self) -> float:
        """The variance of the observation, without its noise."""
        total = 0.0
        for i in range(self.size):
            total += self.h[i] * self.link[i]
        return max(total, 0.0)

    def update(self, innovation: float, variance: float) -> None:
        """Apply the observation, given its innovation and that innovation's whole variance."""
        p, link = self.p, self.link
        scale = 1.0 / sqrt(variance)
        for i in range(self.size):
            link[i] *= scale
            self.error[i] += link[i] * (scale * innovation)
        for i in range(self.size):
            gain = link[i]
            for j in range(self.size):
                p[i * STATES + j] -= gain * link[j]

    def observe(self, state: int, residual: float, noise: float) -> None:
        """One state's error was measured as `residual`, with variance `noise`."""
        self.begin(state, 1.0)
        self.update(residual - self.error[state], self.spread() + noise)
