"""When the chip took each sample, by the board's timer.

A FIFO's samples carry no time, and a chip's oscillator can be several percent off. So the period is
measured against the timer, and the phase is steered by what each poll shows: when the newest sample
can have come. Integers only, so that nothing is allocated.
"""

from time import ticks_add, ticks_diff, ticks_us

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksUs

# The nominal period counts as this many measured ones.
_PRIOR_SAMPLES = const(16)
# Older measurements fade over about this time, as an oscillator drifts with temperature.
_MEMORY_US = const(8_000_000)
# A phase error is spread over at least this many samples, which keeps the steps even.
_STEER_SAMPLES = const(8)
# ticks_diff is ambiguous beyond 2**29 µs, so a pause that seems to run backwards was this long.
_LONG_PAUSE_US = const(500_000_000)


class Timeline:
    """Call `place` when a poll finds samples, then `advance` for each one that is read."""

    def __init__(self) -> None:
        self.ticks = ticks_us()  # of the latest sample
        self.period = 0  # µs
        self.broken = True  # set it when samples may have gone missing, or been placed and not read
        self.lost = 0  # samples, just before those that were last placed
        self._lossy = False
        self._span = self._samples = 0  # the period is their ratio
        self._newest = self.ticks
        self._step = self._gap = 0

    def restart(self, rate: float, lossy: bool) -> None:
        """A chip has begun to sample at this nominal rate. A lossy one overwrites samples unannounced."""
        self._lossy = lossy
        self.period = round(1e6 / rate)
        self._span, self._samples = self.period * _PRIOR_SAMPLES, _PRIOR_SAMPLES
        self.broken = True

    def place(self, count: int, latest: "_TicksUs", window: int) -> None:
        """The newest of `count` samples came at most `window` µs before `latest`."""
        age = self._since_last(latest) - count * self.period  # of the newest, if period and phase are right
        self._find_hole(count, age, window)
        age -= self._gap
        # An age within the window is no evidence of an error.
        window = min(age, window) if age > 0 else 0
        self._steer(count, age - window)
        latest = ticks_add(latest, -window)
        self._measure(count, latest)

    def advance(self) -> int:
        """Move on to the next sample, and return the step to it in µs."""
        step = self._step + self._gap
        self._gap = 0
        self.ticks = ticks_add(self.ticks, step)
        return step

    def _since_last(self, latest: "_TicksUs") -> int:
        elapsed = ticks_diff(latest, self.ticks)
        if elapsed < -_MEMORY_US:
            elapsed = _LONG_PAUSE_US
            self.ticks = ticks_add(latest, -elapsed)
        return elapsed

    def _find_hole(self, count: int, age: int, window: int) -> None:
        period, self._gap, self.lost = self.period, 0, 0
        # No oscillator is an eighth off, so a larger error is a hole even if the chip reported none.
        if self.broken or self._lossy or age - window > period * (4 + (count >> 3)):
            age -= window >> 1
            self.lost = max(0, (age + (period >> 1)) // period)
            # After a long hole the old phase means nothing, and the window's middle is the best guess.
            self._gap = age if self.lost > _PRIOR_SAMPLES else self.lost * period

    def _measure(self, count: int, newest: "_TicksUs") -> None:
        if not (self.lost or self.broken):
            self._span += ticks_diff(newest, self._newest)
            self._samples += count
            self.period = self._span // self._samples
            if self._span > _MEMORY_US:
                self._span -= (self._samples >> 1) * self.period
                self._samples -= self._samples >> 1
        self._newest, self.broken = newest, False

    def _steer(self, count: int, error: int) -> None:
        self._step = max(self.period + error // max(count, _STEER_SAMPLES), self.period >> 1)
