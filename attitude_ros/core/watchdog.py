"""Finds the vertical again when the tilt is lost: after a crash, or a spin beyond the gyro's range."""

from math import atan2, sqrt

from .kalman import Kalman
from .maths.floats import Floats, zeros
from .maths.gravity import GRAVITY
from .maths.rotation import dot
from .maths.scalars import square
from .states import ANGLE
from .strapdown import Strapdown

# The mean force has to stay this far from the estimated vertical, for this long.
_LEAN = 0.3  # rad
_STEADY_LEAN = 0.03  # rad, while the sensor lies still
_VEHICLE_LEAN = 0.6  # rad
_WAIT = 3.0  # s
_MEMORY = 1.0  # s
# A first sample that was taken in a shake can be so wrong that only the mean of all so far will do.
_FIRST_SECONDS = 2.0
_FIRST_SLOPE = 0.6
_FIRST_SIGMA = 0.5  # rad
# When the filter already doubts its tilt this much, there is less to wait for.
_SUSPECT_SIGMA = 0.15  # rad
_SUSPICION = 3.0  # s for which that lasts
_SUSPECT_PACE = 5.0


class Watchdog:
    """Follows the mean force along the world's axes."""

    def __init__(self) -> None:
        self.force: Floats = zeros(3)
        self.lost: float = 0.0  # s for which it has leant
        self.suspicion: float = 0.0  # s

    def restart(self) -> None:
        self.force[0], self.force[1], self.force[2] = 0.0, 0.0, GRAVITY
        self.lost, self.suspicion = 0.0, 0.0

    def is_lost(self, kalman: Kalman, block: Strapdown, still: bool, driving: bool) -> bool:
        force, span = self.force, block.elapsed
        self.suspicion = max(self.suspicion - span, 0.0)
        if block.age > _FIRST_SECONDS and kalman.tilt_variance() > square(_SUSPECT_SIGMA):
            self.suspicion = _SUSPICION
        if self.suspicion > 0.0 and still:
            span *= _SUSPECT_PACE
        gain = span / ((block.age if block.age < _FIRST_SECONDS else _MEMORY) + span)
        for i in range(3):
            force[i] += gain * (block.force[i] - force[i])
        lean = square(force[0]) + square(force[1])
        inverted = force[2] < -0.5 * GRAVITY
        if driving and self.suspicion == 0.0:  # a vehicle's model explains a lasting force, within reason
            lost = inverted or (still and lean > square(_VEHICLE_LEAN * GRAVITY))
        else:
            lost = inverted or lean > square(GRAVITY * (_STEADY_LEAN if still else _LEAN))
        self.lost = self.lost + span if lost else 0.0
        if block.age < _FIRST_SECONDS:
            steep = force[2] < 0.0 or lean > square(_FIRST_SLOPE * force[2])
            return steep and not driving and dot(force, 0, force, 0) > square(0.5 * GRAVITY)
        return self.lost > _WAIT

    def recover(self, kalman: Kalman, block: Strapdown, still: bool) -> None:
        """Turn the force upright, and doubt the result as much."""
        force, starting = self.force, block.age < _FIRST_SECONDS
        if still:
            force[0], force[1], force[2] = block.force[0], block.force[1], block.force[2]
        level = sqrt(square(force[0]) + square(force[1]))
        angle = atan2(level, force[2])
        for i in range(2):
            kalman.forget(
                ANGLE + i, 0.0, min(angle + _STEADY_LEAN, _FIRST_SIGMA if starting else 0.9 * _LEAN)
            )
        if not starting:
            kalman.add_noise(ANGLE + 2, min(square(angle), 1.0))
        if level > 1e-3:
            block.turn(angle * force[1] / level, -angle * force[0] / level, 0.0)
        elif force[2] < 0.0:
            block.turn(angle, 0.0, 0.0)
        length = sqrt(level * level + square(force[2]))
        self.restart()
        force[2] = length

    def tilt(self, east: float, north: float) -> None:
        """The attitude was corrected by this small rotation."""
        self.force[0] += GRAVITY * north
        self.force[1] -= GRAVITY * east
