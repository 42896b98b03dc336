"""Rest, in which the gyro reads its bias, and the slow steady turns that only look like it."""

from math import sqrt

from .kalman import Kalman
from .maths.floats import Floats, zeros
from .maths.gravity import GRAVITY
from .maths.rotation import dot
from .maths.scalars import follow, square
from .states import ANGLE, GYRO_BIAS
from .strapdown import Strapdown
from .trend import Trend
from .witness import Witness

# Steady means that each block's mean stays this close to the mean of the blocks just before it.
_MEMORY = 0.5  # s
_GYRO_STEP = 0.009  # rad/s, and up to as much again for a noisy gyro
_ACCEL_STEP = 0.1  # m/s²
_STEP_MEMORY = 0.15  # s
_LARGEST_STEP = 4.0  # times its limit: a jolt is forgotten as soon as any other motion
_WAIT = 0.75  # s of that before it counts as rest
# Gravity that creeps this far through the body is a slow tilt. Rest then has to wait twice as long.
_CREEP = 0.08  # m/s²
_LONGEST_WAIT = 24.0  # s
# A steady horizontal force beyond the tilt's uncertainty is a vehicle that speeds up.
_LEAN = 0.015  # rad

# With no aid, a steady turn about the vertical that is slower than this passes for an unknown bias.
_LARGEST_VERTICAL_BIAS = 0.11  # rad/s
# A known bias moves no further than this between two rests...
_BIAS_STEP = 0.003  # rad/s
# ...but a reading that stays within this of it for so long is believed in the end.
_LARGE_BIAS_STEP = 0.02  # rad/s
_LARGE_STEP_WAIT = 30.0  # s
_NEARER_ZERO_WAIT = 2.0  # s
_VETO = 1.5  # s for which one word from odometry holds
# A magnetometer drifts more slowly than this.
_SLOWEST_TURN = 0.001  # rad/s

REST_NOISE = 0.00161  # rad/s/√Hz
# In its first seconds a sensor is often nearly still, so its rate is some guide to the bias.
_FIRST_SECONDS = 5.0
_LARGEST_FIRST_RATE = 0.15  # rad/s
UNSTEADY_NOISE = 0.0307  # rad/s/√Hz
UNSTEADY_TIME = 0.0824  # s
UNSTEADY_KNEE = 0.0154  # rad²/s²


