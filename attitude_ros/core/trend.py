"""A straight line fitted to an angle over time, with a fading memory."""

from math import sqrt

from .maths.scalars import square, wrap_angle

_MEMORY = 20.0  # s
# A line explains three quarters of a step's variance at most, so this much means a steady change.
_EXPLAINED = 0.85
_SIGNIFICANT = 100.0  # the slope's squared t statistic: high, as it is tried ten times a second


class Trend:
    """Time and angle are held relative to their means, so neither grows out of single precision."""

    def __init__(self) -> None:
        self.weight: float = 0.0
        self.time: float = 0.0  # s from the points' mean time to now
        self.angle: float = 0.0  # the points' mean, rad
        self.time_power: float = 0.0
        self.angle_power: float = 0.0
        self.product: float = 0.0

    def restart(self) -> None:
        self.weight, self.time_power, self.angle_power, self.product = 0.0, 0.0, 0.0, 0.0

    def wait(self, span: float) -> None:
        keep = _MEMORY / (_MEMORY + span)
        self.time = min(self.time + span, 10.0 * _MEMORY)
        self.weight *= keep
        self.time_power *= keep
        self.angle_power *= keep
        self.product *= keep

    def take(self, angle: float) -> None:
        step = wrap_angle(angle - self.angle)
        share = self.weight / (self.weight + 1.0)
        self.weight += 1.0
        self.time_power += share * square(self.time)
        self.angle_power += share * square(step)
        self.product += share * self.time * step
        self.angle = wrap_angle(self.angle + (1.0 - share) * step)
        self.time *= share

    def slope(self, known: bool) -> float:
        """In rad/s, or 0 unless the points lie on a line. One that is `known` already may be rougher."""
        explained = square(self.product) / (self.time_power * self.angle_power + 1e-20)
        if (explained < _EXPLAINED and not known) or explained * (self.weight - 2.0) <= _SIGNIFICANT * max(
            1.0 - explained, 0.01
        ):
            return 0.0
        return self.product / self.time_power

    def duration(self) -> float:
        """About how many seconds the points span."""
        return sqrt(12.0 * self.time_power / (self.weight + 1e-9))
