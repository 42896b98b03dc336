"""Attitudes in time, and long runs of rows in bounded memory."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .. import geometry
from ..interface.presentation import multiply
from ..samples import FloatArray

# 80 minutes at 100 Hz, in about 60 MB. A longer run is thinned.
MAX_ROWS = 500_000
# Nothing is interpolated across a step that is longer than both of these.
GAP = 0.25  # s
GAP_STEPS = 3.5  # times the usual step
# Stamps as float seconds since 1970 round off by less than this.
ROUNDING = 1e-6  # s
# Quaternions that were printed with two decimals are nearer to unit length than this.
_NORM_TOLERANCE = 0.1


class Track:
    """Attitudes at rising times. Rows that hold no time or no rotation are left out."""

    def __init__(self, t: FloatArray, wxyz: FloatArray, turned: FloatArray | None = None) -> None:
        """`turned` is the gyro's integral at each row, if there is a gyro."""
        with np.errstate(all="ignore"):
            norm = np.linalg.norm(wxyz, axis=1)
        usable = np.flatnonzero(np.isfinite(t) & (np.abs(norm - 1.0) < _NORM_TOLERANCE))
        self.t, first = np.unique(t[usable], return_index=True)
        rows = usable[first]
        self.wxyz = wxyz[rows] / norm[rows, None]
        self.has_gyro = turned is not None
        self._turned = None if turned is None else turned[rows]

    def __len__(self) -> int:
        return len(self.t)

    @cached_property
    def step(self) -> float:
        """The usual one, s. Stamps that come in bursts do not shorten it."""
        span = min(8, len(self) - 1)
        return float(np.median(self.t[span:] - self.t[:-span])) / span

    def covers(self, t: FloatArray) -> NDArray[np.bool_]:
        """Which of these times lie within the track, and in none of its gaps."""
        later = np.clip(np.searchsorted(self.t, t), 1, len(self) - 1)
        before, after = t - self.t[later - 1], self.t[later] - t
        bridged = (before >= 0.0) & (after >= 0.0) & (before + after <= max(GAP, GAP_STEPS * self.step))
        return np.asarray(bridged | (np.minimum(np.abs(before), np.abs(after)) < ROUNDING))

    def at(self, t: FloatArray) -> FloatArray:
        return geometry.interpolate_quat(self.wxyz, self.t, t, outside="hold")

    def turns(self, start: FloatArray, end: FloatArray) -> FloatArray:
        """The integral of the body's own angular velocity between each two times, rad."""
        if self._turned is None:
            steps = geometry.quat_multiply(geometry.quat_conjugate(self.wxyz[:-1]), self.wxyz[1:])
            self._turned = np.cumsum(np.vstack([np.zeros(3), geometry.rotvec_from_quat(steps)]), axis=0)
        self._turned = np.asfortranarray(self._turned)  # or np.interp copies each axis at every call
        return np.column_stack(
            [np.interp(end, self.t, axis) - np.interp(start, self.t, axis) for axis in self._turned.T]
        )


def turned_by(yaw: float, wxyz: FloatArray) -> FloatArray:
    """Attitudes turned about the vertical. Rows of NaN stay so."""
    turn = (math.cos(yaw / 2.0), 0.0, 0.0, math.sin(yaw / 2.0))
    return np.column_stack(multiply(turn, tuple(wxyz.T)))


class Thinned:
    """Collects rows. Past MAX_ROWS it keeps every second one, then every fourth, and so on."""

    def __init__(self, columns: int) -> None:
        self.stride = 1
        self._seen = 0
        self._parts = [np.empty((0, columns))]

    def add(self, rows: FloatArray) -> None:
        self._parts.append(rows[-self._seen % self.stride :: self.stride].copy())
        self._seen += len(rows)
        while self._seen > MAX_ROWS * self.stride:
            self._parts = [self.rows()[::2].copy()]
            self.stride *= 2

    def rows(self) -> FloatArray:
        self._parts = [np.concatenate(self._parts)]
        return self._parts[0]
