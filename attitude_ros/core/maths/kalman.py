"""Kalman algebra on sparse rows.

`add` builds a row of factors on the states. The same row then gives both the predicted value and its
derivatives, so a linear model is written only once. `observe`, `couple`, `residual` or `variance` uses it up.
On a board that interprets this, firmware/fast_loops.py replaces the innermost loops.
"""

from math import sqrt

from .fitting import has_vector_unit
from .floats import Floats, zeros

MOST_STATES = 28  # a whole number of vectors
_MOST_TERMS = 16

# What a smoother needs of one correction: these are offsets into its trace. Matrices are row-major.
TRACE_TRANSITION = 0
TRACE_PRIOR = MOST_STATES * MOST_STATES  # the covariance after propagation, and then the mean
TRACE_POSTERIOR = TRACE_PRIOR + MOST_STATES * (MOST_STATES + 1)  # the same after the observations
KALMAN_TRACE_SIZE = TRACE_POSTERIOR + MOST_STATES * (MOST_STATES + 1)


class Kalman:
    """A mean `x` and a covariance `p`, of which the first `size` states are in use."""

    def __init__(self) -> None:
        self.size: int = 0
        self.x: Floats = zeros(MOST_STATES)
        self.p: Floats = zeros(MOST_STATES * MOST_STATES)
        self.terms: int = 0  # in the row
        self.states: Floats = zeros(_MOST_TERMS)  # each term's state
        self.factors: Floats = zeros(_MOST_TERMS)
        # After an observation, the mean has gained `gain` times `innovation`, which is in sigmas.
        self.gain: Floats = zeros(MOST_STATES)
        self.innovation: float = 0.0
        self.trace_at: int = -1  # where in the trace this correction goes; -1 for nowhere

    def reset(self, size: int) -> None:
        self.size = size
        self.forget(0, MOST_STATES, 0.0)

    def forget(self, first: int, count: int, variance: float) -> None:
        """Start these states afresh, from zero."""
        for i in range(first, first + count):
            self.set_state(i, 0.0, variance)

    def set_state(self, state: int, mean: float, variance: float) -> None:
        """Make one state independent of the others."""
        p = self.p
        for j in range(MOST_STATES):
            p[state * MOST_STATES + j], p[j * MOST_STATES + state] = 0.0, 0.0
        self.x[state], p[state * (MOST_STATES + 1)] = mean, variance

    def fix(self, first: int, count: int) -> None:
        """Take these states as known, so that no observation moves them."""
        for i in range(first, first + count):
            self.set_state(i, self.x[i], 0.0)

    def covariance(self, i: int, j: int) -> float:
        return self.p[i * MOST_STATES + j]

    def magnitude(self) -> float:
        """Not finite if any state or variance is not."""
        total = 0.0
        for i in range(self.size):
            total += abs(self.x[i]) + 1e-6 * abs(self.p[i * (MOST_STATES + 1)])
        return total

    def total_variance(self, first: int, count: int) -> float:
        total = 0.0
        for i in range(first, first + count):
            total += self.p[i * (MOST_STATES + 1)]
        return total

    def variance_along(self, first: int, axes: Floats, at: int) -> float:
        """Of the three states from `first` on, along the vector that starts at axes[at]."""
        p, total = self.p, 0.0
        for i in range(3):
            k = (first + i) * MOST_STATES + first
            total += axes[at + i] * (p[k] * axes[at] + p[k + 1] * axes[at + 1] + p[k + 2] * axes[at + 2])
        return total

    def add_variance(self, first: int, count: int, variance: float) -> None:
        for i in range(first, first + count):
            self.p[i * (MOST_STATES + 1)] += variance

    def add_covariance(self, i: int, j: int, value: float) -> None:
        """Between two different states."""
        self.p[i * MOST_STATES + j] += value
        self.p[j * MOST_STATES + i] += value

    def add_variance_along(self, first: int, variance: float, x: float, y: float, z: float) -> None:
        """Add noise to the three states from `first` on, along (x, y, z)."""
        p, k = self.p, first * (MOST_STATES + 1)
        p[k] += variance * x * x
        p[k + MOST_STATES + 1] += variance * y * y
        p[k + 2 * MOST_STATES + 2] += variance * z * z
        self.add_covariance(first, first + 1, variance * x * y)
        self.add_covariance(first, first + 2, variance * x * z)
        self.add_covariance(first + 1, first + 2, variance * y * z)

    def add(self, state: int, factor: float) -> None:
        """Add a term to the row."""
        self.states[self.terms], self.factors[self.terms] = float(state), factor
        self.terms += 1

    def add_axis(self, first: int, factor: float, axes: Floats, at: int) -> None:
        """Add a multiple of the vector that starts at axes[at], for the three states from `first` on."""
        for i in range(3):
            self.add(first + i, factor * axes[at + i])

    def expected(self) -> float:
        """The row times the mean. The row stays."""
        return self._row_times(self.x)

    def residual(self, value: float) -> float:
        """By how much a measured value exceeds the row times the mean."""
        value -= self._row_times(self.x)
        self.terms = 0
        return value

    def variance(self) -> float:
        """Of the row times the state. It leaves their covariance with each state in `gain`."""
        self._multiply_row()
        total = self._row_times(self.gain)
        self.terms = 0
        return max(total, 0.0)

    def observe(self, value: float, variance: float, weight: float) -> None:
        """The row times the state was measured as `value`. A `weight` of 0 leaves that out."""
        value -= self._row_times(self.x)
        prior = self.variance()
        root = weight / sqrt(prior + variance)
        self.innovation = root * value
        self._apply_gain(root, self.innovation)

    def couple(self, state: int, trace: Floats) -> None:
        """The error of `state` gains the row times the errors. The mean is the caller's to move."""
        p, gain, start = self.p, self.gain, state * MOST_STATES
        if self.trace_at >= 0:
            self._trace_coupling(state, trace)
        own = self.variance()
        own += p[start + state] + 2.0 * gain[state]
        self._add_gain(state)
        p[start + state] = own

    def advance(self, state: int, trace: Floats) -> None:
        """The state gains the row times the states: its mean and its error alike."""
        self.x[state] += self._row_times(self.x)
        self.couple(state, trace)

    def scale(self, first: int, count: int, factor: float, trace: Floats) -> None:
        """Multiply these states, and their errors."""
        for i in range(first, first + count):
            self.x[i] *= factor
            self._scale_error(i, factor)
            if self.trace_at >= 0:
                for j in range(self.size):
                    trace[self.trace_at + i * MOST_STATES + j] *= factor

    def turn(self, first: int, cosine: float, sine: float, trace: Floats) -> None:
        """Turn the plane vector of two states from `first` on, and its error. It may shrink it too."""
        p, x, a = self.p, self.x, first * MOST_STATES
        b = a + MOST_STATES
        x[first], x[first + 1] = (
            cosine * x[first] - sine * x[first + 1],
            sine * x[first] + cosine * x[first + 1],
        )
        self._turn_rows(p, a, cosine, sine)
        own_x = cosine * p[a + first] - sine * p[a + first + 1]
        shared = sine * p[a + first] + cosine * p[a + first + 1]
        own_y = sine * p[b + first] + cosine * p[b + first + 1]
        for j in range(self.size):
            p[j * MOST_STATES + first], p[j * MOST_STATES + first + 1] = p[a + j], p[b + j]
        p[a + first], p[a + first + 1], p[b + first], p[b + first + 1] = own_x, shared, shared, own_y
        if self.trace_at >= 0:
            self._turn_rows(trace, self.trace_at + a, cosine, sine)

    def begin_trace(self, trace: Floats, at: int) -> None:
        """Write this correction at trace[at], which must be zeros; nowhere if `at` is negative."""
        self.trace_at = at
        if at >= 0:
            for i in range(MOST_STATES):
                trace[at + i * (MOST_STATES + 1)] = 1.0

    def write_trace(self, trace: Floats, part: int) -> None:
        """`part` is TRACE_PRIOR or TRACE_POSTERIOR."""
        if self.trace_at >= 0:
            for i in range(MOST_STATES * MOST_STATES):
                trace[self.trace_at + part + i] = self.p[i]
            for i in range(MOST_STATES):
                trace[self.trace_at + part + MOST_STATES * MOST_STATES + i] = self.x[i]

    def _row_times(self, vector: Floats) -> float:
        total = 0.0
        for k in range(self.terms):
            total += self.factors[k] * vector[int(self.states[k])]
        return total

    def _multiply_row(self) -> None:
        """Write the covariance times the row into `gain`."""
        p, gain = self.p, self.gain
        for j in range(MOST_STATES):
            gain[j] = 0.0
        for k in range(self.terms):
            factor, start = self.factors[k], int(self.states[k]) * MOST_STATES
            for j in range(self.size):
                gain[j] += factor * p[start + j]

    def _apply_gain(self, root: float, step: float) -> None:
        """Scale `gain` by `root`.

        The mean gains `step` times it, and the covariance loses its outer product.
        """
        p, x, gain, size = self.p, self.x, self.gain, self.size
        for i in range(size):
            gain[i] *= root
            x[i] += gain[i] * step
        if has_vector_unit():
            for i in range(size):
                own, start = gain[i], i * MOST_STATES
                for j in range(size):
                    p[start + j] -= own * gain[j]
            return
        for i in range(size):
            own, start = gain[i], i * MOST_STATES
            for j in range(i + 1):
                value = p[start + j] - own * gain[j]
                p[start + j], p[j * MOST_STATES + i] = value, value

    def _add_gain(self, state: int) -> None:
        """To that row and column of the covariance. Where they cross is the caller's to set."""
        p, start = self.p, state * MOST_STATES
        for j in range(self.size):
            value = p[start + j] + self.gain[j]
            p[start + j], p[j * MOST_STATES + state] = value, value

    def _scale_error(self, state: int, factor: float) -> None:
        p, start = self.p, state * MOST_STATES
        for j in range(self.size):
            value = p[start + j] * factor
            p[start + j], p[j * MOST_STATES + state] = value, value
        p[start + state] *= factor

    def _turn_rows(self, matrix: Floats, a: int, cosine: float, sine: float) -> None:
        for j in range(a, a + self.size):
            upper, lower = matrix[j], matrix[j + MOST_STATES]
            matrix[j], matrix[j + MOST_STATES] = cosine * upper - sine * lower, sine * upper + cosine * lower

    def _trace_coupling(self, state: int, trace: Floats) -> None:
        for j in range(self.size):
            column, total = self.trace_at + j, 0.0
            for k in range(self.terms):
                total += self.factors[k] * trace[column + int(self.states[k]) * MOST_STATES]
            trace[column + state * MOST_STATES] += total
