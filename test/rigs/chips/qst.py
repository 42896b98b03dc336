"""QST's QMI8658."""

import struct

from .model import DEGREE, G, Model, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .model import Vector


class Qmi8658(Model):
    """Its FIFO drops the samples that come while it is open for reading.

    A command takes time, and the next one is ignored until it has been acknowledged.
    """

    ADDRESS = 0x6B
    COMMAND_TIME = 0.0002  # s; QST gives no figure

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x00] = 0x05
        self.registers[0x02] = 0x20
        self.registers[0x4D] = 0x80
        self.command = 0  # the one that has not been acknowledged
        self.done_at = None  # s

    def rate(self) -> float:
        return 7174.4 / (1 << (self.registers[0x04] & 0x0F)) if self.registers[0x08] & 0x03 == 0x03 else 0

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        registers = self.registers
        data = words("<", accel, G / (16384 >> (registers[0x03] >> 4 & 7)))
        data += words("<", gyro, DEGREE / (2048 >> (registers[0x04] >> 4 & 7)))
        self.show(0x35, data)
        registers[0x2E] = 0x03
        if registers[0x14] & 0x83 == 0x02:
            self.push(data, 12 * (16 << (registers[0x14] >> 2 & 3)))

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x60 and value == 0xB0:
            self.restart(0.015)
        elif register == 0x0A and not value:
            self.command, self.done_at, self.registers[0x2D] = 0, None, 0x00
        elif register == 0x0A and not self.command:
            self.command, self.done_at = value, self.now + self.COMMAND_TIME

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        if self.done_at is not None and seconds >= self.done_at:
            self.done_at = None
            self.registers[0x2D] = self.registers[0x09] & 0x80  # or it answers on a pin
            if self.command == 0x04:
                self.fifo = b""
            elif self.command == 0x05:
                self.registers[0x14] |= 0x80

    def fetch(self, register: int) -> int:
        if register == 0x15:
            self.show(0x15, struct.pack("<H", len(self.fifo) // 2))
        elif register == 0x17:
            return self.pop() if self.registers[0x14] & 0x80 else 0
        return self.take_flags(register) if register == 0x2E else self.registers[register]

    def following(self, register: int) -> int:
        return register + 1 if self.registers[0x02] & 0x40 and register != 0x17 else register
