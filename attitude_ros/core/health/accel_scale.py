"""An accelerometer that reads gravity too high or too low, most of the time in which the body is calm."""

from ..maths.gravity import GRAVITY
from ..maths.scalars import pace

# Data sheets allow a gain 3 % off, and gravity itself varies by 0.5 % over the Earth.
_MOST_ERROR = 0.04
# No lift or launch pushes one way for this long, and for this share of the time.
_LONGEST_PUSH = 10.0  # s
_MOST_PUSHING = 0.75
_MEMORY = 60.0  # s of calm
_SMOOTHING = 0.5  # s, against vibration


class AccelScaleCheck:
    def __init__(self) -> None:
        self.seconds: float = 0.0  # of calm, up to `_MEMORY`
        self.error: float = 0.0  # the share by which it reads high now
        self.usual: float = 0.0  # the mean of that
        self.side: float = 0.0  # the share of the time that it read too high, less that for too low
        self.found: float = 0.0  # `usual` when the error was last certain; 0 if it never was

    def reset(self) -> None:
        self.seconds, self.error, self.usual, self.side, self.found = 0.0, 0.0, 0.0, 0.0, 0.0

    def check(self, span: float, strength: float, upward: float) -> None:
        """Take the size of a calm block's mean force, and its part along the filter's vertical, m/s².

        A level push adds to the first, and a tilt error takes from the second. Gravity lies between them.
        """
        error, step = min(max(GRAVITY, upward), strength) / GRAVITY - 1.0, pace(span, self.seconds)
        self.error += (error - self.error) * pace(span, min(self.seconds, _SMOOTHING))
        self.usual += (error - self.usual) * step
        side = 1.0 if self.error > _MOST_ERROR else -1.0 if self.error < -_MOST_ERROR else 0.0
        self.side += (side - self.side) * step
        self.seconds = min(self.seconds + span, _MEMORY)
        if abs(self.side) * self.seconds > max(_LONGEST_PUSH, _MOST_PUSHING * self.seconds):
            self.found = self.usual
