"""Bosch's BMI160, BMI270, BMM150 and BNO055."""

import struct

from .model import DEGREE, G, Model, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .model import Vector


class _Bmi(Model):
    """Its FIFO holds whole frames, and gives one that was read in part again. `aux` is the chip behind it."""

    ADDRESS = 0x68
    STATUS = FIFO_LENGTH = FIFO_CONFIG = FIFO_SIZE = GYRO = ACCEL = BURST_SHIFT = 0
    aux: "Model | None" = None

    def power_on(self) -> None:
        super().power_on()
        self.registers[self.FIFO_CONFIG] = 0x10
        self.show(0x4B, b"\x20\x83")
        self.taken = 0  # bytes of the oldest frame
        self.aux_done = 0.0  # s
        self.aux_data = b""

    def addressed(self) -> bool:
        self.taken = 0
        return True

    def powered(self) -> bool:
        raise NotImplementedError

    def aux_powered(self) -> bool:
        raise NotImplementedError

    def rate(self) -> float:
        codes = self.registers[0x40] & 0x0F, self.registers[0x42] & 0x0F
        return 100 * 2.0 ** (codes[0] - 8) if self.powered() and codes[0] == codes[1] else 0

    def publish(self, gyro: "Vector", accel: "Vector", g_range: int) -> None:
        turn = words("<", gyro, DEGREE * 2000 / (32768 << (self.registers[0x43] & 7)))
        force = words("<", accel, G * g_range / 32768)
        self.show(self.GYRO, turn)
        self.show(self.ACCEL, force)
        self.registers[self.STATUS] = 0xC0
        if self.registers[self.FIFO_CONFIG] & 0xC0 == 0xC0:
            frame = (b"\x8c" if self.registers[self.FIFO_CONFIG] & 0x10 else b"") + turn + force
            self.push(frame, self.FIFO_SIZE // len(frame) * len(frame))

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x7E and value == 0xB0:
            self.fifo = b""
        elif register in (0x4D, 0x4E) and self.registers[0x4C] & 0x80:
            self._use_aux(register == 0x4D, value)

    def _use_aux(self, reading: bool, register: int) -> None:
        size = (1, 2, 6, 8)[self.registers[0x4C] >> self.BURST_SHIFT & 3] if reading else 0
        self.aux_done, self.aux_data = self.now + (3 + size) * 9e-6 + 1e-4, bytes(size)
        aux = self.aux
        if (
            aux
            and self.aux_powered()
            and self.registers[0x6B] & 0x20
            and self.registers[0x4B] >> 1 == aux.address
        ):
            aux.advance(self.now)
            aux.write(bytes([register] if reading else [register, self.registers[0x4F]]))
            self.aux_data = aux.read(size)

    def fetch(self, register: int) -> int:
        if self.now >= self.aux_done:
            self.show(0x04, self.aux_data)
        if register == self.STATUS:
            return self.registers[register] | (self.now < self.aux_done) << 2
        if register == self.GYRO:
            self.registers[self.STATUS] = 0
        elif register == self.FIFO_LENGTH:
            self.show(register, struct.pack("<H", len(self.fifo)))
        elif register == self.FIFO_LENGTH + 2:
            value = self.fifo[self.taken] if self.fifo else 0x80 * (self.taken & 1)
            self.taken = (self.taken + 1) % 12
            self.fifo = self.fifo if self.taken else self.fifo[12:]
            return value
        return self.registers[register]

    def following(self, register: int) -> int:
        return register if register in (self.FIFO_LENGTH + 2, 0x5E) else register + 1


class Bmi160(_Bmi):
    STATUS, FIFO_LENGTH, FIFO_CONFIG, FIFO_SIZE, GYRO, ACCEL = 0x1B, 0x22, 0x47, 1024, 0x0C, 0x12

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x00] = 0xD1
        self.show(0x40, b"\x28\x03\x28\x00")

    def powered(self) -> bool:
        return self.registers[0x03] & 0x3C == 0x14

    def aux_powered(self) -> bool:
        return self.registers[0x03] & 0x03 == 1

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        self.publish(gyro, accel, {5: 4, 8: 8, 12: 16}.get(self.registers[0x41] & 0x0F, 2))

    def store(self, register: int, value: int) -> None:
        super().store(register, value)
        if register == 0x7E and value == 0xB6:
            self.restart(0.001)
        elif register == 0x7E and 0x10 <= value <= 0x1B:
            sensor = value >> 2 & 3  # accelerometer, gyro or the auxiliary bus
            shift = 4 - 2 * sensor
            self.registers[0x03] = self.registers[0x03] & ~(3 << shift) | (value & 3) << shift
            self.pause((0.0038, 0.08, 0.0005)[sensor])
        elif not self.registers[0x03] & 0x3C:
            self.pause(0.00045)  # while it is suspended


