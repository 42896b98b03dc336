"""Tells a sensor that has stopped from one that is merely still, perfect, coarse or slow."""

from ..maths.counts import increment
from ..maths.floats import Floats, zeros
from ..maths.vectors import clear

# Noise is judged on this many readings before the repeats; a power of two.
_HISTORY = 16
# Fourth differences leave nothing of smooth motion. White noise grows by √70, and mostly alternates in sign.
_NOISE_GAIN = 8.4
_FEWEST_ALTERNATIONS = 6
# A step in perfect data disturbs 4 or 5 of the 12 differences. Noise moves nearly all of them.
_FEWEST_NOISY = 9
# Repeats are a fault once they last this long, are this many, and far outrun any that came before.
_SHORTEST_FREEZE = 0.4  # s
_FEWEST_REPEATS = 8
_USUAL_MARGIN = 8


class FreezeCheck:
    """Watches one sensor through the sum of its axes, which changes whenever any of them does."""

    def __init__(self) -> None:
        self.history: Floats = zeros(_HISTORY)  # the last readings that differed from the one before
        self.slot: int = 0
        self.last: float = 0.0
        self.repeats: int = 0
        self.seconds: float = 0.0  # that they have lasted
        self.usual_repeats: int = 0  # the most repeats that were no fault
        self.frozen: bool = False
        self.count: int = 0  # how often it has been

    def reset(self) -> None:
        clear(self.history, _HISTORY)
        self.slot, self.repeats, self.usual_repeats, self.count = 0, 0, 0, 0
        self.last, self.seconds, self.frozen = 0.0, 0.0, False

    def observe(self, total: float) -> None:
        if total == self.last:
            self.repeats = increment(self.repeats)
            return
        if self.repeats > 0:
            if not self.frozen and self.last != 0.0:
                self.usual_repeats = max(self.usual_repeats, self.repeats)
            self.repeats, self.seconds, self.frozen = 0, 0.0, False
        self.last = total
        self.history[self.slot] = total
        self.slot = (self.slot + 1) & (_HISTORY - 1)

    def check(self, span: float, least_noise: float) -> None:
        """Let `span` seconds pass. Scatter below `least_noise` is rounding, not a sensor's noise."""
        if self.repeats == 0 or self.frozen:
            return
        self.seconds = min(self.seconds + span, _SHORTEST_FREEZE)
        lasting = self.seconds >= _SHORTEST_FREEZE and self.repeats >= _FEWEST_REPEATS
        # Some drivers round a still gyro to exactly zero.
        if lasting and self.repeats // _USUAL_MARGIN > self.usual_repeats and self.last != 0.0:
            self.frozen = self._was_noisy(least_noise)
            self.count = increment(self.count) if self.frozen else self.count

    def _was_noisy(self, least_noise: float) -> bool:
        noisy, alternations, previous = 0, 0, 0.0
        for i in range(_HISTORY - 4):
            outer, inner = self._past(i) + self._past(i + 4), self._past(i + 1) + self._past(i + 3)
            difference = outer - 4.0 * inner + 6.0 * self._past(i + 2)
            noisy += 1 if abs(difference) > _NOISE_GAIN * least_noise else 0
            alternations += 1 if difference * previous < 0.0 else 0
            previous = difference
        return noisy >= _FEWEST_NOISY and alternations >= _FEWEST_ALTERNATIONS

    def _past(self, index: int) -> float:
        return self.history[(self.slot + index) & (_HISTORY - 1)]
