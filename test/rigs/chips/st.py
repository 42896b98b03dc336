"""ST's LSM6DS family."""

import struct

from .model import DEGREE, G, Model, at_rest, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .model import Motion, Vector

_RATES = (0, 12.5, 26, 52, 104, 208, 416, 833, 1666, 3332, 6664)  # Hz
_MILLI_G = (0.061, 0.488, 0.122, 0.244)
_MILLI_DPS = (8.75, 17.5, 35.0, 70.0)


class Lsm6ds(Model):
    """Identities 0x69 and 0x6A have a FIFO of plain words; 0x6B and 0x6C have tagged entries."""

    ADDRESS = 0x6A
    HAS_SPI = True

    def __init__(
        self, identity: int = 0x6C, motion: "Motion" = at_rest, address: int = 0, speed: float = 1.0
    ) -> None:
        self.identity = identity
        self.tagged = identity >= 0x6B
        super().__init__(motion, address, speed)

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x0F] = self.identity
        self.registers[0x12] = 0x04
        self.overrun = False
        self.slot = 0

    def rate(self) -> float:
        return _RATES[min(self.registers[0x10] >> 4, self.registers[0x11] >> 4)]

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        registers = self.registers
        turn = words("<", gyro, DEGREE * _MILLI_DPS[registers[0x11] >> 2 & 3] / 1000, 32764)
        force = words("<", accel, G * _MILLI_G[registers[0x10] >> 2 & 3] / 1000, 32764)
        self.show(0x22, turn + force)
        registers[0x1E] = 0x03
        code, mode = registers[0x11] >> 4, registers[0x0A]
        if self.tagged and mode & 7 == 6 and registers[0x09] == code * 0x11:
            self.slot = (self.slot + 1) & 3
            entries = [bytes([1 << 3 | self.slot << 1]) + turn, bytes([2 << 3 | self.slot << 1]) + force]
            # The chip promises no order within a time slot.
            self.overrun |= self.push(entries[self.slot & 1] + entries[~self.slot & 1], 512 * 7)
        elif not self.tagged and mode == code << 3 | 6 and registers[0x08] == 0x09:
            self.overrun |= self.push(turn + force, 4092)

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x12 and value & 0x01:
            self.power_on()
        elif register == 0x0A and not value & 7:
            self.fifo, self.overrun = b"", False

    def fetch(self, register: int) -> int:
        if register == 0x3A:
            size = 7 if self.tagged else 2
            level = len(self.fifo) // size
            self.show(0x3A, struct.pack("<HH", level | self.overrun << 14, 0 if self.tagged else -level % 6))
        elif register == 0x22:
            self.registers[0x1E] = 0
        elif register == (0x78 if self.tagged else 0x3E):
            self.show(register, bytes(self.pop() for _ in range(7 if self.tagged else 2)))
        return self.registers[register]

    def following(self, register: int) -> int:
        if not self.registers[0x12] & 0x04:
            return register
        return {0x3F: 0x3E, 0x7E: 0x78}.get(register, register + 1)
