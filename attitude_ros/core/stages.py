"""The correction of one block, in steps that are each short enough for a sample of a small board."""

from math import sqrt

from .heading.heading import COURSE_NORTH, NO_NORTH, OUTSIDE_NORTH, Heading
from .heading.model import DRIFT
from .heading.travel import Travel
from .maths.floats import Floats
from .maths.gravity import GRAVITY
from .maths.rotation import dot
from .maths.scalars import clamp, follow, square
from .maths.vectors import distance_squared
from .status import (
    COURSE_USED,
    HEADING_USED,
    MAG_DISTURBED,
    MAG_USED,
    NORTH_KNOWN,
    REST,
    SPEED_REJECTED,
    SPEED_USED,
    VEHICLE,
    VELOCITY_USED,
)
from .tilt.aid import VALUE
from .tilt.features import LASTING_FORCE
from .tilt.model import ACCEL_BIAS_NOISE, ANGLE, BIAS
from .tilt.tilt import Tilt
from .trace import TRACE_HEADING, TRACE_YAW_POSTERIOR, TRACE_YAW_PRIOR
from .yaw.histories import HISTORIES_SIZE
from .yaw.span import ACCEL, GYRO
from .yaw.yaw import GAIN_VARIANCE, Yaw

# The steps, in their order. Those that have nothing to do are passed over.
IDLE = 0
TILT_FEATURES = 1
_TILT_SUMS = 2
_TILT_NOISES = 3
_TILT_PROPAGATION = 4
_TILT_PRIOR = 5
_SPEED = 6
_SLIP_AND_VELOCITY = 7
_CRUISE = 8
TILT_CORRECTION = 9
_YAW_PROPAGATION = 10
_YAW_CORRECTION = 11
_HEADING_FEATURES = 12
_HEADING_PROPAGATION = 13
HEADING_CORRECTION = 14

_LARGEST_STATE = 1e6  # beyond this, in any unit, input that no sensor gives has wrecked the filter
_SILENCE = 1.0  # s with no reading after which the compass no longer holds the heading
_HEADING_SILENCE = 5.0  # and an outside heading
_SPEED_SILENCE = 1.5
_UPWARD_TIME = 3.0  # s
_LOOP_FORCE = 1.15 * GRAVITY  # but an aircraft does, for a moment, if it pulls more than this
_COURSE_BIAS = 0.01  # rad/s: the error of a bias from the course lasts for many spans
_KNOWN_BIAS = 0.004  # rad/s: what a power cycle changes anyway
_NEW_OFFSET = 0.02  # rad/s about the level axes
_SURELY_STILL = 2.5  # s
_SETTING_OFF = 0.05  # rad/s that end a rest at once, before its span has been judged
_LONG_REST = 7.0  # s
_LEAST_KNOCK = 3e-4  # rad²
_KNOWN_NORTH = 0.25  # rad²: with a larger variance, the yaw is hardly a heading any more


