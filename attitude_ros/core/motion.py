"""Chooses how the velocity is observed: free motion, a vehicle, or a vehicle with a measured speed."""

from math import sqrt

from .axis import ForwardAxis
from .kalman import Kalman
from .maths.floats import Floats, zeros
from .maths.rotation import dot
from .maths.scalars import follow, square
from .odometer import Odometer
from .process import ACCEL_DELAY_SIGMA
from .rest import Rest
from .states import ACCEL_DELAY, ANGLE, GYRO_BIAS, LEVER, SLIP
from .status import SPEED_REJECTED, SPEED_USED, VEHICLE
from .strapdown import Strapdown
from .sway import Sway
from .vehicle import Vehicle

# Cars and wheeled robots tilt at a few degrees a second. Drones, hands and legs are far above that.
_ROCKING_MEMORY = 1.5  # s
_CALM_RATE = 0.075  # rad/s: below this, the vehicle model starts
_ROUGH_RATE = 0.1  # rad/s: above this it ends...
_CRUISING_RATE = 0.33  # rad/s: ...or above this, once it has driven fast for a while
_PROVEN_AGE = 10.0  # s
_TRUSTED_AGE = 60.0  # s after which the biases that it has learnt are kept, whatever comes
# A body that slides sideways like this is no vehicle, or its forward axis is another.
_LARGEST_MISFIT = 0.1  # m²/s²
_LARGEST_AIDED_MISFIT = 0.5  # m²/s², and as much again for each 10 m/s
_FIRST_BAN = 10.0  # s before the model is tried again; it doubles each time
_LONGEST_BAN = 600.0  # s
_SWAYING = 0.1  # m²/s²: a body that sways more is not even tried
# Where nothing speeds up or corners, the model of free motion is the better one.
_LIVELY = 0.005  # m²/s², in the slow band
_HARM_MEMORY = 20.0  # s: the corrections of so long may be the wrong model's doing
_STILL_WAIT = 0.5  # s of lying still before the velocity is zero outright
# Smooth cruising can pass for rest, but not for long.
_LONGEST_CRUISE = 20.0  # s


