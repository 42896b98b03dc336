"""Reads the input messages. Those that come at the IMU's rate are read straight from their bytes."""

import math
import struct
from collections.abc import Sequence
from typing import Any

from ..messages import cdr

NOT_MEASURED = (math.nan, math.nan, math.nan)
NO_FIELD = (0.0, 0.0, 0.0)  # tells the filter that a message came, but held nothing usable
# Only a stamp whose nanoseconds overflow lies beyond this, and it could not be written back.
_LAST_STAMP_NS = 2**31 * cdr.NS_PER_S - 1
_ORDERS = ("<", ">")
# Of an Imu, the orientation and its covariance are skipped.
_IMU = {order: struct.Struct(f"{order}{8 * cdr.IMU_GYRO.start}x24d").unpack_from for order in _ORDERS}
_MAG = {order: struct.Struct(f"{order}4d").unpack_from for order in _ORDERS}


def read_imu(data: bytes) -> tuple[int, str, Sequence[float], Sequence[float]]:
    """The stamp (ns), the frame id, the gyro and the accel; each of those is a vector and its covariance."""
    stamp_ns, frame_id, offset, order = cdr.read_header(data)
    values = _IMU[order](data, offset)
    return min(stamp_ns, _LAST_STAMP_NS), frame_id, values[:12], values[12:]


def measured(reading: Sequence[float]) -> Sequence[float]:
    """A reading's vector, unless its covariance starts with -1 to say that there is none."""
    return NOT_MEASURED if reading[3] == -1.0 else reading[:3]


def read_mag(data: bytes) -> tuple[int, str, Sequence[float]]:
    """The stamp (ns), the frame id and the field, or NO_FIELD."""
    try:
        stamp_ns, frame_id, offset, order = cdr.read_header(data)
        field = measured(_MAG[order](data, offset))
    except struct.error:
        return 0, "", NO_FIELD
    return stamp_ns, frame_id, field if math.isfinite(sum(field)) else NO_FIELD


def read_odometry(message: Any) -> tuple[int, str, tuple[float, float]]:
    """The stamp (ns), the frame id, and the forward speed with the yaw rate."""
    return *_header(message), (message.twist.twist.linear.x, message.twist.twist.angular.z)


def read_twist(message: Any) -> tuple[int, str, tuple[float, float]]:
    return *_header(message), (message.twist.linear.x, message.twist.angular.z)


def read_heading(message: Any) -> tuple[int, str, float]:
    """The yaw of a QuaternionStamped of any length but zero, for which it is NaN."""
    q = message.quaternion
    north, east = 2.0 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    return *_header(message), math.atan2(north, east) if north or east else math.nan


def _header(message: Any) -> tuple[int, str]:
    header = message.header
    return header.stamp.sec * cdr.NS_PER_S + header.stamp.nanosec, header.frame_id
