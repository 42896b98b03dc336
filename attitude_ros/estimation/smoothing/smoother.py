"""The smoother: settle the filter, run it forwards, and pass backwards over its corrections."""

from __future__ import annotations

import numpy as np

from ...core.status import TIME_JUMP
from ...core.trace import TAIL_SAMPLES, TRACE_TAIL
from ...samples import FloatArray
from ..stream import Estimate, Rows, Stream
from .knots import KnotSmoother
from .pieces import backwards, checkpoint
from .warm_start import warm_start
from .writer import Writer

_LATEST_VERDICT = 256  # rows: the clock confirms a jump well within these


def run_smoothed(stream: Stream, t: FloatArray, rows: Rows) -> Estimate:
    """Smooth these rows, on a stream that has seen no others. Status and findings are the online ones."""
    result = checkpoint(stream).run_rows(t, rows)
    warm_start(stream, rows, _first_jump(result, rows))
    smoother, writer = KnotSmoother(), Writer(result, np.array(stream._core.filter.stages.tilt.speed.forward))
    for piece in backwards(stream, rows, 0, len(t)):
        writer.take(piece)
        sound = piece.records[:, TRACE_TAIL + TAIL_SAMPLES] > 0.0  # the others wrecked the filter
        if sound.any():
            writer.write(smoother.smooth(piece.ends[sound], piece.records[sound]))
    writer.finish()
    return result


def _first_jump(online: Estimate, rows: Rows) -> int:
    """How many rows come before the clock is first set, which may be a restart."""
    jumps = np.flatnonzero(online.status & TIME_JUMP)
    if not len(jumps):
        return len(online.t)
    first = max(int(jumps[0]) - _LATEST_VERDICT, 1)
    return first + int(np.argmax(np.abs(np.nan_to_num(rows.stamp_step[first : jumps[0] + 1]))))
