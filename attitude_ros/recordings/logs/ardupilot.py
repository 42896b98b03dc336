"""ArduPilot's onboard logs: .bin through pymavlink, and the .log text that Mission Planner makes of it."""

import os
import re
import struct
from array import array
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...optional import require
from ..base import ReadOptions, Recording
from ..tables.text import TextFile
from .flight import FlightRecording, Log, Topic
from .layouts import ARDUPILOT

_INSTANCE = "I"  # the field that tells sensors of one kind apart; before version 4.1 they were IMU, IMU2, …
_NAME = re.compile(r"(?P<kind>.*?)(?P<number>\d?)", re.DOTALL)
_HEADER_BYTES = 3
# A log on a flash chip ends with the rest of a page, and any log ends where the power went.
_USUAL_TAIL = 528  # bytes


def open_binary(path: Path, options: ReadOptions) -> Recording:
    dataflash = require("pymavlink.DFReader")

    class Reader(dataflash.DFReader_binary):  # type: ignore[misc, name-defined]
        def init_clock(self) -> None:
            """It would parse every message in search of the date, which we do not need."""

        def init_arrays_fast(self, progress_callback: None = None) -> None:
            """Its compiled indexer ends the whole process at a corrupt format."""
            self.init_arrays()

        def _parse_next(self) -> Any:
            form = self.formats.get(int.from_bytes(self.data_map[self.offset + 2 : self.offset + 3], "big"))
            if form and form.len < _HEADER_BYTES:  # the indexer would never get past it
                raise ValueError(f"the format of {form.name} is corrupt")
            return super()._parse_next()

    try:
        # pymavlink prints a line for every bad byte, and standard output may be our CSV.
        with (
            open(os.devnull, "w") as nowhere,
            redirect_stdout(nowhere),
            redirect_stderr(nowhere),
            Reader(str(path)) as reader,
        ):
            log = _binary_log(reader)
    except Exception as error:  # it raises whatever its parsing trips over
        raise InputError(f"{path} is an ArduPilot log that pymavlink cannot read: {error}.") from error
    return FlightRecording(path, options, ARDUPILOT, log)


def _binary_log(reader: Any) -> Log:
    """pymavlink finds the messages and their formats. We take each field out of all of them at once."""
    offsets = {key: list(reader.offsets[key]) for key in reader.formats}
    reader.offset = max(
        (each[-1] + reader.formats[key].len for key, each in offsets.items() if each), default=0
    )
    # Its index ends at the first message of an unknown type, but its parser reads on.
    stopped_early = reader.offset < reader.data_len - _USUAL_TAIL
    while stopped_early and (message := reader.recv_msg()):
        offsets.setdefault(message.fmt.type, []).append(reader.offset - message.fmt.len)
    data = np.frombuffer(reader.data_map[:], np.uint8)
    topics, parameters, used = [], {}, 0
    for key, form in reader.formats.items():
        starts = np.array(offsets.get(key, ()), np.int64)
        starts = starts[starts + form.len <= len(data)]
        used += len(starts) * form.len
        if not len(starts) or struct.calcsize(form.msg_struct) + _HEADER_BYTES != form.len:
            continue
        if form.name == "PARM":
            fields = _fields(data, starts, form, {"Name", "Value"})
            names = (name.decode(errors="replace") for name in fields["Name"])
            parameters = dict(zip(names, fields["Value"].tolist(), strict=True))
        elif wanted := _wanted_fields(form.name):
            topics += _topics(form.name, _fields(data, starts, form, wanted), starts)
    return Log(topics, len(data) - used > _USUAL_TAIL, parameters)


def _fields(
    data: NDArray[np.uint8], starts: NDArray[np.int64], form: Any, wanted: set[str]
) -> dict[str, Any]:
    fields, offset = {}, _HEADER_BYTES
    codes = re.findall(r"\d*\w", form.msg_struct)
    for name, code, factor in zip(form.columns, codes, form.msg_mults, strict=False):
        size = struct.calcsize(f"<{code}")
        if name in wanted:
            cells = np.lib.stride_tricks.sliding_window_view(data, size)[starts + offset]
            values = cells.view(f"S{size}" if code.endswith("s") else f"<{code}")[:, 0]
            if name == "Name" or not code.endswith("s"):
                fields[name] = values * factor if factor else values
        offset += size
    return fields


def open_text(path: Path, options: ReadOptions) -> Recording:
    """Each line is a message's name and its values. FMT lines name the values."""
    formats: dict[str, tuple[int, dict[str, int]]] = {}  # the cells in a line, and the place of those we want
    rows: dict[str, array[float]] = {}  # each message's line number, and then its values
    parameters, damaged = {}, False
    for number, line in enumerate(TextFile.at(path).lines()):
        name = line.partition(",")[0].strip()
        if name not in formats and name not in ("FMT", "PARM"):
            continue
        cells = line.rstrip(", \t").split(",")
        try:
            if name == "FMT":
                name, columns = cells[3].strip(), [cell.strip() for cell in cells[5:]]
                if (wanted := _wanted_fields(name)) and name not in formats:
                    places = {column: at for at, column in enumerate(columns, 1) if column in wanted}
                    formats[name], rows[name] = (len(columns) + 1, places), array("d")
            elif name == "PARM":
                for at in range(1, len(cells) - 1):
                    if cells[at].strip() in (*ARDUPILOT.gnss_delays, *ARDUPILOT.trims):
                        parameters[cells[at].strip()] = float(cells[at + 1])
            elif len(cells) == formats[name][0]:
                rows[name].extend([number, *(float(cells[at]) for at in formats[name][1].values())])
            else:
                damaged = True
        except (IndexError, ValueError):
            damaged = True
    topics = []
    for name, (_, places) in formats.items():
        lines, *values = np.reshape(rows[name], (-1, len(places) + 1)).T
        topics += _topics(name, dict(zip(places, values, strict=True)), lines) if len(lines) else []
    return FlightRecording(path, options, ARDUPILOT, Log(topics, damaged, parameters))


def _kind_and_instance(name: str) -> tuple[str, int]:
    match = _NAME.fullmatch(name)
    assert match
    return match["kind"], int(match["number"] or 1) - 1


def _wanted_fields(name: str) -> set[str]:
    fields = ARDUPILOT.fields_of(_kind_and_instance(name)[0])
    return fields and fields | {_INSTANCE}


def _topics(name: str, fields: Mapping[str, NDArray[Any]], order: NDArray[Any]) -> list[Topic]:
    """One for each sensor among the messages of this name."""
    kind, instance = _kind_and_instance(name)
    if _INSTANCE not in fields:
        return [Topic(name, kind, instance, fields, order)]
    topics = []
    for instance in np.intersect1d(fields[_INSTANCE], range(256)).astype(int).tolist():
        own = fields[_INSTANCE] == instance
        own_fields = {field: values[own] for field, values in fields.items()}
        topics.append(Topic(f"{name}[{instance}]", kind, instance, own_fields, order[own]))
    return topics
