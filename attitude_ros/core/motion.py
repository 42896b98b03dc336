"""Chooses how the velocity is observed: free motion, a vehicle, or a vehicle with a measured speed."""

from math import sqrt

from .axis import ForwardAxis
from .floats import Floats, zeros
from .kalman import Kalman
from .process import ACCEL_DELAY_SIGMA
from .rest import Rest
from .rotation import dot
from .scalars import follow, square
from .states import ACCEL_DELAY, ANGLE, GYRO_BIAS, LEVER, SLIP, SPEED_SCALE
from .status import SPEED_REJECTED, SPEED_USED, VEHICLE
from .strapdown import Strapdown
from .sway import Sway
from .vehicle import Vehicle

# Cars and wheeled robots tilt at a few degrees a second. Drones, hands and legs are far above that.
_ROCKING_MEMORY = 1.5  # s
_CALM_RATE = 0.075  # rad/s: below this, the vehicle model starts
_ROUGH_RATE = 0.11  # rad/s: above this it ends, or above up to three times this after a long drive
_PROVEN_AGE = 30.0  # s
# A body that slides sideways like this is no vehicle, or its forward axis is another.
_LARGEST_MISFIT = 0.1  # m²/s²
_LARGEST_AIDED_MISFIT = 0.5  # m²/s², and as much again for each 10 m/s
_FIRST_BAN = 10.0  # s before the model is tried again; it doubles each time
_LONGEST_BAN = 600.0  # s
_HARM_TO_TILT = 0.1  # rad: what the wrong model may have done before it was found out
# Smooth cruising can pass for rest, but not for long.
_CRUISING_SPEED = 3.0  # m/s
_LONGEST_CRUISE = 20.0  # s

_SPEED_TIMEOUT = 2.5  # s with no speed before the aid counts as lost
_SPEED_FLOOR = 0.05  # m/s: however many readings a block has, their delay and slip do not average out
_SPEED_GATE = 16.0  # squared standard deviations
# Wheels that contradict the IMU for longer than this are believed again, but for the velocity alone.
_LONGEST_SLIP = 10.0  # s
_STANDSTILL = 0.02  # m/s


