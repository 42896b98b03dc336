"""Kalman algebra on sparse rows. `add` builds a row, and `couple`, `observe` or `variance` uses it up."""

from math import sqrt

from .floats import Floats, zeros

MOST_STATES = 36  # a whole number of vectors
# Constants would be believed for ever. They walk by their first sigma in about four hours.
CONSTANT_WALK = 7e-5  # 1/s

# What a smoother needs of one correction: these are offsets into its trace. Matrices are row-major.
TRACE_TRANSITION = 0
TRACE_PRIOR = MOST_STATES * MOST_STATES  # the covariance after propagation, and then the mean
TRACE_POSTERIOR = TRACE_PRIOR + MOST_STATES * (MOST_STATES + 1)  # the same after the observations
KALMAN_TRACE_SIZE = TRACE_POSTERIOR + MOST_STATES * (MOST_STATES + 1)


def _has_vector_unit() -> bool:
    """Computers with doubles have one, and update whole rows faster than half a matrix, to the same bit."""
    return 1.0 + 1e-10 > 1.0


class Kalman:
    """A mean `x` and a covariance `p`, of which the first `size` states are in use."""

    def __init__(self) -> None:
        self.size: int = 0
        self.x: Floats = zeros(MOST_STATES)
        self.p: Floats = zeros(MOST_STATES * MOST_STATES)
        self.row: Floats = zeros(MOST_STATES)
        self.reach: Floats = zeros(MOST_STATES)  # p @ row
        self.first: int = MOST_STATES  # the row is zero before this state
        self.last: int = -1  # and after this one
        self.trace_at: int = -1  # where in the trace this correction goes; -1 for nowhere

    def reset(self, size: int) -> None:
        self.size = size
        for i in range(MOST_STATES):
            self.forget(i, 0.0, 0.0)

    def forget(self, state: int, mean: float, variance: float) -> None:
        """Start one state afresh."""
        p = self.p
        for j in range(MOST_STATES):
            p[state * MOST_STATES + j], p[j * MOST_STATES + state] = 0.0, 0.0
        self.x[state], p[state * (MOST_STATES + 1)] = mean, variance

    def fix(self, first: int, count: int) -> None:
        """Take these states as known, so that no observation moves them."""
        for i in range(first, first + count):
            self.forget(i, self.x[i], 0.0)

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

    def widen(self, first: int, count: int, variance: float) -> None:
        for i in range(first, first + count):
            self.p[i * (MOST_STATES + 1)] += variance

    def add_covariance(self, i: int, j: int, value: float) -> None:
        """Between two different states."""
        self.p[i * MOST_STATES + j] += value
        self.p[j * MOST_STATES + i] += value

    def widen_along(self, first: int, variance: float, x: float, y: float, z: float) -> None:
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
        self._gather(state, factor)
        self.row[state] += factor
        self.first, self.last = min(self.first, state), max(self.last, state)

    def add_three(self, first: int, x: float, y: float, z: float) -> None:
        """Add terms for the three states from `first` on."""
        self._gather_three(first, x, y, z)
        row = self.row
        row[first], row[first + 1], row[first + 2] = row[first] + x, row[first + 1] + y, row[first + 2] + z
        self.first, self.last = min(self.first, first), max(self.last, first + 2)

    def add_axis(self, first: int, factor: float, axes: Floats, at: int) -> None:
        """The same, with a multiple of the vector that starts at axes[at]."""
        self.add_three(first, factor * axes[at], factor * axes[at + 1], factor * axes[at + 2])

    def expected(self) -> float:
        """The row times the mean."""
        total = 0.0
        for j in range(self.first, self.last + 1):
            total += self.row[j] * self.x[j]
        return total

    def variance(self) -> float:
        """Of the row times the state."""
        row, reach, total = self.row, self.reach, 0.0
        for j in range(self.first, self.last + 1):
            total += row[j] * reach[j]
            row[j] = 0.0
        self.first, self.last = MOST_STATES, -1
        return max(total, 0.0)

    def couple(self, state: int, trace: Floats) -> None:
        """The error of `state` gains the row times the errors. The mean is the caller's to move."""
        p, reach, start = self.p, self.reach, state * MOST_STATES
        if self.trace_at >= 0:
            self._trace_coupling(state, trace)
        own = self.variance()
        own += p[start + state] + 2.0 * reach[state]
        for j in range(self.size):
            value = p[start + j] + reach[j]
            p[start + j], p[j * MOST_STATES + state] = value, value
        p[start + state] = own

    def scale(self, first: int, count: int, factor: float, trace: Floats) -> None:
        """Multiply these states, and their errors."""
        p = self.p
        for i in range(first, first + count):
            self.x[i] *= factor
            for j in range(self.size):
                value = p[i * MOST_STATES + j] * factor
                p[i * MOST_STATES + j], p[j * MOST_STATES + i] = value, value
            p[i * (MOST_STATES + 1)] *= factor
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

    def observe(self, residual: float, variance: float, weight: float) -> None:
        """The row times the error was measured as `residual`. That holds with the probability `weight`."""
        prior = self.variance()
        root = sqrt(weight / (prior + variance))
        self._apply_gain(root, root * residual)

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

    def _gather(self, state: int, factor: float) -> None:
        """Bring `reach` up to date with a new term. firmware/fast_loops.py replaces this and the next two."""
        p, reach, start = self.p, self.reach, state * MOST_STATES
        if self.last < 0:
            for j in range(self.size):
                reach[j] = factor * p[start + j]
        else:
            for j in range(self.size):
                reach[j] += factor * p[start + j]

    def _gather_three(self, first: int, x: float, y: float, z: float) -> None:
        p, reach = self.p, self.reach
        a = first * MOST_STATES
        b, c = a + MOST_STATES, a + 2 * MOST_STATES
        if self.last < 0:
            for j in range(self.size):
                reach[j] = x * p[a + j] + y * p[b + j] + z * p[c + j]
        else:
            for j in range(self.size):
                reach[j] += x * p[a + j] + y * p[b + j] + z * p[c + j]

    def _apply_gain(self, root: float, step: float) -> None:
        """With g = root * reach, the mean gains step * g, and the covariance loses g times its transpose."""
        p, x, reach, size = self.p, self.x, self.reach, self.size
        for i in range(size):
            reach[i] *= root
            x[i] += reach[i] * step
        if _has_vector_unit():
            for i in range(size):
                gain, start = reach[i], i * MOST_STATES
                for j in range(size):
                    p[start + j] -= gain * reach[j]
            return
        for i in range(size):
            gain, start = reach[i], i * MOST_STATES
            for j in range(i + 1):
                value = p[start + j] - gain * reach[j]
                p[start + j], p[j * MOST_STATES + i] = value, value

    def _turn_rows(self, matrix: Floats, a: int, cosine: float, sine: float) -> None:
        for j in range(a, a + self.size):
            upper, lower = matrix[j], matrix[j + MOST_STATES]
            matrix[j], matrix[j + MOST_STATES] = cosine * upper - sine * lower, sine * upper + cosine * lower

    def _trace_coupling(self, state: int, trace: Floats) -> None:
        for j in range(self.size):
            column, total = self.trace_at + j, 0.0
            for k in range(self.first, self.last + 1):
                total += self.row[k] * trace[column + k * MOST_STATES]
            trace[column + state * MOST_STATES] += total
