"""A gyro at the end of its range: when it is, and how much of the turn it misses."""

from math import sqrt

from ..maths.scalars import square
from ..tilt.strapdown import Strapdown
from .intake import increment

LOWEST_RANGE = 2.0  # rad/s: no gyro's range ends below this
_SMALLEST_STANDARD_RANGE = 2.1816616  # rad/s: 125°/s. The others double from it.
_STANDARD_TOLERANCE = 0.0002
# A calibrated reading that is clipped still wobbles a little, with the other axes.
_FLAT = 0.0015  # of the reading, from one sample to the next
_AT_PEAK = 0.97  # of the largest reading so far
_KINK = 0.015  # of the reading: the rise in each of the two steps before the flat
_AT_RANGE = 0.98  # of the range, which a bias shifts
_BEYOND_RANGE = 1.04
# A flat top that is this short is the tip of a pulse. A longer one may be a turntable's steady rate.
_LONGEST_PULSE = 0.25  # s
_LONGEST_CLIP = 1.0  # s, after which the uncertainty grows no faster
_PULSES_TO_LEARN = 3
_REPEATS = 4  # a noisy gyro does not repeat itself exactly this often
# A parabola that enters the flat with slope s, and leaves it after t, rises s t² / 6 over it in all.
_MISSED_SHARE = 0.144
_MISSED_SIGMA_SHARE = 2.06  # of the missed angle: the guess is rough, and shocks upset the other sensors too
_LONG_SIGMA_SHARE = 0.5  # of the angle seen, where the clip is too long for a parabola


class Clipping:
    """One axis of the gyro. Only readings above LOWEST_RANGE, and the first after them, are shown to it."""

    def __init__(self) -> None:
        self.range: float = 0.0  # rad/s; 0 while unknown
        self.learnt: bool = False  # from the readings, so they can also refute it
        self.peak: float = 0.0
        self.pulses: int = 0
        self.last: float = 0.0  # the previous reading, or 0 if it was low
        self.rise: float = 0.0  # how the size of the readings grew in the last step, rad/s
        self.earlier_rise: float = 0.0
        self.slope: float = 0.0  # rad/s a sample, into the flat
        self.flat: int = 0  # samples in it
        self.repeats: int = 0  # of those, how many running were exactly the last
        self.time: float = 0.0  # s in it
        self.clipped: bool = False  # for certain
        self.missed: float = 0.0  # rad: the angle to add to this sample's
        self.sigma: float = 0.0  # rad: the uncertainty to add

    def reset(self, known_range: float) -> None:
        self.range, self.peak, self.pulses = known_range, 0.0, 0
        self.last, self.flat, self.clipped, self.learnt = 0.0, 0, False, False

    def take(self, reading: float, dt: float, changing: bool) -> None:
        """Set `clipped`, `missed` and `sigma` for this sample. `changing`: the other axes have changed."""
        size, before = abs(reading), abs(self.last)
        rise = size - (before if reading * self.last > 0.0 else LOWEST_RANGE)
        self.missed, self.sigma, self.peak = 0.0, 0.0, max(self.peak, size)
        self.clipped = self.clipped and self.flat > 0
        if self.learnt and size > _BEYOND_RANGE * self.range:
            self.range, self.learnt, self.pulses = 0.0, False, 0
        at_range = self.range > 0.0 and size > _AT_RANGE * self.range
        if self.flat > 0 and (abs(rise) < _FLAT * size or (at_range and rise < size)):
            self._stay(size, rise, dt, changing)
        elif self.flat > 0:
            self._leave(rise, dt)
        elif at_range and size > _AT_PEAK * self.peak:
            self._enter(1, dt, max(rise, self.rise) if before > 0.0 else 0.0)
            self.clipped = True
        elif abs(rise) < _FLAT * size and size > _AT_PEAK * self.peak and self._follows_kink(size):
            self._enter(2, dt, max(self.rise, self.earlier_rise))
        self.earlier_rise, self.rise = self.rise if before > 0.0 else 0.0, rise
        self.last = reading if size > LOWEST_RANGE else 0.0

    def _follows_kink(self, size: float) -> bool:
        smooth = self.earlier_rise > _KINK * size and self.rise > 0.0
        return smooth or (self.rise > _FLAT * size and _is_standard_range(size))

    def _enter(self, samples: int, dt: float, slope: float) -> None:
        self.flat, self.repeats, self.time, self.slope = samples, 0, samples * dt, slope

    def _stay(self, size: float, rise: float, dt: float, changing: bool) -> None:
        self.flat = increment(self.flat)
        self.time = min(self.time + dt, _LONGEST_CLIP)
        self.repeats = min(self.repeats + 1, _REPEATS) if rise == 0.0 else 0
        if self.repeats > 0 and (
            _is_standard_range(size) or (changing and self.repeats >= _REPEATS and self.flat < 2 * _REPEATS)
        ):
            self._learn(size)
            self.clipped = True
        if self.clipped and self.time > _LONGEST_PULSE:
            # The missed rate lasts, so the variance grows with the square of the time.
            self.sigma = _LONG_SIGMA_SHARE * size * sqrt(2.0 * self.time * dt)

    def _leave(self, rise: float, dt: float) -> None:
        size = abs(self.last)
        if self.flat > 2 and self.time <= _LONGEST_PULSE and rise < 0.0:
            missed = min(_MISSED_SHARE * self.slope * square(float(self.flat)) * dt, size * self.time)
            self.missed = missed if self.last > 0.0 else -missed
            self.sigma = _MISSED_SIGMA_SHARE * missed if self.slope > 0.0 else size * self.time
            self.pulses = min(self.pulses + 1, _PULSES_TO_LEARN)
            if self.pulses == _PULSES_TO_LEARN:
                self._learn(size)
        pulse = self.missed != 0.0 and self.repeats >= _REPEATS
        self.flat, self.clipped = 0, pulse and not self.clipped

    def _learn(self, size: float) -> None:
        if self.range == 0.0:
            self.range, self.learnt = size, True


