"""What the network sees of the recent motion: numbers that no mounting and no heading changes."""

from math import cos, sin

from ..maths.fitting import detached
from ..maths.floats import Floats, table, zeros
from ..maths.gravity import GRAVITY
from ..maths.kalman import Kalman
from ..maths.network import OLDEST, Network
from ..maths.rotation import dot, turn_pair
from ..maths.scalars import pace, square
from ..maths.vectors import clear
from .block import Block
from .model import ANGLE, BIAS, CRUISE, DRAG, TRANSIENT

# The powers, of which the network gets a quick and a slow mean. Each is scaled to be about 1 in brisk motion.
LEVEL_RATE = 0
_VERTICAL_RATE = 1
_GYRO_VIBRATION = 2
_ACCEL_VIBRATION = 3
_ACROSS_THRUST = 4  # the level force across the body's usual thrust, which a multirotor hardly has
_LEVEL_FORCE = 5  # 3: in each of the bands
_QUICK_VERTICAL_FORCE = 8
_SLOW_VERTICAL_FORCE = 9
_POWERS = 10
_BANDS = table((0.3, 1.5, 6.0))  # s: the time constants that split the force into bands
LASTING_FORCE = 3  # where the middle band starts in `force`
_QUICK_TIME = 0.5  # s
_SLOW_TIME = 10.0  # s
_THRUST_TIME = 20.0  # s


