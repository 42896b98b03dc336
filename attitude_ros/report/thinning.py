"""Thins long signals for the page as they stream by, in a fixed amount of memory."""

from __future__ import annotations

import base64
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# At least ten times a screen's width is kept, which leaves room to zoom, in a page of about 10 MB.
MAX_POINTS = 40_000

# From (buckets, rows, columns) to (buckets, 2, columns). Over points, it must give what it would over rows.
Reduce = Callable[[NDArray[Any]], NDArray[Any]]


def ends(buckets: NDArray[Any]) -> NDArray[Any]:
    """The first and last row."""
    return buckets[:, [0, -1]]


def extremes(buckets: NDArray[Any]) -> NDArray[Any]:
    """The lowest and highest value, in the order in which they came, so that spikes stay. NaN is no value."""
    absent = np.isnan(buckets)
    lowest = np.where(absent, np.inf, buckets).argmin(axis=1)
    highest = np.where(absent, -np.inf, buckets).argmax(axis=1)
    return np.take_along_axis(buckets, np.sort(np.stack([lowest, highest], axis=1), axis=1), axis=1)


def flags(buckets: NDArray[Any]) -> NDArray[Any]:
    """Every bit that any row has."""
    return np.asarray(np.bitwise_or.reduce(buckets, axis=1, keepdims=True).repeat(2, axis=1))


class Thinner:
    """Keeps two points for each bucket of rows. Whenever it is full, the buckets are joined in pairs.

    Thinners that are given equally many rows have the same buckets.
    """

    def __init__(self, reduce: Reduce) -> None:
        self.bucket = 1  # rows; while this is 1, every row is a point
        self._reduce = reduce
        self._points: list[NDArray[Any]] = []
        self._count = 0
        self._rest: NDArray[Any] | None = None  # the rows of an unfinished bucket

    def add(self, rows: NDArray[Any]) -> None:
        """Take an array of (rows, columns)."""
        rows = rows if self._rest is None else np.concatenate([self._rest, rows])
        while len(rows):
            if self._count == MAX_POINTS:
                self._points = [self._thin(np.concatenate(self._points), 4)]
                self._count, self.bucket = MAX_POINTS // 2, max(2 * self.bucket, 4)
            room = (MAX_POINTS - self._count) * max(self.bucket // 2, 1)
            taken = min(room, len(rows) - len(rows) % self.bucket)
            if not taken:
                break
            self._points.append(self._thin(rows[:taken], self.bucket))
            self._count += len(self._points[-1])
            rows = rows[taken:]
        self._rest = rows

    def points(self) -> NDArray[Any]:
        """An array of (points, columns)."""
        rest = self._rest
        last = [self._reduce(rest[None])[0]] if rest is not None and len(rest) else []
        return np.concatenate([*self._points, *last])

    def _thin(self, rows: NDArray[Any], bucket: int) -> NDArray[Any]:
        if bucket == 1:
            return rows
        return self._reduce(rows.reshape(-1, bucket, rows.shape[1])).reshape(-1, rows.shape[1])


def encode(values: NDArray[Any], dtype: str = "<f4") -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode("ascii")
