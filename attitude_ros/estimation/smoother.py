"""The backward pass behind `smooth=True`: a modified Bryson-Frazier smoother over the filter's corrections.

The filter journals each correction's transition and observations (core/trace.py). Going backwards, an
adjoint vector and matrix gather what the later samples say, and no covariance is ever inverted. Journals are
large, so the forward pass keeps only a copy of the filter for each piece of the recording, and runs the piece
again when the backward pass reaches it.
"""

from __future__ import annotations

import math
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import geometry
from ..core import trace
from ..core.kalman import ENTRY_SIZE, MAX_OBSERVATIONS
from ..core.states import ACCEL_BIAS, ANGLE, GYRO_BIAS, HARD_IRON, MOVING_STATES, STATES, VELOCITY
from ..core.status import HEADING_USED, MAG_DISTURBED, MAG_USED, NO_TILT
from .samples import FloatArray
from .stream import Estimate, Rows, Stream

PIECE = 4096  # rows: each has at most one correction, which takes 40 kB while it is worked on
_PULLED = np.r_[GYRO_BIAS : ACCEL_BIAS + 3, HARD_IRON : HARD_IRON + 3]
_YAW = ANGLE + 2


class Knots(NamedTuple):
    """What the later samples say at each correction."""

    row: NDArray[np.int64]
    error: FloatArray  # (M, 6): of the filter's attitude and gyro bias
    covariance: FloatArray  # (M, 3, 3): of the attitude
    events: FloatArray  # (M, TRACE_ENTRIES): the head of the filter's record
    fresh_yaw: NDArray[np.bool_]  # the yaw was taken afresh from a heading source


def run_smoothed(stream: Stream, t: FloatArray, rows: Rows) -> Estimate:
    """Smooth these rows, on a stream that has seen no others."""
    stream._set("filter.estimator.kalman.tracing", True)
    if len(t):
        # Until the filter knows its bias, it misjudges the motion too. So a first pass finds that alone.
        bias = _smooth(copy(stream), t, rows).gyro_bias[0].tolist()
        stream.restore_biases(bias, (0.0, 0.0, 0.0))
    return _smooth(stream, t, rows)


def _smooth(stream: Stream, t: FloatArray, rows: Rows) -> Estimate:
    starts, copies, pieces = range(0, max(len(t), 1), PIECE), [], []
    for start in starts:
        copies.append(copy(stream))
        pieces.append(stream.run_engine(_piece(rows, start), trace=True)[:4])
    wxyz, covariance, gyro_bias, status = map(np.concatenate, zip(*pieces, strict=True))
    pieces.clear()

    adjoint, knots = _Adjoint(), []
    for start in reversed(starts):
        *_, corrected, records = copies.pop().run_engine(_piece(rows, start), trace=True)
        knots.append(adjoint.pass_over(corrected + start, records))
    result = Estimate(t, wxyz, covariance, gyro_bias, status, stream.findings)
    _apply(Knots(*map(np.concatenate, zip(*reversed(knots), strict=True))), result)
    return result


def _piece(rows: Rows, start: int) -> Rows:
    return Rows._make(None if column is None else column[start : start + PIECE] for column in rows)


class _Adjoint:
    """The smoothed error is the filter's plus P @ vector, and its covariance is P - P @ matrix @ P."""

    def __init__(self) -> None:
        self.vector = np.zeros(STATES)
        self.matrix = np.zeros((STATES, STATES))
        # A two-part prior has its say where its states are last seen: at the end, or before they are reset.
        self.ends = np.ones(len(_PULLED), bool)

    def pass_over(self, rows: NDArray[np.int64], records: FloatArray) -> Knots:
        """Go backwards over these corrections, which come just before those of the last call."""
        transitions, evidence, information = _compose(records)
        kept = records[:, trace.TRACE_KEPT : trace.TRACE_TRANSITION]
        pulls, resets = records[:, trace.TRACE_PULL : trace.TRACE_KEPT], kept[:, _PULLED] == 0.0
        vectors, matrices = np.empty_like(evidence), np.empty_like(information)
        for k in reversed(range(len(records))):
            self.vector[_PULLED] += self.ends * pulls[k]
            vectors[k], matrices[k], step = self.vector, self.matrix, transitions[k]
            self.vector = self.vector @ step + evidence[k]
            self.matrix = step.T @ self.matrix @ step + information[k]
            self.ends = resets[k]
        covariance = records[:, trace.TRACE_COVARIANCE : trace.TRACE_JOURNAL].reshape(-1, 6, STATES)
        error = records[:, trace.TRACE_ERROR : trace.TRACE_PULL] + (covariance @ vectors[:, :, None])[:, :, 0]
        relief = covariance[:, :3] @ matrices @ covariance[:, :3].transpose(0, 2, 1)
        events = records[:, : trace.TRACE_ENTRIES].copy()
        return Knots(rows, error, covariance[:, :3, :3] - relief, events, kept[:, _YAW] == 0.0)


