"""ST's IMUs."""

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
    FIFO_STATUS = 0x3A
    ENTRIES = 512  # of a tagged FIFO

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

    def configuration(self) -> "tuple[int, float, float]":
        """The rate's code, and the gyro's and the accelerometer's sensitivities."""
        gyro, accel = self.registers[0x11], self.registers[0x10]
        return gyro >> 4, _MILLI_DPS[gyro >> 2 & 3], _MILLI_G[accel >> 2 & 3]

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        registers = self.registers
        code, milli_dps, milli_g = self.configuration()
        turn = words("<", gyro, DEGREE * milli_dps / 1000, 32764)
        force = words("<", accel, G * milli_g / 1000, 32764)
        self.show(0x22, turn + force)
        registers[0x1E] = 0x03
        mode = registers[0x0A]
        if self.tagged and mode & 7 == 6 and registers[0x09] == code * 0x11:
            self.slot = (self.slot + 1) & 3
            entries = [bytes([1 << 3 | self.slot << 1]) + turn, bytes([2 << 3 | self.slot << 1]) + force]
            # The chip promises no order within a time slot.
            self.overrun |= self.push(entries[self.slot & 1] + entries[~self.slot & 1], self.ENTRIES * 7)
        elif not self.tagged and mode == code << 3 | 6 and registers[0x08] == 0x09:
            self.overrun |= self.push(turn + force, 4092)

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x12 and value & 0x01:
            self.restart(0.00005)
        elif register == 0x0A and not value & 7:
            self.fifo, self.overrun = b"", False

    def fetch(self, register: int) -> int:
        if register == self.FIFO_STATUS:
            size = 7 if self.tagged else 2
            level = len(self.fifo) // size
            self.show(register, struct.pack("<H", level | self.overrun << 14))
            self.registers[0x3C] = 0 if self.tagged else -level % 6
        elif register == 0x22:
            self.registers[0x1E] = 0
        elif register == (0x78 if self.tagged else 0x3E):
            self.show(register, bytes(self.pop() for _ in range(7 if self.tagged else 2)))
        return self.registers[register]

    def following(self, register: int) -> int:
        if not self.registers[0x12] & 0x04:
            return register
        return {0x3F: 0x3E, 0x7E: 0x78}.get(register, register + 1)


class Lsm6dsv(Lsm6ds):
    FIFO_STATUS = 0x1B
    ENTRIES = 256

    def __init__(self, motion: "Motion" = at_rest, address: int = 0, speed: float = 1.0) -> None:
        super().__init__(0x70, motion, address, speed)

    def rate(self) -> float:
        code = min(self.registers[0x10] & 0x0F, self.registers[0x11] & 0x0F)
        return (0, 1.875, 7.5, 15, 30, 60, 120, 240, 480, 960, 1920, 3840, 7680)[code]

    def configuration(self) -> "tuple[int, float, float]":
        milli_dps = {0: 4.375, 1: 8.75, 2: 17.5, 3: 35.0, 4: 70.0, 12: 140.0}[self.registers[0x15] & 0x0F]
        return self.registers[0x11] & 0x0F, milli_dps, (0.061, 0.122, 0.244, 0.488)[self.registers[0x17] & 3]


class Lsm6dsv32x(Lsm6dsv):
    """It has the LSM6DSV's identity. Bit 2 of CTRL8 is set after a reset, and it does not work without."""

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x17] = 0x04

    def rate(self) -> float:
        return super().rate() if self.registers[0x17] & 0x04 else 0

    def configuration(self) -> "tuple[int, float, float]":
        code, milli_dps, _ = super().configuration()
        return code, milli_dps, (0.122, 0.244, 0.488, 0.976)[self.registers[0x17] & 3]


class Lsm9ds1(Model):
    """Its x is the reverse of the motion's, which makes its axes left-handed.

    Its FIFO's oldest slot shows in the output registers, and the first one after a change of mode is garbage.
    """

    ADDRESS = 0x6B
    HAS_SPI = True

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x0F] = 0x68
        self.registers[0x22] = 0x04
        self.overrun = self.switched = False

    def rate(self) -> float:
        return (0, 14.9, 59.5, 119, 238, 476, 952)[self.registers[0x10] >> 5]

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        registers = self.registers
        milli_dps = {0: 8.75, 1: 17.5, 3: 70.0}[registers[0x10] >> 3 & 3]
        milli_g = (0.061, 0.732, 0.122, 0.244)[registers[0x20] >> 3 & 3]
        turn = words("<", (-gyro[0], gyro[1], gyro[2]), DEGREE * milli_dps / 1000, 32764)
        force = words("<", (-accel[0], accel[1], accel[2]), G * milli_g / 1000, 32764)
        self.show(0x18, turn)
        self.show(0x28, force)
        registers[0x17] = 0x03
        if registers[0x23] & 0x02 and registers[0x2E] >> 5 == 6:
            self.overrun |= self.push(b"\x55" * 12 if self.switched else turn + force, 32 * 12)
            self.switched = False

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x22 and value & 0x01:
            self.restart(0.001)
        elif register == 0x2E and not value >> 5:
            self.fifo, self.overrun, self.switched = b"", False, True

    def fetch(self, register: int) -> int:
        value = self.registers[register]
        if register == 0x2F:
            return len(self.fifo) // 12 | self.overrun << 6
        if self.fifo and 0x18 <= register <= 0x1D:
            value = self.fifo[register - 0x18]
        elif self.fifo and 0x28 <= register <= 0x2D:
            value = self.fifo[6 + register - 0x28]
        if register == 0x2D:
            self.registers[0x17], self.fifo, self.overrun = 0, self.fifo[12:], False
        return value

    def following(self, register: int) -> int:
        return register + 1 if self.registers[0x22] & 0x04 else register
