"""The Kalman filter for roll and pitch. fit/tilt.py states it densely, and docs/filter.md explains it."""

from math import atan2, cos, sin, sqrt

from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.kalman import CONSTANT_WALK, TRACE_POSTERIOR, TRACE_PRIOR, Kalman
from ..maths.rotation import dot
from ..maths.scalars import clamp, square
from ..maths.schedule import Schedule, share
from .aids import Aids
from .features import Features
from .noises import (
    ACCEL_BIAS_NOISE,
    ACCEL_GAIN_NOISE,
    ALONG_NOISE,
    ANGLE_NOISE,
    BIAS_NOISE,
    CLIMB_NOISE,
    CRUISE_NOISE,
    DRAG_ODDS,
    FADING,
    REST_JUMP,
    REST_LEVEL_NOISE,
    REST_NOISE,
    REST_ODDS,
    SPREAD,
    SWAY_NOISE,
    TILT_FEATURES,
    TILT_OUTPUTS,
    TURNING_ODDS,
    UNAIDED_OUTPUTS,
    UPSET_ODDS,
    VELOCITY_NOISE,
    VERTICAL_BIAS_NOISE,
)
from .states import (
    ACCEL_BIAS,
    ACCEL_GAIN,
    AIDED_STATES,
    ANGLE,
    BIAS,
    CLIMB,
    COURSE,
    CRUISE,
    DELAY,
    DRAG,
    LATENCY,
    LEVER,
    NOSE,
    REDUCED_STATES,
    SCALE,
    SKEW,
    SPEED_LATENCY,
    SPEED_SCALE,
    SWAY,
    UNAIDED_STATES,
)
from .strapdown import Strapdown
from .weights import PRIORS, WEIGHTS

_LOST_VELOCITY = 3.0  # (m/s)² that a gap or a shock hides, for each rad²
# Beyond these, the accelerometer's errors could stand in for being upside down.
_MOST_ACCEL_GAIN = 0.6
_MOST_ACCEL_BIAS = 5.0  # m/s²
# Data sheets allow a gyro's offset up to 20°/s on each axis. A steady reading well beyond that is a turn.
_LARGEST_OFFSET = 0.45  # rad/s
_OFFSET_MARGIN = 0.07  # rad/s
_ROUGHEST_REST = 0.1  # (rad/s)² from one sample to the next: no vibration of a resting body is more
_FIRST_REST = 0.5  # s: it takes this long to see that the readings are steady
_UPENDED_NOISE = 0.2  # rad²/s: so that no schedule can leave the tilt far off while gravity shows it
_STEADY_ENOUGH = 0.5  # s
_QUIET = 0.05  # (m/s²)² from one sample to the next: too little vibration to hide a change
_REST_KEPT = 0.95  # of its weight in each block, for as long as the readings do not change
_SURE_TILT = 0.05  # rad²: with a variance far below this, the error is small enough to be linear
LEAST_TILT_VARIANCE = 1e-5  # rad², about each axis
# Users get this on top: a cheap accelerometer's offset and misalignment, which rest alone cannot show.
UNSEEN_TILT_VARIANCE = 2e-5  # rad², about each axis


