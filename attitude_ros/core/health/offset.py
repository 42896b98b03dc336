"""A gyro whose offset, as the filter has learnt it, is large or has moved."""

from ..filter import Filter
from ..maths.floats import Floats, zeros
from ..maths.rotation import dot
from ..maths.scalars import square
from ..status import HEADING_USED, MAG_USED, REST

# Most chips leave the factory within this, though some data sheets allow 20°/s.
_LARGE_OFFSET = 0.105  # rad/s: 6°/s
# Ordinary warming moves an offset by 1°/s or so, which the filter follows.
_LARGE_DRIFT = 0.035  # rad/s: 2°/s
# A change with less than this about the level axes may be a slow turn, unless a heading says otherwise.
_LEAST_LEVEL_DRIFT = 0.004  # rad/s
# The estimate is believed once it has kept within this share of itself for this long. Rest counts for more.
_OFFSET_WANDER = 0.2
_OFFSET_SETTLING = 20.0  # s
_REST_WORTH = 7.0
_LEAST_REST = 4.0  # s after which rest has measured the offset


class Offset:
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

    def judge(self, span: float, estimate: Filter) -> None:
        resting = bool(estimate.status & REST)
        self._judge_size(span * _REST_WORTH if resting else span, estimate.gyro_bias)
        self.rested = min(self.rested + span, _LEAST_REST) if resting else 0.0
        if self.rested >= _LEAST_REST:
            self._judge_drift(estimate)

    def _judge_size(self, seconds: float, bias: Floats) -> None:
        anchor, power = self.anchor, dot(bias, 0, bias, 0)
        moved = square(bias[0] - anchor[0]) + square(bias[1] - anchor[1]) + square(bias[2] - anchor[2])
        over = power > square(_LARGE_OFFSET)
        self.held = min(self.held + seconds, _OFFSET_SETTLING)
        if not over or moved > square(_OFFSET_WANDER) * power:
            anchor[0], anchor[1], anchor[2], self.held = bias[0], bias[1], bias[2], 0.0
        kept = self.large and power > square((1.0 - _OFFSET_WANDER) * _LARGE_OFFSET)
        self.large = kept or self.held >= _OFFSET_SETTLING
        self.learning = over and not self.large

    def _judge_drift(self, estimate: Filter) -> None:
        bias, first, moved, vertical = estimate.gyro_bias, self.first, 0.0, 0.0
        if not self.measured:
            first[0], first[1], first[2], self.measured = bias[0], bias[1], bias[2], True
        for i in range(3):
            moved += square(bias[i] - first[i])
            vertical += (bias[i] - first[i]) * estimate.tilt.block.matrix[6 + i]
        level = moved - square(vertical) > square(_LEAST_LEVEL_DRIFT)
        certain = level or bool(estimate.status & (MAG_USED | HEADING_USED))
        self.drift = moved if certain and moved > square(_LARGE_DRIFT) else 0.0
