"""A measured forward speed, from wheels or a pitot tube, and whether to believe it."""

from math import sqrt

from .kalman import Kalman
from .maths.scalars import square
from .states import SPEED_SCALE
from .strapdown import Strapdown
from .vehicle import Vehicle

_TIMEOUT = 2.5  # s with no reading before the aid counts as lost
_FLOOR = 0.05  # m/s: however many readings a block has, their delay and slip do not average out
_FIRST_SHARE = 0.05  # of the speed: the doubt about a reading whose scale is not yet known
_GATE = 16.0  # squared standard deviations
_STANDSTILL = 0.05  # m/s
# Readings that are left out for longer than this set the velocity afresh when they are believed again,
# so that the difference is not taken for a tilt.
_SHORT_SLIP = 2.5  # s
# The IMU may be the one that is wrong, so they are tried again after this. It doubles each time.
_FIRST_PATIENCE = 10.0  # s
_REFUTED_PATIENCE = 6.0  # times as long, while the bends show another speed
_LONGEST_PATIENCE = 600.0  # s


class Odometer:
    """The readings of this block."""

    def __init__(self) -> None:
        self.speed: float = 0.0  # the latest
        self.sigma: float = 0.0
        self.age: float = _TIMEOUT  # s since then
        self.weight: float = 0.0  # the sum of 1 / sigma²
        self.residual: float = 0.0  # the weighted sum of reading - estimate
        self.locked: bool = False  # the vehicle's velocity has been set from a reading
        self.slipping: float = 0.0  # s for which the readings have been left out
        self.patience: float = _FIRST_PATIENCE

    def restart(self) -> None:
        self.age, self.weight, self.residual = _TIMEOUT, 0.0, 0.0
        self.locked, self.slipping, self.patience = False, 0.0, _FIRST_PATIENCE

    def is_fresh(self) -> bool:
        return self.age < _TIMEOUT

    def is_believed(self) -> bool:
        return self.is_fresh() and self.slipping < _SHORT_SLIP

    def is_due(self, vehicle: Vehicle, driving: bool) -> bool:
        """Whether the vehicle's velocity should now be set from the latest reading."""
        if self.is_believed():
            return not self.locked
        refuted = driving and abs(vehicle.speed - self.speed) > sqrt(_GATE) * vehicle.speed_sigma
        return self.is_fresh() and self.slipping > self.patience * (_REFUTED_PATIENCE if refuted else 1.0)

    def shows_motion(self) -> bool:
        return abs(self.speed) > _STANDSTILL + min(self.sigma, _STANDSTILL) and self.slipping == 0.0

    def take(self, kalman: Kalman, block: Strapdown, vehicle: Vehicle, speed: float, sigma: float) -> None:
        self.speed, self.sigma, self.age = speed, sigma, 0.0
        if self.locked:
            weight = 1.0 / (square(sigma) + 1e-6)
            estimate = vehicle.speed_now(kalman, block)
            self.weight += weight
            self.residual += weight * (speed * (1.0 + kalman.state[SPEED_SCALE]) - estimate)

    def lock(self) -> float:
        """The velocity is being set from the latest reading. Gives the standard deviation to set it with."""
        if self.slipping > 0.0:
            self.patience = min(2.0 * self.patience, _LONGEST_PATIENCE)
        self.locked, self.slipping, self.weight, self.residual = True, 0.0, 0.0, 0.0
        return self.sigma + _FLOOR + _FIRST_SHARE * abs(self.speed)

    def reject(self) -> None:
        """The readings led the vehicle's model astray."""
        self.slipping = _SHORT_SLIP

    def observe(self, kalman: Kalman, block: Strapdown, vehicle: Vehicle) -> None:
        if self.weight == 0.0 or not self.locked:
            return
        vehicle.begin_speed(kalman, block)
        kalman.add(SPEED_SCALE, -self.speed)
        innovation = self.residual / self.weight - kalman.expected()
        noise = 1.0 / self.weight + square(_FLOOR)
        if self.slipping < _SHORT_SLIP and square(innovation) < _GATE * (kalman.spread() + noise):
            kalman.update(innovation, noise)
            self.slipping = 0.0
        elif self.slipping >= _SHORT_SLIP and square(innovation) < min(kalman.spread(), 1.0) + _GATE * noise:
            self.locked, self.slipping = False, 0.0
        else:
            self.slipping = max(self.slipping, 1e-3)

    def end_block(self, span: float) -> None:
        self.age, self.weight, self.residual = min(self.age + span, _TIMEOUT), 0.0, 0.0
        if not self.is_fresh():
            self.locked, self.slipping = False, 0.0
        elif self.slipping > 0.0:
            self.slipping += span
