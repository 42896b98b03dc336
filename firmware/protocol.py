"""The wire protocol, as docs/protocol.md describes it. Board and host both import this one definition.

Every frame is FRAME_SIZE bytes, little-endian: HEADER, a payload padded with zeros, and the CRC-32 of
all that. Later versions keep the size, the first two bytes and the CRC, so a reader can tell a newer
board from noise.
"""

import struct
from binascii import crc32

VERSION = 1
SYNC = 0xA5
# One full-speed USB packet: the port has room for a whole frame or for none, so a write never blocks.
FRAME_SIZE = 64

HEADER = "<BBBBHI"  # SYNC, VERSION, kind, flags, sequence, board time in µs
PAYLOAD_AT = 10
PAYLOAD_SIZE = 50
CRC = "<I"
CRC_AT = 60

# The sequence counts frames of every kind, those that the board dropped too.
SEQUENCE_PERIOD = 1 << 16
# The board time starts at 0 with the loop. It wraps here because larger integers allocate on a board.
TIME_MASK = 0x3FFFFFFF
TIME_PERIOD = TIME_MASK + 1  # µs

# One for each sample, at the time when the chip took it.
SAMPLE = 1
SAMPLE_PAYLOAD = "<9h4f3fI"  # gyro, accel and mag counts; wxyz; variance about east, north, up; status
MAG_FRESH = 1  # the mag counts are a new reading; otherwise they are the last one, or zeros
GYRO_SATURATED = 2
ACCEL_SATURATED = 4
MAG_SATURATED = 8  # a new reading overflowed and was left out
AFTER_GAP = 16  # samples were lost on the board just before this one
# Chips clip a few counts short of 32767, each at its own figure.
SATURATION = 32700  # counts

# Before the first sample, whenever a chip comes or goes, and once a second.
SENSOR = 2
SENSOR_PAYLOAD = "<IH3f16s16s"  # boot id; Hz; rad/s, m/s² and tesla a count; the IMU's and the mag's name
NATIVE = 1  # the native module runs the filter
REDUCED = 2  # the filter runs with its reduced state
RATE_LIMITED = 4  # the rate was lowered to what the board's UART console carries

# Once a second. The counters run from the start of the loop.
HEALTH = 3
HEALTH_PAYLOAD = "<3f4I22x"  # gyro bias in rad/s; bus errors, lost samples, dropped frames, reconnections

# Why there are no samples, in UTF-8, once a second for as long as it lasts.
TEXT = 4
TEXT_BEGINS = 1  # the first frame of a message
TEXT_ENDS = 2  # the last one

# From the host: COMMAND_PREFIX, then one of the commands. To a REPL this is a harmless comment.
COMMAND_PREFIX = b"#attitude:"
RESET = 0x52  # "R": restart the filter
ZERO_YAW = 0x5A  # "Z": call the present heading 0


def seal(frame: bytearray, kind: int, flags: int, sequence: int, time_us: int) -> None:
    """Write the header and the CRC around a frame's payload."""
    struct.pack_into(HEADER, frame, 0, SYNC, VERSION, kind, flags, sequence, time_us)
    struct.pack_into(CRC, frame, CRC_AT, crc32(frame[:CRC_AT]))
