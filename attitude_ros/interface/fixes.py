"""A GNSS velocity from positions alone, for receivers whose driver publishes only NavSatFix.

A fix's covariance tells of its whole error, most of which changes slowly and drops out of a difference. So a
velocity's sigma is measured instead, from how far each step is from what the two before it predict.
"""

import math
from collections import deque
from typing import NamedTuple

from ..samples import NANOSECOND

# A shorter step has more noise, and a driver that stamps a fix on arrival mistimes it by a larger share.
_SHORTEST_STEP = 0.35  # s
_LONGEST_STEP = 2.5  # s
# A position that repeats for less than this is one fix, published again. After that the receiver stands.
_LONGEST_REPEAT = 1.2  # s
_HARDEST_BRAKING = 4.0  # m/s²: a position that stops dead from a higher speed than this allows is frozen
# A step's velocity holds at its middle. A longer step is carried forward to this lag, which leaves the other
# half of the filter's oldest age for the receiver's own delay.
_LONGEST_LAG = 0.25  # s
# Noisy fixes give a better velocity over this time, as long as the body keeps to this acceleration.
_STEADY_TIME = 2.2  # s
_STEADY_ACCELERATION = 0.15  # m/s²
_LEAST_VARIANCE = 0.05**2  # (m/s)²: multipath moves a position this fast, and too smoothly to be measured
_NOISE_MEMORY = 16  # steps
_MISS_VARIANCES = 6.0  # of one step's velocity, in a second difference of independent ones
_ORDINARY_MISS = 4.0  # variances; more is a jump or a jerk, and counts in full
_MOST_POSITION_VARIANCE = 30.0**2  # m²: some drivers say only by such a variance that they have no solution
_NEW_SOLUTION = 4.0  # the variance changes by this factor between RTK float and fixed, under one status

_EQUATOR_RADIUS = 6378137.0  # m, of WGS 84
_ECCENTRICITY_SQUARED = 0.00669438

_UNTIMED = "their stamps do not advance", "Have the driver stamp each fix."
_SPARSE = f"they are over {_LONGEST_STEP} s apart", "Set the receiver to 1 Hz or more."


class Fix(NamedTuple):
    stamp_ns: int
    latitude: float  # deg
    longitude: float
    status: int  # NavSatStatus's
    variance: float  # m², level; 0 if it is not known

    @property
    def is_solved(self) -> bool:
        """Some drivers claim a fix at 0, 0 before they have one."""
        on_earth = abs(self.latitude) <= 90.0 and abs(self.longitude) <= 360.0
        return self.status >= 0 and on_earth and any((self.latitude, self.longitude))


class Velocity(NamedTuple):
    east: float = math.nan  # m/s
    north: float = math.nan
    lag: float = math.nan  # s before the fix's stamp
    sigma: float = math.nan  # m/s, on each axis


class _Step(NamedTuple):
    seconds: float
    velocity: complex  # east + j north
    surprise: float  # (m/s)² by which it missed its prediction, beyond the noise


