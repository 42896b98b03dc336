"""An outside heading, such as dual-antenna GNSS or motion capture gives."""

from .kalman import Kalman
from .maths.scalars import square, wrap_angle
from .states import ANGLE

_TIMEOUT = 5.0  # s with no heading before the magnetometer takes over again
_FLOOR = 0.002  # rad: however many readings a block has, their delay does not average out
_DELAY = 0.01  # s: about how late a reading is
_GATE = 25.0  # squared standard deviations
_LONGEST_DISPUTE = 2.0  # s: a heading that is left out for longer is right, and the estimate is not


class Heading:
    """The readings of this block."""

    def __init__(self) -> None:
        self.age: float = _TIMEOUT  # s since the last reading
        self.weight: float = 0.0  # the sum of 1 / sigma²
        self.residual: float = 0.0  # the weighted mean of reading - estimate, rad
        self.followed: bool = False  # a reading refines the yaw; else it must replace it
        self.dispute: float = 0.0  # s for which the readings have been left out

    def restart(self) -> None:
        self.age, self.weight, self.dispute, self.followed = _TIMEOUT, 0.0, 0.0, False

    def is_fresh(self) -> bool:
        return self.age < _TIMEOUT

    def follow(self) -> None:
        """The yaw has been set from the readings so far."""
        self.weight, self.dispute, self.followed = 0.0, 0.0, True

    def take(self, residual: float, sigma: float) -> None:
        weight = 1.0 / (square(min(sigma, 1e3)) + 1e-8)
        self.weight += weight
        self.residual = wrap_angle(
            self.residual + wrap_angle(residual - self.residual) * weight / self.weight
        )
        self.age = 0.0

    def observe(self, kalman: Kalman, span: float, turn_rate: float) -> None:
        if self.weight > 0.0:
            kalman.begin()
            kalman.add(ANGLE + 2, 1.0)
            innovation = wrap_angle(self.residual - kalman.expected())
            noise = 1.0 / self.weight + square(_FLOOR) + square(_DELAY * turn_rate)
            if square(innovation) < _GATE * (kalman.spread() + noise):
                kalman.update(innovation, noise)
                self.dispute = 0.0
            else:
                self.dispute = max(self.dispute, 1e-3)
        if self.dispute > 0.0:
            self.dispute = min(self.dispute + span, _LONGEST_DISPUTE)
        self.age, self.weight = min(self.age + span, _TIMEOUT), 0.0
        self.followed = self.followed and self.is_fresh() and self.dispute < _LONGEST_DISPUTE
