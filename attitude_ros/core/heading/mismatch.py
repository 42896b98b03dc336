"""Two sources of north that turn alike, but disagree by a constant."""

from math import atan2, cos, sin

from ..maths.scalars import pace, square

_MEMORY = 30.0  # s
_LEAST_TIME = 10.0  # s in which both have been given
_STEADY = 0.95  # the squared length of the mean direction: it keeps within about 13°


class Mismatch:
    def __init__(self) -> None:
        self.seconds: float = 0.0
        self.cosine: float = 0.0  # running means
        self.sine: float = 0.0
        self.angle: float = 0.0  # rad by which the first leads the second, if that is too much; else 0

    def reset(self) -> None:
        self.seconds, self.angle = 0.0, 0.0

    def note(self, angle: float, seconds: float, allowed: float) -> None:
        step = pace(seconds, self.seconds)
        self.cosine, self.sine = (
            self.cosine + (cos(angle) - self.cosine) * step,
            self.sine + (sin(angle) - self.sine) * step,
        )
        self.seconds = min(self.seconds + seconds, _MEMORY)
        if self.seconds > _LEAST_TIME and square(self.cosine) + square(self.sine) > _STEADY:
            mean = atan2(self.sine, self.cosine)
            self.angle = mean if abs(mean) > allowed else 0.0
