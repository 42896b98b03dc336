"""Reads the input messages straight from their bytes.

Each reader gives a stamp (ns), a frame id and a value. It raises struct.error for a message that is too
short, and `cdr.EncodingError`. A table gives the reader of each type that a topic takes, the usual one first.
"""

import math
import struct
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import (
    QuaternionStamped,
    Twist,
    TwistStamped,
    TwistWithCovarianceStamped,
    Vector3Stamped,
)
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, MagneticField

from ...estimation.pairing import MAX_HEADING_VARIANCE, MAX_VELOCITY_VARIANCE
from ...messages import cdr

Readers = Mapping[type, Callable[[bytes], tuple[int, str, Any]]]

NOT_MEASURED = (math.nan, math.nan, math.nan)
NO_FIELD = (0.0, 0.0, 0.0)  # tells the filter that a message came, but held nothing usable
NO_VELOCITY = (math.nan, math.nan)
# Only a stamp whose nanoseconds overflow lies beyond this, and it could not be written back.
_LAST_STAMP_NS = 2**31 * cdr.NS_PER_S - 1
# Of an Imu, the orientation and its covariance are skipped.
_UNPACK_IMU = {order: struct.Struct(f"{order}{8 * cdr.IMU_GYRO.start}x24d").unpack_from for order in "<>"}
_POSE_VALUES = 7 + 36  # of an Odometry, before its twist


def read_imu(data: bytes) -> tuple[int, str, tuple[Sequence[float], Sequence[float]]]:
    """The value is the gyro and the accel; each of those is a vector and its covariance."""
    stamp_ns, frame_id, offset, order = cdr.read_header(data)
    values = _UNPACK_IMU[order](data, offset)
    return min(stamp_ns, _LAST_STAMP_NS), frame_id, (values[:12], values[12:])


def measured(reading: Sequence[float]) -> Sequence[float]:
    """A reading's vector, or NaN if the message marks it as absent."""
    return NOT_MEASURED if reading[3] < 0.0 and cdr.is_absent(*reading[:4]) else reading[:3]


def _read_field(data: bytes) -> tuple[int, str, Sequence[float]]:
    stamp_ns, frame_id, values = _read(data, 4)
    field = measured(values)
    return stamp_ns, frame_id, field if math.isfinite(sum(field)) else NO_FIELD


def _read_motion(data: bytes, skip: int = 0, frames: int = 1) -> tuple[int, str, tuple[float, float]]:
    """The value is the forward speed and the yaw rate."""
    stamp_ns, frame_id, twist = _read(data, 6, skip, frames)
    return stamp_ns, frame_id, (twist[0], twist[5])


def _read_unstamped_motion(data: bytes) -> tuple[int, str, tuple[float, float]]:
    twist = struct.unpack_from(f"{cdr.encoding_of(data).order}4x6d", data)
    return 0, "", (twist[0], twist[5])


def _read_heading(data: bytes) -> tuple[int, str, float]:
    stamp_ns, frame_id, xyzw = _read(data, 4)
    return stamp_ns, frame_id, _yaw(*xyzw)


def _read_imu_heading(data: bytes) -> tuple[int, str, float]:
    stamp_ns, frame_id, values = _read(data, cdr.IMU_ORIENTATION_COVARIANCE.stop)
    covariance = values[cdr.IMU_ORIENTATION_COVARIANCE]
    unsolved = covariance[0] == cdr.UNKNOWN_COVARIANCE or covariance[8] > MAX_HEADING_VARIANCE
    return stamp_ns, frame_id, math.nan if unsolved else _yaw(*values[cdr.IMU_XYZW])


def _read_velocity(data: bytes) -> tuple[int, str, Sequence[float]]:
    """The value is east and north. Drivers put the antenna's frame on it, so the frame id says nothing."""
    return _read(data, 2)


def _read_velocity_with_covariance(data: bytes) -> tuple[int, str, Sequence[float]]:
    stamp_ns, frame_id, (east, north, up, _, _, _, variance) = _read(data, 7)
    unsolved = variance > MAX_VELOCITY_VARIANCE or cdr.is_absent(east, north, up, variance)
    return stamp_ns, frame_id, NO_VELOCITY if unsolved else (east, north)


def _read(data: bytes, count: int, skip: int = 0, frames: int = 1) -> tuple[int, str, tuple[float, ...]]:
    stamp_ns, frame_id, offset, order = cdr.read_header(data, frames)
    return stamp_ns, frame_id, struct.unpack_from(f"{order}{count}d", data, offset + 8 * skip)


def _yaw(x: float, y: float, z: float, w: float) -> float:
    """Of a quaternion of any length but zero, for which it is NaN."""
    north, east = 2.0 * (w * z + x * y), w * w + x * x - y * y - z * z
    return math.atan2(north, east) if north or east else math.nan


IMU: Readers = {Imu: read_imu}
FIELD: Readers = {MagneticField: _read_field}
TWIST: Readers = {
    TwistStamped: _read_motion,
    TwistWithCovarianceStamped: _read_motion,
    Twist: _read_unstamped_motion,
    Odometry: partial(_read_motion, skip=_POSE_VALUES, frames=2),
}
ODOMETRY: Readers = {Odometry: TWIST[Odometry], **TWIST}
HEADING: Readers = {QuaternionStamped: _read_heading, Imu: _read_imu_heading}
VELOCITY: Readers = {
    TwistStamped: _read_velocity,
    TwistWithCovarianceStamped: _read_velocity_with_covariance,
    Vector3Stamped: _read_velocity,
}
