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
            self.power_on()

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


class Qmc5883l(Model):
    ADDRESS = 0x0D

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x0D] = 0xFF

    def rate(self) -> float:
        return (10, 50, 100, 200)[self.registers[0x09] >> 2 & 3] if self.registers[0x09] & 0x03 == 1 else 0

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        unit = _GAUSS / (3000 if self.registers[0x09] & 0x10 else 12000)
        self.show(0x00, words("<", mag, unit))
        self.registers[0x06] = 0x03 if max(abs(value) for value in mag) > 32767 * unit else 0x01

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x0A and value & 0x80:
            self.power_on()

    def fetch(self, register: int) -> int:
        if register < 0x06:
            self.registers[0x06] = 0
        return self.registers[register]
