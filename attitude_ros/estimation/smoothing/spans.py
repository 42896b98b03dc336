"""From knots to rows: the correction of each row is interpolated over its block."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import geometry
from ...core import trace
from ...samples import FloatArray
from ..stream import Estimate
from .knots import Knots


class Spans(NamedTuple):
    """Runs of rows. The last three fields hold two values: just before the first row, and at the last."""

    first: NDArray[np.int64]
    length: NDArray[np.int64]
    gap_after: NDArray[np.int64]  # rows before time passed unseen, where all the change then is; or -1
    correction: FloatArray  # (M, 2, 4): from the filter's attitude in tilt's frame to the smoothed one
    gyro_bias: FloatArray  # (M, 2, 3)
    covariance: FloatArray  # (M, 2, 3, 3)


def about_vertical(angle: FloatArray) -> FloatArray:
    zero = np.zeros_like(angle)
    return np.stack([np.cos(0.5 * angle), zero, zero, np.sin(0.5 * angle)], axis=-1)


def spans_of(knots: Knots, cut_short: NDArray[np.int64]) -> tuple[Spans, Spans]:
    """The block that ends at each knot, and the `cut_short` rows after it that no other knot follows."""
    samples, restart, gap_after = (
        knots.tail[:, column].astype(np.int64)
        for column in (trace.TAIL_SAMPLES, trace.TAIL_CUT_SHORT, trace.TAIL_GAP_AFTER)
    )
    drift, restarted, own = knots.tail[:, trace.TAIL_DRIFT], restart >= 0, np.arange(len(samples))
    turn = about_vertical(knots.turn)
    after = geometry.quat_multiply(turn, _about_level(knots.tilt_error))
    before = geometry.quat_multiply(after, _about_level(knots.applied))
    matrix = geometry.dcm_from_quat(turn)
    covariance = matrix @ knots.covariance @ matrix.transpose(0, 2, 1)

    opening = geometry.quat_multiply(about_vertical(-drift), before)
    opening[~restarted] = after[own[~restarted] - 1]
    count = np.minimum(samples + restarted, knots.row + 1)  # the sample that aligns is in no block's count
    ends = np.column_stack([np.where(restarted, own, own - 1), own])
    correction = np.stack([opening, before], axis=1)
    blocks = Spans(
        knots.row + 1 - count, count, gap_after, correction, knots.gyro_bias[ends], covariance[ends]
    )

    closing = geometry.quat_multiply(about_vertical(drift * cut_short / samples), after)
    ends, correction = np.column_stack([own, own]), np.stack([after, closing], axis=1)
    rests = Spans(
        knots.row + 1, cut_short, np.full(len(own), -1), correction, knots.gyro_bias[ends], covariance[ends]
    )
    return blocks, rests


def write(spans: Spans, rows: NDArray[np.int64], wxyz: FloatArray, result: Estimate) -> None:
    """Write the rows that are in a span. `wxyz` is the filter's attitude at `rows`, in tilt's frame."""
    if not len(spans.first):
        return
    span = np.searchsorted(spans.first, rows, side="right") - 1
    inside = (span >= 0) & (rows < spans.first[span] + spans.length[span])
    span, rows = span[inside], rows[inside]
    done, gap_after = rows - spans.first[span], spans.gap_after[span]
    share = np.where(gap_after < 0, (done + 1) / spans.length[span], done >= gap_after)
    weights = np.column_stack([1.0 - share, share])
    smoothed = geometry.quat_multiply(np.einsum("ke,kei->ki", weights, spans.correction[span]), wxyz[inside])
    result.wxyz[rows] = smoothed / np.linalg.norm(smoothed, axis=1, keepdims=True)
    result.gyro_bias[rows] = np.einsum("ke,kei->ki", weights, spans.gyro_bias[span])
    result.covariance[rows] = np.einsum("ke,keij->kij", weights, spans.covariance[span])


def _about_level(angles: FloatArray) -> FloatArray:
    return geometry.quat_from_rotvec(np.column_stack([angles, np.zeros(len(angles))]))
