"""The magnetometers. The motion's field is in the accelerometer's axes; AKM's chips report in their own."""

from .model import Model, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .model import Vector

_GAUSS = 1e-4  # T
_AKM_LIMIT = 4912e-6  # T, for the sum of the three axes


class _Akm(Model):
    """Once its data is being read, it holds new readings back until ST2 has been read."""

    ADDRESS = 0x0C
    ST1 = ST2 = RESET = 0

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x00] = 0x48
        self.locked = False

    def publish(self, field: "Vector", unit: float) -> None:
        if not self.locked:
            self.registers[self.ST1] = 0x01
            self.show(self.ST1 + 1, words("<", field, unit))
            self.registers[self.ST2] = 0x08 if sum(abs(value) for value in field) >= _AKM_LIMIT else 0x00

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == self.RESET and value & 0x01:
            self.restart(0.0001)

    def fetch(self, register: int) -> int:
        if self.ST1 < register <= self.ST2:
            self.registers[self.ST1] = 0
            self.locked = register != self.ST2
        return self.registers[register]


class Ak8963(_Akm):
    ST1, ST2, RESET = 0x02, 0x09, 0x0B
    TRIM = (176, 179, 165)

    def rate(self) -> float:
        return {0x02: 8, 0x06: 100}.get(self.registers[0x0A] & 0x0F, 0)

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        own = (mag[1], mag[0], -mag[2])
        untrimmed = [own[axis] / ((self.TRIM[axis] - 128) / 256 + 1) for axis in range(3)]
        self.publish(untrimmed, 0.15e-6 if self.registers[0x0A] & 0x10 else 0.6e-6)

    def store(self, register: int, value: int) -> None:
        # A mode changes only by way of power-down.
        if not (register == 0x0A and value & 0x0F and self.registers[0x0A] & 0x0F):
            super().store(register, value)

    def fetch(self, register: int) -> int:
        if 0x10 <= register <= 0x12 and self.registers[0x0A] & 0x0F == 0x0F:
            return self.TRIM[register - 0x10]
        return super().fetch(register)


class Ak09916(_Akm):
    ST1, ST2, RESET = 0x10, 0x18, 0x32

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x01] = 0x09

    def rate(self) -> float:
        return {0x02: 10, 0x04: 20, 0x06: 50, 0x08: 100}.get(self.registers[0x31], 0)

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        self.publish((mag[0], -mag[1], -mag[2]), 0.15e-6)


class Lis3mdl(Model):
    """A burst goes on to the next register only if its address has bit 7 set."""

    ADDRESS = 0x1C

    def power_on(self) -> None:
        super().power_on()
        self.show(0x20, b"\x10\x00\x03")
        self.registers[0x0F] = 0x3D

    def rate(self) -> float:
        return 0 if self.registers[0x22] & 0x03 else 0.625 * (1 << (self.registers[0x20] >> 2 & 7))

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        self.show(0x28, words("<", mag, _GAUSS / (6842, 3421, 2281, 1711)[self.registers[0x21] >> 5 & 3]))
        self.registers[0x27] = 0x0F

    def store(self, register: int, value: int) -> None:
        self.registers[register & 0x7F] = value
        if register == 0x21 and value & 0x04:
            self.power_on()

    def fetch(self, register: int) -> int:
        if register & 0x7F == 0x2D:
            self.registers[0x27] = 0
        return self.registers[register & 0x7F]

    def following(self, register: int) -> int:
        return register + 1 if register & 0x80 else register


class Lsm9ds1Mag(Lis3mdl):
    """The LSM9DS1's. It has the LIS3MDL's registers, and sensitivities of its own."""

    ADDRESS = 0x1E

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        self.show(
            0x28, words("<", mag, _GAUSS / 1000 * (0.14, 0.29, 0.43, 0.58)[self.registers[0x21] >> 5 & 3])
        )
        self.registers[0x27] = 0x0F


class Lis2mdl(Model):
    ADDRESS = 0x1E

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x4F] = 0x40
        self.registers[0x60] = 0x03

    def rate(self) -> float:
        return 0 if self.registers[0x60] & 0x03 else (10, 20, 50, 100)[self.registers[0x60] >> 2 & 3]

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        self.show(0x68, words(">" if self.registers[0x62] & 0x08 else "<", mag, 0.15e-6))
        self.registers[0x67] = 0x0F

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x60 and value & 0x20:
            self.restart(0.00001)

    def fetch(self, register: int) -> int:
        if register == 0x6D:
            self.registers[0x67] = 0
        return self.registers[register]