class Bmi270(_Bmi):
    """It samples only once it has been given its configuration, whole, since the last reset."""

    STATUS, FIFO_LENGTH, FIFO_CONFIG, FIFO_SIZE, GYRO, ACCEL = 0x03, 0x24, 0x49, 2048, 0x12, 0x0C
    BURST_SHIFT = 2
    CROSS_AXIS = -5  # how much of z its gyro's x reads, in 1/512
    # Made up, but for its length and how it starts. It has every value of a byte, and no two rows alike.
    configuration = b"\xc8\x2e\x00\x2e\x80\x2e" + bytes((at * 7 + (at >> 8)) & 0xFF for at in range(8186))

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x00] = 0x24
        self.registers[0x7C] = 0x03
        self.show(0x40, b"\xa8\x02\xa9\x00")
        self.memory = bytearray(8192)
        self.cursor = 0
        self.checked_at = None  # s

    def powered(self) -> bool:
        return self.registers[0x21] == 1 and self.registers[0x7D] & 0x06 == 0x06

    def aux_powered(self) -> bool:
        return bool(self.registers[0x7D] & 0x01)

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        skewed = (gyro[0] + self.CROSS_AXIS / 512 * gyro[2], gyro[1], gyro[2])
        self.publish(skewed, accel, 2 << (self.registers[0x41] & 3))

    def store(self, register: int, value: int) -> None:
        saving_power = self.registers[0x7C] & 0x01
        if register == 0x5E:
            if not saving_power and not self.registers[0x59]:
                self.memory[self.cursor] = value
                self.cursor += 1
            return
        super().store(register, value)
        if register in (0x5B, 0x5C):
            self.cursor = 2 * (self.registers[0x5C] << 4 | self.registers[0x5B] & 0x0F)
        elif register == 0x59 and value & 0x01:
            self.checked_at = self.now + 0.02
        if register == 0x7E and value == 0xB6:
            self.restart(0.002)
        elif saving_power:
            self.pause(0.00045)

    def fetch(self, register: int) -> int:
        if self.checked_at is not None and self.now >= self.checked_at:
            self.checked_at = None
            self.registers[0x21] = 1 if bytes(self.memory) == self.configuration else 2
        if register == 0x3C and self.registers[0x21] == 1 and self.registers[0x2F] == 0:
            return self.CROSS_AXIS & 0x7F
        return super().fetch(register)


