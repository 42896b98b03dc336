"""The fitted function that turns features of the recent motion into a Kalman filter's noises.

It has one hidden layer and a direct path, and no memory. A table of weights holds, in this order: an offset
for each hidden unit and output; as many weights for each feature; a weight for each output from each hidden
unit; and each output's usual value.
"""

from math import exp, log

from .floats import Floats, zeros

HIDDEN = 16
_MOST_FEATURES = 68
_MOST_OUTPUTS = 24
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
        sums, width, used = self.sums, HIDDEN + outputs, HIDDEN + wanted
        for j in range(used):
            sums[j] = weights[j]
        for i in range(self.count):
            feature, start = self.features[i], (i + 1) * width
            if feature != 0.0:
                for j in range(used):
                    sums[j] += feature * weights[start + j]
        outer = (features + 1) * width
        for i in range(HIDDEN):
            unit, start = sums[i] / (1.0 + abs(sums[i])), outer + i * outputs
            for j in range(wanted):
                sums[HIDDEN + j] += unit * weights[start + j]
        for j in range(wanted):
            out = sums[HIDDEN + j]
            self.noises[j] = weights[outer + HIDDEN * outputs + j] * exp(
                2.0 * _BOUND * out / (_BOUND + abs(out))
            )
        self.count = 0


def level(power: float) -> float:
    """A power as a feature: -2.6 for nothing, and one more for each factor of 20."""
    return log(max(power, 0.0) + _LEAST_POWER) * (1.0 / 3.0) + 2.0


def share(odds: float) -> float:
    return odds / (1.0 + odds)
