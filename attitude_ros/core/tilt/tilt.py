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
    LARGE_ERROR_ODDS,
    REST_LEVEL_NOISE,
    REST_NOISE,
    SPREAD,
    TILT_FEATURES,
    TILT_OUTPUTS,
    TRANSIENT_NOISE,
    TURNING_ODDS,
    UNAIDED_OUTPUTS,
    VELOCITY_NOISE,
    VERTICAL_BIAS_NOISE,
)
from .rest import Rest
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
    TRANSIENT,
    UNAIDED_STATES,
)
from .strapdown import Strapdown
from .weights import PRIORS, WEIGHTS

_LOST_VELOCITY = 3.0  # (m/s)² that a gap or a shock hides, for each rad²
# Beyond these, the accelerometer's errors could stand in for being upside down.
_MOST_ACCEL_GAIN = 0.6
_MOST_ACCEL_BIAS = 5.0  # m/s²
_MISALIGNED_NOISE = 0.2  # rad²/s: so that no schedule can leave the tilt far off while gravity shows it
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
        self.rest: Rest = Rest()
        self.aids: Aids = Aids()
        # Of the last correction.
        self.correction: Floats = zeros(2)  # rad
        self.bias_step: Floats = zeros(3)  # rad/s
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
        self.rest.weight, self.rest.likely, self.spread = 0.0, 0.0, 1.0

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
        self._linearise_large_error()
        if aids.given:
            aids.allow_for_motion(kalman)
        self._propagate(trace)
        self._propagate_cruise(trace)
        self._add_noises()
        if self.fixed_bias:
            kalman.fix(BIAS, 3)
        kalman.write_trace(trace, TRACE_PRIOR)
        if self.rest.weight > 0.0:
            self.rest.observe(kalman, block, noises, self.features.steady)
        if aids.given:
            aids.observe(kalman, block, noises)
        self._observe_transient()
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
        misalignment = block.seconds * _MISALIGNED_NOISE * square(square(self.features.misalignment))
        kalman.widen(ANGLE, 2, 0.5 * block.lost_tilt + misalignment)
        kalman.widen(TRANSIENT, 2, _LOST_VELOCITY * block.lost_tilt)
        x[TRANSIENT] += block.force[0] * block.seconds
        x[TRANSIENT + 1] += block.force[1] * block.seconds
        x[CLIMB] += block.force[2] * block.seconds
        for i in range(3):
            self.bias_step[i] = -x[BIAS + i]

    def _schedule(self) -> None:
        block, schedule, features, noises = self.block, self.schedule, self.features, self.schedule.noises
        if self.wheeled:
            features.set_track(dot(block.axes, 0, self.nose, 0), dot(block.axes, 3, self.nose, 0))
        else:
            features.follow_track(self.kalman, block)
        features.describe(schedule, self.kalman, block, self.rest.likely)
        schedule.add(1.0 if self.wheeled else 0.0)
        if self.aids.given:
            self.aids.describe(schedule, self.kalman, block)
            schedule.run(WEIGHTS, TILT_FEATURES, TILT_OUTPUTS, TILT_OUTPUTS)
        else:
            schedule.run(WEIGHTS, TILT_FEATURES, TILT_OUTPUTS, UNAIDED_OUTPUTS)
        noises[ANGLE_NOISE] = max(noises[ANGLE_NOISE], square(self.gyro_noise))
        noises[REST_NOISE] = max(noises[REST_NOISE], square(self.gyro_noise))
        noises[REST_LEVEL_NOISE] = max(noises[REST_LEVEL_NOISE], square(self.gyro_noise))
        self.rest.weigh(noises, features, block, self.aids.motion())
        self.spread = noises[SPREAD]

    def _linearise_large_error(self) -> None:
        """The level force grows as the sine of a tilt error. While that may be large, use the angle."""
        force, x = self.block.force, self.kalman.x
        odds = self.schedule.noises[LARGE_ERROR_ODDS] * square(
            self.kalman.total_variance(ANGLE, 2) / _SURE_TILT
        )
        seconds, length = share(odds) * self.block.seconds, sqrt(square(force[0]) + square(force[1]) + 1e-6)
        more = seconds * (GRAVITY * atan2(length, force[2] + GRAVITY) / length - 1.0)
        x[TRANSIENT], x[TRANSIENT + 1] = x[TRANSIENT] + more * force[0], x[TRANSIENT + 1] + more * force[1]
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
                kalman.add_axis(BIAS, sign * (x[TRANSIENT + 1 - i] + x[CRUISE + 1 - i]), axes, 6)
            kalman.add_axis(ACCEL_BIAS, -seconds, axes, 3 * i)
            if not self.reduced:
                kalman.add(DELAY, -seconds * block.force_rate[i])
            kalman.couple(TRANSIENT + i, trace)
            if self.aids.given:
                kalman.add_axis(BIAS, sign * x[COURSE + 1 - i], axes, 6)
                kalman.couple(COURSE + i, trace)
        kalman.add_axis(ACCEL_BIAS, -seconds, axes, 6)
        kalman.add(ACCEL_GAIN, -seconds * GRAVITY)
        kalman.couple(CLIMB, trace)
        # At rest the accelerometer's bias cannot be seen, and over days it would wander off. So it fades.
        kalman.scale(ACCEL_BIAS, 3, 1.0 - seconds * CONSTANT_WALK, trace)

    def _propagate_cruise(self, trace: Floats) -> None:
        """Cruise turns with the body, and fades. The velocity is transient + cruise, and does neither."""
        block, kalman, noises = self.block, self.kalman, self.schedule.noises
        turn = share(noises[TURNING_ODDS]) * block.rate[2] * block.seconds
        kept = 1.0 / (1.0 + block.seconds * noises[FADING])
        cosine, sine = kept * cos(turn), kept * sin(turn)
        for i in range(2):
            kalman.add(CRUISE + i, 1.0 - cosine)
            kalman.add(CRUISE + 1 - i, sine if i == 0 else -sine)
            kalman.x[TRANSIENT + i] += kalman.expected()
            kalman.couple(TRANSIENT + i, trace)
        kalman.turn(CRUISE, cosine, sine, trace)

    def _add_noises(self) -> None:
        block, kalman, noises = self.block, self.kalman, self.schedule.noises
        seconds, axes = block.seconds, block.axes
        kalman.widen(TRANSIENT, 2, seconds * noises[VELOCITY_NOISE])
        kalman.widen(CLIMB, 1, seconds * noises[VELOCITY_NOISE])
        kalman.widen(BIAS, 3, seconds * noises[BIAS_NOISE])
        kalman.widen_along(BIAS, seconds * noises[VERTICAL_BIAS_NOISE], axes[6], axes[7], axes[8])
        kalman.widen(ACCEL_GAIN, 1, seconds * noises[ACCEL_GAIN_NOISE])
        for i in range(3):  # an offset shows along gravity, and that axis is the first to clip
            kalman.widen(ACCEL_BIAS + i, 1, seconds * noises[ACCEL_BIAS_NOISE] * square(square(axes[6 + i])))
        for i in range(SCALE, REDUCED_STATES if self.reduced else UNAIDED_STATES):
            kalman.widen(i, 1, seconds * CONSTANT_WALK * PRIORS[i])
        self._add_cruise_noise()
        if self.rest.weight > 0.0:
            self.rest.add_noise(kalman, block, noises)
        if self.aids.given:
            kalman.widen(LATENCY, 1, seconds * CONSTANT_WALK * PRIORS[LATENCY])
            kalman.widen(SPEED_LATENCY, 1, seconds * CONSTANT_WALK * PRIORS[SPEED_LATENCY])
            self.aids.add_noises(kalman, noises, seconds)

    def _add_cruise_noise(self) -> None:
        """A vehicle changes its velocity along its track. What cruise gains, the transient loses."""
        kalman, noises, track = self.kalman, self.schedule.noises, self.features.track
        any_way, along = (
            self.block.seconds * noises[CRUISE_NOISE],
            0.5 * self.block.seconds * noises[ALONG_NOISE],
        )
        shared = along * track[1]
        for i in range(2):
            own = any_way + along * (1.0 + track[0] if i == 0 else 1.0 - track[0])
            kalman.widen(TRANSIENT + i, 1, own)
            kalman.widen(CRUISE + i, 1, own)
            kalman.add_covariance(TRANSIENT + i, CRUISE + i, -own)
            kalman.add_covariance(TRANSIENT + i, CRUISE + 1 - i, -shared)
        kalman.add_covariance(TRANSIENT, TRANSIENT + 1, shared)
        kalman.add_covariance(CRUISE, CRUISE + 1, shared)

    def _observe_transient(self) -> None:
        """The block's mean velocity is cruise, but for what a lever arm and a rotor's drag explain."""
        block, kalman, noises, x = self.block, self.kalman, self.schedule.noises, self.kalman.x
        lag, by_drag = 0.5 * (block.seconds - block.seconds / block.count), share(noises[DRAG_ODDS])
        turn = share(noises[TURNING_ODDS]) * block.rate[2] * lag
        first, second = turn * x[CRUISE + 1], -turn * x[CRUISE]
        misfit = square(first + self._transient_residual(0, lag, by_drag)) + square(
            second + self._transient_residual(1, lag, by_drag)
        )
        for i in range(2):
            kalman.add(TRANSIENT + i, 1.0)
            kalman.add(ANGLE + 1 - i, GRAVITY * (lag if i == 1 else -lag))
            if not self.reduced:
                kalman.add_axis(LEVER, -1.0, block.swing, 3 * i)
                kalman.add(DRAG, -by_drag * self.features.thrust_error[i])
            residual = (first if i == 0 else second) + self._transient_residual(i, lag, by_drag)
            kalman.observe(residual, noises[TRANSIENT_NOISE] / block.seconds, 1.0)
        kalman.add(CLIMB, 1.0)
        kalman.observe(-x[CLIMB], noises[CLIMB_NOISE] / block.seconds, 1.0)
        self.features.note_correction(
            misfit, noises[TRANSIENT_NOISE], square(x[ANGLE]) + square(x[ANGLE + 1]), block.seconds
        )

    def _transient_residual(self, axis: int, lag: float, by_drag: float) -> float:
        block, x = self.block, self.kalman.x
        explained = (
            dot(block.swing, 3 * axis, x, LEVER) + by_drag * self.features.thrust_error[axis] * x[DRAG]
        )
        tilted = GRAVITY * lag * (x[ANGLE + 1] if axis == 0 else -x[ANGLE])
        return explained - x[TRANSIENT + axis] + block.gained(axis, block.mean_delta_v[axis], lag) + tilted

    def _apply(self) -> None:
        x = self.kalman.x
        self.block.turn(x[ANGLE], x[ANGLE + 1], 0.0)
        self.correction[0], self.correction[1], x[ANGLE], x[ANGLE + 1] = x[ANGLE], x[ANGLE + 1], 0.0, 0.0
        self.variance = (self.kalman.total_variance(ANGLE, 2) + 2.0 * LEAST_TILT_VARIANCE) * self.spread
        x[ACCEL_GAIN] = clamp(x[ACCEL_GAIN], _MOST_ACCEL_GAIN)
        for i in range(3):
            x[ACCEL_BIAS + i] = clamp(x[ACCEL_BIAS + i], _MOST_ACCEL_BIAS)
            self.bias_step[i] += x[BIAS + i]
