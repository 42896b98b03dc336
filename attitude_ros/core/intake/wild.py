"""Single wild samples of the gyro, as when a bus flips a bit.

No body turns like that for one sample alone.
"""

from ..maths.counts import increment
from ..maths.floats import Floats, zeros
from ..maths.scalars import square
from ..maths.vectors import norm_squared, store
from .sensor import Sensor

LEAST_JUMP = 2.0  # rad/s: half the span of the narrowest range, less a margin
_HELD_JUMP = 8.0  # a larger one waits for the next sample to confirm it, so that the output has no glitch
_OVER_USUAL = 100.0  # times the recent squared steps: vibration and knocks come in crowds
_RETURNED = 0.01  # of its square, that may be left after the next sample
_LONGEST_STEP = 0.06  # s: over longer, a body can start and stop


class WildSamples:
    def __init__(self) -> None:
        self.before: Floats = zeros(3)  # the last reading that was no jump
        self.jump: Floats = zeros(3)  # from that to the one in doubt
        self.doubt_time: float = 0.0  # s that that sample lasted; 0 if there is none
        self.usual: float = 1e9  # (rad/s)²: the squared steps of late
        self.count: int = 0
        self.largest: float = 0.0  # (rad/s)²

    def reset(self) -> None:
        self.doubt_time, self.usual, self.count, self.largest = 0.0, 1e9, 0, 0.0

    def mend(self, gyro: Sensor, step: float, dt: float) -> None:
        """Take a sample that has jumped by the square `step`, or that follows one in doubt."""
        before, jump = self.before, self.jump
        x, y, z = gyro.x - before[0], gyro.y - before[1], gyro.z - before[2]
        if self.doubt_time > 0.0:
            size = norm_squared(jump)
            wild, held = x * x + y * y + z * z < _RETURNED * size, size > square(_HELD_JUMP)
            owed = ((0.0 if wild else 1.0) - (0.0 if held else 1.0)) * self.doubt_time / max(dt, 1e-4)
            store(before, gyro.x, gyro.y, gyro.z)
            gyro.x, gyro.y, gyro.z = gyro.x + owed * jump[0], gyro.y + owed * jump[1], gyro.z + owed * jump[2]
            if wild:
                self.count, self.largest = increment(self.count), max(self.largest, size)
            self.doubt_time, self.usual = 0.0, self.usual if wild else size
        elif step > _OVER_USUAL * self.usual and 0.0 < dt < _LONGEST_STEP:
            store(jump, x, y, z)
            self.doubt_time = dt
            if step > square(_HELD_JUMP):
                gyro.x, gyro.y, gyro.z = before[0], before[1], before[2]
        else:
            store(before, gyro.x, gyro.y, gyro.z)
