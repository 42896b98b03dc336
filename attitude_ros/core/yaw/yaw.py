"""Yaw with no source of north. docs/filter.md explains it.

The gyro about the vertical reads the rate plus a bias, which moves slowly. Whether a steady reading is rest
or a steady turn cannot always be told at once, so a few histories are kept, each with its own bias and yaw.
"""

from math import exp, log, sqrt

from ..maths.floats import Floats, table, zeros
from ..maths.gravity import GRAVITY
from ..maths.rotation import dot
from ..maths.scalars import PI, square, wrap_angle
from ..maths.vectors import copy
from ..tilt.aid import VALUE
from ..tilt.model import BIAS
from ..tilt.tilt import Tilt
from .evidence import Evidence
from .histories import (
    COASTED,
    COVARIANCE,
    GYRO_BIAS,
    HISTORIES_SIZE,
    HISTORY_SIZE,
    ODDS,
    PARENT,
    RESTED,
    TURN_PER_METRE,
    TURN_SCALE,
    TURNING,
    YAW,
    YAW_STATES,
    Histories,
)
from .judgement import Judgement
from .span import GYRO, SPAN_TIME, Span
from .steadiness import Steadiness
from .wheels import PER_METRE_VARIANCE, TURN_SCALE_VARIANCE, Wheels

# The kinds of gyro: each one's share, and the sigma of its bias about the level axes and the vertical, rad/s.
_GYROS = table(
    (0.17, 5e-4, 5e-4),  # zeroed by its driver
    (0.10, 0.0025, 0.0025),  # zeroed some time ago
    (0.55, 0.009, 0.009),  # an ordinary chip
    (0.08, 0.12, 0.12),  # a chip that is far off about one axis is mostly so about the others
    (0.09, 0.012, 0.135),  # but not always
    (0.01, 5e-4, 0.04),
)
_RESTORED_GYROS = table((0.95, 0.004, 0.004), (0.05, 0.05, 0.05))  # what a power cycle changes
_BIAS_WALK = 1.6e-9  # (rad/s)²/s
# The variance of the bias's drift about the vertical, over its squared drift about the level axes.
_ALIKE = 1.5
_DRIFT_SIGMAS = 3.0  # a smaller drift about the level axes may be none
_TILT_TIME = 10.0  # s in which tilt may take an error of its own for a bias
_FASTEST_DRIFT = 2e-4  # rad/s², as far as a moving body can show it
_GYRO_NOISE = 1.5e-4  # rad/s/√Hz
GAIN_VARIANCE = 2.5e-5  # of the gyro's scale
_TURNING_NOISE = 1e-5  # rad² for each second at 1 rad/s, from cross-axis errors and timing
_LEAST_SHARE = 0.02  # a history that is less likely than this does not widen the sigma
_MOST_WIDENING = 16.0  # nor can one that only knows less, by more than this factor on the variance
_LEAST_DOUBT = 0.01  # the share of the odds that must be against a bias to put it in doubt
_DOUBT_AT_REST = 0.15  # a still body could always be on a turntable, and no time at rest tells
_USUAL_SPEED = 7.0  # m/s, between a robot's and a car's
_HARDEST_BEND = 0.15  # rad: the RMS lean of the force in fast ones
# What each aid must show to rule rest out: more than its noise.
_LEAST_SPEED = 0.1  # m/s
_LEAST_VELOCITY = 0.6  # m/s


