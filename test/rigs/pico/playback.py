"""Recorded rows as a motion for the chip models."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.float64]


class Playback:
    """Holds the first pose until `start`, in emulated seconds, plays the rows, and holds the last pose.

    A row's gyro is the mean rate over the step that ends at it. The other sensors are interpolated.
    """

    def __init__(self, t: Rows, gyro: Rows, accel: Rows, mag: Rows) -> None:
        self.start = math.inf
        self._t, self._gyro, self._others = t - t[0], gyro, np.hstack([accel, mag])

    @property
    def end(self) -> float:
        return self.start + float(self._t[-1])

    def __call__(self, seconds: float) -> Sequence[Sequence[float]]:
        elapsed = seconds - self.start
        row = int(np.searchsorted(self._t, elapsed))
        if 0 < row < len(self._t):
            to_go = (self._t[row] - elapsed) / (self._t[row] - self._t[row - 1])
            gyro, others = self._gyro[row], self._others[row] * (1 - to_go) + self._others[row - 1] * to_go
        else:
            gyro, others = np.zeros(3), self._others[-1 if row else 0]
        return gyro.tolist(), others[:3].tolist(), others[3:].tolist()
