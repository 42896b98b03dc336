"""The Kalman filter for heading. fit/heading.py states it densely, and docs/filter.md explains it."""

from math import atan2, cos, sin

from ..maths.floats import Floats
from ..maths.kalman import CONSTANT_WALK, TRACE_POSTERIOR, TRACE_PRIOR, Kalman
from ..maths.rotation import dot
from ..maths.scalars import square, wrap_angle
from ..maths.schedule import Schedule, share
from ..tilt.tilt import Tilt
from .compass import Compass
from .features import GyroFeatures
from .noises import (
    BIAS_STEP_NOISE,
    DEVIATION_NOISE,
    DRIFT_SPREAD,
    GYRO_OUTPUTS,
    HEADING_FEATURES,
    HEADING_OUTPUTS,
    HOLD_ODDS,
    LEVEL_NOISE,
    OUTSIDE_NOISE,
    RESIDUAL_BIAS_NOISE,
    SCALE_ODDS,
    VERTICAL_NOISE,
    YAW_NOISE,
    YAW_SPREAD,
)
from .outside import LONGEST_SILENCE, Outside
from .states import EARTH, GYRO_STATES, RESIDUAL_BIAS, TURN_GAIN, YAW
from .weights import PRIORS, WEIGHTS

_LEAST_VARIANCE = 1e-5  # rad²
_SETTING_OFF = 0.01  # rad/s: a rate beyond this is the start of a turn, not a resting gyro's error
_ANY_WAY = 4.0  # rad²: the variance of a direction of which nothing is known
_FIRST_READING = 0.1  # rad²: until a block of them has been judged


