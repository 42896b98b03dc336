"""Wheel odometry's rate of turn.

Wheels have errors of their own, so they only help to follow a bias that moves.
"""

from math import log, sqrt

from ..maths.scalars import square
from .histories import ODDS, TURN_PER_METRE, TURN_SCALE, Histories
from .span import Span

PER_METRE_VARIANCE = 4e-4  # (rad/m)²: wheels that differ by 1 % on a track of half a metre
TURN_SCALE_VARIANCE = 0.09  # skid steering overstates turns by up to 70 %
_PER_METRE_WALK = 2e-10  # (rad/m)²/s, with load and wear
_TURN_SCALE_WALK = 1e-4  # 1/s, with the ground
_LEAST_NOISE = 0.002  # rad/s in a span, whatever is stated
_SKID = 0.1  # of the rate of turn
_UNKNOWN_SPEED_NOISE = 0.004  # rad/s that unequal wheels add as the speed changes, if it is not given
_SLIPPING = 3.5  # sigmas
_SAY = 0.2  # the share of their likelihood that counts, since their errors last for many spans
_LEAST_TURN = 0.003  # rad/s: more than an encoder's stray tick
_MOST_PER_METRE = 0.03  # rad/m


class Wheels:
    """The readings of the open span."""

    def __init__(self) -> None:
        self.count: float = 0.0
        self.total: float = 0.0  # rad/s
        self.squares: float = 0.0
        self.stated: float = 0.0  # the sum of their variances
        self.speeds: float = 0.0  # blocks that had a speed
        self.speed_total: float = 0.0  # m/s
        # Of the span that has been closed.
        self.given: bool = False  # and not as zeros, which wheels read on a body that is carried too
        self.rate: float = 0.0
        self.speed: float = 0.0
        self.variance: float = 0.0
        self.turning: bool = False  # beyond their noise and their errors

    def begin(self) -> None:
        self.count, self.total, self.squares, self.stated, self.speeds, self.speed_total = (
            0.0,
            0.0,
            0.0,
            0.0,
            0.0,
            0.0,
        )

    def take(self, rate: float, sigma: float) -> None:
        self.count, self.total = self.count + 1.0, self.total + rate
        self.squares, self.stated = self.squares + rate * rate, self.stated + sigma * sigma

    def take_speed(self, speed: float) -> None:
        self.speeds, self.speed_total = self.speeds + 1.0, self.speed_total + speed

    def close(self, span: Span) -> None:
        each = 1.0 / max(self.count, 1.0)
        self.rate, self.speed = self.total * each, self.speed_total / max(self.speeds, 1.0)
        self.given = self.count > 0.0 and (self.squares > 0.0 or self.speed != 0.0)
        scatter = max(self.squares * each - square(self.rate), 0.0) * each
        least = _LEAST_TURN + _MOST_PER_METRE * abs(self.speed) + 3.0 * sqrt(scatter)
        self.turning = self.given and abs(self.rate) > least
        # They may lag, so a rate that changes says little.
        self.variance = (
            max(self.stated * each * each, scatter)
            + square(_LEAST_NOISE)
            + square(_SKID * self.rate)
            + span.scatter
        )
        if self.speeds == 0.0:
            self.speed, self.variance = 1.0, self.variance + square(_UNKNOWN_SPEED_NOISE)
        self.begin()

    def observe(self, histories: Histories, at: int, span: Span) -> None:
        """The gyro reads the wheels' rate, less their errors, plus its bias."""
        histories.add_variance(at, TURN_PER_METRE, _PER_METRE_WALK * span.seconds)
        histories.add_variance(at, TURN_SCALE, _TURN_SCALE_WALK * span.seconds)
        histories.set_row(span.up, 0, -self.speed, histories.bias_along(at, span.up, 0) - span.reading)
        histories.compare(at, span.reading - self.rate)
        variance = histories.variance + self.variance
        misfit = min(square(histories.residual) / variance, square(_SLIPPING))
        histories.values[at + ODDS] -= 0.5 * _SAY * (misfit + log(variance / self.variance))
        if misfit < square(_SLIPPING):
            histories.observe(at, self.variance)
        else:  # if that goes on, their errors have changed
            histories.add_variance(at, TURN_PER_METRE, self.variance / (square(self.speed) + 0.1))
