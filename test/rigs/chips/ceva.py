"""CEVA's BNO085: SHTP packets that carry SH-2 reports."""

import struct

from .model import DEGREE, G, Model, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .model import Vector

_ACCEL, _GYRO, _MAG = 0x01, 0x07, 0x0F


class Bno085(Model):
    """Every read starts with a header. What a read leaves of a packet follows in the next, as a continuation.

    The gyro's period sets its pace. With `batches`, reports that wait share a packet.
    """

    ADDRESS = 0x4A
    PACKETS = 100  # that it keeps for a late host; CEVA gives no figure
    batches = False
    slowest_us = 1_000_000  # it reports this often at least, whatever is asked

    def power_on(self) -> None:
        super().power_on()
        # Its advertisement, that it was reset, and that it has started.
        self.packets = [(0, bytes(272)), (1, b"\x01"), (2, b"\xf1\x00\x84" + bytes(13))]
        self.begun = False  # whether the first of them has been read from
        self.header = b""
        self.transfers = [0] * 6
        self.periods = {}  # µs
        self.numbers = {_ACCEL: 0, _GYRO: 0, _MAG: 0}
        self.ticks = 0
        self.boots_until = 0.0  # s

    def addressed(self) -> bool:
        self.position = 0
        return self.now >= self.boots_until

    def rate(self) -> float:
        return 1e6 / self.periods[_GYRO] if _GYRO in self.periods else 0

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        self.ticks += 1
        self._report(_ACCEL, words("<", accel, 2**-8, int(8 * G * 2**8)))
        # Its own estimates of the bias and the hard iron follow these two, and are not taken off them.
        self._report(_GYRO, words("<", gyro, 2**-9, int(2000 * DEGREE * 2**9)) + b"\x07\x00" * 3)
        self._report(_MAG, words("<", mag, 1e-6 * 2**-4, 1300 * 2**4) + b"\x01\x07" * 3)

    def _report(self, sensor: int, data: bytes) -> None:
        if sensor not in self.periods or self.ticks % max(1, self.periods[sensor] // self.periods[_GYRO]):
            return
        report = bytes([sensor, self.numbers[sensor], 0, 0]) + data
        self.numbers[sensor] = (self.numbers[sensor] + 1) & 0xFF
        channel, last = self.packets[-1] if len(self.packets) > self.begun else (0, b"")
        if self.batches and channel == 3 and len(last) < 230:
            self.packets[-1] = (3, last + b"\xfa" + bytes(4) + report)
        else:
            self.packets.append((3, b"\xfb\x07\x00\x00\x00" + report))
        if len(self.packets) > self.PACKETS:
            del self.packets[1]

    def write(self, data: bytes) -> None:
        self.writes += 1
        if len(data) < 5 or struct.unpack("<H", data[:2])[0] != len(data):
            return
        channel, cargo = data[2], data[4:]
        if channel == 1 and cargo == b"\x01":
            self.power_on()
            self.boots_until = self.now + 0.1
        elif channel == 2 and cargo == b"\xf9\x00":
            self.packets.append((2, b"\xf8" + bytes(15)))
        elif channel == 2 and cargo[0] == 0xFD and len(cargo) == 17:
            period = self.periods[cargo[1]] = min(struct.unpack("<I", cargo[5:9])[0], self.slowest_us)
            self.packets.append((2, b"\xfc" + cargo[1:5] + struct.pack("<I", period) + cargo[9:]))
        self.advance(self.now)

    def read(self, count: int) -> bytes:
        return bytes(self._next_byte() for _ in range(count))

    def _next_byte(self) -> int:
        if self.position == 0:
            self.header, self.sending = bytes(4), bool(self.packets)
            if self.sending:
                channel, cargo = self.packets[0]
                size = 4 + len(cargo) | self.begun << 15
                self.header, self.begun = struct.pack("<HBB", size, channel, self.transfers[channel]), True
                self.transfers[channel] = (self.transfers[channel] + 1) & 0xFF
        self.position += 1
        if self.position <= 4:
            return self.header[self.position - 1]
        if not self.sending:
            return 0
        channel, cargo = self.packets[0]
        self.packets[0] = (channel, cargo[1:])
        if len(cargo) == 1:
            del self.packets[0]
            self.begun = self.sending = False
        return cargo[0]
