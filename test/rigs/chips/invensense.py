"""TDK InvenSense's IMUs."""

import struct

from .model import DEGREE, G, Model, at_rest, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .model import Motion, Vector

_GYRO_COUNTS = (131.0, 65.5, 32.8, 16.4)  # a deg/s
_ACCEL_COUNTS = (16384, 8192, 4096, 2048)  # a g


class _Invensense(Model):
    ADDRESS = 0x68
    FIFO_COUNT = 0  # followed by its low byte and the data register
    FLAGS = 0

    def fetch(self, register: int) -> int:
        if register == self.FIFO_COUNT:
            self.show(register, struct.pack(">H", len(self.fifo)))
        if register == self.FIFO_COUNT + 2:
            return self.pop()
        return self.take_flags(register) if register == self.FLAGS else self.registers[register]

    def following(self, register: int) -> int:
        return register if register == self.FIFO_COUNT + 2 else register + 1


class Mpu(_Invensense):
    """The MPU-6050 (identity 0x68), MPU-6500 (0x70), MPU-9250 (0x71), clones and the ICM-20608 (0xAF)."""

    FIFO_COUNT = 0x72
    FLAGS = 0x3A
    # What can go to the FIFO: its bit in FIFO_EN, its register and its size.
    SOURCES = ((0x08, 0x3B, 6), (0x80, 0x41, 2), (0x40, 0x43, 2), (0x20, 0x45, 2), (0x10, 0x47, 2))

    def __init__(
        self, identity: int = 0x68, motion: "Motion" = at_rest, address: int = 0, speed: float = 1.0
    ) -> None:
        self.identity = identity
        super().__init__(motion, address, speed)

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x75] = self.identity
        self.registers[0x6B] = 0x40

    def bypasses(self) -> bool:
        return bool(self.registers[0x37] & 0x02 and not self.registers[0x6A] & 0x20)

    def rate(self) -> float:
        if self.registers[0x6B] & 0x40:
            return 0
        return (1000 if self.registers[0x1A] & 7 not in (0, 7) else 8000) / (1 + self.registers[0x19])

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        registers = self.registers
        self.show(0x3B, words(">", accel, G / _ACCEL_COUNTS[registers[0x1C] >> 3 & 3]))
        self.show(0x43, words(">", gyro, DEGREE / _GYRO_COUNTS[registers[0x1B] >> 3 & 3]))
        registers[0x3A] |= registers[0x38] & 0x01
        if registers[0x6A] & 0x40:
            chosen = [(at, n) for bit, at, n in self.SOURCES if registers[0x23] & bit]
            data = b"".join(bytes(registers[at : at + n]) for at, n in chosen)
            self.push(data, {0x68: 1024, 0x19: 1024, 0x12: 1008}.get(self.identity, 512))

    def store(self, register: int, value: int) -> None:
        if register == 0x6B and value & 0x80:
            self.restart(0.099)
            return
        if register == 0x6B and self.registers[0x6B] & ~value & 0x40:
            self.pause(0.005)  # waking
        if register == 0x6A:
            if value & 0x44 == 0x04:
                self.fifo = b""
            value &= 0xF8
        self.registers[register] = value


class Icm20602(Mpu):
    """The ICM-20602 (identity 0x12) and MPU-6886 (0x19). The FIFO always takes the temperature."""

    SOURCES = ((0x08, 0x3B, 6), (0x18, 0x41, 2), (0x10, 0x43, 6))

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x1A] = 0x80
        self.registers[0x6B] = 0x41
        self.show(0x41, b"\x0c\x34")


class Icm20948(_Invensense):
    """Bank 2's registers are kept from 0x80 up."""

    FIFO_COUNT = 0x70
    FLAGS = 0x1A

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x00] = 0xEA
        self.registers[0x06] = 0x41

    def bypasses(self) -> bool:
        return bool(self.registers[0x0F] & 0x02 and not self.registers[0x03] & 0x20)

    def rate(self) -> float:
        registers = self.registers
        if registers[0x06] & 0x40:
            return 0
        # The divider acts only through the low-pass filter.
        return 1125 / (1 + registers[0x80]) if registers[0x81] & 0x01 else 9000

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        registers = self.registers
        self.show(0x2D, words(">", accel, G / _ACCEL_COUNTS[registers[0x94] >> 1 & 3]))
        self.show(0x33, words(">", gyro, DEGREE / _GYRO_COUNTS[registers[0x81] >> 1 & 3]))
        registers[0x1A] = 0x01
        if registers[0x03] & 0x40 and not registers[0x68] & 0x01:
            sources = ((0x10, 0x2D, 6), (0x02, 0x33, 2), (0x04, 0x35, 2), (0x08, 0x37, 2), (0x01, 0x39, 2))
            self.push(
                b"".join(bytes(registers[at : at + n]) for bit, at, n in sources if registers[0x67] & bit),
                512,
            )

    def store(self, register: int, value: int) -> None:
        register = self._banked(register)
        if register == 0x06 and self.registers[0x06] & ~value & 0x40:
            self.pause(0.0001)  # waking
        self.registers[register] = value
        if register == 0x06 and value & 0x80:
            self.restart(0.099)
        elif register == 0x68 and value & 0x01:
            self.fifo = b""

    def fetch(self, register: int) -> int:
        return super().fetch(self._banked(register))

    def _banked(self, register: int) -> int:
        return register | 0x80 if self.registers[0x7F] == 0x20 and register != 0x7F else register


class Icm42688(_Invensense):
    IDENTITY = 0x47
    HAS_SPI = True
    FIFO_COUNT = 0x2E
    FLAGS = 0x2D
    _GYRO_START = 0.03  # s, during which the gyro's words are -32768

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x75] = self.IDENTITY
        self.registers[0x4D] = 0x91
        self.registers[0x4F] = self.registers[0x50] = 0x06
        self.woken = 0.0

    def rate(self) -> float:
        rates = {6: 1000, 7: 200, 8: 100, 9: 50, 10: 25, 11: 12.5, 15: 500}
        return rates[self.registers[0x4F] & 0x0F] if self.registers[0x4E] & 0x0F == 0x0F else 0

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        registers = self.registers
        self.show(0x1F, words(">", accel, G / (2048 << (registers[0x50] >> 5)), 32766))
        self.show(0x25, words(">", gyro, DEGREE * 2000 / (32768 << (registers[0x4F] >> 5)), 32766))
        if self.now < self.woken + self._GYRO_START:
            self.show(0x25, b"\x80\x00" * 3)
        registers[0x2D] |= 0x08
        if registers[0x16] & 0xC0 and registers[0x5F] & 0x13 == 0x03:
            self.push(b"\x68" + bytes(registers[0x1F:0x2B]) + b"\x19\x12\x34", 2048)

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x11 and value & 0x01:
            self.restart(0.001)
        elif register == 0x4B and value & 0x02:
            self.fifo = b""
        elif register == 0x4E:
            self.woken = self.now
            self.pause(0.0002)


class Icm42605(Icm42688):
    IDENTITY = 0x42
