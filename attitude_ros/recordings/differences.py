"""How far one attitude is from another, in the two parts that matter to a robot."""

import math

import numpy as np

from ..calibration.stillness import is_usable
from ..core import status
from ..estimation.stream import Estimate
from ..figures import triple
from ..interface.presentation import multiply
from ..samples import FloatArray

# Our yaw has turned to north this long after a source first showed it.
NORTH_DELAY = 0.5  # s
# Once the filter has settled, it does not step there but slews, which takes up to this much longer.
_SETTLING_TIME, _LONGEST_SLEW = 1.5, 5.0  # s
HOLDS_HEADING = status.MAG_USED | status.HEADING_USED | status.COURSE_USED


def north_reached(shown_at: float) -> float:
    """When the yaw has turned to a north that a source showed then, in seconds from the first sample."""
    return shown_at + NORTH_DELAY + _LONGEST_SLEW * (shown_at > _SETTLING_TIME)


class Difference:
    """Our attitude against the recording's own orientation, as the terminal and the page state it.

    The two need not agree on where yaw is 0, so headings count from their first difference. They start anew
    once ours has found north.
    """

    def __init__(self) -> None:
        self.rows = 0
        self.heading_since = 0.0  # s
        self._north_at = math.inf  # s
        self._squared_tilt = self._squared_heading = self._offset = self._peak = 0.0
        self._heading_rows = 0

    def add(
        self, seconds: FloatArray, estimate: Estimate, reference: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each row's difference in tilt, and in heading beside the offset, rad. NaN where there is none."""
        tilt, heading = np.full((2, len(seconds)), np.nan)
        if (held := np.flatnonzero(estimate.status & HOLDS_HEADING)).size:
            self._north_at = min(self._north_at, north_reached(float(seconds[held[0]])))
        known = np.flatnonzero(is_usable(reference))
        if not known.size:
            return tilt, heading
        tilt[known], turns = tilt_and_heading(estimate.wxyz[known], reference[known])
        self.rows += len(known)
        self._squared_tilt += float(np.sum(tilt[known] ** 2))
        if self.heading_since < self._north_at <= seconds[known[-1]]:
            first = int(np.searchsorted(seconds[known], self._north_at))
            known, turns, self._heading_rows = known[first:], turns[first:], 0
        if not self._heading_rows:
            self.heading_since, self._offset = float(seconds[known[0]]), float(turns[0])
            self._squared_heading = self._peak = 0.0
        heading[known] = moved = wrapped(turns - self._offset)
        self._heading_rows += len(known)
        self._squared_heading += float(np.sum(moved**2))
        self._peak = max(self._peak, float(np.abs(moved).max()))
        return tilt, heading

    def describe(self) -> dict[str, str]:
        """The words for "tilt" and "heading", if any row was compared."""
        if not self.rows:
            return {}
        tilt = math.degrees(math.sqrt(self._squared_tilt / self.rows))
        heading = math.degrees(math.sqrt(self._squared_heading / self._heading_rows))
        peak, offset = math.degrees(self._peak), math.degrees(self._offset)
        return {
            "tilt": f"{tilt:.2f}° RMS from the recording's own orientation",
            "heading": f"{heading:.2f}° RMS from it and {peak:.2f}° at most, "
            f"beside an offset of {triple([offset], 2)}° at the start",
        }


def tilt_and_heading(ours: FloatArray, theirs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For (N, 4) wxyz: the angle between the verticals, and ours less theirs about the vertical, rad."""
    w, x, y, z = multiply(tuple(ours.T), tuple((theirs * (1.0, -1.0, -1.0, -1.0)).T))
    return 2.0 * np.arctan2(np.hypot(x, y), np.hypot(w, z)), wrapped(2.0 * np.arctan2(z, w))


def wrapped(angle: FloatArray) -> FloatArray:
    """Within ±π."""
    return (angle + math.pi) % math.tau - math.pi