class Yaw:
    """Call `follow` for each block. If it closes a span, call `propagate`, `observe` and `conclude`."""

    def __init__(self) -> None:
        self.fixed_bias: bool = False  # a setting
        self.span: Span = Span()
        self.steadiness: Steadiness = Steadiness()
        self.judgement: Judgement = Judgement()
        self.evidence: Evidence = Evidence()
        self.wheels: Wheels = Wheels()
        self.histories: Histories = Histories()
        self.started: bool = False  # the histories have their priors, which need the vertical
        self.restored: bool = False  # `bias` is an earlier run's
        self.travels: bool = False  # an aid has shown motion in this span
        self.rested: bool = False  # there has been a rest
        self.rested_bias: Floats = zeros(3)  # at the latest
        self.level_drift: float = 0.0  # (rad/s)² since then, as far as it has been allowed for
        self.turned: float = 0.0  # rad, net, since the yaw was zero
        self.gain_variance: float = GAIN_VARIANCE
        # The results.
        self.offset: float = 0.0  # rad from tilt's frame
        self.variance: float = 0.0  # rad², of that at the last span's end
        self.spread: float = 0.0  # the part of that which comes from other histories
        self.bias: Floats = zeros(3)  # rad/s
        self.bias_variance: float = 0.0  # about the vertical
        self.doubt: float = 0.0  # the same, with unlikely histories counted in
        self.resting: bool = False
        # Of the last block.
        self.tilt_bias: float = 0.0  # rad/s that tilt took off its rate about the vertical
        self.step: float = 0.0  # rad of the offset's change that the gyro shows
        self.given_back: float = 0.0  # rad, whole turns and all
        self.step_variance: float = 0.0
        self.bias_step: float = 0.0  # rad/s about the vertical

    def reset(self) -> None:
        self.bias[0], self.bias[1], self.bias[2] = 0.0, 0.0, 0.0
        self.started, self.restored, self.rested, self.gain_variance = False, False, False, GAIN_VARIANCE
        self.bias_variance, self.doubt = 1.0, 0.0
        self.histories.clear()
        self.restart()
        self.steadiness.reset()

    def restore(self, x: float, y: float, z: float) -> None:
        """Start from the bias that an earlier run learnt."""
        self.bias[0], self.bias[1], self.bias[2] = x, y, z
        self.started, self.restored, self.rested = False, True, False

    def restart(self) -> None:
        """Count the yaw from here, and keep what was learnt of the sensors."""
        self.span.begin()
        self.wheels.begin()
        if self.started:
            self.steadiness.restart()
        self.offset, self.resting, self.travels = 0.0, False, False
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            self.histories.values[at + YAW] = 0.0
        self.anchor()

    def anchor(self) -> None:
        """The yaw is known now, so none that was lost before is to be given back."""
        values, yaw = self.histories.values, self.histories.values[self.histories.best + YAW]
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            values[at + YAW], values[at + COASTED] = yaw, 0.0
            for i in range(YAW_STATES):
                values[at + COVARIANCE + i], values[at + COVARIANCE + i * YAW_STATES] = 0.0, 0.0
        self.variance, self.spread, self.turned = 0.0, 0.0, 0.0

    def follow(self, tilt: Tilt) -> bool:
        """Move over tilt's block. True if that closes a span."""
        block, span, seconds = tilt.block, self.span, tilt.block.seconds
        if not self.started:
            self._start(block.axes)
        self.tilt_bias = dot(block.axes, 6, block.gyro, 0) - dot(block.axes, 6, block.unbiased, 0)
        self.step, self.bias_step = (self.tilt_bias - dot(block.axes, 6, self.bias, 0)) * seconds, 0.0
        self.given_back = 0.0
        self.step_variance = block.lost_yaw + seconds * (
            square(max(span.gyro_noise, _GYRO_NOISE)) + _TURNING_NOISE * dot(block.rate, 0, block.rate, 0)
        )
        self.offset, self.turned = (
            self.offset + self.step,
            self.turned + block.rate[2] * seconds + self.step,
        )
        span.add(block, self.tilt_bias, self.step_variance)
        if tilt.speed.aid.weight > 0.0:
            self.wheels.take_speed(tilt.speed.aid.means[VALUE])
            self.travels = (
                self.travels
                or abs(tilt.speed.aid.means[VALUE]) > _LEAST_SPEED + 2.0 * tilt.speed.aid.variance
            )
        if tilt.velocity.aid.weight > 0.0:
            self.travels = (
                self.travels
                or tilt.velocity.power() > square(_LEAST_VELOCITY) + 16.0 * tilt.velocity.aid.variance
            )
        return span.seconds > SPAN_TIME

    def total_variance(self) -> float:
        """Of the offset now."""
        coasting = (
            0.0 if self.resting else self.span.turn_variance + self.bias_variance * square(self.span.seconds)
        )
        return min(self.variance + coasting + self.gain_variance * square(self.turned), PI * PI)

    def hidden_tilt(self, tilt: Tilt) -> float:
        """Rad². A bend that has lasted since power-up leans the force by an angle that only a speed shows."""
        steady = self.steadiness
        if tilt.aided or not (steady.first and steady.steady) or steady.veer == 0.0:
            return 0.0
        rate = square(self.span.reading - dot(self.span.up, 0, self.bias, 0)) + self.bias_variance
        return min(rate * square(_USUAL_SPEED / GRAVITY), square(_HARDEST_BEND))

    def is_bias_within(self, limit: float) -> bool:
        """Whether all but the unlikeliest histories have the bias about the vertical this near to ours."""
        histories, total, against = self.histories, 0.0, 0.0
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            if histories.is_alive(at):
                odds = exp(histories.values[at + ODDS])
                total, against = (
                    total + odds,
                    against + (odds if self._bias_error(at) > limit * limit else 0.0),
                )
        return against < (_DOUBT_AT_REST if self.rested else _LEAST_DOUBT) * total

    def propagate(self, tilt: Tilt) -> None:
        """Judge the span that has been closed, and move every history over it."""
        span, steady, histories, values = self.span, self.steadiness, self.histories, self.histories.values
        span.close()
        self.wheels.close(span)
        steady.follow(span, self.travels or self.wheels.turning)
        if self.wheels.given:
            histories.size = YAW_STATES
        drift, free = self._level_drift(tilt), 0.0 if self.fixed_bias else 1.0
        walk, warming = free * _BIAS_WALK * span.seconds, free * steady.warming
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            if histories.is_alive(at):
                values[at + PARENT] = float(at)
                values[at + TURNING] = values[at + TURNING] if steady.steady else 1.0
                for i in range(3):
                    histories.add_variance(at, GYRO_BIAS + i, walk + drift)
                    values[at + GYRO_BIAS + i] += warming * span.up[i]
                if drift > 0.0:
                    histories.allow_for_drift(at, span.up, _ALIKE * drift)
        if steady.fresh:
            self.judgement.branch(histories, span, steady, self.wheels.turning)
            histories.rank()
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            if histories.is_alive(at):
                self._move(at)
        level_variance = steady.level_variance(span) if steady.still_time > 0.0 else 0.0
        self.evidence.gather(tilt.evidence, span, tilt.variance + self.hidden_tilt(tilt), level_variance)

    def observe(self) -> None:
        span, histories = self.span, self.histories
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            if histories.is_alive(at) and not self.fixed_bias:
                self.evidence.observe(histories, at, self.rested)
                if histories.values[at + TURNING] == 0.0:
                    self.judgement.observe(histories, at, span, self.steadiness)
                if self.wheels.given:
                    self.wheels.observe(histories, at, span)

    def conclude(self, tilt: Tilt) -> None:
        """Take the likeliest history, and tell tilt of a bias that it has measured."""
        span, histories, values = self.span, self.histories, self.histories.values
        histories.merge()
        histories.rank()
        best, before = histories.best, dot(span.up, 0, self.bias, 0)
        self.resting = self._rests(best)
        if self.resting and not self.fixed_bias:
            held = before * span.seconds - span.frame_turn - span.taken_off
            self.step, self.turned = self.step + held, self.turned + held
            self.step_variance += held * held  # a source of north may know better
        for i in range(3):
            self.bias[i] = values[best + GYRO_BIAS + i]
        self.given_back, self.bias_step = (
            values[best + YAW] - self.offset,
            dot(span.up, 0, self.bias, 0) - before,
        )
        self.offset = wrap_angle(values[best + YAW])
        whole_turns = values[best + YAW] - self.offset
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            values[at + YAW] -= whole_turns
        self._sum_variances()
        if self.resting:
            copy(self.rested_bias, self.bias)
            self.rested, self.level_drift = True, 0.0
        # A gentle bend can pass for a straight, and a GNSS velocity knows better.
        straight = values[best + TURNING] == 0.0 and tilt.velocity.aid.freshness == 0.0
        if (self.resting or straight) and not self.fixed_bias:
            tilt.measure_bias(dot(tilt.block.axes, 6, self.bias, 0), histories.bias_variance(best, span.up))
        self.travels = False
        span.begin()

    def _rests(self, at: int) -> bool:
        return self.histories.values[at + TURNING] == 0.0 and self.steadiness.veer == 0.0

    def _move(self, at: int) -> None:
        """A body at rest does not turn at all, whatever the gyro reads."""
        span, histories, values = self.span, self.histories, self.histories.values
        if self._rests(at) and not self.fixed_bias:
            self.judgement.allow_for_surprise(histories, at, span, self.steadiness)
            values[at + YAW], values[at + COASTED] = values[at + YAW] - span.frame_turn, 0.0
            values[at + RESTED] = 1.0
        else:
            histories.coast(at, span.up_time, span.taken_off, span.turn_variance)
            values[at + COASTED] = min(values[at + COASTED] + span.seconds, 1e3)

    def _level_drift(self, tilt: Tilt) -> float:
        """What is new of the bias's squared drift about the level axes since the last rest."""
        span, steady, kalman = self.span, self.steadiness, tilt.model.kalman
        if not self.rested or self.fixed_bias:
            return 0.0
        variance = kalman.variance_along(BIAS, tilt.block.axes, 0) + kalman.variance_along(
            BIAS, tilt.block.axes, 3
        )
        variance += tilt.variance / square(_TILT_TIME)
        drift = span.level_distance(kalman.x, BIAS, self.rested_bias) - square(_DRIFT_SIGMAS) * variance
        drift = min(drift, square(sqrt(self.level_drift) + _FASTEST_DRIFT * span.seconds))
        if steady.still_time > 0.0:
            drift = span.level_distance(span.means, GYRO, self.rested_bias)
            drift -= square(_DRIFT_SIGMAS) * 2.0 * steady.level_variance(span)
        new = max(drift - self.level_drift, 0.0)
        self.level_drift += new
        return new

    def _bias_error(self, at: int) -> float:
        """The mean square error of `bias` about the vertical, if this history is the true one."""
        histories, up = self.histories, self.span.up
        off = histories.bias_along(at, up, 0) - dot(up, 0, self.bias, 0)
        return histories.bias_variance(at, up) + off * off

    def _sum_variances(self) -> None:
        histories, values = self.histories, self.histories.values
        best, total, tempered = histories.best, 0.0, 0.0
        own, self.spread, self.bias_variance, self.doubt = 0.0, 0.0, 0.0, 0.0
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            if histories.is_alive(at):
                root = exp(0.5 * values[at + ODDS])
                odds, error = root * root, self._bias_error(at)
                self.doubt, tempered = self.doubt + root * error, tempered + root
                if odds > _LEAST_SHARE:
                    total += odds
                    own += odds * min(values[at + COVARIANCE], _MOST_WIDENING * values[best + COVARIANCE])
                    self.spread += odds * square(values[at + YAW] - values[best + YAW])
                    self.bias_variance += odds * error
        self.spread, self.bias_variance = self.spread / total, self.bias_variance / total
        self.doubt /= tempered
        self.variance = max(own / total, 0.0) + self.spread

    def _start(self, axes: Floats) -> None:
        """Begin a history for each kind of gyro."""
        histories, values, span = self.histories, self.histories.values, self.span
        histories.clear()
        histories.size, self.started = TURN_PER_METRE, True
        for i in range(3):
            span.up[i] = axes[6 + i]
        for kind in range(1 if self.fixed_bias else 2 if self.restored else 6):
            at, k = kind * HISTORY_SIZE, 3 * kind
            level = square(_RESTORED_GYROS[k + 1] if self.restored else _GYROS[k + 1])
            vertical = square(_RESTORED_GYROS[k + 2] if self.restored else _GYROS[k + 2])
            values[at + ODDS] = log(_RESTORED_GYROS[k] if self.restored else _GYROS[k])
            values[at + YAW], values[at + TURNING] = self.offset, 1.0
            for i in range(3):
                values[at + GYRO_BIAS + i] = self.bias[i]
                histories.add_variance(at, GYRO_BIAS + i, 0.0 if self.fixed_bias else level)
            histories.allow_for_drift(at, span.up, 0.0 if self.fixed_bias else vertical - level)
            histories.add_variance(at, TURN_PER_METRE, PER_METRE_VARIANCE)
            histories.add_variance(at, TURN_SCALE, TURN_SCALE_VARIANCE)
        histories.rank()
        self._sum_variances()
