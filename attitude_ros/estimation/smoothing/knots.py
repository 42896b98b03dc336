"""What all the samples say at each correction: tilt's and heading's smoothed states, put together."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import trace
from ...core.heading.heading import COMPASS_NORTH, NO_NORTH
from ...core.heading.model import COMPASS_STATES, DRIFT, EARTH, GYRO_STATES, OFFSET
from ...core.tilt.model import ANGLE, BIAS
from ...core.tilt.tilt import LEAST_TILT_VARIANCE
from ...samples import FloatArray
from .lineage import LineageSmoother, Yaws
from .rts import BackwardPass, Gaussians, steps_in

_WEAKEST_NORTH = 1e-4  # the squared level field, in units of the first reading, that still has a bearing
_SPREAD_GROWTH = 0.02  # of its logarithm, for each block back from a later one: a factor of e in ten seconds
_SHIFT_BLOCKS = 1500  # five minutes: the iron is all but constant over these


class Knots(NamedTuple):
    """One for each correction."""

    row: NDArray[np.int64]  # the last of its block
    tail: FloatArray  # of its record
    applied: FloatArray  # (M, 2) rad: the filter's own correction of the tilt
    tilt_error: FloatArray  # (M, 2) rad: what that left
    turn: FloatArray  # rad from tilt's frame to the output's, with no wrap between knots
    covariance: FloatArray  # (M, 3, 3), in tilt's frame
    gyro_bias: FloatArray  # (M, 3)


class KnotSmoother:
    """Takes the records of one piece after another, from last to first."""

    def __init__(self) -> None:
        self._tilt, self._heading = BackwardPass(), BackwardPass()
        self._lineage = LineageSmoother()
        # Of the earliest correction so far.
        self._yaws = Yaws(np.empty(0), np.empty(0), np.empty((0, 3)))
        self._row = np.empty(0, np.int64)
        self._record = np.empty((0, trace.TRACE_SIZE))
        self._turn = 0.0
        self._log_spread = math.inf
        self._shift, self._shift_count = 0.0, 0  # the mean of the compass's later shifts, and of how many
        self._late_turn = 0.0  # rad that a later source of north adds
        self._late_variance = math.nan  # rad² that this source has where it begins; NaN if there is none
        self._joined_variance = 0.0  # and that the heading had just before

    def smooth(self, rows: NDArray[np.int64], records: FloatArray) -> Knots:
        """The knots of these records, and then the first knot of the call before."""
        new = self._lineage.smooth(records, records[:, trace.TRACE_TAIL + trace.TAIL_CUT_SHORT] >= 0.0)
        yaws = Yaws._make(map(np.concatenate, zip(new, self._yaws, strict=True)))
        self._yaws = Yaws._make(column[:1] for column in yaws)
        rows, records = np.concatenate([rows, self._row]), np.concatenate([records, self._record])
        self._row, self._record = rows[:1], records[:1].copy()
        tail = records[:, trace.TRACE_TAIL :].copy()
        restarted = tail[:, trace.TAIL_CUT_SHORT] >= 0.0
        tilt_steps = steps_in(records, int(tail[:, trace.TAIL_TILT_STATES].max()))
        tilt = self._tilt.smooth(tilt_steps, restarted)
        size = COMPASS_STATES if tail[:, trace.TAIL_COMPASS].any() else GYRO_STATES
        heading_steps = steps_in(records[:, trace.TRACE_HEADING :], size)
        coasting = tail[:, trace.TAIL_NORTH] == NO_NORTH
        heading = self._heading.smooth(
            heading_steps, restarted | coasting | (tail[:, trace.TAIL_RETAKEN] > 0.0)
        )

        offset, variance = _offset(heading, tail)
        offset[coasting] = (yaws.offset + tail[:, trace.TAIL_FROM_YAW])[coasting]
        variance[coasting] = np.where(tail[:, trace.TAIL_EXPECTED] > 0.0, math.pi**2, yaws.variance)[coasting]
        offset += self._north_shift(tail, restarted)
        self._reach_back(offset, variance, np.where(coasting, yaws.variance, variance), tail, restarted)
        turn = np.unwrap(np.append(offset + tail[:, trace.TAIL_SHIFT], self._turn)[::-1])[:0:-1]
        self._turn = turn[0]
        applied = tilt_steps.posterior.mean[:, ANGLE : ANGLE + 2].copy()
        return Knots(
            rows,
            tail,
            applied,
            tilt.mean[:, ANGLE : ANGLE + 2] - applied,
            turn,
            _covariance(tilt, self._spread(tail), tail[:, trace.TAIL_TILT_UNSEEN], variance),
            _gyro_bias(tilt, heading, yaws, tail),
        )

    def _spread(self, tail: FloatArray) -> FloatArray:
        """The filter widens its covariance until later samples settle a question. The smoother has them."""
        logs = np.log(tail[:, trace.TAIL_TILT_SPREAD])
        logs[-1] = min(logs[-1], self._log_spread)
        ramp = _SPREAD_GROWTH * np.arange(len(logs))
        logs = np.minimum.accumulate((logs + ramp)[::-1])[::-1] - ramp
        self._log_spread = logs[0]
        return np.asarray(np.exp(logs))

    def _north_shift(self, tail: FloatArray, restarted: NDArray[np.bool_]) -> FloatArray:
        """The smoothed iron is what later turns showed, so it is discounted as the filter later did.

        An outside source has made up for each block's own shift, which therefore stays.
        """
        shift = tail[:, trace.TAIL_NORTH_SHIFT].copy()
        for k in np.flatnonzero((tail[:, trace.TAIL_COMPASS] > 0.0) | restarted)[::-1]:
            if k + 1 < len(shift) or not self._shift_count:  # else the call before has counted it
                self._shift_count = min(self._shift_count + 1, _SHIFT_BLOCKS)
                self._shift += (shift[k] - self._shift) / self._shift_count
            if tail[k, trace.TAIL_NORTH] <= COMPASS_NORTH:
                shift[k] = self._shift
            if restarted[k] and k:
                self._shift_count = 0
        return shift

    def _reach_back(
        self,
        offset: FloatArray,
        variance: FloatArray,
        own: FloatArray,
        tail: FloatArray,
        restarted: NDArray[np.bool_],
    ) -> None:
        """Turn all that came before a better source of north, so that it joins up with it.

        `offset` and `variance` change in place. `own` is the variance that the turns alone have.
        """
        north = tail[:, trace.TAIL_NORTH]
        changes = np.flatnonzero(restarted[1:] | (north[1:] > north[:-1])) + 1
        bounds = [0, *changes.tolist(), len(offset)]
        for first, stop in reversed(list(pairwise(bounds))):
            if stop < len(offset) and restarted[stop]:
                self._late_turn, self._late_variance = 0.0, math.nan
            elif stop < len(offset):
                self._late_turn = offset[stop] - tail[stop, trace.TAIL_DRIFT] - offset[stop - 1]
                self._late_variance, self._joined_variance = variance[stop], own[stop - 1]
            offset[first:stop] += self._late_turn
            if not math.isnan(self._late_variance):
                # Coasting adds as much variance backwards from the join as it added forwards up to it.
                variance[first:stop] = self._late_variance + np.abs(self._joined_variance - own[first:stop])


def _offset(heading: Gaussians, tail: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The turn from tilt's frame to ENU, and its variance as users get it."""
    offset, slope = heading.mean[:, OFFSET].copy(), np.zeros(heading.mean.shape)
    slope[:, OFFSET] = 1.0
    compass = tail[:, trace.TAIL_COMPASS] > 0.0
    if compass.any():
        east, north = heading.mean[compass, EARTH], heading.mean[compass, EARTH + 1]
        power = east * east + north * north + _WEAKEST_NORTH
        offset[compass] += np.arctan2(east, north)
        slope[compass, EARTH], slope[compass, EARTH + 1] = north / power, -east / power
    variance = np.maximum(np.einsum("ki,kij,kj->k", slope, heading.covariance, slope), 0.0)
    return offset, (variance + LEAST_TILT_VARIANCE) * tail[:, trace.TAIL_NORTH_SPREAD]


