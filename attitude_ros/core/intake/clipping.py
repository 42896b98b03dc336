"""A gyro at the end of its range: when it is, and how much of the turn it misses.

A servo's move has a flat top too. So nothing is added unless the range was given, or the readings prove it:
a real steady rate carries the gyro's noise, and a clipped one does not.
"""

from math import exp, log, sqrt

from ..maths.counts import increment
from ..maths.floats import Floats, zeros
from ..maths.scalars import clamp, square
from ..maths.vectors import copy, distance_squared
from .sensor import Sensor

LOWEST_RANGE = 2.0  # rad/s: no gyro's range ends below this
_SMALLEST_STANDARD_RANGE = 2.1816616  # rad/s: 125°/s. The others double from it.
_STANDARD_TOLERANCE = 0.0002
_AT_RANGE = 0.98  # of the range, which a bias shifts
_BEYOND_RANGE = 1.04
_NEAR_RANGE = 0.7
# A calibrated reading that is clipped still wobbles a little, with the other axes.
_CLIPPED_NOISE = 0.3  # of the gyro's own
_OUTLIERS = 0.13  # the share of a clipped reading's steps that are larger all the same
_ROUNDING = 1e-12  # (rad/s)²: less than this is no noise
_NOISE_PACE = 0.1
_PROOF = 8.0  # the logarithm of the odds that prove a range
_SUSPICION = 2.5  # and of those that widen the covariance
_LONGEST_PULSE = 0.25  # s: only a flat top that is this short is the tip of a parabola
_LONGEST_CLIP = 1.0  # s, after which the uncertainty grows no faster
# A parabola that enters the flat with slope s, and leaves it after t, rises s t² / 6 over it in all.
_MISSED_SHARE = 0.144
_MISSED_SIGMA_SHARE = 0.8  # of the missed angle: the guess is rough
_LONG_SIGMA_SHARE = 0.5  # of the angle seen, where the clip is too long for a parabola


class Clipping:
    """One axis of the gyro. Only readings above LOWEST_RANGE, and the first after them, are shown to it."""

    def __init__(self) -> None:
        self.range: float = 0.0  # rad/s; 0 while unknown
        self.given: bool = False  # so the readings cannot refute it
        self.noise: float = 0.0  # (rad/s)²: the mean squared step when it is steady; 0 while unknown
        self.peak: float = 0.0
        self.evidence: float = 0.0  # the logarithm of the odds that the peak is the range
        self.last: float = 0.0  # the previous reading, or 0 if it was low
        self.rise: float = 0.0  # how the size of the readings grew in the last step, rad/s
        self.slope: float = 0.0  # rad/s a sample, into the flat top
        self.flat: int = 0  # samples in it
        self.time: float = 0.0  # s in it
        self.clipped: bool = False  # for certain
        self.overflows: int = 0  # samples that came with the wrong sign
        self.missed: float = 0.0  # rad: the angle to add to this sample's
        self.sigma: float = 0.0  # rad: the uncertainty to add

    def reset(self, known_range: float) -> None:
        self.range, self.given, self.peak, self.evidence = known_range, known_range > 0.0, 0.0, 0.0
        self.last, self.flat, self.clipped, self.overflows, self.noise = 0.0, 0, False, 0, 0.0

    def note_noise(self, noise: float) -> None:
        """A knock adds little."""
        change = min(noise - self.noise, self.noise)
        self.noise = self.noise + _NOISE_PACE * change if self.noise > 0.0 else noise

    def is_overflow(self, reading: float) -> bool:
        """Beyond their range, some chips give their full scale with the other sign."""
        size = abs(reading)
        turned_over = reading * self.last < -_NEAR_RANGE * size * size and abs(self.last) <= size
        return turned_over and _is_standard_range(size)

    def unwrapped(self, reading: float) -> float:
        if self.is_overflow(reading):
            self.range, self.evidence, self.overflows = abs(reading), _PROOF, increment(self.overflows)
            return -reading
        return reading

    def take(self, reading: float, dt: float) -> None:
        """Set `clipped`, `missed` and `sigma`."""
        size, follows = abs(reading), reading * self.last > 0.0
        rise = size - abs(self.last) if follows else 0.0
        self.missed, self.sigma = 0.0, 0.0
        if not self.given and size > _BEYOND_RANGE * (self.range if self.range > 0.0 else self.peak):
            self.range, self.evidence = 0.0, 0.0
        self.peak = max(self.peak, size)
        at_top = size > max(_AT_RANGE * (self.range if self.range > 0.0 else self.peak), LOWEST_RANGE)
        if self.flat > 0 and at_top and follows and rise < (1.0 - _AT_RANGE) * size:
            self._stay(size, rise, dt)
        else:
            if self.flat > 0 and not at_top:
                self._leave(dt)
            self.flat, self.time, self.slope = 1 if at_top else 0, dt, max(rise, self.rise)
        self.clipped = at_top and self.range > 0.0
        self.rise, self.last = rise, reading if size > LOWEST_RANGE else 0.0

    def _stay(self, size: float, rise: float, dt: float) -> None:
        self.flat, self.time = increment(self.flat), min(self.time + dt, _LONGEST_CLIP)
        if not self.given:
            self._weigh(size, rise)
        if self.range > 0.0 and self.time > _LONGEST_PULSE:
            # The missed rate lasts, so the variance grows with the square of the time.
            self.sigma = min(_LONG_SIGMA_SHARE * size * sqrt(2.0 * self.time * dt), 1.0)

    def _weigh(self, size: float, rise: float) -> None:
        """Compare a step with the noise, if the top has room for that. A far larger one is motion."""
        noise = self.noise
        if rise == 0.0 and _is_standard_range(size):
            self.evidence += 0.5 * _PROOF
        elif rise * rise < 9.0 * noise < square(min((1.0 - _AT_RANGE) * size, size - LOWEST_RANGE)):
            quiet = exp(0.5 * rise * rise / noise * (1.0 - 1.0 / square(_CLIPPED_NOISE))) / _CLIPPED_NOISE
            self.evidence += log(_OUTLIERS + (1.0 - _OUTLIERS) * quiet)
        self.evidence = clamp(self.evidence, 4.0 * _PROOF)
        if self.evidence >= _PROOF and self.range == 0.0:
            self.range = size
        elif self.evidence < 0.0:
            self.range = 0.0

    def _leave(self, dt: float) -> None:
        size = abs(self.last)
        if self.flat > 2 and self.time <= _LONGEST_PULSE and (self.range > 0.0 or self.evidence > _SUSPICION):
            missed = min(_MISSED_SHARE * self.slope * square(float(self.flat)) * dt, size * self.time)
            self.sigma = min(_MISSED_SIGMA_SHARE * missed if self.slope > 0.0 else size * self.time, 1.0)
            if self.range > 0.0:
                self.missed = missed if self.last > 0.0 else -missed