class Motion:
    """The motion model in force."""

    def __init__(self) -> None:
        self.sway: Sway = Sway()
        self.vehicle: Vehicle = Vehicle()
        self.odometer: Odometer = Odometer()
        self.axis: ForwardAxis = ForwardAxis()
        self.forward: Floats = zeros(3)  # the axis to try when there is no speed
        self.biases: Floats = zeros(6)  # the gyro's and the accelerometer's, as the vehicle model started
        self.bias_variances: Floats = zeros(6)
        self.harm: Floats = zeros(2)  # the tilt corrections that it has made of late, rad
        self.driving: bool = False  # the vehicle model is in force
        self.rocking: float = 0.0  # the mean squared rate of tilt
        self.ban: float = 0.0  # s for which the vehicle model is ruled out
        self.next_ban: float = _FIRST_BAN
        self.status: int = 0

    def restart(self, kalman: Kalman) -> None:
        self.sway.restart()
        self.odometer.restart()
        self.free(kalman)
        self.pardon()
        self.rocking, self.status = 0.0, 0

    def free(self, kalman: Kalman) -> None:
        """Start the model of free motion."""
        self.sway.forget_velocity(kalman)
        kalman.forget(ACCEL_DELAY, 0.0, ACCEL_DELAY_SIGMA)
        for state in range(SLIP, LEVER + 1):
            kalman.forget(state, 0.0, 0.0)
        self.driving, self.odometer.locked = False, False

    def pardon(self) -> None:
        """Let the vehicle model be tried again at once."""
        self.ban, self.next_ban = 0.0, _FIRST_BAN
        for i in range(3):
            self.forward[i] = self.vehicle.nose[i]

    def choose(self, kalman: Kalman, block: Strapdown, rest: Rest) -> None:
        """Change the model if the motion calls for it."""
        span, vehicle, odometer = block.elapsed, self.vehicle, self.odometer
        rocking = square(block.world_rate[0]) + square(block.world_rate[1])
        self.rocking = follow(self.rocking, rocking, span, min(block.age, _ROCKING_MEMORY))
        self.ban = max(self.ban - span, 0.0)
        if self.rocking < square(_CRUISING_RATE):
            self.axis.take(block)
        if self.driving and self._is_sliding():
            self._give_up(kalman, block)
        elif odometer.is_due(vehicle, self.driving):
            self._follow_speed(kalman, block)
        elif self.driving:
            parked = rest.detected and (not vehicle.is_cruising() or rest.steady > _LONGEST_CRUISE)
            idle = self.sway.slow.power < 0.5 * _LIVELY and not vehicle.is_cruising()
            limit = _CRUISING_RATE if vehicle.is_cruising() and vehicle.age > _PROVEN_AGE else _ROUGH_RATE
            if not odometer.is_believed() and (parked or idle or self.rocking > square(limit)):
                self.free(kalman)
        elif self.ban == 0.0 and not rest.detected and self.rocking < square(_CALM_RATE):
            level = vehicle.aim(block, self.forward)
            if level and self.sway.quick.power < _SWAYING and self.sway.slow.power > _LIVELY:
                self._start_driving(kalman, block, 0.0, 0.0)
        still = rest.is_still(block) and rest.steady > _STILL_WAIT and rest.upright
        self.sway.note_stillness(kalman, still and not self.driving)

    def observe(self, kalman: Kalman, block: Strapdown) -> None:
        """Observe the velocity by the model in force."""
        odometer = self.odometer
        seen = block.blind <= 0.5 * block.elapsed
        if seen and self.driving:
            self.vehicle.observe_course(kalman, block, self.rocking, odometer.is_believed())
            if not odometer.is_believed():
                self.vehicle.observe_cruise(kalman, block)
            odometer.observe(kalman, block, self.vehicle)
        elif seen:
            self.sway.observe(kalman, block.elapsed)
        self.status = VEHICLE if self.driving else 0
        if odometer.is_fresh():
            self.status |= SPEED_USED if odometer.slipping == 0.0 else SPEED_REJECTED
        odometer.end_block(block.elapsed)

    def tilt(self, east: float, north: float, span: float) -> None:
        """The attitude was corrected by this small rotation."""
        self.sway.quick.tilt(east, north)
        self.sway.slow.tilt(east, north)
        self.vehicle.tilt(east, north)
        keep = 1.0 - span / _HARM_MEMORY
        self.harm[0], self.harm[1] = keep * self.harm[0] + east, keep * self.harm[1] + north

    def _start_driving(self, kalman: Kalman, block: Strapdown, speed: float, sigma: float) -> None:
        for i in range(6):
            self.biases[i], self.bias_variances[i] = (
                kalman.mean(GYRO_BIAS + i),
                kalman.variance(GYRO_BIAS + i),
            )
        self.harm[0], self.harm[1] = 0.0, 0.0
        self.vehicle.start(kalman, block, speed, sigma)
        self.driving = True

    def _is_sliding(self) -> bool:
        if self.odometer.is_believed():
            return self.vehicle.misfit > _LARGEST_AIDED_MISFIT * (1.0 + square(0.1 * self.odometer.speed))
        return self.vehicle.misfit > _LARGEST_MISFIT

    def _give_up(self, kalman: Kalman, block: Strapdown) -> None:
        """The vehicle model is wrong. Undo its work; try without the speed, on another axis, or later."""
        vehicle = self.vehicle
        if vehicle.age < _TRUSTED_AGE:
            for i in range(6):
                kalman.forget(GYRO_BIAS + i, self.biases[i], sqrt(self.bias_variances[i]))
        for i in range(2):
            kalman.add_noise(ANGLE + i, square(self.harm[0]) + square(self.harm[1]))
        self.free(kalman)
        if not vehicle.mounted:
            self.axis.guess(block, self.forward)
        if self.odometer.is_believed():
            self.odometer.reject()
        else:
            self.ban = self.next_ban * (1.0 if dot(self.forward, 0, vehicle.axes, 0) > 0.5 else 0.1)
            self.next_ban = min(2.0 * self.next_ban, _LONGEST_BAN)

    def _follow_speed(self, kalman: Kalman, block: Strapdown) -> None:
        vehicle, speed = self.vehicle, self.odometer.speed
        sigma = self.odometer.lock()
        if self.driving and dot(vehicle.nose, 0, vehicle.axes, 0) > 0.5:
            vehicle.set_speed(kalman, block, speed, sigma)
        else:
            vehicle.aim(block, vehicle.nose)
            self._start_driving(kalman, block, speed, sigma)
