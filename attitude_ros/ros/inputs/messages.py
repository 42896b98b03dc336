"""Reads the input messages straight from their bytes.

Each reader gives a stamp (ns), a frame id and a value. It raises struct.error for a message that is too
short, and `cdr.EncodingError`. A table gives the reader of each type that a topic takes, the usual one first.
"""

import math
import struct
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any

from ...aids import MAGNETOMETER
from ...interface.inputs import Reader
from ...messages import cdr
from ...messages import decode as types

Readers = Mapping[str, Callable[[bytes], tuple[int, str, Any]]]

NOT_MEASURED = (math.nan, math.nan, math.nan)
NO_FIELD = (0.0, 0.0, 0.0)  # tells the filter that a message came, but held nothing usable
# Only a stamp whose nanoseconds overflow lies beyond this, and it could not be written back.
_LAST_STAMP_NS = 2**31 * cdr.NS_PER_S - 1
# Of an Imu, the orientation and its covariance are skipped.
_UNPACK_IMU = {order: struct.Struct(f"{order}{8 * cdr.IMU_GYRO.start}x24d").unpack_from for order in "<>"}


def message_class(kind: str) -> Any:
    """Of a type such as sensor_msgs/msg/Imu."""
    package, _, name = kind.rpartition("/")
    return getattr(import_module(package.replace("/", ".")), name)


def read_imu(data: bytes) -> tuple[int, str, tuple[Sequence[float], Sequence[float]]]:
    """The value is the gyro and the accel; each of those is a vector and its covariance."""
    stamp_ns, frame_id, offset, order = cdr.read_header(data)
    values = _UNPACK_IMU[order](data, offset)
    return min(stamp_ns, _LAST_STAMP_NS), frame_id, (values[:12], values[12:])


IMU: Readers = {types.IMU: read_imu}


def measured(reading: Sequence[float]) -> Sequence[float]:
    """A reading's vector, or NaN if the message marks it as absent."""
    return NOT_MEASURED if reading[3] < 0.0 and cdr.is_absent(*reading[:4]) else reading[:3]


def aid_readers(reader: Reader, usual_type: str) -> Readers:
    """Their values are the source's readings."""
    read = _read_field if reader.source is MAGNETOMETER else partial(_read_aid, reader)
    kinds = sorted(reader.source.types, key=lambda kind: kind != usual_type)
    return {kind: partial(read, kind) for kind in kinds}


def _read_field(_kind: str, data: bytes) -> tuple[int, str, Sequence[float]]:
    """It may come as often as the IMU's samples, so it is read with no array. An absent one is zeros."""
    stamp_ns, frame_id, offset, order = cdr.read_header(data)
    field = struct.unpack_from(f"{order}3d", data, offset)
    return stamp_ns, frame_id, field if math.isfinite(sum(field)) else NO_FIELD


def _read_aid(reader: Reader, kind: str, data: bytes) -> tuple[int, str, Any]:
    cdr.encoding_of(data)
    if (found := types.layout(data, kind, ros1=False)) is None:
        raise struct.error
    message = types.decode_one(data, found, kind)
    return int(message.stamp_ns[0]), found.frame_id, reader.read(kind, message)[0]
