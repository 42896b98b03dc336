"""CEVA's BNO085, and the BNO080 and BNO086. They have no registers, and talk in SHTP packets.

The samples are the gyro's and the magnetometer's uncalibrated reports, and the accelerometer's report.
The reports that CEVA calls raw are not used: they have no stated scale.
"""

import struct
from errno import ETIMEDOUT
from time import sleep_ms

from micropython import const

from ..core.maths.gravity import GRAVITY
from . import words
from .bus import I2CDevice, SetupError
from .chip import DEGREE, FLUSHED, FRESH, OVERFLOW, STALE, ImuChip, MagChip, nearest

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

_HEADER = const(4)  # bytes: the length with the header, the channel and a sequence number
_CONTINUED = const(0x80)  # in the length's high byte
_LONGEST = const(288)  # bytes; the packet that it sends after a reset has 276
_CHANNELS = const(6)
_DEVICE = const(1)
_CONTROL = const(2)
_INPUT = const(3)

_RESET = b"\x01"
_IDENTIFY = b"\xf9\x00"
_IDENTITY = const(0xF8)
_FEATURE = const(0xFC)
_SET_FEATURE = const(0xFD)

_ACCEL = const(0x01)
_GYRO = const(0x07)
_MAG = const(0x0F)
# In bytes. The last two are times.
_REPORT_SIZES = {_ACCEL: 10, _GYRO: 16, _MAG: 16, _FEATURE: 17, _IDENTITY: 16, 0xF1: 16, 0xFA: 5, 0xFB: 5}

_BOOT_MS = const(300)
_ANSWER_MS = const(300)
# A packet for each report leaves a 400 kHz bus no room for more.
_RATES = (50, 100)  # Hz
_MAG_PERIOD_US = const(20_000)
_QUEUE = const(32)  # samples

_GYRO_COUNTS = const(512)  # a rad/s
_ACCEL_COUNTS = const(256)  # a m/s²
_MAG_COUNTS = const(16)  # a µT
# The ranges are fixed.
_GYRO_GAIN = words.gain_for(2000 * DEGREE * _GYRO_COUNTS)
_ACCEL_GAIN = words.gain_for(8 * GRAVITY * _ACCEL_COUNTS)
_MAG_LIMIT = const(1280 * _MAG_COUNTS)