class Features:
    """The running means behind the features."""

    def __init__(self) -> None:
        self.age: float = 0.0  # s since the first sample
        self.thrust: Floats = zeros(3)  # the slow mean of the specific force, in the sensor's axes
        self.thrust_error: Floats = zeros(2)  # the level force across that
        self.bias: Floats = zeros(3)  # the slow mean of the gyro's
        self.force: Floats = zeros(9)  # a row for each of _BANDS
        self.now: Floats = zeros(_POWERS)
        self.quick: Floats = zeros(_POWERS)
        self.slow: Floats = zeros(_POWERS)
        # Of the squared residual of the transient, of that over its noise, and of the squared correction.
        self.innovations: Floats = zeros(3)
        # The axis along which the body travels: the cosine and sine of twice its angle, times how surely.
        self.track: Floats = zeros(2)
        self.travelled: float = 0.0  # s over which that is a mean
        self.forward: Floats = zeros(2)  # the base's forward axis, in the same form
        self.chosen: Floats = zeros(2)  # between the two
        self.work: Floats = zeros(3)

    def restart(self) -> None:
        self.age, self.travelled = 0.0, 0.0
        clear(self.thrust, 3)
        clear(self.bias, 3)
        clear(self.force, 9)
        clear(self.quick, _POWERS)
        clear(self.slow, _POWERS)
        clear(self.innovations, 3)
        clear(self.track, 2)

    def follow_track(self, kalman: Kalman, block: Block, forward: Floats) -> None:
        """Follow the axis along which cruise has lain. `forward` is the base's, in the sensor's axes."""
        x, y, track = kalman.x[CRUISE], kalman.x[CRUISE + 1], self.track
        turn, power = 2.0 * block.rate[2] * block.seconds, x * x + y * y
        turn_pair(track, 0, 1, cos(turn), sin(turn))
        seconds = block.seconds * power / (power + 0.05)
        step, scale = pace(seconds, self.travelled + 1.0), 1.0 / (power + 0.01)
        track[0] += ((x * x - y * y) * scale - track[0]) * step
        track[1] += (2.0 * x * y * scale - track[1]) * step
        self.travelled = min(self.travelled + seconds, 9.0)
        x, y = dot(block.axes, 0, forward, 0), dot(block.axes, 3, forward, 0)
        scale = 1.0 / (x * x + y * y + 0.05)
        self.forward[0], self.forward[1] = (x * x - y * y) * scale, 2.0 * x * y * scale

    def choose_track(self, by_forward: float) -> None:
        """Give the base's forward axis this share in `chosen`."""
        for i in range(2):
            self.chosen[i] = self.track[i] + (self.forward[i] - self.track[i]) * by_forward

    def describe(self, network: Network, kalman: Kalman, block: Block) -> None:
        seconds, age, x, force = block.seconds, self.age, kalman.x, self.force
        self._follow_powers(block)
        for i in range(_POWERS):
            network.add_power(self.quick[i])
        for i in range(_POWERS):
            network.add_power(self.slow[i])
        for band in range(3):
            network.add_power(0.1 * (square(force[3 * band]) + square(force[3 * band + 1])))
        network.add_power(0.1 * square(force[5]))
        network.add_power(0.1 * (square(x[TRANSIENT]) + square(x[TRANSIENT + 1])))
        network.add_power(0.01 * (square(x[CRUISE]) + square(x[CRUISE + 1])) + 1e-4)
        network.add_power(100.0 * self._follow_bias(x, seconds))
        network.add_power(0.01 * square(x[DRAG]) + 1e-4)
        network.add_power(kalman.total_variance(ANGLE, 2))
        network.add_power(100.0 * kalman.total_variance(BIAS, 3))
        for i in range(3):
            network.add_power(self.innovations[i] + 1e-5)
        network.add_power(block.sample_time)
        network.add(_sag(force))
        network.add(self.track[0] * self.forward[0] + self.track[1] * self.forward[1])
        network.add(6.0 / (3.0 + age))
        network.add(30.0 / (30.0 + age))
        network.add(square(self.track[0]) + square(self.track[1]))
        self.age = min(age + seconds, OLDEST)

    def note_correction(self, misfit: float, noise: float, correction: float, seconds: float) -> None:
        """Take the transient's squared residual, its noise density, and the tilt's squared correction."""
        innovations, step = self.innovations, pace(seconds, min(self.age / 3.0, 4.0))
        innovations[0] += (0.1 * misfit - innovations[0]) * step
        innovations[1] += (0.1 * misfit * seconds / noise - innovations[1]) * step
        innovations[2] += (100.0 * correction / seconds - innovations[2]) * step

    def _follow_powers(self, block: Block) -> None:
        seconds, age, now, force, work = block.seconds, self.age, self.now, self.force, self.work
        self._follow_thrust(block)
        now[LEVEL_RATE] = square(block.rate[0]) + square(block.rate[1])
        now[_VERTICAL_RATE] = square(block.rate[2])
        now[_GYRO_VIBRATION], now[_ACCEL_VIBRATION] = block.gyro_rough, 0.01 * block.accel_rough
        now[_ACROSS_THRUST] = 0.1 * (square(self.thrust_error[0]) + square(self.thrust_error[1]))
        for band in range(3):
            step = pace(seconds, min(age, _BANDS[band]))
            for i in range(3):
                k = 3 * band + i
                force[k] += (block.force[i] - force[k]) * step
                work[i] = (force[k - 3] if band > 0 else block.force[i]) - force[k]
            now[_LEVEL_FORCE + band] = 0.1 * (square(work[0]) + square(work[1]))
            now[_QUICK_VERTICAL_FORCE if band == 0 else _SLOW_VERTICAL_FORCE] = 0.1 * square(work[2])
        quick, slow = pace(seconds, min(age, _QUICK_TIME)), pace(seconds, min(age, _SLOW_TIME))
        for i in range(_POWERS):
            self.quick[i] += (now[i] - self.quick[i]) * quick
            self.slow[i] += (now[i] - self.slow[i]) * slow

    def _follow_bias(self, x: Floats, seconds: float) -> float:
        """The square of how far the gyro's bias has been moved of late.

        One that has been learnt says nothing.
        """
        step, moved = pace(seconds, min(self.age, _SLOW_TIME)), 0.0
        for i in range(3):
            self.bias[i] += (x[BIAS + i] - self.bias[i]) * step
            moved += square(x[BIAS + i] - self.bias[i])
        return moved

    def _follow_thrust(self, block: Block) -> None:
        thrust, work, step = self.thrust, self.work, pace(block.seconds, min(self.age, _THRUST_TIME))
        for i in range(3):
            thrust[i] += (block.accel[i] - thrust[i]) * step
        along = dot(thrust, 0, block.accel, 0) / (dot(thrust, 0, thrust, 0) + 1e-3)
        for i in range(3):
            work[i] = block.accel[i] - along * thrust[i]
        self.thrust_error[0], self.thrust_error[1] = dot(block.axes, 0, work, 0), dot(block.axes, 3, work, 0)


def _sag(force: Floats) -> float:
    """About 1 if the vertical force lacks what a tilt error would move into the level one.

    An acceleration takes nothing from it, which gives 0.
    """
    share = -2.0 * GRAVITY * force[2] / (square(force[0]) + square(force[1]) + 1.0)
    return detached(2.0 * share / (1.0 + share * share))