class Qmc5883l(Model):
    """It shows its identity once register 0 has been read, or after a reset.

    Once its data is being read, it skips new readings until the last byte has been read.
    """

    ADDRESS = 0x0D

    def power_on(self) -> None:
        super().power_on()
        self.locked = False

    def rate(self) -> float:
        return (10, 50, 100, 200)[self.registers[0x09] >> 2 & 3] if self.registers[0x09] & 0x03 == 1 else 0

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        if self.locked:
            self.registers[0x06] |= 0x04
            return
        unit = _GAUSS / (3000 if self.registers[0x09] & 0x10 else 12000)
        self.show(0x00, words("<", mag, unit))
        self.registers[0x06] = 0x03 if max(abs(value) for value in mag) > 32767 * unit else 0x01

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x0A and value & 0x80:
            self.restart(0.00035)
            self.registers[0x0D] = 0xFF

    def fetch(self, register: int) -> int:
        if register < 0x06:
            self.registers[0x06] = 0
            self.registers[0x0D] = 0xFF
            self.locked = register != 0x05
        return self.registers[register]


class Qmc5883p(Model):
    """Register 0x29 has a sign for each axis, and the datasheet's axes need 6 there."""

    ADDRESS = 0x2C

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x00] = 0x80

    def rate(self) -> float:
        if self.registers[0x0B] & 0x80:
            return 0
        return (0, (10, 50, 100, 200)[self.registers[0x0A] >> 2 & 3], 0, 1500)[self.registers[0x0A] & 3]

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        unit = _GAUSS / (1000, 2500, 3750, 15000)[self.registers[0x0B] >> 2 & 3]
        wrong = self.registers[0x29] ^ 0x06
        self.show(
            0x01, words("<", [-mag[axis] if wrong >> axis & 1 else mag[axis] for axis in range(3)], unit)
        )
        self.registers[0x09] = 0x03 if max(abs(value) for value in mag) > 30000 * unit else 0x01

    def store(self, register: int, value: int) -> None:
        if register == 0x0B and value & 0x80:
            self.restart(0.01)
        self.registers[register] = value

    def fetch(self, register: int) -> int:
        return self.take_flags(register) if register == 0x09 else self.registers[register]


class _Memsic(Model):
    """It measures when asked. Its control registers are write-only, and 32768 counts are no field."""

    ADDRESS = 0x30
    IDENTITY = (0, 0)  # register and value
    STATUS = DONE = CONTROL = COUNTS = RANGE = 0
    TIMES = (0.0, 0.0, 0.0, 0.0)  # s a measurement, for each bandwidth

    def power_on(self) -> None:
        super().power_on()
        self.registers[self.IDENTITY[0]] = self.IDENTITY[1]
        self.bandwidth = 0
        self.takes = 0.0  # s, for the measurement that is under way

    def rate(self) -> float:
        return self.takes and 1 / self.takes

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        if self.takes:
            signed = words(">", mag, _GAUSS / self.COUNTS, min(self.RANGE * self.COUNTS, 32767))
            self.show(0x00, bytes(value ^ (0 if at & 1 else 0x80) for at, value in enumerate(signed)))
            self.registers[self.STATUS] |= self.DONE
            self.takes = 0.0

    def store(self, register: int, value: int) -> None:
        if register == self.CONTROL + 1 and value & 0x80:
            self.restart(0.0199)
        elif register == self.CONTROL + 1:
            self.bandwidth = value & 3
        elif register == self.CONTROL and value & 0x18:
            self.pause(0.00099)  # a set or a reset pulse
        elif register == self.CONTROL and value & 0x01:
            self.registers[self.STATUS] &= ~self.DONE
            self.takes = self.TIMES[self.bandwidth] * (2 if value & 0x20 else 1)


class Mmc5603(_Memsic):
    IDENTITY = (0x39, 0x10)
    STATUS, DONE, CONTROL, COUNTS, RANGE = 0x18, 0x40, 0x1B, 1024, 30
    TIMES = (0.0066, 0.0035, 0.002, 0.0012)

    def power_on(self) -> None:
        super().power_on()
        self.registers[self.STATUS] = 0x10  # it has read its trim

    def fetch(self, register: int) -> int:
        if register <= 0x08:
            self.registers[self.STATUS] &= ~self.DONE
        return self.registers[register]


class Mmc5983(_Memsic):
    IDENTITY = (0x2F, 0x30)
    STATUS, DONE, CONTROL, COUNTS, RANGE = 0x08, 0x01, 0x09, 4096, 8
    TIMES = (0.008, 0.004, 0.002, 0.0005)