class Heading:
    """Estimates `offset`: the turn about the vertical from tilt's frame to ENU, with north magnetic."""

    def __init__(self) -> None:
        self.kalman: Kalman = Kalman()
        self.schedule: Schedule = Schedule()
        self.features: GyroFeatures = GyroFeatures()
        self.compass: Compass = Compass()
        self.outside: Outside = Outside()
        self.offset: float = 0.0  # rad
        self.rate: float = 0.0  # rad/s at which it is changing
        self.free: float = 1.0  # the share of the gyro's turn that counted in the last block
        self.jump: float = 0.0  # rad of its last change that came from a change of source
        self.own_variance: float = 0.0  # the Kalman filter's, rad²
        self.variance: float = 0.0  # as users get it

    def reset(self) -> None:
        self.kalman.reset(GYRO_STATES)
        for i in range(RESIDUAL_BIAS, GYRO_STATES):
            self.kalman.forget(i, 0.0, PRIORS[i])
        self.features.rested = 0.0
        self.forget_iron()

    def restart(self) -> None:
        """Forget the heading, and keep what was learnt of the sensors."""
        self.compass.restart(self.kalman)
        self.outside.restart()
        self.features.restart()
        self.kalman.forget(YAW, 0.0, 0.0)
        self.offset, self.rate, self.own_variance, self.variance = 0.0, 0.0, 0.0, 0.0

    def forget_iron(self) -> None:
        """Learn the field afresh. The offset stays until there is a reading."""
        self.compass.restart(self.kalman)
        self.kalman.x[YAW] = self.offset
        for i in range(3):
            self.compass.known_iron[i] = 0.0

    def is_outside(self) -> bool:
        """Whether north comes from elsewhere than the compass."""
        return self.outside.followed or self.outside.course_used or self.outside.weight > 0.0

    def take_field(self, attitude: Floats, x: float, y: float, z: float) -> float:
        """Gives the turn that this makes at once: the first reading sets the heading."""
        compass = self.compass
        compass.take(attitude, x, y, z)
        if compass.started or compass.count > 1 or self.is_outside():
            return 0.0
        return self._adopt(compass.bearing(), _FIRST_READING)

    def take_outside(self, value: float, sigma: float) -> float:
        """Take a measured offset. Gives the turn that this makes at once, as `take_field` does."""
        outside = self.outside
        first = not outside.followed and outside.weight == 0.0
        outside.take(value, sigma)
        return self._adopt(value, sigma * sigma) if first else 0.0

    def turn(self, angle: float) -> None:
        """Add to the offset, which an outside source holds."""
        self.kalman.x[YAW] += angle
        self.offset, self.outside.value = (
            wrap_angle(self.offset + angle),
            wrap_angle(self.outside.value + angle),
        )

    def correct(self, tilt: Tilt, declination: float, trace: Floats, trace_at: int) -> None:
        """Fold in the block that tilt has just corrected."""
        kalman, compass, outside, noises = self.kalman, self.compass, self.outside, self.schedule.noises
        seconds = tilt.block.seconds
        kalman.begin_trace(trace, trace_at)
        self._close_compass(tilt, trace)
        self._close_outside(tilt, declination, trace)
        self._schedule(tilt)
        self._propagate(tilt, trace)
        if compass.started:
            compass.propagate(kalman, tilt, noises, trace)
            if outside.given:
                kalman.widen(YAW, 1, seconds * noises[DEVIATION_NOISE])
        if tilt.fixed_bias:
            kalman.fix(RESIDUAL_BIAS, 3)
        kalman.write_trace(trace, TRACE_PRIOR)
        self._observe_bias(tilt)
        if compass.count > 0:
            compass.observe(kalman, noises, seconds)
        if outside.given:
            self._add_offset()
            kalman.observe(
                wrap_angle(outside.value - self._offset()),
                noises[OUTSIDE_NOISE] * outside.variance + 1e-6,
                1.0,
            )
        kalman.write_trace(trace, TRACE_POSTERIOR)
        self._state_offset()
        # Until the next correction: as in this block, but for what both filters just learnt of the bias.
        self.rate += (1.0 - self.free) * dot(tilt.block.axes, 6, tilt.bias_step, 0)
        self.rate -= self.free * dot(tilt.block.axes, 6, kalman.x, RESIDUAL_BIAS)
        compass.check_disturbance(kalman.x, seconds, tilt.variance)
        compass.clear()
        outside.weight = 0.0

    def _adopt(self, offset: float, variance: float) -> float:
        turn = wrap_angle(offset - self.offset)
        self.offset, self.variance = offset, variance
        return turn

    def _offset(self) -> float:
        x = self.kalman.x
        if not self.compass.started:
            return x[YAW]
        return x[YAW] + self.compass.shift + atan2(x[EARTH], x[EARTH + 1])

    def _add_offset(self) -> None:
        """Make the offset's derivatives the row."""
        kalman, x = self.kalman, self.kalman.x
        kalman.add(YAW, 1.0)
        if self.compass.started:
            scale = 1.0 / (square(x[EARTH]) + square(x[EARTH + 1]) + 1e-4)
            kalman.add(EARTH, scale * x[EARTH + 1])
            kalman.add(EARTH + 1, -scale * x[EARTH])

    def _close_compass(self, tilt: Tilt, trace: Floats) -> None:
        compass = self.compass
        if compass.count > 0 and not compass.started:
            if self.outside.followed or self.outside.course_used:
                self.kalman.x[YAW] -= compass.bearing()
            else:
                self.kalman.scale(YAW, 1, 0.0, trace)
        if compass.count > 0 or compass.started:
            compass.close(self.kalman, tilt.block.rate)

    def _close_outside(self, tilt: Tilt, declination: float, trace: Floats) -> None:
        """The first heading of a spell is taken as it is."""
        kalman, outside, seconds, heard = (
            self.kalman,
            self.outside,
            tilt.block.seconds,
            self.outside.weight > 0.0,
        )
        outside.silence = 0.0 if heard else min(outside.silence + seconds, 1e3)
        self.jump = 0.0
        if outside.followed and outside.silence > LONGEST_SILENCE:
            outside.followed = False
            if self.compass.started and not outside.course_used:
                self.jump = -kalman.x[YAW]
                kalman.scale(YAW, 1, 0.0, trace)
        if outside.followed or outside.disagreement > 0.0:
            offset = self._offset()
            jumped = outside.has_jumped(offset, seconds)
            if jumped:
                self.jump = wrap_angle(outside.value - offset)
        if heard and not outside.followed:
            outside.followed = True
            kalman.x[YAW] += wrap_angle(outside.value - self._offset())
            kalman.widen(YAW, 1, 1.0)
        outside.by_course = tilt.aids.velocity.weight > 0.0 and not outside.followed
        outside.given = heard or outside.by_course
        if heard:
            outside.variance = 1.0 / outside.weight
        elif outside.by_course:
            outside.value = tilt.aids.course(tilt.kalman) + declination
            variance = tilt.aids.course_variance(tilt.kalman)
            outside.variance = variance / seconds
            if not outside.course_used:
                kalman.widen(YAW, 1, PRIORS[YAW] if self.compass.started else _ANY_WAY)
            outside.course_used = True

    def _schedule(self, tilt: Tilt) -> None:
        kalman, schedule = self.kalman, self.schedule
        self.features.describe(schedule, kalman, tilt)
        if not (self.compass.started or self.outside.given):
            schedule.run(WEIGHTS, HEADING_FEATURES, HEADING_OUTPUTS, GYRO_OUTPUTS)
            return
        self._add_offset()
        variance = kalman.variance()
        self.outside.describe(
            schedule, self._offset() if self.outside.given else 0.0, variance, tilt.block.seconds
        )
        if self.compass.count > 0:
            self.compass.describe(schedule, kalman, tilt, variance)
        schedule.run(WEIGHTS, HEADING_FEATURES, HEADING_OUTPUTS, HEADING_OUTPUTS)

    def _propagate(self, tilt: Tilt, trace: Floats) -> None:
        """Tilt's frame turns by the gyro errors that tilt does not know, and by those that it imagines."""
        kalman, noises, block, x, step = (
            self.kalman,
            self.schedule.noises,
            tilt.block,
            self.kalman.x,
            tilt.bias_step,
        )
        seconds, earth = block.seconds, self.compass.earth
        gains = x[TURN_GAIN] * block.rate[2] + block.taken / (1.0 + noises[SCALE_ODDS])
        # With nothing to say otherwise, a body at rest does not turn at all, whatever the gyro reads.
        alone = not (self.compass.started or self.outside.followed or self.outside.course_used)
        still = min(3.0 * tilt.rest.weight, 1.0) / (1.0 + square(square(block.rate[2] / _SETTING_OFF)))
        self.free = 1.0 - still * share(noises[HOLD_ODDS]) if alone and not tilt.fixed_bias else 1.0
        self.rate = self.free * gains - (1.0 - self.free) * block.rate[2]
        turn = (self.rate - self.free * dot(block.axes, 6, x, RESIDUAL_BIAS)) * seconds
        noise = self.free * seconds * noises[YAW_NOISE] + block.lost_yaw
        if self.compass.started:
            kalman.turn(EARTH, cos(turn), -sin(turn), trace)
            self._couple_turn(tilt, EARTH, earth[1], trace)
            self._couple_turn(tilt, EARTH + 1, -earth[0], trace)
            kalman.widen_along(EARTH, noise, earth[1], -earth[0], 0.0)
        else:
            x[YAW] += turn
            self._couple_turn(tilt, YAW, 1.0, trace)
            kalman.widen(YAW, 1, noise)
        for i in range(3):  # what tilt has learnt of the bias is no longer left over
            x[RESIDUAL_BIAS + i] -= step[i]
        kalman.widen_along(RESIDUAL_BIAS, noises[BIAS_STEP_NOISE], step[0], step[1], step[2])
        kalman.widen(RESIDUAL_BIAS, 3, seconds * noises[RESIDUAL_BIAS_NOISE])
        kalman.widen(TURN_GAIN, 1, seconds * CONSTANT_WALK * PRIORS[TURN_GAIN])

    def _couple_turn(self, tilt: Tilt, state: int, factor: float, trace: Floats) -> None:
        block, factor = tilt.block, factor * self.free
        self.kalman.add_axis(RESIDUAL_BIAS, -factor * block.seconds, block.axes, 6)
        self.kalman.add(TURN_GAIN, factor * block.seconds * block.rate[2])
        self.kalman.couple(state, trace)

    def _observe_bias(self, tilt: Tilt) -> None:
        """Tilt's bias is the true one: surely about the level axes, and less so about the vertical."""
        kalman, block, noises = self.kalman, tilt.block, self.schedule.noises
        for i in range(3):
            kalman.add_axis(RESIDUAL_BIAS, 1.0, block.axes, 3 * i)
            noise = noises[VERTICAL_NOISE] * self.free + 1e-10 if i == 2 else noises[LEVEL_NOISE]
            kalman.observe(-kalman.expected(), noise / block.seconds, 1.0)

    def _state_offset(self) -> None:
        """While the heading coasts, only what its variance newly gains is scaled, so that stops at rest."""
        kalman, noises, before = self.kalman, self.schedule.noises, self.own_variance
        kalman.x[YAW] = wrap_angle(kalman.x[YAW])
        self._add_offset()
        own = kalman.variance()
        own += _LEAST_VARIANCE
        if self.compass.count > 0 or self.outside.given:
            self.variance = own * noises[YAW_SPREAD]
        else:
            self.variance = (
                self.variance * min(own / (before + 1e-12), 1.0)
                + max(own - before, 0.0) * noises[DRIFT_SPREAD]
            )
        self.offset, self.own_variance = wrap_angle(self._offset()), own
