"""A fast CDR codec for the few messages that we handle at the IMU's rate.

Each of them is a stamp, some text that rarely changes, and a run of float64. So a message is packed with
one `struct` call, and a batch of them with one array assignment.
"""

import struct

import numpy as np
from numpy.typing import NDArray

NS_PER_S = 1_000_000_000

# Where each field of sensor_msgs/Imu lies among its float64 values.
IMU_XYZW = slice(0, 4)
IMU_ORIENTATION_COVARIANCE = slice(4, 13)
IMU_GYRO = slice(13, 16)
IMU_GYRO_COVARIANCE = slice(16, 25)
IMU_ACCEL = slice(25, 28)
IMU_ACCEL_COVARIANCE = slice(28, 37)
IMU_VALUES = 37
MAG_VALUES = 12  # sensor_msgs/MagneticField: the field, then its covariance

# The encapsulation header of little-endian CDR. Alignment is counted from its end.
_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_ORIGIN = len(_LITTLE_ENDIAN)


class Template:
    """One kind of message with its text filled in, ready to take a stamp and values."""

    def __init__(self, before: bytes, after: bytes, values: int, *, stamped: bool = True) -> None:
        """`before` and `after` are the bytes around the stamp; the values come last."""
        self._before = _LITTLE_ENDIAN + before
        gap = len(before) + 8 * stamped + len(after)
        self._after = after + bytes(-gap % 8)
        self._stamped = stamped
        self._values = values
        stamp = "iI" if stamped else ""
        self._pack = struct.Struct(f"<{len(self._before)}s{stamp}{len(self._after)}s{values}d").pack

    def pack(self, stamp_ns: int, *values: float) -> bytes:
        """Serialise one message. An unstamped one ignores `stamp_ns`."""
        if not self._stamped:
            return self._pack(self._before, self._after, *values)
        seconds, nanoseconds = divmod(stamp_ns, NS_PER_S)
        return self._pack(self._before, seconds, nanoseconds, self._after, *values)

    def pack_many(self, stamp_ns: NDArray[np.int64], values: NDArray[np.float64]) -> NDArray[np.uint8]:
        """Serialise a batch: one row of bytes for each stamp and row of values."""
        blank = np.frombuffer(self.pack(0, *[0.0] * self._values), np.uint8)
        rows = np.tile(blank, (len(stamp_ns), 1))
        if self._stamped:
            stamps = np.stack(np.divmod(stamp_ns, NS_PER_S), axis=1).astype("<i4")
            rows[:, len(self._before) : len(self._before) + 8] = stamps.view(np.uint8)
        rows[:, -8 * self._values :] = np.ascontiguousarray(values, "<f8").view(np.uint8)
        return rows


def stamped(frame_id: str, values: int) -> Template:
    """A header, then float64: Imu (37), MagneticField (12), QuaternionStamped (4), Vector3Stamped (3)."""
    return Template(b"", _text(frame_id), values)


def transform(parent: str, child: str) -> Template:
    """A TFMessage of one transform. Its values are x, y, z and then the rotation as xyzw."""
    return Template(struct.pack("<I", 1), _aligned(_text(parent)) + _text(child), 7)


def matrix() -> Template:
    """A 3×3 Float64MultiArray, row-major. It has no stamp."""
    layout = (
        struct.pack("<I", 2)
        + _aligned(_text("rows"))
        + struct.pack("<II", 3, 9)
        + _aligned(_text("columns"))
        + struct.pack("<II", 3, 3)
    )
    return Template(layout + struct.pack("<II", 0, 9), b"", 9, stamped=False)


def read_header(data: bytes) -> tuple[int, str, int, str]:
    """The stamp (ns) and frame of a message that starts with a header.

    Also returns the offset of a float64 that follows the header, and the byte order as `struct` spells it.
    Raises struct.error if the message is too short.
    """
    order = "<" if data[1:2] == b"\x01" else ">"
    seconds, nanoseconds, length = struct.unpack_from(f"{order}iII", data, _ORIGIN)
    start = _ORIGIN + 12
    frame_id = bytes(data[start : start + length]).rstrip(b"\0").decode(errors="replace")
    end = start + length
    return seconds * NS_PER_S + nanoseconds, frame_id, end + (_ORIGIN - end) % 8, order


def _text(value: str) -> bytes:
    encoded = value.encode() + b"\0"
    return struct.pack("<I", len(encoded)) + encoded


def _aligned(field: bytes) -> bytes:
    """Pad a field that starts on a multiple of four so that the next one does too."""
    return field + bytes(-len(field) % 4)