class GyroRange:
    """Watches the three axes, and makes up for what they miss."""

    def __init__(self) -> None:
        self.x: Clipping = Clipping()
        self.y: Clipping = Clipping()
        self.z: Clipping = Clipping()
        self.watching: bool = False  # the last sample was fast, so the next must be shown too
        self.clipped: bool = False
        self.slowest: float = 0.0  # the size of the last sample's smallest reading

    def reset(self, known_range: float) -> None:
        self.x.reset(known_range)
        self.y.reset(known_range)
        self.z.reset(known_range)
        self.watching, self.clipped = False, False

    def watch(self, block: Strapdown, dt: float, gx: float, gy: float, gz: float) -> None:
        slowest = min(min(abs(gx), abs(gy)), abs(gz))
        changing = slowest != self.slowest
        self.watching, self.clipped, self.slowest = False, False, slowest
        self._take(self.x, block, 0, gx, dt, changing)
        self._take(self.y, block, 1, gy, dt, changing)
        self._take(self.z, block, 2, gz, dt, changing)

    def _take(
        self, clipping: Clipping, block: Strapdown, axis: int, reading: float, dt: float, changing: bool
    ) -> None:
        if clipping.last == 0.0 and abs(reading) <= LOWEST_RANGE:
            return
        clipping.take(reading, dt, changing)
        self.watching, self.clipped = True, self.clipped or clipping.clipped
        if clipping.sigma > 0.0:
            sigma, missed = min(clipping.sigma, 1.0), clipping.missed
            x, y, z = block.matrix[axis], block.matrix[3 + axis], block.matrix[6 + axis]
            block.lost_tilt += square(sigma) * (x * x + y * y)
            block.lost_yaw += square(sigma * z)
            block.turn(missed * x, missed * y, missed * z)


def _is_standard_range(size: float) -> bool:
    """Whether this is 125°/s times a power of two, or the full scale of an ST or QST chip of that range."""
    ratio = size / _SMALLEST_STANDARD_RANGE
    while ratio > 1.5:
        ratio *= 0.5
    return min(abs(ratio - 1.0), min(abs(ratio - 1.024), abs(ratio - 1.14688))) < _STANDARD_TOLERANCE
