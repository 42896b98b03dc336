"""Recognises a driver that stamps several samples at once, and finds their true period.

A cycle is a crowd of short steps and the pause that ends it. The period is their time over their samples.
"""

# In a burst, samples are stamped closer than this share of their period. Wider spacing is only jitter.
CROWDED_SHARE = 0.25
# No driver pauses for less between bursts: it is half of USB's polling interval, less jitter.
_SHORTEST_PAUSE = 0.00045  # s
# Steps inside a burst differ by about this much.
_JITTER = 5e-5  # s
# The score gains 1 for each crowded step and loses 1 for each lone one. Irregular but honest stamps, even
# those of a Poisson process, do not reach this score over this many cycles.
_PROOF_SCORE = 12
_PROOF_CYCLES = 3
# Long enough to average out bursts of uneven size; a crystal drifts far more slowly.
_PERIOD_MEMORY = 30.0  # s
# Counts stop here, far above any burst.
_MOST = 1000000


class Bursts:
    def __init__(self) -> None:
        self.crowd: int = 0  # short steps in the open cycle
        self.crowd_span: float = 0.0  # s
        self.spoilt: bool = False  # the open cycle has a wrong stamp, so it does not measure the period
        self.score: int = 0  # 0 while the stamps are even
        self.cycles: int = 0  # since the score left 0
        self.crowded_cycles: int = 0
        self.proven: bool = False
        self.period: float = 0.0  # s
        self.longest: float = 0.0  # s, of the recent cycles
        self.weight: float = 0.0  # the samples that `period` rests on

    def reset(self) -> None:
        self.crowd, self.score, self.cycles, self.crowded_cycles = 0, 0, 0, 0
        self.crowd_span, self.period, self.longest, self.weight = 0.0, 0.0, 0.0, 0.0
        self.spoilt, self.proven = False, False

    def observe(self, step: float, short: float) -> bool:
        """Take a step that is not negative; below `short` it joins the crowd. True if it ends a cycle."""
        if self.crowd == 1 and self.score == 0 and step < CROWDED_SHARE * self.crowd_span - _JITTER:
            # What looked short was itself a pause, and the crowd starts only now.
            self.crowd, self.crowd_span = 0, 0.0
        size, span = self.crowd + 1, self.crowd_span + step
        pause = self.crowd_span * size < CROWDED_SHARE * span * self.crowd
        pause = pause and step >= (self.period if self.cycles > 0 else _SHORTEST_PAUSE)
        if step < short and not pause:
            self.crowd, self.crowd_span = min(size, _MOST), span
            return False
        if pause:
            self.score = min(self.score + self.crowd, 2 * _PROOF_SCORE)
            self.crowded_cycles = min(self.crowded_cycles + 1, _MOST)
        else:
            self.score -= 1
        if self.score <= 0:
            self.reset()
            return False
        if self.score >= _PROOF_SCORE and self.crowded_cycles >= _PROOF_CYCLES:
            self.proven = True
        if not self.spoilt or self.cycles == 0:
            self._measure(span, size)
        self.crowd, self.crowd_span, self.spoilt = 0, 0.0, False
        return True

    def _measure(self, span: float, size: int) -> None:
        self.cycles = min(self.cycles + 1, _MOST)
        # The first cycle may have lost its start, so the second replaces it.
        self.weight = size + (
            self.weight * (1.0 - span / (_PERIOD_MEMORY + span)) if self.cycles > 2 else 0.0
        )
        self.period += (span - size * self.period) / self.weight
        self.longest = max(span, self.longest * (1.0 - span / (_PERIOD_MEMORY + span)))
