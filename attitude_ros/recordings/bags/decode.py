"""The messages that we read, from their bytes to arrays, a batch at a time."""

import struct
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...messages import cdr
from ...samples import FloatArray

IMU = "sensor_msgs/msg/Imu"
MAGNETIC_FIELD = "sensor_msgs/msg/MagneticField"
VECTOR3 = "geometry_msgs/msg/Vector3Stamped"
QUATERNION = "geometry_msgs/msg/QuaternionStamped"
TWIST = "geometry_msgs/msg/TwistStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
TF = "tf2_msgs/msg/TFMessage"
MATRIX = "std_msgs/msg/Float64MultiArray"

# Each is a header and then this many float64; Odometry has a second frame between the two.
VALUES = {
    IMU: cdr.IMU_VALUES,
    MAGNETIC_FIELD: cdr.MAG_VALUES,
    VECTOR3: 3,
    QUATERNION: 4,
    TWIST: 6,
    ODOMETRY: 85,
}
# twist.linear.x and twist.angular.z. In Odometry they come after the pose and its covariance.
FORWARD_AND_YAW_RATE = {TWIST: [0, 5], ODOMETRY: [43, 48]}

ABSENT_FLAG = -1.0  # a covariance that starts with this marks its field as absent

_STAMP = slice(4, 12)  # bytes; after CDR's encapsulation, or ROS 1's sequence number


class Layout(NamedTuple):
    frame_id: str
    offset: int  # of the first float64
    order: str  # of bytes, as `struct` spells it


class Decoded(NamedTuple):
    stamp_ns: NDArray[np.int64]
    values: FloatArray
    whole: NDArray[np.bool_]  # false for a message that is too short for its type


def text(field: bytes) -> str:
    return field.decode(errors="replace")


def layout(data: bytes, kind: str, ros1: bool) -> Layout | None:
    """Where a message's values lie, or None if it is too short to hold them."""
    order = "<" if ros1 or data[1:2] == b"\x01" else ">"
    offset, frames = _STAMP.stop, []
    for _ in range(2 if kind == ODOMETRY else 1):
        offset += 0 if ros1 else -offset % 4
        if offset + 4 > len(data):
            return None
        (length,) = struct.unpack_from(f"{order}I", data, offset)
        offset += 4 + length
        frames.append(data[offset - length : offset])
    offset += 0 if ros1 else (_STAMP.start - offset) % 8
    if offset + 8 * VALUES[kind] > len(data):
        return None
    return Layout(text(frames[0].rstrip(b"\0")), offset, order)


def decode(messages: Sequence[bytes], kind: str, ros1: bool) -> Decoded:
    """Decode messages of one type. They nearly always share a layout, and are then one array."""
    count = len(messages)
    first = layout(messages[0], kind, ros1)
    if first and len(set(map(len, messages))) == 1:
        rows = np.frombuffer(b"".join(messages), np.uint8).reshape(count, -1)
        marks = [] if ros1 else [1]  # the bytes that fix the layout: the byte order and the first length
        marks += range(_STAMP.stop, _STAMP.stop + 4)
        if (rows[:, marks] == rows[0, marks]).all():
            return _from_rows(rows, first, kind, ros1)
    parts = []
    for found, run in groupby(messages, lambda data: layout(data, kind, ros1)):
        if found:
            end = found.offset + 8 * VALUES[kind]
            rows = np.frombuffer(b"".join(data[:end] for data in run), np.uint8).reshape(-1, end)
            parts.append(_from_rows(rows, found, kind, ros1))
        else:
            size = len(list(run))
            parts.append(
                Decoded(np.zeros(size, np.int64), np.zeros((size, VALUES[kind])), np.zeros(size, bool))
            )
    return Decoded(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _from_rows(rows: NDArray[np.uint8], found: Layout, kind: str, ros1: bool) -> Decoded:
    stamp = np.dtype([("sec", f"{found.order}{'u' if ros1 else 'i'}4"), ("nanosec", f"{found.order}u4")])
    stamps = rows[:, _STAMP].copy().view(stamp)[:, 0]
    values = rows[:, found.offset : found.offset + 8 * VALUES[kind]].copy().view(f"{found.order}f8")
    stamp_ns = stamps["sec"].astype(np.int64) * cdr.NS_PER_S + stamps["nanosec"]
    return Decoded(stamp_ns, values.astype(float, copy=False), np.ones(len(rows), bool))
