"""Turns the yaw to north, by the best source that has earned its trust. docs/filter.md explains it."""

from math import atan2

from ..maths.floats import Floats
from ..maths.kalman import TRACE_POSTERIOR, TRACE_PRIOR
from ..maths.scalars import PI, square, wrap_angle
from ..maths.vectors import clear, copy
from ..tilt.tilt import Tilt
from ..yaw.yaw import Yaw
from .compass import Compass
from .course import Course
from .disturbance import Disturbance
from .gyro_scale import GyroScale
from .mismatch import Mismatch
from .model import (
    COMPASS_STATES,
    DRIFT,
    EARTH,
    GYRO_STATES,
    IRON,
    OFFSET,
    TURN_GAIN,
    USUAL_NOISES,
    YAW_SPREAD,
    Model,
)
from .outside import Outside

# Where north comes from. Each overrules those before it.
NO_NORTH = 0
COMPASS_NORTH = 1
COURSE_NORTH = 2
OUTSIDE_NORTH = 3

_LONGEST_SILENCE = 5.0  # s after which an outside heading gives way to another source
_LEAST_VARIANCE = 1e-5  # rad²
_UNSEEN_DEVIATION = 3e-4  # rad²: what a calibration and a room leave, which no motion need show
_FIRST_READING = 0.1  # rad²: until a block of the compass's readings has been judged
_DEVIATION_WALK = 1e-5  # rad²/s by which the compass may stray from a better source
_LATENCY = 0.03  # s that a heading may have beyond its stated age
_SCALE_ERROR = 0.05  # of a scale that has just been found
_FAR_COURSE = 9.0  # variances, beyond which a course counts for less
# What two sources may differ by: a crabbing vehicle's slip, and a compass's declination and iron.
_COURSE_MISMATCH = 0.2  # rad
_COMPASS_MISMATCH = 0.6
_PLAINLY_AHEAD = 1.2  # rad: further across a heading, a course alone does not tell forwards from backwards


