"""The overlapping Allan variance of a stream, in constant memory, and the noise terms that it shows.

The terms are those of IEEE Std 952: σ²(τ) = N²/τ + (0.664 B)² + K²τ/3, for a noise density N, a bias
instability B and a random walk K.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..samples import FloatArray

# Each level keeps every second sum of the one below, so its clusters still start at eight places or more.
FIRST_LAGS, LAGS = (1, 2, 3, 4, 6, 8, 11), (8, 11)
MIN_CLUSTERS = 6  # with fewer in the recording, a point of the curve is mostly chance
FLICKER_FLOOR = 0.664  # the Allan deviation of a bias instability of 1
# Below this, the curve shows the chip's low-pass filter more than its noise...
SHORTEST_TAU = 0.1  # s
# ...unless it falls there as white noise does, within this many sigmas.
WHITE_SIGMAS = 3.0
# Points half an octave apart share their errors: about this many count as one.
SHARED_POINTS = 2.0
# No sensor follows the model better than this share of the variance, however long the recording.
MODEL_ERROR = 0.03
# A term is kept if it lowers the deviance by this: two sigmas.
TERM_COST = 4.0
# A random walk is given if one sigma of it is within this share.
MAX_WALK_ERROR = 0.2
# The curve has levelled off once white noise is under this share of the variance at its last few points.
FLAT_SHARE, FLAT_POINTS = 0.5, 3
SIGMAS = 2.0
REFITS = 8


class AllanMeter:
    """Takes readings (rows, columns) that are evenly spaced in time, a chunk at a time."""

    def __init__(self) -> None:
        self.rows = 0
        self._origin: FloatArray | None = None  # taken off, so that the sums keep their precision
        self._levels: list[_Level] = []

    def add(self, readings: FloatArray) -> None:
        if not len(readings):
            return
        if self._origin is None:
            self._origin = np.median(readings, axis=0)
            self._levels.append(_Level(FIRST_LAGS, len(self._origin)))
        self.rows += len(readings)
        sums = self._levels[0].tail[-1] + np.cumsum(readings - self._origin, axis=0)
        index = 0
        while len(sums):
            if index == len(self._levels):
                self._levels.append(_Level(LAGS, len(self._origin)))
            sums = self._levels[index].add(sums)
            index += 1

    def curve(self) -> tuple[FloatArray, FloatArray]:
        """The clusters' sizes in rows, and the Allan variance (sizes, columns)."""
        points = [
            (size, squares / count / (2.0 * size**2))
            for index, level in enumerate(self._levels)
            for lag, squares, count in zip(level.lags, level.squares, level.counts, strict=True)
            if (size := lag << index) * MIN_CLUSTERS <= self.rows
        ]
        return np.array([size for size, _ in points], float), np.array([variance for _, variance in points])


class _Level:
    def __init__(self, lags: tuple[int, ...], columns: int) -> None:
        self.lags = lags
        self.tail: FloatArray = np.zeros((1, columns))
        self.squares = np.zeros((len(lags), columns))
        self.counts = np.zeros(len(lags))
        self._taken = 0

    def add(self, sums: FloatArray) -> FloatArray:
        """Take the next running sums, and return those that the next level keeps."""
        joined = np.concatenate([self.tail, sums])
        for index, lag in enumerate(self.lags):
            span = joined[max(len(self.tail) - 2 * lag, 0) :]
            clusters = span[lag:] - span[:-lag]
            changes = clusters[lag:] - clusters[:-lag]
            self.squares[index] += np.einsum("ij,ij->j", changes, changes)
            self.counts[index] += len(changes)
        self.tail = joined[-2 * self.lags[-1] :].copy()
        kept = sums[(self._taken + 1) % 2 :: 2]
        self._taken += len(sums)
        return kept


@dataclass(frozen=True)
class Figure:
    value: float
    bound: bool = False  # the recording is too short to show it, and it is no more than this


@dataclass(frozen=True)
class Terms:
    """Of one axis, whose reading has the unit u."""

    density: Figure  # u/√Hz
    instability: Figure  # u
    walk: Figure  # u/√s
    drifts: bool  # the long end rises faster than a random walk does


def fit_terms(tau: FloatArray, variance: FloatArray, seconds: float) -> Terms:
    """From one axis's curve, which is positive, and the length of its recording."""
    freedom = 1.0 / (1.0 / (seconds / tau - 1.0) + MODEL_ERROR**2 / 2.0)
    white = np.abs(variance * tau / (variance[0] * tau[0]) - 1.0) < WHITE_SIGMAS * np.sqrt(2.0 / freedom)
    used = tau >= min(SHORTEST_TAU, tau[-1] / 10.0)
    used |= white[~used].all()
    tau, variance, freedom = tau[used], variance[used], freedom[used]
    # White noise, then flicker and random walk; then a low-pass filter or quantisation, of either sign.
    shapes = np.column_stack([1.0 / tau, np.ones_like(tau), tau / 3.0, tau**-2.0])
    fits = [_fit(shapes, variance, freedom, (True, *rest)) for rest in product((False, True), repeat=3)]
    cost, weights, errors = min(fits, key=lambda fit: fit[0])
    ramps = np.column_stack([shapes[:, :2], tau**2, shapes[:, 3]])
    ramp_cost = min(
        _fit(ramps, variance, freedom, (True, a, True, b))[0] for a, b in product((False, True), repeat=2)
    )

    # Every term lies under the curve, even where that is low by chance (Wilson and Hilferty's quantile).
    spread = 2.0 / (9.0 * freedom)
    ceiling = variance / (1.0 - spread - SIGMAS * np.sqrt(spread)) ** 3
    walk = Figure(float(np.sqrt(np.min(3.0 * ceiling / tau))), bound=True)
    if errors[2] < 2.0 * MAX_WALK_ERROR * weights[2]:
        walk = Figure(float(np.sqrt(weights[2])))
    instability = Figure(float(np.sqrt(ceiling.min())) / FLICKER_FLOOR, bound=True)
    if weights[0] / tau[-FLAT_POINTS] < FLAT_SHARE * (shapes[-FLAT_POINTS] @ weights):
        instability = Figure(float(np.sqrt(variance[ceiling.argmin()])) / FLICKER_FLOOR)
    return Terms(Figure(float(np.sqrt(weights[0]))), instability, walk, ramp_cost + 2.0 * TERM_COST < cost)


def _fit(
    shapes: FloatArray, variance: FloatArray, freedom: FloatArray, chosen: tuple[bool, ...]
) -> tuple[float, FloatArray, FloatArray]:
    """The likeliest sum of the chosen shapes, as each point is χ²: its cost, weights and their sigmas."""
    weights, errors = np.zeros(len(chosen)), np.zeros(len(chosen))
    columns, model = np.flatnonzero(chosen), variance
    for _ in range(REFITS):
        scale = np.sqrt(freedom / SHARED_POINTS / 2.0) / model
        terms = shapes[:, columns] * scale[:, None]
        sizes = np.linalg.norm(terms, axis=0)
        inverse = np.linalg.pinv(terms / sizes) / sizes[:, None]
        weights[columns], errors[columns] = inverse @ (variance * scale), np.linalg.norm(inverse, axis=1)
        model = shapes @ weights
        if (model <= 0.0).any():
            return np.inf, weights, errors
    if (weights[:3] < 0.0).any():
        return np.inf, weights, errors
    ratio = variance / model
    deviance = float(freedom @ (ratio - 1.0 - np.log(ratio))) / SHARED_POINTS
    return deviance + TERM_COST * len(columns), weights, errors
