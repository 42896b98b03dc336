"""A speed that changes when the accelerometer does not show it, or the other way round.

The filter may follow such a speed, and then sees no conflict itself.
"""

from math import sqrt

from ..filter import Filter
from ..maths.floats import Floats
from ..maths.gravity import GRAVITY
from ..maths.rotation import dot
from ..maths.scalars import pace
from ..maths.vectors import norm_squared

_MEMORY = 2.0  # s: over this, 2° of tilt error amount to `_TOLERANCE`
_TOLERANCE = 0.7  # m/s
_SHARE = 0.15  # of the speed: a wheel's slip, or a gust
_SIGMAS = 3.0
_LONGEST_LEVER = 0.5  # m from the axis of a turn, whose centripetal force is not a change of speed
_SILENCE = 1.5  # s without a speed, after which the next starts afresh


class SpeedCheck:
    def __init__(self) -> None:
        self.latest: float = 0.0  # m/s
        self.sigma: float = 0.0
        self.silence: float = 0.0  # s since the block in which it came
        self.continuous: bool = False  # `expected` follows on from an earlier speed
        self.expected: float = 0.0  # m/s, from the accelerometer
        self.lever_speed: float = 0.0  # m/s that turning may have added to that
        self.conflict: bool = False

    def reset(self) -> None:
        self.silence, self.continuous, self.conflict = _SILENCE, False, False

    def observe(self, forward: float, sigma: float) -> None:
        self.latest, self.sigma, self.silence = forward, sigma, 0.0

    def check(self, span: float, rate: Floats, force: Floats, estimate: Filter) -> None:
        """Take a block's means, in SI."""
        if self.silence >= _SILENCE:
            self.reset()
            return
        forward, step, spin = estimate.stages.tilt.speed.forward, pace(span, _MEMORY), norm_squared(rate)
        weight = GRAVITY * dot(estimate.strapdown.matrix, 6, forward, 0) + dot(
            estimate.accel_bias, 0, forward, 0
        )
        self.expected += (dot(force, 0, forward, 0) - weight) * span + (self.latest - self.expected) * step
        self.lever_speed += _LONGEST_LEVER * spin * span - self.lever_speed * step
        if not self.continuous:
            self.expected, self.lever_speed, self.continuous = self.latest, 0.0, True
        if self.silence == 0.0:
            allowed = _TOLERANCE + _SHARE * abs(self.latest) + _SIGMAS * self.sigma
            allowed += self.lever_speed + _LONGEST_LEVER * sqrt(spin)
            allowed += _SIGMAS * sqrt(max(estimate.stages.tilt.variance, 0.0)) * GRAVITY * _MEMORY
            self.conflict = abs(self.latest - self.expected) > allowed
        self.silence += span