class Bno085(ImuChip):
    """Each report of the gyro makes a sample, with the accelerometer's latest."""

    FIFO_LAYOUT = (12, 0, 6)

    def __init__(self, device: I2CDevice, name: str) -> None:
        super().__init__(device, name)
        self.gyro_scale = 256 / (_GYRO_COUNTS * _GYRO_GAIN)
        self.accel_scale = 256 / (_ACCEL_COUNTS * _ACCEL_GAIN)
        self._i2c, self._address = device.i2c, device.address
        self._header = bytearray(_HEADER)
        self._packet = bytearray(_LONGEST)
        # A slice would be allocated, so there is one for every 16 bytes. A read past the end gets padding.
        self._views = [memoryview(self._packet)[:size] for size in range(16, _LONGEST + 1, 16)]
        self._sent = bytearray(_CHANNELS)
        self._queue = [bytearray(12) for _ in range(_QUEUE)]
        self._oldest = self._held = 0
        self._accel = bytearray(6)
        self._next_number = -1  # of the gyro's reports
        self._gap = self._identified = self._has_accel = False
        self._gyro_period = 0  # µs
        self._mag = _Magnetometer(self)

    def identify(self) -> bool:
        """Whether it answers as one."""
        self._send(_CONTROL, _IDENTIFY)
        for _ in range(_ANSWER_MS):
            if not self._receive():
                sleep_ms(1)
            if self._identified:
                return True
        return False

    def start(self, rate: int, gyro_range: int, accel_range: int) -> None:
        period = 1_000_000 // _RATES[nearest(_RATES, rate)]
        self._send(_DEVICE, _RESET)
        sleep_ms(_BOOT_MS)
        self._sent = bytearray(_CHANNELS)
        self._drain()  # it takes no command until its announcements are read
        self._held = self._gyro_period = 0
        self._next_number, self._has_accel = -1, False
        self.request(_ACCEL, period)
        self.request(_GYRO, period)
        for _ in range(_ANSWER_MS):
            self._drain()
            if self._held and self._gyro_period:
                break
            sleep_ms(1)
        else:
            raise OSError(ETIMEDOUT)
        # It picks the period itself, and says which.
        if not period // 3 < self._gyro_period < period * 3:
            raise SetupError(f"the {self.name} will not report every {period} µs. Power it off and on again.")
        self.rate = 1e6 / self._gyro_period

    def request(self, report: int, period_us: int) -> None:
        self._send(_CONTROL, struct.pack("<BBBHIII", _SET_FEATURE, report, 0, 0, period_us, 0, 0))
        sleep_ms(2)  # it drops a packet that follows another at once

    def queued(self) -> int:
        self._drain()
        if self._gap:
            self._gap, self._held = False, 0
            return FLUSHED
        return self._held

    def read(self) -> bool:
        self.record = self._queue[self._oldest]
        self._oldest = (self._oldest + 1) % _QUEUE
        self._held -= 1
        return True

    def magnetometer(self, i2c: "I2C") -> MagChip:
        return self._mag

    def _send(self, channel: int, cargo: bytes) -> None:
        header = struct.pack("<HBB", _HEADER + len(cargo), channel, self._sent[channel])
        self._sent[channel] = self._sent[channel] + 1 & 0xFF
        self._i2c.writeto(self._address, header + cargo)

    def _drain(self) -> None:
        for _ in range(8 * _QUEUE):
            if not self._receive():
                return

    def _receive(self) -> bool:
        """Take one packet, if there is one. Every read starts with a header, for what is left to send."""
        header, packet = self._header, self._packet
        self._i2c.readfrom_into(self._address, header)
        size = min((header[1] & 0x7F) << 8 | header[0], _LONGEST)
        if size <= _HEADER:
            return False
        self._i2c.readfrom_into(self._address, self._views[size - 1 >> 4])
        # The rest of a packet whose start was lost cannot be taken apart.
        if header[1] & _CONTINUED or not _CONTROL <= header[2] <= _INPUT:
            return True
        at = _HEADER
        while at < size:
            length = _REPORT_SIZES.get(packet[at], _LONGEST)
            if at + length <= size:
                self._take(packet, at)
            at += length
        return True

    def _take(self, packet: bytearray, at: int) -> None:
        """A sensor's report is its kind, a sequence number, two bytes of status and delay, and the words."""
        kind = packet[at]
        if kind == _GYRO and self._has_accel:
            if self._held == _QUEUE or 0 <= self._next_number != packet[at + 1]:
                self._gap, self._held = True, 0
            self._next_number = packet[at + 1] + 1 & 0xFF
            record = self._queue[(self._oldest + self._held) % _QUEUE]
            words.stretch(packet, at + 4, record, 0, _GYRO_GAIN)
            for index in range(6):
                record[6 + index] = self._accel[index]
            self._held += 1
        elif kind == _ACCEL:
            words.stretch(packet, at + 4, self._accel, 0, _ACCEL_GAIN)
            self._has_accel = True
        elif kind == _MAG:
            self._mag.take(packet, at + 4)
        elif kind == _FEATURE and packet[at + 1] == _GYRO:
            self._gyro_period = packet[at + 7] << 16 | packet[at + 6] << 8 | packet[at + 5]
        elif kind == _IDENTITY:
            self._identified = True


class _Magnetometer(MagChip):
    NAME = "BNO085"
    SCALE = 1e-6 / _MAG_COUNTS
    RECORD_SIZE = 6
    FIELD_AT = 0

    def __init__(self, hub: Bno085) -> None:
        super().__init__(hub.device)
        self._hub = hub
        self._result = STALE

    def start(self) -> None:
        self._hub.request(_MAG, _MAG_PERIOD_US)

    def take(self, packet: bytearray, at: int) -> None:
        self._result = FRESH
        for axis in range(0, 6, 2):
            value = words.get(packet, at + axis)
            words.put(self.record, axis, value)
            if abs(value) > _MAG_LIMIT:
                self._result = OVERFLOW

    def read(self) -> int:
        result, self._result = self._result, STALE
        return result
