"""PX4's .ulg logs, through pyulog."""

import contextlib
import io
import struct
from array import array
from collections import Counter
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...optional import require
from ..base import ReadOptions, Recording
from .flight import FlightRecording, Log, Topic
from .layouts import PX4

_SAME_READS = 100  # of the file's last bytes; a search for the next message makes a few
_HEADER_BYTES, _DATA = 3, b"D"  # a message's header ends in its type


class _WatchedFile(io.BufferedReader):
    """Notices what pyulog keeps quiet about: the order of the messages, and reads past the end.

    After one of those it may go round in circles.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self.short_reads: Counter[tuple[int, int]] = Counter()
        self.ids = array("H")  # of the data messages' topics
        self._data_follows = False

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if size and 0 < len(data) < size:
            self.short_reads[len(data), size] += 1
            if self.short_reads[len(data), size] > _SAME_READS:
                raise struct.error  # which pyulog takes for the end of the data
        elif self._data_follows:
            self.ids.append(int.from_bytes(data[:2], "little"))
        self._data_follows = size == _HEADER_BYTES and data.endswith(_DATA)
        return data


def open_ulog(path: Path, options: ReadOptions) -> Recording:
    wanted = sorted({place.topic for places in PX4.places.values() for place in places})
    pyulog = require("pyulog")
    try:
        # pyulog prints its complaints, and standard output may be our CSV.
        with contextlib.redirect_stdout(io.StringIO()), _WatchedFile(path) as file:
            log = pyulog.ULog(file, wanted)
    except Exception as error:  # it raises whatever its parsing trips over
        raise InputError(f"{path} is a PX4 log that pyulog cannot read: {error}.") from error
    instances, topics = Counter(each.name for each in log.data_list), []
    for each in log.data_list:
        name = f"{each.name}[{each.multi_id}]" if instances[each.name] > 1 else each.name
        order = np.flatnonzero(np.asarray(file.ids) == each.msg_id)
        complete = len(order) == len(each.data.get("timestamp", ()))
        topics.append(Topic(name, each.name, each.multi_id, each.data, order if complete else None))
    damaged = log.file_corruption or bool(file.short_reads)
    return FlightRecording(path, options, PX4, Log(topics, damaged, log.initial_parameters))
