"""Bosch's BMM150. Its counts mean nothing until its factory trim and its Hall resistance are applied."""

import struct
from time import sleep_ms

from micropython import const

from . import words
from .bus import Device
from .chip import FRESH, OVERFLOW, STALE, MagChip

_IDENTITY = const(0x40)
_DATA = const(0x42)
_POWER = const(0x4B)
_MODE = const(0x4C)
_REPEAT_XY = const(0x51)
_REPEAT_Z = const(0x52)
_TRIM = const(0x5D)

_BMM150 = const(0x32)
_WAKE_MS = const(3)
# What an axis reads beyond its range.
_XY_OVERFLOW = const(-4096)
_Z_OVERFLOW = const(-16384)


def wake(device: Device) -> bool:
    """Whether this is a BMM150. One that is suspended, as at power-on, hides its identity until woken."""
    if device.ask(_POWER) == 0 and device.ask(_IDENTITY) <= 0:
        device.write(_POWER, 0x01)
        sleep_ms(_WAKE_MS)
        if device.ask(_IDENTITY) != _BMM150:
            device.write(_POWER, 0x00)
    return device.ask(_IDENTITY) == _BMM150


class Bmm150(MagChip):
    NAME = "BMM150"
    SCALE = 1e-6 / 16
    RECORD_SIZE = 8  # x, y, z and the Hall resistance
    FIELD_AT = 0

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._trim: tuple[int, ...] = ()

    def start(self) -> None:
        device = self.device
        device.write(_POWER, 0x00)  # a full reset
        sleep_ms(_WAKE_MS)
        device.write(_POWER, 0x01)
        sleep_ms(_WAKE_MS)
        trim = b""
        for at in range(0, 24, 8):  # as much as an IMU passes on at once
            device.read_into(_TRIM + at, self.record)
            trim += self.record
        self._trim = struct.unpack_from("<bb", trim) + struct.unpack_from("<hbb", trim, 5)
        self._trim += struct.unpack_from("<hHHhbB", trim, 11)
        device.write(_REPEAT_XY, 7)  # 15 and 27 measurements a reading, which take 17 ms
        device.write(_REPEAT_Z, 26)
        device.write(_MODE, 0x38)  # 30 Hz, on

    def read(self) -> int:
        record = self.record
        self.device.read_into(_DATA, record)
        if not (record[6] & 0x01 and self._trim):
            return STALE
        # Under Bosch's names. The arithmetic stays below 2**30, beyond which an integer is allocated.
        x1, y1, z4, x2, y2, z2, z1, xyz1, z3, xy2, xy1 = self._trim
        xyz1 &= 0x7FFF
        x, y, z = words.get(record, 0) >> 3, words.get(record, 2) >> 3, words.get(record, 4) >> 1
        hall = record[7] << 6 | record[6] >> 2
        z_divisor = z2 + (z1 * hall >> 15)
        if x == _XY_OVERFLOW or y == _XY_OVERFLOW or z == _Z_OVERFLOW or not (hall and z_divisor):
            return OVERFLOW
        drift = (xyz1 << 14) // hall - 16384  # of the Hall resistance with temperature, in 1/16384
        gain = 65536 + (xy1 * drift + xy2 * (drift * drift >> 14) >> 6)  # in 1/65536
        words.put(record, 0, (x * (gain * (x2 + 160) >> 8) + 4096 >> 13) + 8 * x1)
        words.put(record, 2, (y * (gain * (y2 + 160) >> 8) + 4096 >> 13) + 8 * y1)
        words.put(record, 4, ((z - z4 << 15) - (z3 * (hall - xyz1) >> 2) + (z_divisor >> 1)) // z_divisor)
        return FRESH