class Bmm150(Model):
    """It starts suspended, with nothing but its power bit to be seen.

    Its counts come from Bosch's floating-point compensation, solved for them.
    """

    ADDRESS = 0x10
    X1, Y1, X2, Y2, XY1, XY2 = 3, -2, 26, 22, 29, -3
    Z1, Z2, Z3, Z4, XYZ1 = 24747, 763, -120, 14, 7053
    hall = 6700  # XYZ1 at the temperature of its trimming

    def rate(self) -> float:
        registers = self.registers
        if not registers[0x4B] & 0x01 or registers[0x4C] & 0x06:
            return 0
        takes = 145e-6 * (1 + 2 * registers[0x51]) + 500e-6 * (1 + registers[0x52]) + 980e-6
        rate = (10, 2, 6, 8, 15, 20, 25, 30)[registers[0x4C] >> 3 & 7]
        return rate if rate * takes < 1 else 0

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        x, y, z = (value * 16e6 for value in mag)  # in 1/16 µT
        drift = self.XYZ1 / self.hall - 1
        gain = (256 + self.XY1 * drift + self.XY2 * drift * drift) / 8192
        z_gain = 4 * (self.Z2 + self.Z1 * self.hall / 32768)
        counts = (
            (x - 8 * self.X1) / (gain * (160 + self.X2)),
            (y - 8 * self.Y1) / (gain * (160 + self.Y2)),
            (z * z_gain + self.Z3 * (self.hall - self.XYZ1)) / 131072 + self.Z4,
        )
        shifted = [round(count) << shift for count, shift in zip(counts, (3, 3, 1))]  # noqa: B905
        fitted = [value if abs(value) < 32768 else -32768 for value in shifted]
        self.show(0x42, struct.pack("<3hH", fitted[0], fitted[1], fitted[2], self.hall << 2 | 1))

    def store(self, register: int, value: int) -> None:
        if register != 0x4B:
            self.registers[register] = value if self.registers[0x4B] else 0
        elif not value & 0x01:
            self.power_on()
        elif not self.registers[0x4B]:
            self.pause(0.0029)
            self.show(0x40, b"\x32")
            self.show(0x4B, b"\x01\x06")
            self.show(0x5D, struct.pack("<bb", self.X1, self.Y1))
            self.show(0x62, struct.pack("<hbb", self.Z4, self.X2, self.Y2))
            self.show(0x68, struct.pack("<hHHhbB", self.Z2, self.Z1, self.XYZ1, self.Z3, self.XY2, self.XY1))

    def fetch(self, register: int) -> int:
        value = 0 if self.now < self.busy_until else self.registers[register]
        if register == 0x48:
            self.registers[register] &= 0xFE
        return value


class Bno055(Model):
    """Page 1's registers are kept from 0x80 up. Only its mode and page can be set while it measures.

    With its fusion off, the gyro's counts span its range, as Linux's driver says.
    """

    ADDRESS = 0x28

    def power_on(self) -> None:
        super().power_on()
        self.show(0x00, b"\xa0\xfb\x32\x0f")
        self.registers[0x3B] = 0x80
        self.show(0x88, b"\x0d\x0b\x38")
        self.boots_until = 0.0  # s

    def addressed(self) -> bool:
        return self.now >= self.boots_until

    def rate(self) -> float:
        rates = (2000, 2000, 1000, 400, 200, 100, 200, 100)  # its gyro's, for each bandwidth
        return rates[self.registers[0x8A] >> 3 & 7] if self.registers[0x3D] == 0x07 else 0

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        registers = self.registers
        force = G / 1000 if registers[0x3B] & 0x01 else 0.01
        self.show(0x08, words("<", accel, force, int((2 << (registers[0x88] & 3)) * G / force)))
        self.show(0x0E, words("<", mag, 1e-6 / 16, 1300 * 16))
        self.show(0x14, words("<", gyro, (2000 >> (registers[0x8A] & 7)) / 1877467))

    def store(self, register: int, value: int) -> None:
        register = self._paged(register)
        if register == 0x3F and value & 0x20:
            self.power_on()
            self.boots_until = self.now + 0.65
        elif register == 0x3D:
            self.registers[register] = value
            self.pause(0.007 if value else 0.019)
        elif register == 0x07 or not self.registers[0x3D]:
            self.registers[register] = value

    def fetch(self, register: int) -> int:
        return self.registers[self._paged(register)]

    def _paged(self, register: int) -> int:
        return register | 0x80 if self.registers[0x07] and register != 0x07 else register
