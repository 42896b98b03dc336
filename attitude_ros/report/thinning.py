"""Thins long signals for the page. Each bucket of rows keeps its lowest and highest value, so spikes stay."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..samples import FloatArray

# Twenty times a screen's width, which leaves room to zoom, in a page of about 10 MB.
MAX_POINTS = 40_000
# Single precision overflows soon after this.
LARGEST = 1e30


class Thinner:
    """Gives every signal of `count` rows the same two points for each bucket, as base64 of 32-bit numbers."""

    def __init__(self, count: int) -> None:
        self.bucket = 1 if count <= MAX_POINTS else -(-2 * count // MAX_POINTS)
        self._padding = -count % self.bucket
        self.rows = np.arange(count)
        if self.bucket > 1:
            self.rows = self._buckets(self.rows)[:, [0, -1]].ravel()

    def exact(self, values: FloatArray, dtype: str = "<f4") -> str:
        """The values at the first and last row of each bucket."""
        return _encode(values[self.rows], dtype)

    def extremes(self, values: FloatArray) -> str:
        """The two extremes of each bucket, in the order in which they came. NaN is no value."""
        values = np.where(np.isfinite(values), np.clip(values, -LARGEST, LARGEST), np.nan)
        if self.bucket > 1:
            buckets = self._buckets(values)
            absent = np.isnan(buckets)
            lowest = np.where(absent, np.inf, buckets).argmin(axis=1)
            highest = np.where(absent, -np.inf, buckets).argmax(axis=1)
            values = np.take_along_axis(buckets, np.sort([lowest, highest], axis=0).T, axis=1).ravel()
        return _encode(values, "<f4")

    def flags(self, bits: NDArray[np.integer[Any]]) -> str:
        """Every bit that any row of a bucket has."""
        if self.bucket > 1:
            bits = np.bitwise_or.reduce(self._buckets(bits), axis=1).repeat(2)
        return _encode(bits, "<i4")

    def _buckets(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.pad(values, (0, self._padding), mode="edge").reshape(-1, self.bucket)


def _encode(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode("ascii")
