"""A speed that changes when the accelerometer does not show it, or the other way round.

The filter may follow such a speed, and then sees no conflict itself.
"""

from math import sqrt

from ..filter import Filter
from ..maths.floats import Floats
from ..maths.gravity import GRAVITY
from ..maths.rotation import dot
from ..maths.scalars import pace

_SPEED_MEMORY = 2.0  # s: over this, 2° of tilt error amount to `_SPEED_TOLERANCE`
_SPEED_TOLERANCE = 0.7  # m/s
_SPEED_SHARE = 0.15  # of the speed: a wheel's slip, or a gust
_SPEED_SIGMAS = 3.0
_LONGEST_LEVER = 0.5  # m from the axis of a turn, whose centripetal force is not a change of speed
_SPEED_SILENCE = 1.5  # s without a speed, after which the next starts afresh


class Speed:
    def __init__(self) -> None:
        self.latest: float = 0.0  # m/s
        self.sigma: float = 0.0
        self.silence: float = 0.0  # s since the block in which it came
        self.linked: bool = False  # `expected` follows on from an earlier speed
        self.expected: float = 0.0  # m/s, from the accelerometer
        self.swing: float = 0.0  # m/s that turning may have added to that
        self.conflict: bool = False

    def reset(self) -> None:
        self.silence, self.linked, self.conflict = _SPEED_SILENCE, False, False

    def observe(self, forward: float, sigma: float) -> None:
        self.latest, self.sigma, self.silence = forward, sigma, 0.0

    def judge(self, span: float, rate: Floats, force: Floats, estimate: Filter) -> None:
        """Take a block's means, in SI."""
        if self.silence >= _SPEED_SILENCE:
            self.reset()
            return
        nose, step, spin = estimate.tilt.nose, pace(span, _SPEED_MEMORY), dot(rate, 0, rate, 0)
        weight = GRAVITY * dot(estimate.tilt.block.matrix, 6, nose, 0) + dot(estimate.accel_bias, 0, nose, 0)
        self.expected += (dot(force, 0, nose, 0) - weight) * span + (self.latest - self.expected) * step
        self.swing += _LONGEST_LEVER * spin * span - self.swing * step
        if not self.linked:
            self.expected, self.swing, self.linked = self.latest, 0.0, True
        if self.silence == 0.0:
            allowed = _SPEED_TOLERANCE + _SPEED_SHARE * abs(self.latest) + _SPEED_SIGMAS * self.sigma
            allowed += self.swing + _LONGEST_LEVER * sqrt(spin)
            allowed += _SPEED_SIGMAS * sqrt(max(estimate.tilt.variance, 0.0)) * GRAVITY * _SPEED_MEMORY
            self.conflict = abs(self.latest - self.expected) > allowed
        self.silence += span
