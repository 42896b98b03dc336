"""Vibration that aliases: a shaken body seems to be swung about, while its gyro shows that it stays put.

A lift moves along gravity alone, and a vehicle across it. What moves in both ways, as a boat does, also tips.
"""

from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.scalars import pace, square
from ..maths.vectors import clear, norm_squared
from .episodes import Episodes

_MEMORY = 6.0  # s: long enough for a beat of 20 s
_LEAST_SWING = 0.3  # m/s² RMS, both along gravity and across it: nearly 2° of false tilt
_LEAST_SHAKE = 0.1  # m/s² RMS within a block: three times a consumer chip's noise at 100 Hz
_MOST_TIPPING = 0.1  # of the swing across gravity, that the gyro's turning may explain


class AliasingCheck:
    def __init__(self) -> None:
        self.age: float = 0.0  # s, up to `_MEMORY`
        # Running means.
        self.force: Floats = zeros(3)  # m/s²
        self.rate: Floats = zeros(3)  # rad/s
        self.along: float = 0.0  # (m/s²)², of the force's departure from its mean
        self.across: float = 0.0
        self.shake: float = 0.0  # (m/s²)², within a block
        self.tipping: float = 0.0  # rad², of `angle`
        self.angle: Floats = zeros(3)  # rad that the body has lately turned, beyond its mean rate
        self.episodes: Episodes = Episodes()
        self.peak_variance: float = 0.0  # (m/s²)²: the most in any episode

    def reset(self) -> None:
        self.age, self.along, self.across, self.shake, self.tipping = 0.0, 0.0, 0.0, 0.0, 0.0
        self.peak_variance = 0.0
        clear(self.force, 3)
        clear(self.rate, 3)
        clear(self.angle, 3)
        self.episodes.reset()

    def check(self, span: float, rate: Floats, force: Floats, shake: float, count: int, calm: bool) -> None:
        """Take the means of `count` samples and their force's variance, in SI. `calm`: it hardly turns."""
        step, mean, angle = pace(span, self.age), self.force, self.angle
        self.age = min(self.age + span, _MEMORY)
        moved, along = 0.0, 0.0
        for i in range(3):
            mean[i] += (force[i] - mean[i]) * step
            self.rate[i] += (rate[i] - self.rate[i]) * step
            angle[i] += (rate[i] - self.rate[i]) * span - angle[i] * step
            moved += square(force[i] - mean[i])
            along += (force[i] - mean[i]) * mean[i]
        along = along * along / max(norm_squared(mean), 1.0)
        self.along += (along - self.along) * step
        self.across += (moved - along - self.across) * step
        self.shake += (shake - self.shake) * step
        self.tipping += (norm_squared(angle) - self.tipping) * step
        scatter = self.shake / max(count - 1, 1)  # what white noise leaves in a block's mean
        swung = min(self.along, self.across) > square(_LEAST_SWING) + scatter
        upright = self.tipping * square(GRAVITY) < square(_MOST_TIPPING) * self.across
        seen = calm and swung and upright and min(shake, self.shake) > square(_LEAST_SHAKE)
        self.episodes.update(span, seen)
        if seen:
            self.peak_variance = max(self.peak_variance, self.along + self.across)
