"""Stamps that overflow, as when a driver puts a board's counter into the nanoseconds."""

from dataclasses import replace

import numpy as np

from ...estimation.findings import Finding
from ...samples import Samples

# A step of the stamps that is this far from the step of the arrival times is a jump.
_JUMP_NS = 250_000_000
# A clock may be set back once. One that goes back this often, while samples arrive steadily, overflows.
_FEWEST_OVERFLOWS = 2


class OverflowCheck:
    """One pass over a bag. Once its stamps prove to overflow, arrival times replace them."""

    def __init__(self) -> None:
        self._count = 0
        self._last = np.empty((0, 2), np.int64)  # the stamp and arrival of the sample before
        self._offset_ns: int | None = None  # from arrival times to the stamps so far

    @property
    def findings(self) -> list[Finding]:
        if self._offset_ns is None:
            return []
        seen = (
            f"The stamps fell back {self._count:,} times while the samples arrived steadily, so a counter "
            "overflows in the driver. The bag's arrival times are used instead."
        )
        return [Finding("stamps", seen, self._count, advice="The node needs the driver's stamps mended.")]

    def timed(self, samples: Samples) -> Samples:
        if samples.arrival_ns is None or not len(samples):
            return samples
        times = np.vstack([self._last, np.column_stack([samples.stamp_ns, samples.arrival_ns])])
        self._last, (stamp_steps, arrival_steps) = times[-1:], np.diff(times, axis=0).T
        excess = np.pad(stamp_steps - arrival_steps, 1)
        # A misplaced stamp steps back too, but as far forward just before or after.
        lasting = np.maximum(excess[1:-1], excess[:-2] + excess[1:-1] + excess[2:]) < -_JUMP_NS
        self._count += int((lasting & (np.abs(arrival_steps) < _JUMP_NS)).sum())
        if self._offset_ns is None and self._count >= _FEWEST_OVERFLOWS:
            self._offset_ns = int(times[0, 0] - times[0, 1])
        if self._offset_ns is None:
            return samples
        return replace(samples, stamp_ns=samples.arrival_ns + self._offset_ns)
