"""A fast CDR codec for the few messages that we handle at the IMU's rate.

Each of them is a stamp, some text that rarely changes, and a run of float64. So a message is packed with
one `struct` call, and a batch of them with one array assignment.
"""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NS_PER_S = 1_000_000_000

# Where each field of sensor_msgs/Imu lies among its float64 values.
IMU_XYZW = slice(0, 4)
IMU_ORIENTATION_COVARIANCE = slice(4, 13)
IMU_GYRO = slice(13, 16)
IMU_ACCEL = slice(25, 28)
IMU_VALUES = 37
MAG_VALUES = 12  # sensor_msgs/MagneticField: the field, then its covariance

# The encapsulation header of little-endian CDR. Alignment is counted from its end.
_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_ORIGIN = len(_LITTLE_ENDIAN)
_FRAME_START = _ORIGIN + 12  # after a header's stamp, and the length of its frame id
_UNPACK_HEADER = {order: struct.Struct(f"{order}iII").unpack_from for order in "<>"}

UNKNOWN_COVARIANCE = -1.0  # as a covariance's first entry


class Encoding(NamedTuple):
    order: str  # of bytes, as `struct` spells it
    alignment: int  # of a float64, in bytes: 8 in classic CDR, 4 in XCDR2


class EncodingError(struct.error):
    """A message is in an encoding that we do not read. The text names it."""


# By the first two bytes of a message, from the RTPS specification. The odd ones are little-endian.
_ENCODINGS = {
    b"\0\0": Encoding(">", 8),
    b"\0\1": Encoding("<", 8),
    b"\0\6": Encoding(">", 4),
    b"\0\7": Encoding("<", 4),
}
_OTHER_ENCODINGS = {
    2: "parameter-list CDR (PL_CDR)",
    8: "delimited XCDR2 (D_CDR2)",
    10: "parameter-list XCDR2 (PL_CDR2)",
}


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


def is_absent(x: Any, y: Any, z: Any, first_covariance: Any) -> Any:
    """Whether a message marks a vector as not measured. Takes floats or arrays.

    Many drivers put -1 over real readings, for "covariance unknown". So it counts only over zeros.
    """
    return (first_covariance == UNKNOWN_COVARIANCE) & (x == 0.0) & (y == 0.0) & (z == 0.0)


def encoding_of(data: bytes) -> Encoding:
    """Classic CDR or plain XCDR2. Raises EncodingError for any other, and struct.error if there is none."""
    if (known := _ENCODINGS.get(bytes(data[:2]))) is not None:
        return known
    (number,) = struct.unpack_from(">H", data)
    name = _OTHER_ENCODINGS.get(number & ~1, f"an unknown encoding ({number:#06x})")
    raise EncodingError(
        f"The messages are in {name}, which cannot be read. "
        "Have their publisher write classic CDR, or XCDR2 with final types."
    )


def read_header(data: bytes, frames: int = 1) -> tuple[int, str, int, str]:
    """The stamp (ns) and frame of a message that starts with a header. Odometry has 2 `frames`.

    Also returns the offset of a float64 that follows them, and the byte order as `struct` spells it.
    Raises struct.error if the message is too short, or EncodingError.
    """
    order, alignment = encoding_of(data)
    seconds, nanoseconds, length = _UNPACK_HEADER[order](data, _ORIGIN)
    end = _FRAME_START + length
    frame_id = bytes(data[_FRAME_START:end]).rstrip(b"\0").decode(errors="replace")
    if frames > 1:
        _, end = _read_text(data, end, order)
    return seconds * NS_PER_S + nanoseconds, frame_id, end + (_ORIGIN - end) % alignment, order


def read_transforms(data: bytes) -> Iterator[tuple[int, str, str, tuple[float, ...]]]:
    """Each transform of a TFMessage: its stamp (ns), parent and child, then x, y, z and the rotation's xyzw.

    Raises as `read_header` does, after the transforms that could be read.
    """
    order, alignment = encoding_of(data)
    at = _ORIGIN + (4 if alignment == 4 else 0)  # XCDR2 puts its size in bytes before a sequence of structs
    (count,) = struct.unpack_from(f"{order}I", data, at)
    at += 4
    for _ in range(count):
        seconds, nanoseconds = struct.unpack_from(f"{order}iI", data, at)
        parent, at = _read_text(data, at + 8, order)
        child, at = _read_text(data, at, order)
        at += (_ORIGIN - at) % alignment
        yield seconds * NS_PER_S + nanoseconds, parent, child, struct.unpack_from(f"{order}7d", data, at)
        at += 7 * 8


def _read_text(data: bytes, at: int, order: str) -> tuple[str, int]:
    """The string that starts at the next multiple of four, and where it ends."""
    start = at + -at % 4 + 4
    end = start + struct.unpack_from(f"{order}I", data, start - 4)[0]
    return bytes(data[start:end]).rstrip(b"\0").decode(errors="replace"), end


def _text(value: str) -> bytes:
    encoded = value.encode() + b"\0"
    return struct.pack("<I", len(encoded)) + encoded


def _aligned(field: bytes) -> bytes:
    """Pad a field that starts on a multiple of four so that the next one does too."""
    return field + bytes(-len(field) % 4)