class Tilt:
    """Corrects the strapdown's attitude once a block, and learns the sensors' errors."""

    def __init__(self) -> None:
        # Settings.
        self.reduced: bool = False
        self.wheeled: bool = False
        self.fixed_bias: bool = False
        self.nose: Floats = zeros(3)  # the base's forward axis, in the sensor's axes
        self.gyro_noise: float = 0.0  # rad/s/√Hz that the gyro has at least

        self.block: Strapdown = Strapdown()
        self.kalman: Kalman = Kalman()
        self.features: Features = Features()
        self.schedule: Schedule = Schedule()
        self.aids: Aids = Aids()
        # Of the last correction.
        self.correction: Floats = zeros(2)  # rad
        self.bias_step: Floats = zeros(3)  # rad/s
        self.resting: float = 0.0  # the weight that rest had
        self.likely_rest: float = 0.0  # and what the schedule alone gave it
        self.spread: float = 1.0
        self.variance: float = 0.0  # rad², of the whole tilt error, as users get it

    def reset(self, reduced: bool, gyro_noise: float) -> None:
        self.reduced, self.gyro_noise, self.block.skewed = reduced, gyro_noise, not reduced
        self.kalman.reset(0)
        for i in range(REDUCED_STATES if reduced else UNAIDED_STATES):
            self.kalman.forget(i, 0.0, PRIORS[i])

    def restart(self) -> None:
        """Forget the motion, and keep what was learnt of the sensors."""
        kalman = self.kalman
        kalman.size = REDUCED_STATES if self.reduced else UNAIDED_STATES
        for i in range(AIDED_STATES):
            if i < BIAS or i >= COURSE:
                kalman.forget(i, 0.0, PRIORS[i])
        self.features.restart()
        self.aids.restart()
        self.block.clear()
        self.resting, self.likely_rest, self.spread = 0.0, 0.0, 1.0

    def remount(self, wheeled: bool, mount: Floats, lever: Floats) -> None:
        """`mount` is the matrix from the sensor's axes to the base's, and `lever` is in the base's."""
        self.wheeled = wheeled
        for i in range(3):
            self.nose[i] = mount[i]
            self.kalman.forget(NOSE + i, mount[i], PRIORS[NOSE])
            if not self.reduced:
                arm = mount[i] * lever[0] + mount[3 + i] * lever[1] + mount[6 + i] * lever[2]
                self.kalman.forget(LEVER + i, arm, PRIORS[LEVER])
        # The nose's length is known better than its direction.
        self.kalman.widen_along(NOSE, PRIORS[SPEED_SCALE] - PRIORS[NOSE], mount[0], mount[1], mount[2])

    def correct(self, trace: Floats, trace_at: int) -> None:
        """Fold the block into the tilt. The block's means stay readable until `start_block`."""
        block, kalman, aids, noises = self.block, self.kalman, self.aids, self.schedule.noises
        kalman.begin_trace(trace, trace_at)
        block.close(kalman.x)
        self._advance()
        self._schedule()
        self._unbend()
        if aids.given:
            aids.allow_for_motion(kalman)
        self._propagate(trace)
        self._propagate_cruise(trace)
        self._add_noises()
        if self.fixed_bias:
            kalman.fix(BIAS, 3)
        kalman.write_trace(trace, TRACE_PRIOR)
        if self.resting > 0.0:
            self._observe_rest()
        if aids.given:
            aids.observe(kalman, block, noises)
        self._observe_sway()
        kalman.write_trace(trace, TRACE_POSTERIOR)
        self._apply()

    def start_block(self) -> None:
        self.block.clear()
        self.aids.clear()

    def bias_along(self, axis: int) -> float:
        """The gyro's bias about one of the frame's axes."""
        return dot(self.block.axes, 3 * axis, self.kalman.x, BIAS)

    def vertical_bias_variance(self) -> float:
        return self.kalman.variance_along(BIAS, self.block.axes, 6)

    def is_vehicle(self) -> bool:
        """Whether the body travels, and mostly along one axis of its own."""
        x, track = self.kalman.x, self.features.track
        return square(track[0]) + square(track[1]) > 0.5 and square(x[CRUISE]) + square(x[CRUISE + 1]) > 0.05

    def _advance(self) -> None:
        """Move the velocity over the block."""
        block, kalman, x = self.block, self.kalman, self.kalman.x
        if self.aids.given:
            kalman.size = AIDED_STATES
        self.features.follow_gravity(block)
        upended = block.seconds * _UPENDED_NOISE * square(square(self.features.upended))
        kalman.widen(ANGLE, 2, 0.5 * block.lost_tilt + upended)
        kalman.widen(SWAY, 2, _LOST_VELOCITY * block.lost_tilt)
        x[SWAY] += block.force[0] * block.seconds
        x[SWAY + 1] += block.force[1] * block.seconds
        x[CLIMB] += block.force[2] * block.seconds
        for i in range(3):
            self.bias_step[i] = -x[BIAS + i]

    def _schedule(self) -> None:
        block, schedule, features, noises = self.block, self.schedule, self.features, self.schedule.noises
        if self.wheeled:
            features.set_track(dot(block.axes, 0, self.nose, 0), dot(block.axes, 3, self.nose, 0))
        else:
            features.follow_track(self.kalman, block)
        features.describe(schedule, self.kalman, block, self.likely_rest)
        schedule.add(1.0 if self.wheeled else 0.0)
        if self.aids.given:
            self.aids.describe(schedule, self.kalman, block)
            schedule.run(WEIGHTS, TILT_FEATURES, TILT_OUTPUTS, TILT_OUTPUTS)
        else:
            schedule.run(WEIGHTS, TILT_FEATURES, TILT_OUTPUTS, UNAIDED_OUTPUTS)
        noises[ANGLE_NOISE] = max(noises[ANGLE_NOISE], square(self.gyro_noise))
        noises[REST_NOISE] = max(noises[REST_NOISE], square(self.gyro_noise))
        noises[REST_LEVEL_NOISE] = max(noises[REST_LEVEL_NOISE], square(self.gyro_noise))
        self._weigh_rest()
        self.spread = noises[SPREAD]

    def _weigh_rest(self) -> None:
        possible, steady = self._rest_is_possible(), self.features.steady - _STEADY_ENOUGH
        likely = possible * square(max(2.0 * share(self.schedule.noises[REST_ODDS]) - 1.0, 0.0))
        unchanged = steady > 0.0 and self.block.accel_rough < _QUIET
        self.resting = max(likely, possible * _REST_KEPT * self.resting if unchanged else 0.0)
        self.likely_rest = likely

    def _rest_is_possible(self) -> float:
        """From 0 to 1."""
        gyro = self.block.gyro
        fastest = max(max(abs(gyro[0]), abs(gyro[1])), abs(gyro[2]))
        if (
            self.features.age <= _FIRST_REST
            or fastest >= _LARGEST_OFFSET
            or self.block.gyro_rough >= _ROUGHEST_REST
        ):
            return 0.0
        return min((_LARGEST_OFFSET - fastest) / _OFFSET_MARGIN, 1.0) * max(1.0 - self.aids.motion(), 0.0)

    def _unbend(self) -> None:
        """The level force grows as the sine of a tilt error. While that may be large, use the angle."""
        force, x = self.block.force, self.kalman.x
        odds = self.schedule.noises[UPSET_ODDS] * square(self.kalman.total_variance(ANGLE, 2) / _SURE_TILT)
        seconds, length = share(odds) * self.block.seconds, sqrt(square(force[0]) + square(force[1]) + 1e-6)
        more = seconds * (GRAVITY * atan2(length, force[2] + GRAVITY) / length - 1.0)
        x[SWAY], x[SWAY + 1] = x[SWAY] + more * force[0], x[SWAY + 1] + more * force[1]
        x[CLIMB] -= seconds * force[2]

    def _propagate(self, trace: Floats) -> None:
        block, kalman, x = self.block, self.kalman, self.kalman.x
        seconds, axes, rate = block.seconds, block.axes, block.unscaled
        for i in range(2):
            a, b, c = -seconds * axes[3 * i], -seconds * axes[3 * i + 1], -seconds * axes[3 * i + 2]
            kalman.add_three(BIAS, a, b, c)
            kalman.add_three(SCALE, a * rate[0], b * rate[1], c * rate[2])
            if not self.reduced:
                kalman.add_three(SKEW, a * rate[1], a * rate[2], b * rate[0])
                kalman.add_three(SKEW + 3, b * rate[2], c * rate[0], c * rate[1])
            kalman.couple(ANGLE + i, trace)
        kalman.widen(ANGLE, 2, seconds * self.schedule.noises[ANGLE_NOISE])
        # The frame has no yaw error by definition, so a vertical bias error turns what is fixed in the world.
        # Only a measured velocity is sure enough to show that.
        for i in range(2):
            sign = seconds if i == 1 else -seconds
            kalman.add(ANGLE + 1 - i, -sign * GRAVITY)
            if self.aids.given:
                kalman.add_axis(BIAS, sign * (x[SWAY + 1 - i] + x[CRUISE + 1 - i]), axes, 6)
            kalman.add_axis(ACCEL_BIAS, -seconds, axes, 3 * i)
            if not self.reduced:
                kalman.add(DELAY, -seconds * block.swept[i])
            kalman.couple(SWAY + i, trace)
            if self.aids.given:
                kalman.add_axis(BIAS, sign * x[COURSE + 1 - i], axes, 6)
                kalman.couple(COURSE + i, trace)
        kalman.add_axis(ACCEL_BIAS, -seconds, axes, 6)
        kalman.add(ACCEL_GAIN, -seconds * GRAVITY)
        kalman.couple(CLIMB, trace)

    def _propagate_cruise(self, trace: Floats) -> None:
        """Cruise turns with the body, and fades. The velocity is sway + cruise, and does neither."""
        block, kalman, noises = self.block, self.kalman, self.schedule.noises
        turn = share(noises[TURNING_ODDS]) * block.rate[2] * block.seconds
        kept = 1.0 / (1.0 + block.seconds * noises[FADING])
        cosine, sine = kept * cos(turn), kept * sin(turn)
        for i in range(2):
            kalman.add(CRUISE + i, 1.0 - cosine)
            kalman.add(CRUISE + 1 - i, sine if i == 0 else -sine)
            kalman.x[SWAY + i] += kalman.expected()
            kalman.couple(SWAY + i, trace)
        kalman.turn(CRUISE, cosine, sine, trace)

    def _add_noises(self) -> None:
        block, kalman, noises = self.block, self.kalman, self.schedule.noises
        seconds, axes, x = block.seconds, block.axes, kalman.x
        kalman.widen(SWAY, 2, seconds * noises[VELOCITY_NOISE])
        kalman.widen(CLIMB, 1, seconds * noises[VELOCITY_NOISE])
        kalman.widen(BIAS, 3, seconds * noises[BIAS_NOISE])
        kalman.widen_along(BIAS, seconds * noises[VERTICAL_BIAS_NOISE], axes[6], axes[7], axes[8])
        kalman.widen(ACCEL_GAIN, 1, seconds * noises[ACCEL_GAIN_NOISE])
        for i in range(3):  # an offset shows along gravity, and that axis is the first to clip
            kalman.widen(ACCEL_BIAS + i, 1, seconds * noises[ACCEL_BIAS_NOISE] * square(square(axes[6 + i])))
        for i in range(SCALE, REDUCED_STATES if self.reduced else UNAIDED_STATES):
            kalman.widen(i, 1, seconds * CONSTANT_WALK * PRIORS[i])
        self._add_cruise_noise()
        if self.resting > 0.0:
            gyro, jump = block.gyro, self.resting * noises[REST_JUMP]
            kalman.widen_along(BIAS, jump, gyro[0] - x[BIAS], gyro[1] - x[BIAS + 1], gyro[2] - x[BIAS + 2])
        if self.aids.given:
            kalman.widen(LATENCY, 1, seconds * CONSTANT_WALK * PRIORS[LATENCY])
            kalman.widen(SPEED_LATENCY, 1, seconds * CONSTANT_WALK * PRIORS[SPEED_LATENCY])
            self.aids.add_noises(kalman, noises, seconds)

    def _add_cruise_noise(self) -> None:
        """A vehicle changes its velocity along its track. What cruise gains, sway loses."""
        kalman, noises, track = self.kalman, self.schedule.noises, self.features.track
        any_way, along = (
            self.block.seconds * noises[CRUISE_NOISE],
            0.5 * self.block.seconds * noises[ALONG_NOISE],
        )
        shared = along * track[1]
        for i in range(2):
            own = any_way + along * (1.0 + track[0] if i == 0 else 1.0 - track[0])
            kalman.widen(SWAY + i, 1, own)
            kalman.widen(CRUISE + i, 1, own)
            kalman.add_covariance(SWAY + i, CRUISE + i, -own)
            kalman.add_covariance(SWAY + i, CRUISE + 1 - i, -shared)
        kalman.add_covariance(SWAY, SWAY + 1, shared)
        kalman.add_covariance(CRUISE, CRUISE + 1, shared)

    def _observe_rest(self) -> None:
        """A body at rest does not turn, so the gyro reads its bias."""
        block, kalman = self.block, self.kalman
        # A slow tilt shows in gravity only with time.
        level = self.likely_rest * min(max(self.features.steady - _STEADY_ENOUGH, 0.0), 1.0)
        for i in range(3):
            kalman.add_axis(BIAS, 1.0, block.axes, 3 * i)
            noise = self.schedule.noises[REST_NOISE if i == 2 else REST_LEVEL_NOISE] / block.seconds
            kalman.observe(
                dot(block.axes, 3 * i, block.gyro, 0) - kalman.expected(),
                noise,
                self.resting if i == 2 else level,
            )

    def _observe_sway(self) -> None:
        """The block's mean velocity is cruise, but for what a lever arm and a rotor's drag explain."""
        block, kalman, noises, x = self.block, self.kalman, self.schedule.noises, self.kalman.x
        lag, by_drag = 0.5 * (block.seconds - block.seconds / block.count), share(noises[DRAG_ODDS])
        turn = share(noises[TURNING_ODDS]) * block.rate[2] * lag
        first, second = turn * x[CRUISE + 1], -turn * x[CRUISE]
        misfit = square(first + self._sway_residual(0, lag, by_drag)) + square(
            second + self._sway_residual(1, lag, by_drag)
        )
        for i in range(2):
            kalman.add(SWAY + i, 1.0)
            kalman.add(ANGLE + 1 - i, GRAVITY * (lag if i == 1 else -lag))
            if not self.reduced:
                kalman.add_axis(LEVER, -1.0, block.swing, 3 * i)
                kalman.add(DRAG, -by_drag * self.features.thrust_error[i])
            residual = (first if i == 0 else second) + self._sway_residual(i, lag, by_drag)
            kalman.observe(residual, noises[SWAY_NOISE] / block.seconds, 1.0)
        kalman.add(CLIMB, 1.0)
        kalman.observe(-x[CLIMB], noises[CLIMB_NOISE] / block.seconds, 1.0)
        self.features.note_correction(
            misfit, noises[SWAY_NOISE], square(x[ANGLE]) + square(x[ANGLE + 1]), block.seconds
        )

    def _sway_residual(self, axis: int, lag: float, by_drag: float) -> float:
        block, x = self.block, self.kalman.x
        explained = (
            dot(block.swing, 3 * axis, x, LEVER) + by_drag * self.features.thrust_error[axis] * x[DRAG]
        )
        tilted = GRAVITY * lag * (x[ANGLE + 1] if axis == 0 else -x[ANGLE])
        return explained - x[SWAY + axis] + block.gained(axis, block.pushed_mean[axis], lag) + tilted

    def _apply(self) -> None:
        x = self.kalman.x
        self.block.turn(x[ANGLE], x[ANGLE + 1], 0.0)
        self.correction[0], self.correction[1], x[ANGLE], x[ANGLE + 1] = x[ANGLE], x[ANGLE + 1], 0.0, 0.0
        self.variance = (self.kalman.total_variance(ANGLE, 2) + 2.0 * LEAST_TILT_VARIANCE) * self.spread
        x[ACCEL_GAIN] = clamp(x[ACCEL_GAIN], _MOST_ACCEL_GAIN)
        for i in range(3):
            x[ACCEL_BIAS + i] = clamp(x[ACCEL_BIAS + i], _MOST_ACCEL_BIAS)
            self.bias_step[i] += x[BIAS + i]
