"""North from a GNSS velocity: from its changes on any body, and from its direction on a wheeled one."""

from math import atan2

from ..maths.rotation import dot
from ..maths.scalars import PI, square, wrap_angle
from ..tilt.aid import COURSE, LAG, VALUE
from ..tilt.model import CRUISE, TRANSIENT
from ..tilt.tilt import Tilt

_KNOWN = 0.02  # rad²: with a larger variance, tilt's turn from ENU is not yet north
_MOST_STRETCH = 0.4  # nor is it if its squared length is further than this from 1
_CAUTION = 2.0  # tilt's variance of it was not fitted to be right
_LEAST_SPEED = 0.4  # m/s at which the course over ground means anything
_SIGMAS = 4.0
_SLIP_DENSITY = 1e-3  # rad² s, between where a wheeled body points and where it goes
_LEVER = 1.0  # m that the antenna may be ahead of the axle


class Course:
    """Its value is a turn from tilt's frame to ENU."""

    def __init__(self) -> None:
        self.given: bool = False  # in this block
        self.value: float = 0.0  # rad
        self.variance: float = 0.0
        self.prior: float = 0.0  # rad²: tilt's variance of the turn, before this block's velocity
        self.known: bool = False  # tilt has the turn

    def note_prior(self, tilt: Tilt) -> None:
        self.prior = _turn_variance(tilt)

    def measure(self, tilt: Tilt, offset: float, has_north: bool) -> None:
        """Call it after tilt's observations. With `has_north`, `offset` is the estimate so far."""
        x, self.given = tilt.model.kalman.x, False
        if tilt.velocity.aid.weight == 0.0:
            return
        variance, stretch = _turn_variance(tilt), square(x[COURSE]) + square(x[COURSE + 1]) - 1.0
        was_known, self.known = self.known, variance < _KNOWN and abs(stretch) < _MOST_STRETCH
        self.value = -atan2(x[COURSE + 1], x[COURSE] + 1e-12)
        if self.known and (variance < 0.999 * self.prior or not was_known):
            # It counts only for what this block has added, so a parked robot's stale turn holds nothing.
            gained = 1.0 / variance - (1.0 / self.prior if was_known and has_north else 0.0)
            self.given, self.variance = True, _CAUTION / gained
        if tilt.wheeled > 0.0:
            self._follow_ground(tilt, self.value if self.known else offset, self.known or has_north)

    def _follow_ground(self, tilt: Tilt, offset: float, has_north: bool) -> None:
        """A wheeled body goes where it points, forwards or backwards."""
        block, means, x, aid = tilt.block, tilt.velocity.aid.means, tilt.model.kalman.x, tilt.velocity.aid
        power = tilt.velocity.power()
        if power < square(_LEAST_SPEED) + square(_SIGMAS) * aid.variance:
            return
        east, north = dot(block.axes, 0, tilt.speed.forward, 0), dot(block.axes, 3, tilt.speed.forward, 0)
        pointing = atan2(north, east) - block.rate[2] * (means[LAG] - 0.5 * block.seconds)
        value = atan2(means[VALUE + 1], means[VALUE]) - pointing
        if tilt.speed.aid.freshness > 0.0 and square(tilt.speed.aid.means[VALUE]) > 0.25 * power:
            backwards = tilt.speed.aid.means[VALUE] < 0.0
        elif has_north:
            backwards = abs(wrap_angle(value - offset)) > 0.5 * PI
        else:
            ahead = east * (x[TRANSIENT] + x[CRUISE]) + north * (x[TRANSIENT + 1] + x[CRUISE + 1])
            backwards = ahead < 0.0 and ahead * ahead > 0.25 * power
        self.given, self.value = True, wrap_angle(value + PI if backwards else value)
        swing = square(block.rate[2]) * (square(_LEVER) / power + 0.04)
        self.variance = aid.variance / power + (_SLIP_DENSITY + 5.0 * swing) / block.seconds


def _turn_variance(tilt: Tilt) -> float:
    kalman = tilt.model.kalman
    cosine, sine = kalman.x[COURSE], kalman.x[COURSE + 1]
    across = sine * sine * kalman.covariance(COURSE, COURSE) + cosine * cosine * kalman.covariance(
        COURSE + 1, COURSE + 1
    )
    across -= 2.0 * cosine * sine * kalman.covariance(COURSE, COURSE + 1)
    return (max(across, 0.0) + 1e-9) / (square(cosine * cosine + sine * sine) + 1e-12)
