"""Puts another sensor's messages on the IMU's rows, by the rule that the node follows."""

import numpy as np
from numpy.typing import NDArray

from ..aids import MAGNETOMETER, Source
from ..interface.inputs import Reader
from ..interface.pairing import age_at, moves_on
from ..messages.decode import decode
from ..samples import FloatArray

Integers = NDArray[np.int64]


def rows_of(own_ns: Integers, before: Integers, stamps: Integers) -> Integers:
    """The row after which the node applies each message. `before` is the row that arrived last before it."""
    rows = np.maximum(before, 0)
    while (moving := moves_on(own_ns, stamps[rows], stamps[np.minimum(rows + 1, len(stamps) - 1)])).any():
        rows += moving
    return rows


def aid_columns(
    source: Source, readings: FloatArray, own_ns: Integers, rows: Integers, stamps: Integers
) -> dict[str, FloatArray]:
    """One source's columns of `Samples`, from its readings in their order of arrival."""
    values, ages = np.full((len(stamps), readings.shape[1]), np.nan), np.full(len(stamps), np.nan)
    given = source.holds_a_value(readings)
    if source is MAGNETOMETER:
        used = np.flatnonzero(given & readings.any(axis=1))
        values[rows] = 0.0  # published, even if of no use
    else:
        used = np.flatnonzero(given)
        used = used[np.unique(rows[used], return_index=True)[1]]
    values[rows[used]], ages[rows[used]] = readings[used], age_at(own_ns[used], stamps[rows[used]])
    return source.columns(values, ages)


class Queue:
    """One topic's messages in a bag, until the rows that they belong to have been read."""

    def __init__(self, reader: Reader, kind: str, ros1: bool) -> None:
        self.reader = reader
        self.arrived: list[tuple[int, bytes]] = []  # each message, with the IMU's row that came before it
        self.garbled = 0
        self._kind, self._ros1 = kind, ros1
        self._held: tuple[Integers, FloatArray] | None = None  # stamps and readings for the next rows

    def columns(self, stamps: Integers, count: int) -> dict[str, FloatArray]:
        """For the rows with these stamps. What belongs to those from `count` on is kept for the next call."""
        before = np.array([row for row, _ in self.arrived], np.int64)
        messages = decode([data for _, data in self.arrived], self._kind, self._ros1)
        own, readings = messages.stamp_ns, self.reader.read(self._kind, messages)
        self.arrived.clear()
        self.garbled += int((~messages.whole).sum())
        if self._held:
            before = np.pad(before, (len(self._held[0]), 0))
            own, readings = np.concatenate([self._held[0], own]), np.concatenate([self._held[1], readings])
        rows = rows_of(own, before, stamps)
        self._held = own[rows >= count], readings[rows >= count]
        return aid_columns(self.reader.source, readings, own, rows, stamps)
