"""Whether a steady reading is the bias alone, or a steady turn on top of it."""

from math import exp, log, sqrt

from ..maths.floats import Floats, zeros
from ..maths.scalars import PI, square
from .histories import DROPPED, HISTORIES_SIZE, HISTORY_SIZE, ODDS, RESTED, TURNING, Histories
from .span import Span
from .steadiness import Steadiness

# The probability that a steady stretch is a turn.
_TURN_IF_STILL = 0.1
_TURN_IF_MOVING = 0.5
_TURN_BY_WHEELS = 0.995
_FULL_VEER = 0.001  # rad/s, from which the body counts as moving
# The density of steady turns. Fast ones have the same, so that they say nothing of the bias.
_TURN_DENSITY = 1.2  # s/rad
_SLOW_DENSITY = 6.0  # more of it, below about this rate:
_SLOW_TURN = 0.025  # rad/s
# A still body is hardly ever turning at power-up, least of all slowly.
_POWER_UP_DENSITY = 0.015  # over the rate
_SLOW_POWER_UP = 0.03  # rad/s
_SLOWEST_TURN = 0.0015  # rad/s: nothing is made to turn more slowly
_HIDDEN_TURN = 9.0  # nor at a rate whose square is within so many of the reading's variances
_ONE_SPAN_CAUTION = 4.0  # one span may not show all the noise
_LARGEST_OFFSET = 0.45  # rad/s: data sheets allow 20°/s, so a steady reading well beyond that is a turn
_LARGEST_IDEAL_OFFSET = 0.105  # rad/s, of a gyro that is far better than those
# A rate that has come n times before is n / (n + this) times as likely a turn as a rest. So it is hardly
# evidence again, or a long bend with bumps in it would outweigh a rest.
_NEW_TURNS = 4.0
_NEW_STILL_TURNS = 1.0  # a machine repeats its rates
_VEER_TIME = 30.0  # s for which a veer lasts
# Now and then a bias drifts further than usual, which only a still body can show.
_FAST_DRIFT = 0.02  # the probability
_FASTER = 16.0  # in variance
_MOST_DRIFT = 0.003  # rad/s
# And until the first rest, all that a history has learnt in motion may be wrong.
_MISLED = 0.03  # the probability
_USUAL_BIAS = 0.01  # rad/s
_SURPRISE = 6.0  # variances, beyond which the bias has drifted further than was expected


class Judgement:
    def __init__(self) -> None:
        self.other_odds: Floats = zeros(
            HISTORIES_SIZE // HISTORY_SIZE
        )  # of each history's less likely branch

    def branch(self, histories: Histories, span: Span, steady: Steadiness, wheels_turn: bool) -> None:
        """A stretch has become steady: let each history take it both ways."""
        values, other, turn = histories.values, self.other_odds, _turn_probability(steady, wheels_turn)
        histories.set_row(span.up, 0, 0.0, 0.0)
        likeliest = 1e-30
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            if histories.is_alive(at):
                histories.compare(at, steady.reading)
                other[at // HISTORY_SIZE] = (1.0 - turn) * _rest_density(histories, at, span, steady)
                likeliest = max(likeliest, other[at // HISTORY_SIZE])
        repeated = (
            likeliest
            * steady.repeats
            / (steady.repeats + (_NEW_TURNS if steady.veer > 0.0 else _NEW_STILL_TURNS))
        )
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            as_rest, odds = other[at // HISTORY_SIZE], values[at + ODDS]
            other[at // HISTORY_SIZE] = DROPPED
            if histories.is_alive(at):
                histories.compare(at, steady.reading)
                power = square(histories.residual) + histories.variance
                as_turn = max(turn * _turn_density(power, steady.first and steady.veer == 0.0), repeated)
                as_turn *= square(power / (power + square(_SLOWEST_TURN) + _HIDDEN_TURN * steady.variance))
                values[at + TURNING] = 1.0 if as_turn > as_rest else 0.0
                values[at + ODDS] = odds + log(max(as_turn, as_rest) + 1e-30)
                other[at // HISTORY_SIZE] = odds + log(min(as_turn, as_rest) + 1e-30)
        for at in range(0, HISTORIES_SIZE, HISTORY_SIZE):
            twin = histories.fork(at, other[at // HISTORY_SIZE])
            if twin >= 0:
                values[twin + TURNING], other[twin // HISTORY_SIZE] = 1.0 - values[at + TURNING], DROPPED

    def allow_for_surprise(self, histories: Histories, at: int, span: Span, steady: Steadiness) -> None:
        """A history that takes the body to be at rest follows the reading, however far it has drifted."""
        histories.set_row(span.up, 0, 0.0, 0.0)
        histories.compare(at, steady.reading)
        excess = square(histories.residual) - _SURPRISE * (histories.variance + _mean_variance(steady))
        if excess > 0.0:
            histories.allow_for_drift(at, span.up, excess)

    def observe(self, histories: Histories, at: int, span: Span, steady: Steadiness) -> None:
        """The reading is the bias, but for the veer."""
        histories.set_row(span.up, 0, 0.0, 0.0)
        histories.compare(at, steady.reading if steady.fresh else span.reading)
        # What the stretch has not taught by now is its veer.
        veer = (
            max(steady.veer, abs(histories.residual + steady.reading - span.reading))
            if steady.veer > 0.0
            else 0.0
        )
        lasting = steady.variance + square(veer) * _VEER_TIME / span.seconds
        histories.observe(at, _mean_variance(steady) if steady.fresh else lasting)


def _turn_probability(steady: Steadiness, wheels_turn: bool) -> float:
    if wheels_turn:
        return _TURN_BY_WHEELS
    return _TURN_IF_STILL + (_TURN_IF_MOVING - _TURN_IF_STILL) * min(steady.veer / _FULL_VEER, 1.0)


def _turn_density(power: float, at_power_up: bool) -> float:
    """Of a steady turn whose rate has this square, s/rad."""
    if at_power_up:
        return _POWER_UP_DENSITY * power / (power * sqrt(power) + _SLOW_POWER_UP * square(_SLOW_POWER_UP))
    return _TURN_DENSITY + _SLOW_DENSITY / (1.0 + power / square(_SLOW_TURN))


def _mean_variance(steady: Steadiness) -> float:
    """Of the stretch's mean reading as a measure of the bias."""
    if steady.veer > 0.0:  # a body that swerves about need not come back to its course
        return steady.variance + square(steady.veer)
    return steady.variance * (_ONE_SPAN_CAUTION if steady.spans == 1 else 1.0 / steady.spans)


def _rest_density(histories: Histories, at: int, span: Span, steady: Steadiness) -> float:
    """Of the compared reading, if the body does not turn."""
    if abs(steady.reading) > (_LARGEST_IDEAL_OFFSET if span.is_ideal else _LARGEST_OFFSET):
        return 0.0
    power, variance = square(histories.residual), histories.variance + _mean_variance(steady)
    density = _normal_density(power, variance)
    if steady.veer == 0.0:
        density += _FAST_DRIFT * _normal_density(
            power, variance + _FASTER * min(histories.variance, square(_MOST_DRIFT))
        )
    if steady.veer == 0.0 and histories.values[at + RESTED] == 0.0 and not steady.first:
        density += _MISLED * _normal_density(square(steady.reading), square(_USUAL_BIAS))
    return density


def _normal_density(power: float, variance: float) -> float:
    return exp(-0.5 * min(power / variance, 100.0)) / sqrt(2.0 * PI * variance)