def _compose(records: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each correction: how it maps the error before it to the one after, and what it says of it."""
    count = len(records)
    step = np.tile(np.eye(STATES), (count, 1, 1))
    moving = records[:, trace.TRACE_TRANSITION : trace.TRACE_COVARIANCE]
    step[:, :MOVING_STATES] = moving.reshape(count, MOVING_STATES, STATES)
    step *= records[:, None, trace.TRACE_KEPT : trace.TRACE_TRANSITION]
    turn = geometry.dcm_from_quat(_about_vertical(records[:, trace.TRACE_TURNED]))
    for first in (ANGLE, VELOCITY):
        step[:, :, first : first + 3] = step[:, :, first : first + 3] @ turn

    evidence, information = np.zeros((count, STATES)), np.zeros((count, STATES, STATES))
    journal = records[:, trace.TRACE_JOURNAL :].reshape(count, MAX_OBSERVATIONS, ENTRY_SIZE)
    for index in range(int(records[:, trace.TRACE_ENTRIES].max(initial=0.0))):
        entry = journal[:, index]  # all zeros where a correction had fewer observations
        gain, innovation, scale = entry[:, :STATES], entry[:, STATES, None], entry[:, STATES + 1, None]
        states, factors = entry[:, STATES + 2 :: 2].astype(int), entry[:, STATES + 3 :: 2]
        seen = scale * np.einsum("kt,kts->ks", factors, step[np.arange(count)[:, None], states])
        evidence += seen * scale * innovation
        information += seen[:, :, None] * seen[:, None, :]
        step -= gain[:, :, None] * seen[:, None, :]
    return step, evidence, information


def _about_vertical(angle: FloatArray) -> FloatArray:
    return geometry.quat_from_rotvec(angle[:, None] * np.array([0.0, 0.0, 1.0]))


def _apply(knots: Knots, result: Estimate) -> None:
    """Correct the filter's rows in place, by interpolating between the knots."""
    if not len(knots.row):
        return
    restarted = knots.events[:, trace.TRACE_RESTARTED] != 0.0
    # The rotations from the filter's attitude to the smoothed one, just after and before each correction.
    after = geometry.quat_from_rotvec(knots.error[:, :3])
    unjump = geometry.quat_conjugate(knots.events[:, trace.TRACE_BEFORE : trace.TRACE_SAMPLES])
    before = geometry.quat_multiply(after, geometry.quat_multiply(result.wxyz[knots.row], unjump))
    turn = _about_vertical(_late_headings(knots, after, before, restarted, result.status[knots.row]))
    after, before = geometry.quat_multiply(turn, after), geometry.quat_multiply(turn, before)
    bias = result.gyro_bias[knots.row] + knots.error[:, 3:]
    covariance = _covariance(knots, turn, result.covariance[knots.row])

    for start in range(0, len(result.t), 16 * PIECE):
        row = np.arange(start, min(start + 16 * PIECE, len(result.t)))
        row = row[result.status[row] & NO_TILT == 0]
        behind = np.searchsorted(knots.row, row, side="right") - 1
        ahead = np.minimum(behind + 1, len(knots.row) - 1)
        share = (row - knots.row[behind]) / np.maximum(knots.row[ahead] - knots.row[behind], 1)
        # Nothing is interpolated across a restart: its rows go with the knot on their own side.
        since = row >= knots.row[ahead] - knots.events[ahead, trace.TRACE_SAMPLES]
        share = np.where(behind < 0, 1.0, np.where(restarted[ahead], since, share))
        share[row >= knots.row[-1]] = 0.0
        correction = geometry.slerp(after[behind], before[ahead], share)
        result.wxyz[row] = geometry.quat_multiply(correction, result.wxyz[row])
        nearest = np.where(share > 0.5, ahead, behind)
        result.gyro_bias[row], result.covariance[row] = bias[nearest], covariance[nearest]


def _late_headings(
    knots: Knots, after: FloatArray, before: FloatArray, restarted: NDArray[np.bool_], status: NDArray[Any]
) -> FloatArray:
    """For each knot, the yaw to add so that the time before a heading source began joins up with it."""
    step = geometry.quat_multiply(before[1:], geometry.quat_conjugate(after[:-1]))
    yaw = np.zeros(len(after))
    held = (status & (MAG_USED | MAG_DISTURBED | HEADING_USED) != 0) & ~knots.fresh_yaw
    for k in np.flatnonzero(~held[:-1] & ~restarted[1:])[::-1]:
        yaw[k] = yaw[k + 1] + (2.0 * math.atan2(step[k, 3], step[k, 0]) if knots.fresh_yaw[k + 1] else 0.0)
    return yaw


def _covariance(knots: Knots, turn: FloatArray, online: FloatArray) -> FloatArray:
    """The smoothed covariance at each knot, plus what the filter adds for the errors that it cannot see."""
    matrix = geometry.dcm_from_quat(turn)
    values, vectors = np.linalg.eigh(matrix @ knots.covariance @ matrix.transpose(0, 2, 1))
    values = np.maximum(values, 0.0) + knots.events[:, trace.TRACE_UNSEEN, None]
    covariance = (vectors * values[:, None, :]) @ vectors.transpose(0, 2, 1)
    # The online yaw variance counts on the magnetometer being calibrated where it seems to be. So does this.
    scale = np.ones((len(online), 3))
    scale[:, 2] = np.sqrt(np.minimum(online[:, 2, 2] / covariance[:, 2, 2], 1.0))
    return np.asarray(covariance * scale[:, :, None] * scale[:, None, :])
