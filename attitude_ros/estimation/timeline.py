"""Seconds from the start of a recording, always rising, whatever its stamps do."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..core.clock.clock import ASSUMED_PERIOD
from ..core.clock.discontinuity import LONGEST_CONFIRMED_GAP
from ..core.clock.rate import LONGEST_STEP, SHORTEST_STEP
from ..samples import NANOSECOND, FloatArray, Samples

# The usual step is taken over this many rows at a time, so that stamps in bursts even out.
SPAN_ROWS = 120

Source = Literal["stamps", "arrival", "constant_dt", "assumed"]


class Timeline:
    """The time axis of statistics and plots. `first` is the first chunk, and picks the clock."""

    def __init__(self, first: Samples, constant_dt: float = 0.0) -> None:
        self.source: Source = "constant_dt" if constant_dt else "assumed"
        self.period = constant_dt or ASSUMED_PERIOD
        self.seconds = 0.0
        self._last_ns: int | None = None
        clocks: dict[Source, NDArray[np.int64] | None] = {
            "stamps": first.stamp_ns,
            "arrival": first.arrival_ns,
        }
        for source, times in clocks.items():
            if not constant_dt and times is not None and (period := _usual_step(times)):
                self.source, self.period = source, period
                break

    def steps(self, samples: Samples) -> FloatArray:
        """Take the next chunk, and return each row's time since the one before: 0 for the very first."""
        if not len(samples):
            return np.empty(0)
        times = {"stamps": samples.stamp_ns, "arrival": samples.arrival_ns}.get(self.source)
        steps = np.full(len(samples), self.period)
        if times is not None:
            measured = (
                np.diff(times, prepend=times[0] if self._last_ns is None else self._last_ns) * NANOSECOND
            )
            # One misplaced stamp spoils the steps on both sides of the step back.
            spoilt = np.convolve(measured < 0.0, np.ones(3))[1:-1] > 0
            # A longer step than any gap is the clock being set, and is closed up.
            steps = np.where(spoilt | (measured > LONGEST_CONFIRMED_GAP), steps, measured)
        if self._last_ns is None:
            steps[0] = 0.0
        self._last_ns = int((samples.stamp_ns if times is None else times)[-1])
        self.seconds += float(steps.sum())
        return steps


def _usual_step(times_ns: NDArray[np.int64]) -> float | None:
    span = max(1, min(SPAN_ROWS, len(times_ns) // 4))
    if len(times_ns) <= span:
        return None
    period = float(np.median(times_ns[span:] - times_ns[:-span])) * NANOSECOND / span
    return period if SHORTEST_STEP <= period <= LONGEST_STEP else None