class Stages:
    """Tilt, yaw and heading, in a row."""

    def __init__(self) -> None:
        self.tilt: Tilt = Tilt()
        self.yaw: Yaw = Yaw()
        self.heading: Heading = Heading()
        self.speed_test: Travel = Travel()
        self.velocity_test: Travel = Travel()
        self.declination: float = 0.0  # rad
        self.next: int = IDLE  # the step
        self.span_closed: bool = False  # in this block
        self.speed_silence: float = 0.0  # s
        self.upward: float = GRAVITY  # m/s²: the mean reading along tilt's vertical

    def reset(self) -> None:
        self.tilt.model.kalman.reset(0)
        self.tilt.model.forget_sensors()
        self.yaw.reset()
        self.heading.reset()
        self.speed_test.reset()
        self.velocity_test.reset()

    def restart(self) -> None:
        """Forget the motion, and keep what was learnt of the sensors."""
        self.tilt.restart()
        self.yaw.restart()
        self.heading.restart()
        self.speed_test.restart()
        self.velocity_test.restart()
        self.next, self.speed_silence, self.upward = IDLE, _SPEED_SILENCE, GRAVITY

    def forget_yaw(self) -> None:
        """Start the yaw stage and the aids' tests afresh, and keep the heading."""
        self.heading.from_yaw += self.yaw.offset
        self.yaw.reset()
        self.tilt.evidence.clear()
        self.tilt.measured_bias_weight, self.tilt.velocity.steady[0], self.tilt.velocity.steady[1] = (
            0.0,
            0.0,
            0.0,
        )
        self.heading.forget_turns()
        self.speed_test.restart()
        self.velocity_test.restart()

    def take_large_offset(self) -> bool:
        """Give tilt an offset that a span has just shown, and that it would take long to learn, if any."""
        span, model, means = self.yaw.span, self.tilt.model, self.yaw.span.means
        if not self.span_closed or self.yaw.rested or self.tilt.fixed_bias or not span.stands_against_gyro():
            return False
        along, news = dot(means, GYRO, means, ACCEL) / dot(means, ACCEL, means, ACCEL), 0.0
        for i in range(3):
            news += square(means[GYRO + i] - model.kalman.x[BIAS + i])
        if news < square(along) * dot(means, ACCEL, means, ACCEL) + square(_NEW_OFFSET):
            return False
        model.forget_sensors()
        for i in range(3):
            model.kalman.x[BIAS + i] = means[GYRO + i] - along * means[ACCEL + i]
        self.yaw.reset()
        return True

    def run_step(self, trace: Floats, tracing: bool) -> int:
        """Take the next step, and say which it was. If `tracing`, write it into `trace`."""
        tilt, yaw, step = self.tilt, self.yaw, self.next
        self.next = step + 1
        if step == TILT_FEATURES:
            self._start_tilt()
        elif step == _TILT_SUMS:
            tilt.begin_noises()
        elif step == _TILT_NOISES:
            tilt.set_noises()
            if yaw.steadiness.still_time > _LONG_REST:  # or its offset and its gain would trade for hours
                tilt.network.noises[ACCEL_BIAS_NOISE] = 0.0
        elif step == _TILT_PROPAGATION:
            tilt.propagate(trace, 0 if tracing else -1)
        elif step == _TILT_PRIOR:
            tilt.end_propagation(trace)
            self.next = _SPEED if tilt.aided else _CRUISE
        elif step == _SPEED:
            self.heading.course.note_prior(tilt)
            tilt.observe_speed()
        elif step == _SLIP_AND_VELOCITY:
            tilt.observe_slip()
            tilt.observe_velocity()
        elif step == _CRUISE:
            tilt.observe_cruise()
        elif step == TILT_CORRECTION:
            tilt.observe_height()
            tilt.finish(trace)
            self.span_closed = yaw.follow(tilt)
            self.heading.gyro_scale.follow_move(tilt.block, yaw)
            self.next = _YAW_PROPAGATION if self.span_closed else _HEADING_FEATURES
        elif step == _YAW_PROPAGATION:
            yaw.propagate(tilt)
            self._trace_yaw(trace, TRACE_YAW_PRIOR if tracing else -1)
        elif step == _YAW_CORRECTION:
            yaw.observe()
            self._trace_yaw(trace, TRACE_YAW_POSTERIOR if tracing else -1)
            yaw.conclude(tilt)
            self._share_course_bias()
            self._check_gyro_scale()
            self._allow_for_knock()
        elif step == _HEADING_FEATURES:
            self.heading.describe(tilt, yaw, trace, TRACE_HEADING if tracing else -1)
        elif step == _HEADING_PROPAGATION:
            self.heading.propagate(trace)
        else:
            if not self.velocity_test.trust.believed:
                self.heading.distrust(COURSE_NORTH, yaw)
            self.heading.correct(tilt, yaw, self.declination, trace)
            self.next = IDLE
        return step

    def is_upside_down(self) -> bool:
        """Nothing accelerates downwards at 2 g for seconds on end. The level force shows no such error."""
        force = self.tilt.block.raw_force
        pull = max(sqrt(dot(force, 0, force, 0)) - _LOOP_FORCE, 0.0)
        upward = clamp(force[2] + 5.0 * pull, GRAVITY)
        self.upward = follow(self.upward, upward, self.tilt.block.seconds, _UPWARD_TIME)
        return self.upward < -0.5 * GRAVITY

    def is_wrecked(self) -> bool:
        magnitude = self.tilt.model.kalman.magnitude() + self.heading.model.kalman.magnitude()
        return not (
            magnitude + abs(self.yaw.offset) + self.yaw.doubt < _LARGEST_STATE
            and self.heading.variance >= 0.0
        )

    def vertical_bias(self) -> float:
        """The gyro's, as yaw and heading have it, rad/s."""
        return dot(self.tilt.block.axes, 6, self.yaw.bias, 0) + self.heading.model.kalman.x[DRIFT]

    def offset_rate(self) -> float:
        """At which the offset from tilt's frame moves until the next correction, rad/s."""
        axes = self.tilt.block.axes
        return (
            dot(axes, 6, self.tilt.model.kalman.x, BIAS)
            - dot(axes, 6, self.yaw.bias, 0)
            + self.heading.model.turn_rate()
        )

    def is_bias_known(self, shown: Floats) -> bool:
        """Whether the gyro's bias has been measured, with no likely history against it.

        The one that is `shown` is partly tilt's, which takes a few blocks to come round to a first rest's.
        """
        variance = self.heading.model.kalman.covariance(DRIFT, DRIFT)
        by_north = self.heading.source != NO_NORTH and variance < square(_KNOWN_BIAS)
        caught_up = distance_squared(shown, self.yaw.bias) < square(0.5 * _KNOWN_BIAS)
        measured = self.yaw.started and (by_north or self.yaw.is_bias_within(_KNOWN_BIAS))
        return measured and (caught_up or (by_north and not self.yaw.resting))

    def status(self) -> int:
        tilt, heading, speed = self.tilt, self.heading, self.tilt.speed
        rests = self.yaw.resting and dot(tilt.block.rate, 0, tilt.block.rate, 0) < square(_SETTING_OFF)
        status = (REST if rests else 0) | (VEHICLE if tilt.is_vehicle() else 0)
        if self.speed_silence < _SPEED_SILENCE:
            # A wheel's ordinary errors are smaller than this.
            allowed = 0.5 + (0.15 + sqrt(tilt.variance)) * abs(speed.aid.means[VALUE])
            conflicts = abs(speed.error) > allowed
            status |= (
                SPEED_REJECTED if conflicts or not self.speed_test.trust.believed else SPEED_USED | VEHICLE
            )
        if tilt.velocity.aid.freshness > 0.0 and self.velocity_test.trust.believed:
            status |= VELOCITY_USED | COURSE_USED if heading.source == COURSE_NORTH else VELOCITY_USED
        if heading.source != NO_NORTH and heading.variance < _KNOWN_NORTH:
            status |= NORTH_KNOWN
        if heading.source == OUTSIDE_NORTH and heading.outside.silence <= _HEADING_SILENCE:
            return status | HEADING_USED
        if heading.model.has_field and heading.disturbance.silence <= _SILENCE:
            status |= MAG_DISTURBED if heading.disturbance.present else MAG_USED
        return status

    def _start_tilt(self) -> None:
        """An aid must pass its test before tilt takes it."""
        tilt, yaw, seconds = self.tilt, self.yaw, self.tilt.block.seconds
        tilt.model.integrate(tilt.block)
        if tilt.aided:
            self.speed_silence = (
                0.0 if tilt.speed.aid.weight > 0.0 else min(self.speed_silence + seconds, 1e3)
            )
            step = self.offset_rate() * seconds
            self.speed_test.check_speed(tilt, step, yaw.resting)
            was_believed = self.velocity_test.trust.believed
            self.velocity_test.check_velocity(tilt, step, yaw.resting, yaw.bias_variance)
            if was_believed and not self.velocity_test.trust.believed:
                tilt.velocity.forget(tilt.model)
                self.heading.course.known = False
        if tilt.block.lost_tilt + tilt.block.lost_yaw > 0.0:
            self.heading.gyro_scale.interrupt()
        tilt.describe()

    def _share_course_bias(self) -> None:
        """At a steady velocity, only a wheeled body's course shows the bias about the vertical.

        Without it tilt's frame would spin, and its turn from ENU would go stale.
        """
        tilt, kalman = self.tilt, self.heading.model.kalman
        if self.heading.source == COURSE_NORTH and tilt.wheeled > tilt.measured_bias_weight:
            tilt.measure_bias(self.vertical_bias(), kalman.covariance(DRIFT, DRIFT) + square(_COURSE_BIAS))

    def _allow_for_knock(self) -> None:
        """A body that has stood still for seconds is not accelerating, so a level force is a tilt error."""
        tilt, now, mean = self.tilt, self.tilt.block.force, self.tilt.features.force
        east, north = mean[LASTING_FORCE], mean[LASTING_FORCE + 1]
        error = min(now[0] * east + now[1] * north, east * east + north * north) / square(GRAVITY)
        if self.yaw.resting and self.yaw.steadiness.still_time > _SURELY_STILL and error > _LEAST_KNOCK:
            tilt.model.kalman.add_variance(ANGLE, 2, error)

    def _check_gyro_scale(self) -> None:
        """A scale that is contradicted widens the sigma, and lets a source of north correct it."""
        scale, yaw = self.heading.gyro_scale, self.yaw
        if yaw.resting and yaw.steadiness.still_time > 0.0:
            scale.check_gravity(yaw.steadiness.accel)
        yaw.gain_variance = max(GAIN_VARIANCE, square(scale.ratio - 1.0))

    def _trace_yaw(self, trace: Floats, at: int) -> None:
        if at >= 0:
            for i in range(HISTORIES_SIZE):
                trace[at + i] = self.yaw.histories.values[i]
