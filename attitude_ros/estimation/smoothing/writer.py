"""Replaces the online results by the smoothed ones, in place, as the backward pass reaches them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ... import geometry
from ...core import trace
from ...samples import FloatArray
from ..stream import Estimate
from .knots import Knots
from .pieces import Piece
from .spans import Spans, about_vertical, spans_of, write

_CHUNK = 65536  # rows that are turned at once; far more than a block has
_STEEPEST_NOSE = 0.99  # the sine of a slope at which the forward axis has no heading to speak of


class Writer:
    """Rows of a stretch that is too short for a correction, or that have no tilt, keep the online result."""

    def __init__(self, result: Estimate, nose: FloatArray) -> None:
        self._result, self._nose = result, nose
        # The rows up to the earliest knot so far, which wait for the knot before them.
        self._rows = np.empty(0, np.int64)
        self._wxyz = np.empty((0, 4))
        self._waiting: Spans | None = None  # that knot's block
        self._last_cut_short: int | None = None  # the filter's, at the end of the recording
        # Of the stretch between two restarts that is being written.
        self._stop = 0
        self._has_north = False

    def take(self, piece: Piece) -> None:
        """Take the rows of the piece before those so far."""
        if self._last_cut_short is None:
            self._last_cut_short = piece.cut_short
        rows = np.concatenate([piece.start + np.arange(len(piece.wxyz)), self._rows])
        wanted = rows < piece.start + _CHUNK  # any between these and that block are in no span
        if self._waiting is not None:
            wanted |= rows >= self._waiting.first[0]
        self._rows, self._wxyz = rows[wanted], np.concatenate([piece.wxyz, self._wxyz])[wanted]

    def write(self, knots: Knots) -> None:
        """Write all that these knots settle. The first one's block waits for the pieces before."""
        restart = knots.tail[:, trace.TAIL_CUT_SHORT].astype(np.int64)
        blocks, rests = spans_of(knots, np.append(np.maximum(restart[1:], 0), self._rows_after(knots)))
        closes = np.append(restart[1:] >= 0, self._waiting is None)
        ready = np.arange(len(restart)) > 0
        opens = ready & (restart >= 0)
        online = self._result.wxyz[blocks.first]
        write(_only(blocks, ready), self._rows, self._wxyz, self._result)
        write(_only(rests, closes), self._rows, self._wxyz, self._result)
        for k in np.flatnonzero(opens | closes)[::-1]:
            if closes[k]:
                self._stop = rests.first[k] + rests.length[k]
                self._has_north = knots.tail[k, trace.TAIL_NORTH] > 0.0
            if opens[k]:
                self._anchor(blocks.first[k], online[k])
        waiting = self._rows <= knots.row[0]
        self._rows, self._wxyz = self._rows[waiting], self._wxyz[waiting]
        self._waiting = _only(blocks, ~ready)

    def finish(self) -> None:
        """Write the recording's first block."""
        if self._waiting is not None:
            first = self._waiting.first[0]
            online = self._result.wxyz[first].copy()
            write(self._waiting, self._rows, self._wxyz, self._result)
            self._anchor(first, online)

    def _rows_after(self, knots: Knots) -> int:
        if self._last_cut_short is not None and self._last_cut_short >= 0:
            return self._last_cut_short
        return int(len(self._result.t) - 1 - knots.row[-1])

    def _anchor(self, first: int, online: FloatArray) -> None:
        """Give a finished stretch the online result's sign at its first row and, with no north, its yaw."""
        result, angle = self._result, 0.0
        ours, theirs = geometry.dcm_from_quat([result.wxyz[first], online]) @ self._nose
        if not self._has_north and max(abs(ours[2]), abs(theirs[2])) < _STEEPEST_NOSE:
            angle = math.atan2(theirs[1], theirs[0]) - math.atan2(ours[1], ours[0])
        turn = about_vertical(np.array(angle))
        if geometry.quat_multiply(turn, result.wxyz[first]) @ online < 0.0:
            turn = -turn
        matrix = geometry.dcm_from_quat(turn)
        for start in range(first, self._stop, _CHUNK):
            rows = slice(start, min(start + _CHUNK, self._stop))
            result.wxyz[rows] = geometry.quat_multiply(turn, result.wxyz[rows])
            if angle:
                result.covariance[rows] = matrix @ result.covariance[rows] @ matrix.T


def _only(spans: Spans, chosen: NDArray[np.bool_]) -> Spans:
    return Spans._make(field[chosen] for field in spans)
