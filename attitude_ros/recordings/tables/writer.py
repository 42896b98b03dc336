"""Our CSV: the attitude, and the samples that it came from, so that it replays."""

from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from ... import geometry
from ...aids import AIDS, SOURCES
from ...errors import InputError
from ...estimation.stream import Estimate
from ...interface.presentation import World
from ...messages.cdr import NS_PER_S
from ...optional import available
from ...samples import FloatArray, Samples
from ..base import CHUNK_ROWS
from .table import Table

VERSION = 1
_VERSION_COLUMN = "attitude_format"
_COLUMNS = "t,qw,qx,qy,qz,roll,pitch,yaw,sigma_x,sigma_y,sigma_z,bias_x,bias_y,bias_z,gx,gy,gz,ax,ay,az"
_AIDS = {"mag": ["mx", "my", "mz"], "speed": ["speed"], "heading": ["heading"]}  # a capture has them all
_VECTORS = {aid.name: [f"{aid.name}_{part}" for part in aid.parts] for aid in AIDS}
_OPTIONAL = _AIDS | {
    name: _VECTORS.get(name) or [name]
    for aid in AIDS
    if aid.name in SOURCES
    for name in SOURCES[aid.name].fields
}
# The quaternion and the samples are exact. What is derived is rounded to 0.2″, which halves its length.
_DERIVED_DECIMALS = 6


class CsvWriter:
    findings = topics = ()

    def __init__(self, stream: BinaryIO, options: Mapping[str, Any], separator: str, live: bool) -> None:
        """If `live`, an aid that the first samples lack may still come, so each gets its columns."""
        self._aids = list(_AIDS) if live else []
        self._world = World(options["world_frame"], options["yaw_offset"], options["orientation_stddev"])
        self._stream = stream
        self._separator = separator.encode()
        self._started = False

    def write(self, samples: Samples, estimate: Estimate) -> None:
        if not self._started:
            self._started = True
            self._aids = self._aids or [aid for aid in _OPTIONAL if getattr(samples, aid) is not None]
            names = [
                _COLUMNS,
                *(name for aid in self._aids for name in _OPTIONAL[aid]),
                "status",
                _VERSION_COLUMN,
            ]
            self._put(",".join(names).encode() + b"\n")
        for start in range(0, len(samples), CHUNK_ROWS):
            text = self._text(samples, estimate, slice(start, start + CHUNK_ROWS))
            self._put(text)
        self._stream.flush()

    def _put(self, text: bytes) -> None:
        self._stream.write(text if self._separator == b"," else text.replace(b",", self._separator))

    def _text(self, samples: Samples, estimate: Estimate, rows: slice) -> bytes:
        samples, wxyz = samples[rows], np.column_stack(self._world.attitude(tuple(estimate.wxyz[rows].T)))
        sigma = np.sqrt(np.diagonal(self._world.covariance(estimate.covariance[rows]), axis1=1, axis2=2))
        derived = np.hstack([geometry.euler_from_quat(wxyz), sigma, estimate.gyro_bias[rows]])
        aids = [
            np.full((len(samples), len(_OPTIONAL[aid])), np.nan)
            if getattr(samples, aid) is None
            else getattr(samples, aid).reshape(len(samples), -1)[:, : len(_OPTIONAL[aid])]
            for aid in self._aids
        ]
        table = np.column_stack(
            [wxyz, derived.round(_DERIVED_DECIMALS) + 0.0, samples.gyro, samples.accel, *aids]
        )
        # The whole chunk is one format string, so that no Python runs for each row.
        seconds, nanoseconds = np.divmod(np.abs(samples.stamp_ns), NS_PER_S)
        cells, start = [seconds, nanoseconds, estimate.status[rows]], b"%d.%09d"
        if (negative := samples.stamp_ns < 0).any():
            cells, start = [np.where(negative, b"-", b"").astype(object), *cells], b"%s" + start
        end = b",%%d,%d\n" % VERSION
        template = b"".join([start, b",", _numbers(table).replace(b"]", end + start), end])
        return template % tuple(np.column_stack(cells).ravel().tolist())


def _numbers(table: FloatArray) -> bytes:
    """The exact numbers between commas, and a ] after each row but the last. NaN and infinity are blank."""
    finite = np.isfinite(table)
    if orjson := available("orjson"):  # it prints them 15 times as fast as Python does
        text: bytes = orjson.dumps(np.ascontiguousarray(table), option=orjson.OPT_SERIALIZE_NUMPY)
    else:
        text = repr(np.where(finite, table, np.nan).tolist()).encode().replace(b" ", b"")
    # The letters of null and nan are in no number.
    return text[:-2].replace(b"[", b"") if finite.all() else text[:-2].translate(None, b"[nula")


def is_replayed(start: bytes) -> bool:
    """Whether a file that starts so is replay's. A capture has blank columns for speed and heading."""
    header, *rows = start.replace(b"\t", b",").splitlines() or [b""]
    if not header.startswith(_COLUMNS.encode()) or not header.endswith(_VERSION_COLUMN.encode()):
        return False
    live = header.endswith(f",mz,speed,heading,status,{_VERSION_COLUMN}".encode())
    return not live or any(any(row.split(b",")[-4:-2]) for row in rows[:-1])


def is_ours(table: Table) -> bool:
    return _VERSION_COLUMN in table.names


def check_version(table: Table) -> None:
    """Refuse a CSV of ours that a later release wrote."""
    if is_ours(table):
        version = table.head[0][1][table.names.index(_VERSION_COLUMN)].strip()
        if version.isdecimal() and int(version[:9]) > VERSION:
            raise InputError(
                f"{table.name} is of format {version}, and this release reads up to {VERSION}. "
                "Update attitude_ros."
            )
