"""Recognises a driver that stamps several samples at once, and finds their true period.

A cycle is a burst of short steps and the pause that ends it. The period is their time over their samples.
"""

from ..maths.counts import increment
from ..maths.scalars import pace

# In a burst, samples are stamped closer than this share of their period. Wider spacing is only jitter.
BURST_SHARE = 0.25
# No driver pauses for less between bursts: it is half of USB's polling interval, less jitter.
_SHORTEST_PAUSE = 0.00045  # s
# Steps inside a burst differ by about this much.
_JITTER = 5e-5  # s
# The score gains 1 for each short step and loses 1 for each lone one. Irregular but true stamps, even
# those of a Poisson process, do not reach this score over this many bursts.
_CONFIRMING_SCORE = 12
_CONFIRMING_BURSTS = 3
# Long enough to average out bursts of uneven size; a crystal drifts far more slowly.
_PERIOD_MEMORY = 30.0  # s


class Bursts:
    def __init__(self) -> None:
        self.short_steps: int = 0  # in the open cycle
        self.short_span: float = 0.0  # s, their sum
        self.has_outlier: bool = False  # the open cycle has a wrong stamp, so it does not measure the period
        self.score: int = 0  # 0 while the stamps are even
        self.cycles: int = 0  # since the score left 0
        self.count: int = 0  # those of them that held a burst
        self.confirmed: bool = False
        self.period: float = 0.0  # s
        self.longest: float = 0.0  # s, of the recent cycles
        self.weight: float = 0.0  # the samples that `period` rests on

    def reset(self) -> None:
        self.short_steps, self.score, self.cycles, self.count = 0, 0, 0, 0
        self.short_span, self.period, self.longest, self.weight = 0.0, 0.0, 0.0, 0.0
        self.has_outlier, self.confirmed = False, False

    def observe(self, step: float, short: float) -> bool:
        """Take a step that is not negative; below `short` it joins the burst. True if it ends a cycle."""
        if self.short_steps == 1 and self.score == 0 and step < BURST_SHARE * self.short_span - _JITTER:
            # What looked short was itself a pause, and the burst starts only now.
            self.short_steps, self.short_span = 0, 0.0
        size, span = increment(self.short_steps), self.short_span + step
        pause = self.short_span * size < BURST_SHARE * span * self.short_steps
        pause = pause and step >= (self.period if self.cycles > 0 else _SHORTEST_PAUSE)
        if step < short and not pause:
            self.short_steps, self.short_span = size, span
            return False
        if pause:
            self.score = min(self.score + self.short_steps, 2 * _CONFIRMING_SCORE)
            self.count = increment(self.count)
        else:
            self.score -= 1
        if self.score <= 0:
            self.reset()
            return False
        if self.score >= _CONFIRMING_SCORE and self.count >= _CONFIRMING_BURSTS:
            self.confirmed = True
        if not self.has_outlier or self.cycles == 0:
            self._measure(span, size)
        self.short_steps, self.short_span, self.has_outlier = 0, 0.0, False
        return True

    def _measure(self, span: float, size: int) -> None:
        self.cycles = increment(self.cycles)
        kept = 1.0 - pace(span, _PERIOD_MEMORY)
        # The first cycle may have lost its start, so the second replaces it.
        self.weight = size + (self.weight * kept if self.cycles > 2 else 0.0)
        self.period += (span - size * self.period) / self.weight
        self.longest = max(span, self.longest * kept)
