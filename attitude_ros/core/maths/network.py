"""The small neural network that sets a Kalman filter's noise levels from features of the recent motion.

It has one hidden layer, a direct path from the features to the outputs, and no memory. A table of weights
holds a row of output weights for each hidden unit, then a row of offsets for the hidden units and the
outputs, and then a row of the same length for each feature.
"""

from math import exp, log

from .fitting import detached
from .floats import Floats, zeros

HIDDEN = 16
OLDEST = 1e5  # s: no feature tells ages beyond this apart
_MOST_FEATURES = 52
_MOST_OUTPUTS = 20
_BOUND = 9.0  # a sigma stays within a factor of exp(_BOUND) of its usual value, for any input
_LEAST_POWER = 1e-6


class Network:
    """Give it the features in their order, and then `run` it."""

    def __init__(self) -> None:
        self.count: int = 0  # features
        self.summed: int = 0  # of those
        self.features: Floats = zeros(_MOST_FEATURES)
        self.sums: Floats = zeros(HIDDEN + _MOST_OUTPUTS)
        self.noises: Floats = zeros(_MOST_OUTPUTS)  # variances, densities and odds

    def clear(self) -> None:
        self.count, self.summed = 0, 0

    def add(self, feature: float) -> None:
        self.features[self.count] = detached(feature)
        self.count += 1

    def add_power(self, power: float) -> None:
        self.add(log_power(power))

    def sum_features(self, weights: Floats, outputs: int, wanted: int, end: int) -> None:
        """Do the work of `run` for the features before `end`, ahead of it."""
        sums, width, offsets = self.sums, HIDDEN + outputs, HIDDEN * outputs
        if self.summed == 0:
            for j in range(HIDDEN + wanted):
                sums[j] = weights[offsets + j]
        while self.summed < end:
            first = self.summed
            self._add_four(weights, offsets + (first + 1) * width, width, first, 0, HIDDEN + wanted)
            self.summed += 4

    def run(self, weights: Floats, usual: Floats, outputs: int, wanted: int) -> None:
        """Work out the first `wanted` of the table's `outputs`, as multiples of the `usual` noises."""
        sums, inputs = self.sums, self.features
        while self.count % 4 != 0:
            self.add(0.0)
        self.sum_features(weights, outputs, wanted, self.count)
        for i in range(HIDDEN):
            inputs[i] = sums[i] / (1.0 + abs(sums[i]))
        for i in range(0, HIDDEN, 4):
            self._add_four(weights, i * outputs, outputs, i, HIDDEN, wanted)
        for j in range(wanted):
            out = sums[HIDDEN + j]
            self.noises[j] = usual[j] * exp(2.0 * _BOUND * out / (_BOUND + abs(out)))
        self.clear()

    def _add_four(self, weights: Floats, start: int, stride: int, first: int, at: int, count: int) -> None:
        """Add four inputs' rows to `count` sums. That is faster than one at a time, on every processor.

        firmware/fast_loops.py replaces this.
        """
        sums, inputs = self.sums, self.features
        a, b, c, d = inputs[first], inputs[first + 1], inputs[first + 2], inputs[first + 3]
        second, third, fourth = start + stride, start + 2 * stride, start + 3 * stride
        for j in range(count):
            sums[at + j] += (a * weights[start + j] + b * weights[second + j]) + (
                c * weights[third + j] + d * weights[fourth + j]
            )


def log_power(power: float) -> float:
    """A power as a feature: -2.6 for nothing, and one more for each factor of 20."""
    return log(max(power, 0.0) + _LEAST_POWER) * (1.0 / 3.0) + 2.0


def probability(odds: float) -> float:
    return odds / (1.0 + odds)
