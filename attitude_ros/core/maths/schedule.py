"""The fitted function that turns features of the recent motion into a Kalman filter's noises.

It has one hidden layer and a direct path, and no memory. A table of weights holds, in this order: an offset
for each hidden unit and output; as many weights for each feature; a weight for each output from each hidden
unit; and each output's usual value.
"""

from math import exp, log

from .floats import Floats, zeros

HIDDEN = 16
OLDEST = 1e5  # s: no feature tells ages beyond this apart
_MOST_FEATURES = 72
_MOST_OUTPUTS = 28
_BOUND = 9.0  # so a sigma stays within exp(±_BOUND) of its usual value
_LEAST_POWER = 1e-6


class Schedule:
    """Give it the features in their order, and then `run` it."""

    def __init__(self) -> None:
        self.count: int = 0
        self.features: Floats = zeros(_MOST_FEATURES)
        self.sums: Floats = zeros(HIDDEN + _MOST_OUTPUTS)
        self.noises: Floats = zeros(_MOST_OUTPUTS)  # variances, densities and odds

    def add(self, feature: float) -> None:
        self.features[self.count] = feature
        self.count += 1

    def add_power(self, power: float) -> None:
        self.add(level(power))

    def run(self, weights: Floats, features: int, outputs: int, wanted: int) -> None:
        """Work out the first `wanted` noises. The table is for that many features and outputs in all."""
        sums, inputs, width = self.sums, self.features, HIDDEN + outputs
        for j in range(HIDDEN + wanted):
            sums[j] = weights[j]
        while self.count % 4 != 0:
            self.add(0.0)
        for i in range(0, self.count, 4):
            self._add_four(weights, (i + 1) * width, width, i, 0, HIDDEN + wanted)
        outer = (features + 1) * width
        for i in range(HIDDEN):
            inputs[i] = sums[i] / (1.0 + abs(sums[i]))
        for i in range(0, HIDDEN, 4):
            self._add_four(weights, outer + i * outputs, outputs, i, HIDDEN, wanted)
        for j in range(wanted):
            out = sums[HIDDEN + j]
            self.noises[j] = weights[outer + HIDDEN * outputs + j] * exp(
                2.0 * _BOUND * out / (_BOUND + abs(out))
            )
        self.count = 0

    def _add_four(self, weights: Floats, start: int, stride: int, first: int, at: int, count: int) -> None:
        """Add four features' rows to `count` sums. That is faster than one at a time, on every processor.

        firmware/fast_loops.py replaces this.
        """
        sums, inputs = self.sums, self.features
        a, b, c, d = inputs[first], inputs[first + 1], inputs[first + 2], inputs[first + 3]
        if a == 0.0 and b == 0.0 and c == 0.0 and d == 0.0:
            return
        second, third, fourth = start + stride, start + 2 * stride, start + 3 * stride
        for j in range(count):
            sums[at + j] += (a * weights[start + j] + b * weights[second + j]) + (
                c * weights[third + j] + d * weights[fourth + j]
            )


def level(power: float) -> float:
    """A power as a feature: -2.6 for nothing, and one more for each factor of 20."""
    return log(max(power, 0.0) + _LEAST_POWER) * (1.0 / 3.0) + 2.0


def share(odds: float) -> float:
    return odds / (1.0 + odds)
