"""Turns tilt's attitude into the one that users get, so that no correction is a step."""

from math import cos, sin, sqrt

from .maths.floats import Floats
from .maths.kalman import Kalman
from .maths.rotation import multiply
from .maths.scalars import PI, clamp, square, wrap_angle
from .tilt.model import ANGLE
from .tilt.tilt import LEAST_TILT_VARIANCE

# The yaw catches up too slowly for a controller to mind, unless it is far behind.
_GENTLE_SLEW = 0.07  # rad/s
_FAST_SLEW = 0.6
_FAR_BEHIND = 0.1  # rad
_LONGEST_SLEW = 5.0  # s
_LONGEST_SLEW_AT_REST = 2.0  # s, so that a short stop is enough to give the yaw back
_MOST_BEHIND = 20.0  # rad: whole turns are given back too, as a cable would have them, up to this
_LARGEST_EASED_TILT = 0.5  # rad: a larger correction is a fresh start
_SMALL_TURN = 0.004  # rad: up to this half angle, two terms of the series are exact enough


class Output:
    """A turn about the vertical, after what is left of the last correction of the tilt."""

    def __init__(self) -> None:
        self.period: float = 0.0  # s in which a correction is made up
        self.turn: float = 0.0  # rad from tilt's frame to the output's, as it is shown
        self.rate: float = 0.0  # rad/s at which the estimate of that moves
        self.behind: float = 0.0  # rad by which it is behind the estimate
        self.slew: float = 0.0  # rad/s at which it catches up
        self.half_cosine: float = 1.0  # of half the turn
        self.half_sine: float = 0.0
        self.tilt_x: float = 0.0  # half the tilt's correction that was to be made up, rad
        self.tilt_y: float = 0.0
        self.tilt_left: float = 0.0  # the share of it that still is

    def restart(self) -> None:
        self.rate, self.behind, self.slew, self.tilt_left, self.half_cosine, self.half_sine = (
            0.0,
            0.0,
            0.0,
            0.0,
            1.0,
            0.0,
        )

    def show(self, turn: float) -> None:
        """Turn to this at once. The quaternion keeps its sign when the turn wraps."""
        self.turn, self.behind = turn, 0.0
        cosine, sine = cos(0.5 * turn), sin(0.5 * turn)
        sign = 1.0 if cosine * self.half_cosine + sine * self.half_sine >= 0.0 else -1.0
        self.half_cosine, self.half_sine = sign * cosine, sign * sine

    def ease(self, turn: float, resting: bool) -> None:
        """Turn to this gradually, by the way that is nearest to `behind`."""
        behind = wrap_angle(turn - self.turn - self.behind) + (
            self.behind if abs(self.behind) < _MOST_BEHIND else wrap_angle(self.behind)
        )
        self.show(turn - behind)
        longest = _LONGEST_SLEW_AT_REST if resting else _LONGEST_SLEW
        fast = abs(behind) > (_GENTLE_SLEW * self.period if self.slew >= _FAST_SLEW else _FAR_BEHIND)
        self.behind, self.slew = (
            behind,
            max(max(_FAST_SLEW, self.slew), abs(behind) / longest)
            if fast
            else min(abs(behind) / self.period, _GENTLE_SLEW),
        )

    def ease_tilt(self, x: float, y: float) -> None:
        """Tilt's attitude has just been turned by this."""
        self.tilt_x, self.tilt_y = (
            self.tilt_x * self.tilt_left - 0.5 * x,
            self.tilt_y * self.tilt_left - 0.5 * y,
        )
        self.tilt_left = 1.0 if x * x + y * y < square(_LARGEST_EASED_TILT) else 0.0

    def advance(self, dt: float) -> None:
        step = clamp(self.behind, self.slew * dt)
        half = 0.5 * (step + self.rate * dt)
        self.behind, self.turn = self.behind - step, self.turn + half + half
        self.tilt_left = max(self.tilt_left - dt / self.period, 0.0)
        cosine, sine = 1.0 - 0.5 * half * half, half
        if abs(half) > _SMALL_TURN:
            cosine, sine = cos(half), sin(half)
        self.half_cosine, self.half_sine = (
            cosine * self.half_cosine - sine * self.half_sine,
            cosine * self.half_sine + sine * self.half_cosine,
        )

    def write_attitude(self, wxyz: Floats, q: Floats) -> None:
        a, b, cosine, sine = (
            self.tilt_x * self.tilt_left,
            self.tilt_y * self.tilt_left,
            self.half_cosine,
            self.half_sine,
        )
        scale = 1.0 / sqrt((1.0 + a * a + b * b) * (cosine * cosine + sine * sine))
        w, z = cosine * scale, sine * scale
        multiply(wxyz, q, w, w * a - z * b, w * b + z * a, z, True)

    def write_covariance(self, out: Floats, tilt: Kalman, spread: float, unseen: float, yaw: float) -> None:
        """Tilt's, turned to the output's axes, and the variance of the yaw."""
        first, second = tilt.covariance(ANGLE, ANGLE), tilt.covariance(ANGLE + 1, ANGLE + 1)
        mean = spread * (0.5 * (first + second) + LEAST_TILT_VARIANCE) + 0.5 * unseen
        mean += (square(self.tilt_x) + square(self.tilt_y)) * square(self.tilt_left)
        difference, shared = 0.5 * spread * (first - second), spread * tilt.covariance(ANGLE, ANGLE + 1)
        cosine, sine = (
            square(self.half_cosine) - square(self.half_sine),
            2.0 * self.half_cosine * self.half_sine,
        )
        cosine, sine = cosine * cosine - sine * sine, 2.0 * cosine * sine
        difference, shared = cosine * difference - sine * shared, sine * difference + cosine * shared
        out[0], out[1], out[3], out[4] = mean + difference, shared, shared, mean - difference
        out[8] = min(yaw + LEAST_TILT_VARIANCE + square(self.behind), PI * PI)