class Motion:
    """The motion model in force, and the speed readings of this block."""

    def __init__(self) -> None:
        self.sway: Sway = Sway()
        self.vehicle: Vehicle = Vehicle()
        self.axis: ForwardAxis = ForwardAxis()
        self.forward: Floats = zeros(3)  # the axis to try when there is no speed
        self.biases: Floats = zeros(6)  # the gyro's and the accelerometer's, as the vehicle model started
        self.bias_variances: Floats = zeros(6)
        self.driving: bool = False  # the vehicle model is in force
        self.rocking: float = 0.0  # the mean squared rate of tilt
        self.ban: float = 0.0  # s for which the vehicle model is ruled out
        self.next_ban: float = _FIRST_BAN
        self.status: int = 0
        self.speed: float = 0.0  # the latest reading
        self.speed_sigma: float = 0.0
        self.speed_age: float = _SPEED_TIMEOUT
        self.speed_weight: float = 0.0  # the sum of 1 / sigma² over this block's readings
        self.speed_residual: float = 0.0  # their weighted sum
        self.speed_locked: bool = False  # the velocity has been set from a reading
        self.slipping: float = 0.0  # s for which the readings have been left out

    def restart(self, kalman: Kalman) -> None:
        self.sway.restart()
        self.free(kalman)
        self.pardon()
        self.rocking, self.status = 0.0, 0
        self.speed_age, self.speed_weight, self.speed_residual = _SPEED_TIMEOUT, 0.0, 0.0

    def free(self, kalman: Kalman) -> None:
        """Start the model of free motion."""
        self.sway.forget_velocity(kalman)
        kalman.forget(ACCEL_DELAY, 0.0, ACCEL_DELAY_SIGMA)
        for state in range(SLIP, LEVER + 1):
            kalman.forget(state, 0.0, 0.0)
        self.driving, self.speed_locked, self.slipping = False, False, 0.0

    def pardon(self) -> None:
        """Let the vehicle model be tried again at once."""
        self.ban, self.next_ban = 0.0, _FIRST_BAN
        for i in range(3):
            self.forward[i] = self.vehicle.nose[i]

    def is_aided(self) -> bool:
        return self.speed_age < _SPEED_TIMEOUT

    def take_speed(self, kalman: Kalman, block: Strapdown, rest: Rest, speed: float, sigma: float) -> None:
        self.speed, self.speed_sigma, self.speed_age = speed, sigma, 0.0
        if abs(speed) > _STANDSTILL + 3.0 * min(sigma, 0.03) and self.slipping == 0.0:
            rest.rule_out()
        if self.speed_locked:
            weight = 1.0 / (square(sigma) + 1e-6)
            estimate = self.vehicle.speed_now(kalman, block)
            self.speed_weight += weight
            self.speed_residual += weight * (speed * (1.0 + kalman.state[SPEED_SCALE]) - estimate)

    def choose(self, kalman: Kalman, block: Strapdown, rest: Rest) -> None:
        """Change the model if the motion calls for it."""
        span, vehicle = block.elapsed, self.vehicle
        rocking = square(block.world_rate[0]) + square(block.world_rate[1])
        self.rocking = follow(self.rocking, rocking, span, min(block.age, _ROCKING_MEMORY))
        self.ban = max(self.ban - span, 0.0)
        if self.rocking < square(3.0 * _ROUGH_RATE):
            self.axis.take(block)
        if self.driving and self._is_sliding():
            self._give_up(kalman, block)
        elif self.is_aided():
            if self.ban == 0.0 and (not self.speed_locked or self.slipping > _LONGEST_SLIP):
                self._lock_speed(kalman, block)
        elif self.driving:
            self.speed_locked = False
            parked = rest.detected and (abs(vehicle.speed) < _CRUISING_SPEED or rest.steady > _LONGEST_CRUISE)
            limit = _ROUGH_RATE * (1.0 + 2.0 * min(vehicle.age / _PROVEN_AGE, 1.0))
            if parked or self.rocking > square(limit):
                self.free(kalman)
        elif self.ban == 0.0 and not rest.detected and self.rocking < square(_CALM_RATE):
            if vehicle.aim(block, self.forward):
                self._start_driving(kalman, block, 0.0, 0.0)

    def observe(self, kalman: Kalman, block: Strapdown) -> None:
        """Observe the velocity by the model in force."""
        aided = self.is_aided()
        if block.blind <= 0.5 * block.elapsed:
            if self.driving:
                self.vehicle.observe_course(kalman, block, self.rocking, aided)
                if self.speed_weight > 0.0:
                    self._observe_speed(kalman, block)
                if not aided or self.slipping > _SPEED_TIMEOUT:
                    self.vehicle.observe_cruise(kalman, block)
            else:
                self.sway.observe(kalman, block.elapsed)
        if self.slipping > 0.0:
            self.slipping = min(self.slipping + block.elapsed, 1000.0) if aided else 0.0
        self.status = VEHICLE if self.driving else 0
        if aided:
            self.status |= SPEED_USED if self.driving and self.slipping == 0.0 else SPEED_REJECTED
        self.speed_age = min(self.speed_age + block.elapsed, _SPEED_TIMEOUT)
        self.speed_weight, self.speed_residual = 0.0, 0.0

    def tilt(self, east: float, north: float) -> None:
        """The attitude was corrected by this small rotation."""
        self.sway.quick.tilt(east, north)
        self.sway.slow.tilt(east, north)
        self.vehicle.tilt(east, north)

    def _start_driving(self, kalman: Kalman, block: Strapdown, speed: float, sigma: float) -> None:
        for i in range(6):
            self.biases[i], self.bias_variances[i] = (
                kalman.mean(GYRO_BIAS + i),
                kalman.variance(GYRO_BIAS + i),
            )
        self.vehicle.start(kalman, block, speed, sigma)
        self.driving = True

    def _is_sliding(self) -> bool:
        if self.is_aided():
            return self.vehicle.misfit > _LARGEST_AIDED_MISFIT * (1.0 + square(0.1 * self.speed))
        return self.vehicle.misfit > _LARGEST_MISFIT

    def _give_up(self, kalman: Kalman, block: Strapdown) -> None:
        """The vehicle model is wrong: undo what it learnt, and try another axis, or the same one later."""
        vehicle = self.vehicle
        if vehicle.age < 2.0 * _PROVEN_AGE:
            for i in range(6):
                kalman.forget(GYRO_BIAS + i, self.biases[i], sqrt(self.bias_variances[i]))
        for i in range(2):
            kalman.add_noise(ANGLE + i, square(_HARM_TO_TILT))
        self.free(kalman)
        if not vehicle.mounted and not self.is_aided():
            self.axis.guess(block, self.forward)
            if dot(self.forward, 0, vehicle.axes, 0) < 0.5:
                self.ban = 0.1 * self.next_ban
        self.ban = self.ban if self.ban > 0.0 else self.next_ban
        self.next_ban = min(2.0 * self.next_ban, _LONGEST_BAN)

    def _lock_speed(self, kalman: Kalman, block: Strapdown) -> None:
        vehicle = self.vehicle
        sigma = self.speed_sigma + _SPEED_FLOOR + 0.05 * abs(self.speed)
        if self.driving and dot(vehicle.nose, 0, vehicle.axes, 0) > 0.5:
            vehicle.set_speed(kalman, block, self.speed, sigma)
        else:
            vehicle.aim(block, vehicle.nose)
            self._start_driving(kalman, block, self.speed, sigma)
        self.speed_locked, self.slipping = True, 0.0
        self.speed_weight, self.speed_residual = 0.0, 0.0

    def _observe_speed(self, kalman: Kalman, block: Strapdown) -> None:
        self.vehicle.begin_speed(kalman, block)
        kalman.add(SPEED_SCALE, -self.speed)
        innovation = self.speed_residual / self.speed_weight - kalman.expected()
        noise = 1.0 / self.speed_weight + square(_SPEED_FLOOR)
        if square(innovation) < _SPEED_GATE * (kalman.spread() + noise):
            kalman.update(innovation, noise)
            self.slipping = 0.0
        else:
            self.slipping = max(self.slipping, 1e-3)
