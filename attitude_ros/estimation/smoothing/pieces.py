"""The filter's trace, from the end of a recording to its start, in memory that does not grow with it."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...samples import FloatArray
from ..stream import Rows, Stream

PIECE = 2048  # rows: each has at most one correction, whose record takes 45 kB
MOST_CHECKPOINTS = 1024  # copies of the filter, of about 25 kB each; a longer recording is split twice


class Piece(NamedTuple):
    start: int  # its first row
    wxyz: FloatArray  # of each row, in tilt's frame
    ends: NDArray[np.int64]  # the rows at which a block ended
    records: FloatArray  # one for each of them, as core/trace.py lays it out
    cut_short: int  # the filter's, after the last row


def checkpoint(stream: Stream) -> Stream:
    """A copy. The compiled core is one block of memory, which is far quicker to copy than its fields."""
    memory = getattr(type(stream), "_memory", None)
    if memory is None:
        return copy(stream)
    twin = type(stream).__new__(type(stream))
    vars(twin).update(vars(stream))
    memory(twin)[:] = memory(stream)
    return twin


def sliced(rows: Rows, start: int, stop: int) -> Rows:
    return Rows._make(None if column is None else column[start:stop] for column in rows)


def backwards(stream: Stream, rows: Rows, start: int, stop: int) -> Iterator[Piece]:
    """The pieces of these rows, last first. `stream` stands at `start`, and is used up."""
    if stop - start <= PIECE:
        yield _run(stream, rows, start, stop)
        return
    stride = PIECE * -((start - stop) // (PIECE * MOST_CHECKPOINTS))
    starts, checkpoints = range(start, stop, stride), []
    for first in starts[:-1]:
        checkpoints.append(checkpoint(stream))
        # Traced here too: a traced block is corrected a sample sooner, which shows at a gap or a restart.
        for row in range(first, first + stride, PIECE):
            _run(stream, rows, row, row + PIECE)
    checkpoints.append(stream)
    for first in reversed(starts):
        yield from backwards(checkpoints.pop(), rows, first, min(first + stride, stop))


def _run(stream: Stream, rows: Rows, start: int, stop: int) -> Piece:
    stream._core.filter.unturned = True
    wxyz, *_, ends, records = stream.run_engine(sliced(rows, start, stop), trace=True)
    return Piece(start, wxyz, ends + start, records, stream._core.filter.cut_short)