class Rest:
    """Judges each block, and observes the gyro bias in those at rest."""

    def __init__(self) -> None:
        self.detected: bool = False
        self.upright: bool = False  # the force is vertical, as far as the filter can tell
        self.steady: float = 0.0  # s for which the readings have not changed
        self.wait: float = _WAIT
        self.veto: float = 0.0  # s for which odometry rules rest out
        self.gyro: Floats = zeros(3)  # low-passed
        self.accel: Floats = zeros(3)
        self.anchor: Floats = zeros(3)  # `accel` early in this steady stretch
        self.gyro_step: float = 0.0  # the mean square of the blocks' steps
        self.accel_step: float = 0.0
        self.change: float = 0.0  # the last block's two steps together, as a squared rate
        self.since_start: Witness = Witness()
        self.since_steady: Witness = Witness()
        self.axis: int = 0
        self.heading: Trend = Trend()  # of the yaw that a heading source measures
        self.turning: bool = False  # that source shows this steady stretch to be a turn
        self.bias_before: float = 0.0  # about the vertical, as this steady stretch began
        self.sigma_before: float = 0.0

    def restart(self) -> None:
        self.detected, self.steady, self.wait, self.veto = False, 0.0, _WAIT, 0.0
        self.gyro_step, self.accel_step, self.turning = 0.0, 0.0, False
        self.heading.restart()

    def rule_out(self) -> None:
        """Odometry says that the body moves."""
        self.veto = _VETO

    def judge(self, kalman: Kalman, block: Strapdown, lean: float) -> None:
        """Set `detected`. `lean` is the angle between the recent force and the estimated vertical."""
        self.veto = max(self.veto - block.elapsed, 0.0)
        if block.age == 0.0:
            self.since_start.restart(block.accel)
        elif block.age < _FIRST_SECONDS:
            self.since_start.take(block.gyro, block.accel, block.elapsed)
        if not self._is_steady(block) or block.blind > 0.5 * block.elapsed:
            self.wait = max(self.wait - block.elapsed, _WAIT)
            self._begin_stretch(kalman, block)
            return
        self.steady = min(self.steady + block.elapsed, 1000.0)
        self.heading.wait(block.elapsed)
        if not self.detected:
            self.since_steady.take(block.rate, block.accel, block.elapsed)
        if self.since_steady.confirms:
            self._begin_stretch(kalman, block)
            return
        if self._creeps(kalman, block):
            self.wait = min(2.0 * self.wait, _LONGEST_WAIT)
            self._begin_stretch(kalman, block)
            return
        self._look_for_turn(kalman, block)
        self.upright = lean < _LEAN + 3.0 * sqrt(kalman.tilt_variance())
        still = self.steady > self.wait and self.veto == 0.0 and not self.turning
        self.detected = still and self._is_plausible(kalman, block) and self.upright

    def is_still(self, block: Strapdown) -> bool:
        """Whether the sensor seems to lie still, whatever the filter believes of its tilt and bias."""
        return (
            self.steady > 0.0
            and self.veto == 0.0
            and min(block.spin, dot(self.gyro, 0, self.gyro, 0)) < square(_LARGEST_VERTICAL_BIAS)
        )

    def observe(self, kalman: Kalman, block: Strapdown, free: bool) -> None:
        """Observe the gyro bias, if the block says anything about it."""
        span = block.elapsed
        if self.detected:
            # Once the bias is known, one axis a block is as good as three, at a third of the work.
            noise = (square(REST_NOISE) + 0.1 * self.gyro_step) / span
            if self.steady > self.wait + 1.0:
                self.axis = (self.axis + 1) % 3
                kalman.observe(GYRO_BIAS + self.axis, self.gyro[self.axis], noise / 3.0)
            else:
                for i in range(3):
                    kalman.observe(GYRO_BIAS + i, self.gyro[i], noise)
        elif block.age < _FIRST_SECONDS and free and self.veto == 0.0 and self.since_start.denies:
            rate = dot(block.rate, 0, block.rate, 0)
            if rate < square(_LARGEST_FIRST_RATE):
                change = self.change + rate
                noise = square(UNSTEADY_NOISE) + UNSTEADY_TIME * change * (1.0 + change / UNSTEADY_KNEE)
                for i in range(3):
                    kalman.observe(GYRO_BIAS + i, block.gyro[i], noise / span)

    def _is_steady(self, block: Strapdown) -> bool:
        span, gyro_step, accel_step = block.elapsed, 0.0, 0.0
        gain = span / (min(self.steady, _MEMORY) + span)
        for i in range(3):
            gyro_step += square(block.gyro[i] - self.gyro[i])
            accel_step += square(block.accel[i] - self.accel[i])
            self.gyro[i] += gain * (block.gyro[i] - self.gyro[i])
            self.accel[i] += gain * (block.accel[i] - self.accel[i])
        if block.age == 0.0:
            return False
        noise = max(block.spin - dot(block.rate, 0, block.rate, 0), 0.0) / block.count
        limit = square(_GYRO_STEP) + min(3.0 * noise, 3.0 * square(_GYRO_STEP))
        gain = span / (_STEP_MEMORY + span)
        self.change = gyro_step + square(_GYRO_STEP / _ACCEL_STEP) * accel_step
        self.gyro_step += gain * (min(gyro_step, _LARGEST_STEP * limit) - self.gyro_step)
        self.accel_step += gain * (min(accel_step, _LARGEST_STEP * square(_ACCEL_STEP)) - self.accel_step)
        return self.gyro_step < limit and self.accel_step < square(_ACCEL_STEP)

    def _begin_stretch(self, kalman: Kalman, block: Strapdown) -> None:
        self.detected, self.turning, self.steady = False, False, 0.0
        self.heading.restart()
        self.since_steady.restart(block.accel)
        self._note_bias(kalman, block)

    def _note_bias(self, kalman: Kalman, block: Strapdown) -> None:
        self.bias_before = dot(block.matrix, 6, kalman.state, GYRO_BIAS)
        self.sigma_before = sqrt(kalman.gyro_bias_variance())

    def _creeps(self, kalman: Kalman, block: Strapdown) -> bool:
        creep, memory = 0.0, 0.0 if self.steady < _MEMORY else 2.0 * _LONGEST_WAIT
        for i in range(3):
            creep += square(self.accel[i] - self.anchor[i])
            self.anchor[i] = follow(self.anchor[i], self.accel[i], block.elapsed, memory)
        if memory == 0.0 or creep < square(_CREEP) + self.accel_step:
            return False
        if self.detected:
            for i in range(3):  # what was just learnt as bias was that tilt
                kalman.add_noise(
                    GYRO_BIAS + i, (1.0 - square(block.matrix[6 + i])) * creep / square(GRAVITY * self.steady)
                )
        return True

    def _look_for_turn(self, kalman: Kalman, block: Strapdown) -> None:
        """Believe a heading source that turns steadily, unless the gyro and its known bias deny it."""
        up, slope = block.matrix, self.heading.slope(self.turning)
        rate = dot(up, 6, self.gyro, 0) - self.bias_before
        turning = (
            abs(slope) > _SLOWEST_TURN and abs(rate - slope) < 0.5 * abs(slope) + 2.0 * self.sigma_before
        )
        if turning and self.detected:
            kalman.add_noise_along(GYRO_BIAS, 3.0 * slope * up[6], 3.0 * slope * up[7], 3.0 * slope * up[8])
            kalman.add_noise(ANGLE + 2, square(slope * self.heading.duration()))
            kalman.state[GYRO_BIAS] -= slope * up[6]
            kalman.state[GYRO_BIAS + 1] -= slope * up[7]
            kalman.state[GYRO_BIAS + 2] -= slope * up[8]
        self.turning = turning
        if self.detected and abs(self.steady - _LARGE_STEP_WAIT) < block.elapsed:
            self._note_bias(kalman, block)

    def _is_plausible(self, kalman: Kalman, block: Strapdown) -> bool:
        """Whether the steady reading can be the bias. If the bias must have been wrong, doubt it again."""
        gyro, surprise, bias, known = self.gyro, 0.0, 0.0, True
        if abs(dot(block.matrix, 6, gyro, 0)) > _LARGEST_VERTICAL_BIAS + abs(self.bias_before):
            return False
        for i in range(3):
            step = square(gyro[i] - kalman.mean(GYRO_BIAS + i))
            known = known and step < square(_BIAS_STEP) + 0.5 * self.gyro_step + 9.0 * kalman.variance(
                GYRO_BIAS + i
            )
            surprise += step
            bias += square(kalman.mean(GYRO_BIAS + i))
        if known:
            return True
        nearer_zero = self.steady > _NEARER_ZERO_WAIT and dot(gyro, 0, gyro, 0) < 0.5 * bias
        if nearer_zero or (self.steady > _LARGE_STEP_WAIT and surprise < square(_LARGE_BIAS_STEP)):
            for i in range(3):
                kalman.add_noise(GYRO_BIAS + i, surprise)
        return False
