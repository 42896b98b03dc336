"""The recent motion, in numbers that no mounting and no heading changes. fit/tilt_features.py states them."""

from math import cos, sin, sqrt

from ..maths.floats import Floats, table, zeros
from ..maths.gravity import GRAVITY
from ..maths.kalman import Kalman
from ..maths.rotation import dot, turn_pair
from ..maths.scalars import follow, pace, square
from ..maths.schedule import OLDEST, Schedule
from .states import ANGLE, BIAS, CRUISE, DRAG, TRANSIENT
from .strapdown import Strapdown

_POWERS = 10
_BANDS = table((0.3, 1.5, 6.0))  # s: the time constants that split the force into bands


class Features:
    """The running means behind the features."""

    def __init__(self) -> None:
        self.age: float = 0.0  # s since the first sample
        self.gyro: Floats = zeros(3)
        self.accel: Floats = zeros(3)
        self.thrust: Floats = zeros(3)  # the slow mean of the specific force, in the sensor's axes
        self.thrust_error: Floats = zeros(2)  # the level force across that
        self.force: Floats = zeros(9)  # a row for each of _BANDS
        self.now: Floats = zeros(_POWERS)
        self.quick: Floats = zeros(_POWERS)
        self.slow: Floats = zeros(_POWERS)
        self.unsteady: float = 0.0  # how much the readings change from block to block
        self.raw_force: Floats = zeros(3)  # the mean reading along the frame's axes, in g
        self.misalignment: float = 0.0  # 1 - cos of its angle from the vertical, if it is gravity alone
        self.steady: float = 0.0  # s for which they have kept within their noise
        self.turning: float = 0.0  # the slow mean of the rate about the vertical
        self.moved: float = 0.0  # s of motion since the last rest
        # Of the squared residual of the transient, of that over its noise, and of the squared correction.
        self.innovations: Floats = zeros(3)
        # The axis along which the body travels: the cosine and sine of twice its angle, times how surely.
        self.track: Floats = zeros(2)
        self.travelled: float = 0.0  # s over which that is a mean

    def restart(self) -> None:
        """With no age, the first block replaces every mean."""
        self.age, self.moved, self.unsteady, self.track[0], self.track[1] = 0.0, 0.0, 0.0, 0.0, 0.0
        self.turning, self.innovations[0], self.innovations[1], self.innovations[2] = 0.0, 0.0, 0.0, 0.0
        self.steady, self.travelled = 0.0, 0.0
        for i in range(_POWERS):
            self.quick[i], self.slow[i] = 0.0, 0.0
        for i in range(9):
            self.raw_force[i // 3] = 0.0
            self.force[i], self.gyro[i // 3], self.accel[i // 3], self.thrust[i // 3] = 0.0, 0.0, 0.0, 0.0

    def follow_gravity(self, block: Strapdown) -> None:
        """An acceleration changes the force's length, and a tilt error does not."""
        mean, step, scale = (
            self.raw_force,
            pace(block.seconds, min(self.age, 1.0)),
            1.0 / (block.seconds * GRAVITY),
        )
        for i in range(3):
            mean[i] += (block.delta_v[i] * scale - mean[i]) * step
        self.misalignment = max(1.0 - mean[2] - 2.0 * abs(sqrt(dot(mean, 0, mean, 0) + 1e-12) - 1.0), 0.0)

    def follow_track(self, kalman: Kalman, block: Strapdown) -> None:
        x, y, track = kalman.x[CRUISE], kalman.x[CRUISE + 1], self.track
        turn, power = 2.0 * block.rate[2] * block.seconds, x * x + y * y
        turn_pair(track, 0, 1, cos(turn), sin(turn))
        seconds, tau = block.seconds * power / (power + 0.05), self.travelled + 1.0
        self.travelled = min(self.travelled + seconds, 9.0)
        track[0] = follow(track[0], (x * x - y * y) / (power + 0.01), seconds, tau)
        track[1] = follow(track[1], 2.0 * x * y / (power + 0.01), seconds, tau)

    def set_track(self, x: float, y: float) -> None:
        """The body is known to travel along this level vector."""
        power = x * x + y * y + 1e-4
        self.track[0], self.track[1] = (x * x - y * y) / power, 2.0 * x * y / power

    def describe(self, schedule: Schedule, kalman: Kalman, block: Strapdown, resting: float) -> None:
        seconds, age, x, force, now = block.seconds, self.age, kalman.x, self.force, self.now
        self._follow_powers(block)
        # Rest is steady readings, which are near a bias that has had little time to move.
        gyro_step = self._distance(self.gyro, block.gyro)
        unsteady = gyro_step + 0.01 * self._distance(self.accel, block.accel)
        self._follow_steadiness(block, unsteady)
        self.turning = follow(self.turning, block.rate[2], seconds, min(age, 20.0))
        self.moved = min(self.moved * (1.0 - resting) + seconds * unsteady / (unsteady + 1e-5), OLDEST)

        for i in range(_POWERS):
            schedule.add_power(self.quick[i])
        for i in range(_POWERS):
            schedule.add_power(self.slow[i])
        for i in range(3):
            schedule.add_power(0.1 * (square(force[3 * i]) + square(force[3 * i + 1])))
        schedule.add_power(0.1 * square(force[5]))
        schedule.add_power(0.1 * (square(x[TRANSIENT]) + square(x[TRANSIENT + 1])))
        schedule.add_power(0.01 * (square(x[CRUISE]) + square(x[CRUISE + 1])) + 1e-4)
        schedule.add_power(kalman.total_variance(ANGLE, 2))
        schedule.add_power(seconds / block.count)
        schedule.add_power(block.gyro_rough)
        schedule.add_power(10.0 * gyro_step)
        schedule.add_power(10.0 * self.unsteady)
        schedule.add_power(10.0 * now[0])
        schedule.add_power(10.0 * now[1])
        schedule.add_power(square(dot(block.axes, 6, block.gyro, 0)))
        schedule.add_power(100.0 * kalman.variance_along(BIAS, block.axes, 6))
        schedule.add_power(min(self.moved, 300.0) / 300.0 + 1e-4)
        schedule.add_power(0.1 * seconds * seconds)
        schedule.add_power(10.0 * square(self.turning))
        schedule.add_power(
            100.0 * (square(dot(block.axes, 0, x, BIAS)) + square(dot(block.axes, 3, x, BIAS)))
        )
        schedule.add_power(100.0 * square(dot(block.axes, 6, x, BIAS)))
        for i in range(3):
            schedule.add_power(self.innovations[i] + 1e-5)
        schedule.add_power(0.01 * square(self.steady) + 1e-5)
        schedule.add_power(square(self.misalignment) + 1e-5)
        schedule.add_power(0.01 * square(x[DRAG]) + 1e-4)
        schedule.add(6.0 / (3.0 + age))
        schedule.add(30.0 / (30.0 + age))
        schedule.add(square(self.track[0]) + square(self.track[1]))
        self.age = min(age + seconds, OLDEST)

    def note_correction(self, misfit: float, noise: float, correction: float, seconds: float) -> None:
        """Take the transient's squared residual, its noise density, and the tilt's squared correction."""
        innovations, step = self.innovations, pace(seconds, min(self.age / 3.0, 4.0))
        innovations[0] += (0.1 * misfit - innovations[0]) * step
        innovations[1] += (0.1 * misfit * seconds / noise - innovations[1]) * step
        innovations[2] += (100.0 * correction / seconds - innovations[2]) * step

    def shake(self) -> float:
        """The recent power of vibration and of quick pushes."""
        return self.quick[3] + self.quick[5]

    def _distance(self, mean: Floats, reading: Floats) -> float:
        """Squared."""
        if self.age == 0.0:
            return 0.0
        return square(reading[0] - mean[0]) + square(reading[1] - mean[1]) + square(reading[2] - mean[2])

    def _follow_steadiness(self, block: Strapdown, unsteady: float) -> None:
        """The readings' means are over the time for which they have been steady."""
        seconds, by_noise = block.seconds, (block.gyro_rough + 0.01 * block.accel_rough) / block.count
        self.steady = min(self.steady + seconds, 10.0) / (1.0 + square(unsteady / (4.0 * by_noise + 4e-6)))
        tau = min(self.steady, 3.0) if self.age > 0.0 else 0.0
        step = pace(seconds, tau)
        for i in range(3):
            self.gyro[i] += (block.gyro[i] - self.gyro[i]) * step
            self.accel[i] += (block.accel[i] - self.accel[i]) * step
        self.unsteady = follow(self.unsteady, unsteady, seconds, min(tau, 0.5))

    def _follow_powers(self, block: Strapdown) -> None:
        seconds, age, now, force, thrust, work = (
            block.seconds,
            self.age,
            self.now,
            self.force,
            self.thrust,
            block.work,
        )
        step = pace(seconds, min(age, 20.0))
        for i in range(3):
            thrust[i] += (block.accel[i] - thrust[i]) * step
        along = dot(thrust, 0, block.accel, 0) / (dot(thrust, 0, thrust, 0) + 1e-3)
        for i in range(3):
            work[i] = block.accel[i] - along * thrust[i]
        self.thrust_error[0], self.thrust_error[1] = dot(block.axes, 0, work, 0), dot(block.axes, 3, work, 0)
        now[0], now[1] = square(block.rate[0]) + square(block.rate[1]), square(block.rate[2])
        now[2], now[3] = block.gyro_rough, 0.01 * block.accel_rough
        now[4] = 0.1 * (square(self.thrust_error[0]) + square(self.thrust_error[1]))
        for band in range(3):
            step = pace(seconds, min(age, _BANDS[band]))
            for i in range(3):
                k = 3 * band + i
                force[k] += (block.force[i] - force[k]) * step
                work[i] = (force[k - 3] if band > 0 else block.force[i]) - force[k]
            now[5 + band] = 0.1 * (square(work[0]) + square(work[1]))
            now[8 if band == 0 else 9] = 0.1 * square(work[2])
        quick, slow = pace(seconds, min(age, 0.5)), pace(seconds, min(age, 10.0))
        for i in range(_POWERS):
            self.quick[i] += (now[i] - self.quick[i]) * quick
            self.slow[i] += (now[i] - self.slow[i]) * slow