class Differencer:
    """Takes one receiver's fixes in their order."""

    def __init__(self) -> None:
        self.latest: Fix | None = None  # that had a solution
        self._start: Fix | None = None  # of the open step
        self._steps: deque[_Step] = deque(maxlen=math.ceil(_STEADY_TIME / _SHORTEST_STEP))
        self._noise = 0.0  # (m/s)², of one step's velocity on each axis
        self._measured = 0  # steps that have shown the noise
        self.has_frozen = False  # ever
        self.refusals = 0  # fixes since the last step that were of no use
        self.refusal: tuple[str, str] | None = (
            None  # why the last was, and the cure, unless it had no solution
        )

    def take(self, fix: Fix) -> Velocity:
        """The velocity that this fix completes, or NaN."""
        before, start = self.latest, self._start
        if fix.is_solved:
            self.latest = fix
        if not fix.is_solved or fix.variance > _MOST_POSITION_VARIANCE:
            return self._refuse(None)
        if before is None or start is None or not _is_same_solution(before, fix):
            return self._restart(fix)
        seconds = (fix.stamp_ns - start.stamp_ns) * NANOSECOND
        repeated = (fix.latitude, fix.longitude) == (before.latitude, before.longitude)
        last = self._steps[-1] if self._steps else None
        if repeated and last and abs(last.velocity) > _HARDEST_BRAKING * last.seconds:
            self.has_frozen |= seconds > _LONGEST_STEP
            return Velocity()
        if not 0.0 <= seconds <= _LONGEST_STEP:
            self._refuse(_SPARSE if seconds > 0.0 else _UNTIMED)
            return self._restart(fix)
        if seconds == 0.0:
            return self._refuse(_UNTIMED)
        stands = last is not None and last.velocity == 0.0
        if seconds < (_LONGEST_REPEAT if repeated and not stands else _SHORTEST_STEP):
            return Velocity()
        self._start, self.refusals = fix, 0
        return self._step(seconds, _metres(start, fix) / seconds)

    def _refuse(self, refusal: tuple[str, str] | None) -> Velocity:
        self.refusal, self.refusals = refusal, self.refusals + 1
        return Velocity()

    def _restart(self, fix: Fix) -> Velocity:
        self._start = fix
        self._steps.clear()
        return Velocity()

    def _step(self, seconds: float, velocity: complex) -> Velocity:
        steps = self._steps
        if len(steps) < 2:
            steps.append(_Step(seconds, velocity, 0.0))
            return Velocity()
        first, last = steps[-2], steps[-1]
        apart = 0.5 * (seconds + last.seconds)
        trend = (last.velocity - first.velocity) / (0.5 * (last.seconds + first.seconds))
        surprise = self._measure_noise(velocity - last.velocity - trend * apart)
        steps.append(_Step(seconds, velocity, surprise))

        lag = min(0.5 * seconds, _LONGEST_LAG)
        ahead = (0.5 * seconds - lag) / apart
        velocity += ahead * (velocity - last.velocity)
        variance = (self._noise + surprise) * (1.0 + 2.0 * ahead) ** 2
        steady = self._steady(velocity, variance, lag)
        velocity, variance = steady if steady[1] < variance else (velocity, variance)
        return Velocity(velocity.real, velocity.imag, lag, math.sqrt(variance + _LEAST_VARIANCE))

    def _measure_noise(self, miss: complex) -> float:
        """Gives the part of the miss's variance that the noise so far does not explain."""
        variance = 0.5 * abs(miss) ** 2
        ordinary = _ORDINARY_MISS * _MISS_VARIANCES * (self._noise + _LEAST_VARIANCE)
        noise = min(variance, ordinary) if self._measured else variance
        self._measured += 1
        self._noise += (noise / _MISS_VARIANCES - self._noise) / min(self._measured, _NOISE_MEMORY)
        return max(variance - ordinary, 0.0)

    def _steady(self, latest: complex, latest_variance: float, lag: float) -> tuple[complex, float]:
        """The mean velocity of the last steps, and its variance as a measure of the latest."""
        steps, span = [self._steps[-1]], self._steps[-1].seconds
        for step in list(self._steps)[-2::-1]:
            if span + step.seconds > _STEADY_TIME:
                break
            steps.append(step)
            span += step.seconds
        mean = sum(step.velocity * step.seconds for step in steps) / span
        # Only the noise of the two ends is left in it.
        variance = (self._noise + sum(step.surprise for step in steps)) / len(steps) ** 2
        variance += (_STEADY_ACCELERATION * (0.5 * span - lag)) ** 2
        return mean, variance + max(0.5 * abs(mean - latest) ** 2 - 2.0 * latest_variance, 0.0)


def _is_same_solution(before: Fix, fix: Fix) -> bool:
    """A position jumps when the receiver gains or loses its corrections."""
    smaller, larger = sorted((before.variance, fix.variance))
    return before.status == fix.status and not larger > _NEW_SOLUTION * smaller


def _metres(start: Fix, end: Fix) -> complex:
    """East + j north, by the ellipsoid's two radii of curvature. `geometry` takes many times as long."""
    latitude = math.radians(0.5 * (start.latitude + end.latitude))
    squash = 1.0 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
    east = math.remainder(end.longitude - start.longitude, 360.0) * math.cos(latitude)
    north = (end.latitude - start.latitude) * (1.0 - _ECCENTRICITY_SQUARED) / squash
    return complex(east, north) * math.radians(_EQUATOR_RADIUS / math.sqrt(squash))