class Heading:
    """Estimates `offset`: the turn about the vertical from tilt's frame to ENU, with north magnetic."""

    def __init__(self) -> None:
        self.model: Model = Model()
        self.compass: Compass = Compass()
        self.disturbance: Disturbance = Disturbance()
        self.outside: Outside = Outside()
        self.course: Course = Course()
        self.gyro_scale: GyroScale = GyroScale()
        self.against_course: Mismatch = Mismatch()  # the outside heading
        self.against_compass: Mismatch = Mismatch()  # it, or the course
        self.expected: bool = False  # a source is to come, so the yaw is no heading until then
        self.source: int = NO_NORTH  # that last held the heading
        self.best_source: int = NO_NORTH  # since the start, of those that have not failed
        self.provisional: bool = False  # the offset is a first reading's, which no correction has had yet
        self.offset: float = 0.0  # rad
        self.variance: float = 0.0  # as users get it, rad²
        self.own_variance: float = 0.0  # the Kalman filter's
        self.from_yaw: float = 0.0  # rad from the yaw stage's offset, when a source last passed its test
        self.retaken: bool = False  # a source has been taken as it is, or left, in the last block

    def reset(self) -> None:
        self.model.kalman.reset(GYRO_STATES)
        self.outside.reset()
        self.gyro_scale.reset()
        self.against_course.reset()
        self.restart()
        self.forget_iron()

    def restart(self) -> None:
        """Forget the heading, and keep what was learnt of the sensors."""
        self._stop_compass()
        self.outside.restart()
        self.gyro_scale.interrupt()
        self.model.kalman.forget(OFFSET, GYRO_STATES, 0.0)
        self.source, self.provisional, self.course.known, self.course.given = NO_NORTH, False, False, False
        self.best_source = NO_NORTH
        self.offset, self.variance, self.own_variance, self.from_yaw = 0.0, 0.0, 0.0, 0.0

    def forget_iron(self) -> None:
        """Learn the field afresh. The offset stays until there is a reading."""
        self._stop_compass()
        clear(self.compass.field.known_iron, 3)
        self.against_compass.reset()
        self.model.kalman.set_state(OFFSET, self.offset, self.own_variance)

    def forget_turns(self) -> None:
        """The gyro's turns so far say nothing of those to come."""
        self.model.motion.bias_variance = 0.0
        self.model.forget_gyro()
        self.outside.window_time = -1.0
        self.gyro_scale.interrupt()

    def drop_block(self) -> None:
        self.compass.field.begin()
        self.outside.open_weight = 0.0

    def iron(self, axis: int) -> float:
        """The whole hard iron, in the reading's unit."""
        field = self.compass.field
        return field.known_iron[axis] + field.unit * self.model.kalman.x[IRON + axis]

    def stated_variance(self) -> float:
        return (
            PI * PI if self.expected and self.source == NO_NORTH and not self.provisional else self.variance
        )

    def is_true(self) -> bool:
        """Whether north is true north already, and needs no declination."""
        return self.source > COMPASS_NORTH or (self.provisional and self.outside.open_weight > 0.0)

    def adopt(self, offset: float, variance: float) -> None:
        """Show a source's first reading at once."""
        self.offset, self.variance, self.provisional = offset, variance, True

    def adopt_field(self) -> bool:
        """Call it after each of the compass's readings. True if it is the first, and sets the heading."""
        first = self.compass.field.count == 1 and not (
            self.model.has_field or self.provisional or self.is_true()
        )
        if first and self.compass.field.weight == 0.0:
            self.adopt(self.compass.field.open_bearing(), _FIRST_READING)
            return True
        return False

    def turn(self, angle: float) -> None:
        """Add to the offset, which a true source holds."""
        self.model.kalman.x[OFFSET] += angle
        self.offset, self.from_yaw = wrap_angle(self.offset + angle), self.from_yaw + angle
        self.outside.turn(angle)

    def close(self, seconds: float) -> None:
        """The block has ended."""
        self.compass.field.close()
        self.outside.close(seconds)
        self.provisional = False

    def describe(self, tilt: Tilt, yaw: Yaw, trace: Floats, trace_at: int) -> None:
        """Take the block from the stages before, and describe the compass to its network."""
        model, field = self.model, self.compass.field
        model.kalman.begin_trace(trace, trace_at)
        self._read_motion(tilt, yaw)
        self.retaken = False
        if self.source == NO_NORTH:
            model.kalman.set_state(OFFSET, yaw.offset + self.from_yaw - yaw.step, 0.0)
            model.forget_gyro()
        if model.has_field:
            self.gyro_scale.check_compass(field, tilt.block, yaw)
        if model.has_field and self.gyro_scale.is_new:
            self._take_gyro_scale()
        if field.weight > 0.0 and not model.has_field:
            self._start_compass()
        if model.has_field:
            self.compass.describe(model)

    def propagate(self, trace: Floats) -> None:
        model = self.model
        if model.has_field:
            self.compass.set_noises()
            self.disturbance.limit(self.compass.network.noises)
            model.propagate(self.compass.network.noises, trace)
            self.compass.propagate(model, trace)
        else:
            model.propagate(USUAL_NOISES, trace)

    def correct(self, tilt: Tilt, yaw: Yaw, declination: float, trace: Floats) -> None:
        model, kalman, outside = self.model, self.model.kalman, self.outside
        self.course.measure(tilt, model.offset() - declination, self.source != NO_NORTH)
        self.course.value += declination
        outside.follow_gyro(model)
        by_outside = self._choose_outside(yaw)
        by_course = self.course.given and self.source != OUTSIDE_NORTH
        if by_course:
            self._choose_course()
        if model.has_field and self.source > COMPASS_NORTH:
            kalman.add_variance(OFFSET, 1, model.motion.seconds * _DEVIATION_WALK)
        if tilt.fixed_bias:
            kalman.fix(DRIFT, 1)
        kalman.write_trace(trace, TRACE_PRIOR)
        if self.source != NO_NORTH:
            model.observe_drift()
        if model.has_field:
            self.compass.observe(model)
            self.disturbance.check(self.compass, model)
        if by_outside:
            self._observe(outside.value, outside.variance + square(_LATENCY * model.motion.rate[2]))
        elif by_course:
            excess = square(wrap_angle(self.course.value - model.offset())) / _FAR_COURSE
            self._observe(self.course.value, max(self.course.variance, excess - model.offset_variance()))
        kalman.write_trace(trace, TRACE_POSTERIOR)
        self._compare_sources(by_outside, by_course)
        self._conclude(yaw)

    def distrust(self, source: int, yaw: Yaw) -> None:
        """This source has failed its test."""
        if self.source == source:
            self._fall_back(yaw)
            self.best_source = self.source

    def _fall_back(self, yaw: Yaw) -> None:
        """Go on as if the present source had never been there."""
        model = self.model
        if model.has_field:
            self.source = COMPASS_NORTH
            model.kalman.forget(OFFSET, 1, 0.0)
        else:
            self.source = NO_NORTH
            model.kalman.set_state(OFFSET, yaw.offset + self.from_yaw, 0.0)
        model.forget_gyro()
        self.retaken = True

    def _read_motion(self, tilt: Tilt, yaw: Yaw) -> None:
        motion, block = self.model.motion, tilt.block
        motion.seconds, motion.tilt_variance = block.seconds, tilt.variance
        motion.correction[0], motion.correction[1] = tilt.correction[0], tilt.correction[1]
        copy(motion.rate, block.rate)
        for i in range(9):
            motion.axes[i] = block.axes[i]
        motion.step, motion.step_variance, motion.bias_step = yaw.step, yaw.step_variance, yaw.bias_step
        motion.bias_variance, motion.gain_variance = yaw.doubt, yaw.gain_variance
        motion.resting = 1.0 if yaw.resting else 0.0

    def _start_compass(self) -> None:
        model, field = self.model, self.compass.field
        if self.source > COMPASS_NORTH:
            model.kalman.x[OFFSET] -= atan2(field.mean[0], field.mean[1])
            model.kalman.add_variance(OFFSET, 1, 1.0)
        else:
            model.kalman.forget(OFFSET, 1, 0.0)
            self.source = COMPASS_NORTH
        self.retaken = True
        self.compass.start(model)

    def _take_gyro_scale(self) -> None:
        """What the compass has been taken to show of iron and of north was the gyro's error."""
        model, scale = self.model, self.gyro_scale
        model.kalman.forget(IRON, 3, 0.0)
        model.kalman.set_state(TURN_GAIN, scale.ratio - 1.0, square(_SCALE_ERROR * scale.ratio))
        model.gain_variance, scale.is_new = square(scale.ratio), False
        self.compass.start(model)
        self.retaken = True

    def _stop_compass(self) -> None:
        """Take the Earth's field afresh, and keep the iron."""
        model = self.model
        for i in range(3):
            self.compass.field.known_iron[i] = self.iron(i)
        model.kalman.forget(EARTH, COMPASS_STATES - EARTH, 0.0)
        model.kalman.size, model.has_field, model.shift = GYRO_STATES, False, 0.0
        self.compass.field.restart()
        self.compass.network.clear()
        self.disturbance.restart()

    def _choose_outside(self, yaw: Yaw) -> bool:
        """Test the outside heading. True if it is to be observed."""
        outside, model = self.outside, self.model
        far = self.source == OUTSIDE_NORTH and outside.is_far(model)
        bias_variance = model.kalman.covariance(DRIFT, DRIFT) if outside.trust.believed else yaw.bias_variance
        outside.test(model, bias_variance, self.gyro_scale)
        silent = self.source == OUTSIDE_NORTH and outside.silence > _LONGEST_SILENCE
        if not outside.trust.believed:
            self.distrust(OUTSIDE_NORTH, yaw)
            outside.far_time = 0.0
        elif silent and self.course.given:
            self.source = COURSE_NORTH
        elif silent and model.has_field:
            self._fall_back(yaw)
        elif outside.given and (self.source != OUTSIDE_NORTH or outside.has_moved()):
            self._retake(OUTSIDE_NORTH, outside.value)
            outside.far_time, outside.held_time, outside.reversed, far = 0.0, 0.0, False, False
        return self.source == OUTSIDE_NORTH and outside.given and not far

    def _choose_course(self) -> None:
        """It is taken as it is at first, and if the body turns out to have been reversing."""
        off = abs(wrap_angle(self.course.value - self.model.offset()))
        if self.source != COURSE_NORTH or off > 0.5 * PI:
            self._retake(COURSE_NORTH, self.course.value)

    def _retake(self, source: int, offset: float) -> None:
        model = self.model
        model.kalman.set_state(OFFSET, model.kalman.x[OFFSET] + wrap_angle(offset - model.offset()), 1.0)
        self.source, self.retaken = source, True

    def _observe(self, offset: float, variance: float) -> None:
        model = self.model
        residual = wrap_angle(offset - model.offset())
        model.add_offset()
        model.kalman.observe(model.kalman.expected() + residual, variance + 1e-6, 1.0)

    def _compare_sources(self, by_outside: bool, by_course: bool) -> None:
        model, course, seconds = self.model, self.course, self.model.motion.seconds
        if by_outside and course.given:
            angle = wrap_angle(model.offset() - course.value)
            if course.known or abs(angle) < _PLAINLY_AHEAD:
                self.against_course.note(angle, seconds + self.outside.silence, _COURSE_MISMATCH)
        settled = model.has_field and self.compass.features.turned() > 0.2 and not self.disturbance.present
        if (by_outside or by_course) and settled:
            self.against_compass.note(model.kalman.x[OFFSET], seconds, _COMPASS_MISMATCH)

    def _conclude(self, yaw: Yaw) -> None:
        model, x = self.model, self.model.kalman.x
        x[OFFSET] = wrap_angle(x[OFFSET])
        if self.source == NO_NORTH:
            x[OFFSET], x[DRIFT] = wrap_angle(yaw.offset + self.from_yaw), 0.0
            own = yaw.total_variance()
            variance = own
        else:
            own = model.offset_variance() + _LEAST_VARIANCE
            variance = 2.0 * own
            if self.source == COMPASS_NORTH:
                variance = own * self.compass.network.noises[YAW_SPREAD] + _UNSEEN_DEVIATION
            if self.retaken or self.source != OUTSIDE_NORTH or self.outside.agreed:
                self.from_yaw = wrap_angle(model.offset() - yaw.offset)
        self.own_variance, self.best_source = own, max(self.best_source, self.source)
        if not self.provisional:
            self.offset, self.variance = wrap_angle(model.offset()), variance