def _gyro_bias(tilt: Gaussians, heading: Gaussians, yaws: Yaws, tail: FloatArray) -> FloatArray:
    """Tilt has it about the level axes. A source of north corrects the yaw stage's online one."""
    bias, up = tilt.mean[:, BIAS : BIAS + 3], tail[:, trace.TAIL_UP_TIME : trace.TAIL_UP_TIME + 3]
    up = up / (np.linalg.norm(up, axis=1, keepdims=True) + 1e-12)
    corrected = tail[:, trace.TAIL_BIAS : trace.TAIL_BIAS + 3] + heading.mean[:, DRIFT, None] * up
    later = np.where(tail[:, trace.TAIL_NORTH, None] == NO_NORTH, yaws.bias, corrected)
    return np.asarray(bias + up * np.einsum("ki,ki->k", up, later - bias)[:, None])


def _covariance(
    tilt: Gaussians, spread: FloatArray, unseen: FloatArray, yaw_variance: FloatArray
) -> FloatArray:
    """With the floors and the spreads that the filter's own has."""
    values, vectors = np.linalg.eigh(tilt.covariance[:, ANGLE : ANGLE + 2, ANGLE : ANGLE + 2])
    floor = 0.5 * LEAST_TILT_VARIANCE  # it has the samples on both sides
    values = (np.maximum(values, 0.0) + floor) * spread[:, None] + 0.5 * unseen[:, None]
    covariance = np.zeros((len(spread), 3, 3))
    covariance[:, :2, :2] = (vectors * values[:, None, :]) @ vectors.transpose(0, 2, 1)
    covariance[:, 2, 2] = np.minimum(yaw_variance + LEAST_TILT_VARIANCE, math.pi**2)
    return covariance
