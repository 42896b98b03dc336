"""A gyro whose bias, as the filter has learnt it, is large or has moved."""

from ..filter import Filter
from ..maths.floats import Floats, zeros
from ..maths.scalars import square
from ..maths.vectors import copy, distance_squared, norm_squared
from ..status import HEADING_USED, MAG_USED, REST

# Most chips leave the factory within this, though some data sheets allow 20°/s.
_LARGE_BIAS = 0.105  # rad/s: 6°/s
# Ordinary warming moves a bias by 1°/s or so, which the filter follows.
_LARGE_DRIFT = 0.035  # rad/s: 2°/s
# A change with less than this about the level axes may be a slow turn, unless a heading says otherwise.
_LEAST_LEVEL_DRIFT = 0.004  # rad/s
# The estimate has settled once it has kept within this share of itself for this long. Rest counts for more.
_WANDER = 0.2
_SETTLING_TIME = 20.0  # s
_REST_WEIGHT = 7.0
_LEAST_REST = 4.0  # s after which rest has measured the bias


class GyroBiasCheck:
    def __init__(self) -> None:
        self.anchor: Floats = zeros(3)  # rad/s: where a large estimate stood `held` seconds ago
        self.held: float = 0.0
        self.large: bool = False  # it has settled, and is still large
        self.learning: bool = False  # it is large, and has not settled
        self.rested: float = 0.0  # s of this rest, up to `_LEAST_REST`
        self.measured: bool = False  # there has been a rest
        self.first: Floats = zeros(3)  # rad/s, at the first
        self.drift: float = 0.0  # (rad/s)² from that to the latest, if it is large; else 0

    def reset(self) -> None:
        self.held, self.rested, self.drift = 0.0, 0.0, 0.0
        self.large, self.learning, self.measured = False, False, False

    def check(self, span: float, estimate: Filter) -> None:
        resting = bool(estimate.status & REST)
        self._check_size(span * _REST_WEIGHT if resting else span, estimate.gyro_bias)
        self.rested = min(self.rested + span, _LEAST_REST) if resting else 0.0
        if self.rested >= _LEAST_REST:
            self._check_drift(estimate)

    def _check_size(self, seconds: float, bias: Floats) -> None:
        power = norm_squared(bias)
        over = power > square(_LARGE_BIAS)
        self.held = min(self.held + seconds, _SETTLING_TIME)
        if not over or distance_squared(bias, self.anchor) > square(_WANDER) * power:
            copy(self.anchor, bias)
            self.held = 0.0
        kept = self.large and power > square((1.0 - _WANDER) * _LARGE_BIAS)
        self.large = kept or self.held >= _SETTLING_TIME
        self.learning = over and not self.large

    def _check_drift(self, estimate: Filter) -> None:
        bias, first = estimate.gyro_bias, self.first
        if not self.measured:
            copy(first, bias)
            self.measured = True
        moved, vertical = distance_squared(bias, first), 0.0
        for i in range(3):
            vertical += (bias[i] - first[i]) * estimate.strapdown.matrix[6 + i]
        level = moved - square(vertical) > square(_LEAST_LEVEL_DRIFT)
        certain = level or bool(estimate.status & (MAG_USED | HEADING_USED))
        self.drift = moved if certain and moved > square(_LARGE_DRIFT) else 0.0
