"""Runs a short turn through a native module on the board, before anything depends on that module."""

import math
import struct
from base64 import b64encode
from zlib import crc32

from ..core.maths.gravity import GRAVITY
from ..firmware import protocol
from .repl import BoardError, Repl

PATIENCE = 15.0  # s, for a board with no watchdog; the test takes about one on a Pico
WATCHDOG_MS = 4000

# The body rolls about east, from level, through the filter's first few corrections.
_ROLL_RATE = 1.0  # rad/s
_STEP_US = 10_000
_SAMPLES = 100
_FIELD = (20e-6, -40e-6)  # T, north and up
_SCALES = (2**-10, 2**-8, 2**-23)  # rad/s, m/s² and T a count
# Whole counts cost far less than this. Gravity mends most of a wrong turn, so it must be small.
_TOLERANCE = math.radians(0.2)

# Machine code that hangs never sees a Ctrl-C. Only the RP2's watchdog can be stopped again without a reset.
_WATCHDOG_CONTROL = {"RP2040": 0x40058000, "RP2350": 0x400D8000}
_PROGRAM = """
import gc, machine
from array import array
from attitude_ros.native_engine import Engine
def trial(rows, watchdog):
    counts, frame = array("h", [0] * 9), bytearray(64)
    plan = array("h", [number for at in range(9) for number in (at, 2 * at + 1, 2 * at, 256)])
    gc.collect()
    if watchdog:
        machine.WDT(timeout={watchdog_ms})
    try:
        engine = Engine({name!r})
        gc.collect()
        engine.set_scales{scales}
        for at in range(0, len(rows), 18):
            engine.unpack(rows[at : at + 18], plan, counts)
            engine.update(counts, {step_us}, 1)
        engine.write_sample(frame, counts)
        engine.seal(frame, 1, 0, 0, 0)
    finally:
        if watchdog:
            machine.mem32[watchdog] = 0
    return frame
print("frame", "".join("%02x" % byte for byte in trial(a2b_base64({rows!r}), {watchdog})))
"""


def failure(repl: Repl, name: str, machine: str) -> str:
    """What is wrong with the module of this name, or "". After a failure the board may be in any state."""
    rolls = [_ROLL_RATE * _STEP_US * 1e-6 * index for index in range(_SAMPLES)]
    watchdog = next((address for chip, address in _WATCHDOG_CONTROL.items() if chip in machine), 0)
    program = _PROGRAM.format(
        name=name,
        rows=b64encode(b"".join(map(_counts, rolls))),
        scales=_SCALES,
        step_us=_STEP_US,
        watchdog=watchdog,
        watchdog_ms=WATCHDOG_MS,
    )
    try:
        frame = bytes.fromhex(repl.run(program, None if watchdog else PATIENCE).removeprefix("frame"))
    except BoardError as error:
        # A board that has restarted sends other things where a traceback would be.
        if str(error).isprintable() and "Error" in str(error):
            return f"it raised {error}"
        return "it reset the board"
    except (OSError, ValueError):
        return "it hung or reset the board"
    return "" if _is_right(frame, rolls[-1]) else "it gave a wrong result"


def _counts(roll: float) -> bytes:
    cosine, sine, (north, up) = math.cos(roll), math.sin(roll), _FIELD
    gyro = (_ROLL_RATE, 0.0, 0.0)
    accel = (0.0, GRAVITY * sine, GRAVITY * cosine)
    mag = (0.0, north * cosine + up * sine, up * cosine - north * sine)
    sensors = zip((gyro, accel, mag), _SCALES, strict=True)
    return struct.pack("<9h", *(round(value / scale) for sensor, scale in sensors for value in sensor))


def _is_right(frame: bytes, roll: float) -> bool:
    if frame[protocol.CRC_AT :] != struct.pack(protocol.CRC, crc32(frame[: protocol.CRC_AT])):
        return False
    values = struct.unpack_from(protocol.SAMPLE_PAYLOAD, frame, protocol.PAYLOAD_AT)
    chord = math.dist(values[9:13], (math.cos(roll / 2), math.sin(roll / 2), 0.0, 0.0))
    return 2 * chord < _TOLERANCE and all(0 < variance < math.pi**2 for variance in values[13:16])