class GyroRange:
    """Watches the three axes, and makes up for what they miss."""

    def __init__(self) -> None:
        self.x: Clipping = Clipping()
        self.y: Clipping = Clipping()
        self.z: Clipping = Clipping()
        self.watching: bool = False  # the last sample was fast, so the next must be shown too
        self.clipped: bool = False
        self.unseen: bool = False  # an axis has a `sigma` in this sample
        self.mean: Floats = zeros(3)  # of the last window

    def reset(self, known_range: float) -> None:
        self.x.reset(known_range)
        self.y.reset(known_range)
        self.z.reset(known_range)
        self.watching, self.clipped, self.unseen = False, False, False

    def measure_noise(self, mean: Floats, steps: Floats) -> None:
        """Take a window's mean, and each axis's mean squared step. Steps are noise if they do not move it."""
        least = min(min(steps[0], steps[1]), steps[2])
        if least > _ROUNDING and distance_squared(mean, self.mean) <= 2.0 * least and not self.watching:
            self.x.note_noise(steps[0])
            self.y.note_noise(steps[1])
            self.z.note_noise(steps[2])
        copy(self.mean, mean)

    def explains_jump(self, gyro: Sensor) -> bool:
        """Whether this sample has jumped into an overflow, or out of a clip."""
        overflow = self.x.is_overflow(gyro.x) or self.y.is_overflow(gyro.y) or self.z.is_overflow(gyro.z)
        return overflow or self.clipped

    def mend(self, gyro: Sensor, dt: float) -> None:
        """Add to the sample what a pulse that has just ended has missed."""
        self.watching, self.clipped, self.unseen = False, False, False
        gyro.x = self._take(self.x, gyro.x, dt)
        gyro.y = self._take(self.y, gyro.y, dt)
        gyro.z = self._take(self.z, gyro.z, dt)

    def _take(self, clipping: Clipping, reading: float, dt: float) -> float:
        if clipping.last == 0.0 and abs(reading) <= LOWEST_RANGE:
            clipping.sigma = 0.0
            return reading
        reading = clipping.unwrapped(reading)
        clipping.take(reading, dt)
        self.watching, self.clipped = True, self.clipped or clipping.clipped
        self.unseen = self.unseen or clipping.sigma > 0.0
        return reading + clipping.missed / max(dt, 1e-4)


def _is_standard_range(size: float) -> bool:
    """Whether this is 125°/s times a power of two, or the full scale of an ST or QST chip of that range."""
    ratio = size / _SMALLEST_STANDARD_RANGE
    while ratio > 1.5:
        ratio *= 0.5
    return min(abs(ratio - 1.0), min(abs(ratio - 1.024), abs(ratio - 1.14688))) < _STANDARD_TOLERANCE
