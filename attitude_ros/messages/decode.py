"""The messages that we read, from their bytes to arrays, a batch at a time."""

import struct
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import cdr

FloatArray = NDArray[np.float64]

IMU = "sensor_msgs/msg/Imu"
MAGNETIC_FIELD = "sensor_msgs/msg/MagneticField"
VECTOR3 = "geometry_msgs/msg/Vector3Stamped"
QUATERNION = "geometry_msgs/msg/QuaternionStamped"
TWIST = "geometry_msgs/msg/TwistStamped"
BARE_TWIST = "geometry_msgs/msg/Twist"
COVARIANCE_TWIST = "geometry_msgs/msg/TwistWithCovarianceStamped"
POSE = "geometry_msgs/msg/PoseStamped"
COVARIANCE_POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
FIX = "sensor_msgs/msg/NavSatFix"
TF = "tf2_msgs/msg/TFMessage"
MATRIX = "std_msgs/msg/Float64MultiArray"

# Each is a header and then this many float64; Odometry has a second frame between the two.
# A bare Twist has no header. A NavSatFix has its status before them and its covariance's type after them,
# and those two are decoded as its last values.
VALUES = {
    IMU: cdr.IMU_VALUES,
    MAGNETIC_FIELD: cdr.MAG_VALUES,
    VECTOR3: 3,
    QUATERNION: 4,
    TWIST: 6,
    BARE_TWIST: 6,
    COVARIANCE_TWIST: 42,
    POSE: 7,
    COVARIANCE_POSE: 43,
    ODOMETRY: 85,
    FIX: 12,
}

_STAMP = slice(4, 12)  # bytes; after CDR's encapsulation, or ROS 1's sequence number


class Layout(NamedTuple):
    frame_id: str
    offset: int  # of the first float64
    order: str  # of bytes, as `struct` spells it
    child_frame_id: str  # of an Odometry
    header_end: int


class Decoded(NamedTuple):
    stamp_ns: NDArray[np.int64]
    values: FloatArray
    whole: NDArray[np.bool_]  # false for a message that is too short for its type
    child_frame_id: str = ""  # of the first whole Odometry


def text(field: bytes) -> str:
    return field.decode(errors="replace")


def layout(data: bytes, kind: str, ros1: bool) -> Layout | None:
    """Where a message's values lie, or None if it is too short to hold them or in an unknown encoding."""
    try:
        order, alignment = ("<", 1) if ros1 else cdr.encoding_of(data)
    except struct.error:
        return None
    offset, frames = _STAMP.stop, []
    if kind == BARE_TWIST:
        offset, frames = 0 if ros1 else _STAMP.start, [b""]
    for _ in range({ODOMETRY: 2, BARE_TWIST: 0}.get(kind, 1)):
        offset += 0 if ros1 else -offset % 4
        if offset + 4 > len(data):
            return None
        (length,) = struct.unpack_from(f"{order}I", data, offset)
        offset += 4 + length
        frames.append(data[offset - length : offset])
    header_end = offset
    if kind == FIX:  # an int8, and a uint16 that CDR aligns
        offset += 3 + (0 if ros1 else (offset + 1) % 2)
    offset += (_STAMP.start - offset) % alignment
    if offset + _size(kind) > len(data):
        return None
    frame_id, child_frame_id, *_ = (text(frame.rstrip(b"\0")) for frame in (*frames, b""))
    return Layout(frame_id, offset, order, child_frame_id, header_end)


def decode(messages: Sequence[bytes], kind: str, ros1: bool) -> Decoded:
    """Decode messages of one type. They nearly always share a layout, and are then one array."""
    count = len(messages)
    if not count:
        return _blank(0, kind)
    first = layout(messages[0], kind, ros1)
    if first and len(set(map(len, messages))) == 1:
        rows = np.frombuffer(b"".join(messages), np.uint8).reshape(count, -1)
        marks = [] if ros1 else [0, 1]  # the bytes that fix the layout: the encoding and the first length
        marks += () if kind == BARE_TWIST else range(_STAMP.stop, _STAMP.stop + 4)
        if (rows[:, marks] == rows[0, marks]).all():
            return _from_rows(rows, first, kind, ros1)
    parts = []
    for found, run in groupby(messages, lambda data: layout(data, kind, ros1)):
        if found:
            end = found.offset + _size(kind)
            rows = np.frombuffer(b"".join(data[:end] for data in run), np.uint8).reshape(-1, end)
            parts.append(_from_rows(rows, found, kind, ros1))
        else:
            parts.append(_blank(len(list(run)), kind))
    stamps, values, whole, children = zip(*parts, strict=True)
    child_frame_id = next(filter(None, children), "")
    return Decoded(np.concatenate(stamps), np.concatenate(values), np.concatenate(whole), child_frame_id)


def decode_one(data: bytes, found: Layout, kind: str) -> Decoded:
    """A live message."""
    return _from_rows(np.frombuffer(data, np.uint8)[None], found, kind, ros1=False)


def stamp_of(data: bytes, found: Layout, ros1: bool) -> int:
    """Of one message, ns."""
    seconds, nanoseconds = struct.unpack_from(f"{found.order}{'I' if ros1 else 'i'}I", data, _STAMP.start)
    return int(seconds * cdr.NS_PER_S + nanoseconds)


def measured(values: FloatArray, where: slice) -> FloatArray:
    """A sensor's vector, which its covariance follows. NaN where the message marks it as absent."""
    x, y, z = values[:, where].T
    return np.where(cdr.is_absent(x, y, z, values[:, where.stop])[:, None], np.nan, values[:, where])


def orientations(values: FloatArray) -> FloatArray:
    """Of Imu messages, as xyzw. NaN where the message marks its orientation as absent."""
    return np.where(
        values[:, cdr.IMU_XYZW.stop, None] == cdr.UNKNOWN_COVARIANCE, np.nan, values[:, cdr.IMU_XYZW]
    )


def _size(kind: str) -> int:
    """Bytes from a message's first float64 to its end."""
    return 8 * VALUES[kind] + (kind == FIX)


def _blank(count: int, kind: str) -> Decoded:
    values = np.zeros((count, VALUES[kind] + 2 * (kind == FIX)))
    return Decoded(np.zeros(count, np.int64), values, np.zeros(count, bool))


def _from_rows(rows: NDArray[np.uint8], found: Layout, kind: str, ros1: bool) -> Decoded:
    stamp = np.dtype([("sec", f"{found.order}{'u' if ros1 else 'i'}4"), ("nanosec", f"{found.order}u4")])
    stamps = rows[:, _STAMP].copy().view(stamp)[:, 0]
    values = rows[:, found.offset : found.offset + 8 * VALUES[kind]].copy().view(f"{found.order}f8")
    stamp_ns = stamps["sec"].astype(np.int64) * cdr.NS_PER_S + stamps["nanosec"]
    if kind == BARE_TWIST:
        stamp_ns[:] = 0
    if kind == FIX:
        small = rows[:, [found.header_end, found.offset + _size(kind) - 1]].astype(np.int8)
        values = np.column_stack([values, small])
    return Decoded(stamp_ns, values.astype(float, copy=False), np.ones(len(rows), bool), found.child_frame_id)
