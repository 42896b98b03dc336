"""What all the models share: a register file, a sampling clock, a FIFO, and the bus that they sit on."""

import struct
from math import pi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    Vector = Sequence[float]
    Motion = Callable[[float], Sequence[Vector]]

DEGREE = pi / 180  # rad
G = 9.80665  # m/s²


def at_rest(seconds: float) -> "Sequence[Vector]":
    """Level and facing east."""
    return (0.0, 0.0, 0.0), (0.0, 0.0, G), (0.0, 20e-6, -40e-6)


def words(order: str, vector: "Vector", unit: float, limit: int = 32767) -> bytes:
    """Three int16 that count in this unit, and clip."""
    return struct.pack(order + "3h", *[max(-limit, min(round(value / unit), limit)) for value in vector])


class Model:
    """One chip. `speed` is its oscillator's, as a multiple of the nominal one."""

    ADDRESS = 0
    HAS_SPI = False

    def __init__(self, motion: "Motion" = at_rest, address: int = 0, speed: float = 1.0) -> None:
        self.motion = motion
        self.address = address or self.ADDRESS
        self.speed = speed
        self.plugged = True
        self.has_fifo = True
        self.now = 0.0  # s
        self.writes = 0  # register writes seen
        self.dropped = []  # the registers of those that came too early
        self.stuck = ()  # registers that take no write
        self._pointer = 0
        self._due = None  # when the next sample is taken
        self.power_on()

    def power_on(self) -> None:
        """Take the state after a reset."""
        self.registers = bytearray(256)
        self.fifo = b""
        self.busy_until = 0.0  # s

    def restart(self, seconds: float) -> None:
        """A reset, which takes this long."""
        self.power_on()
        self.pause(seconds)

    def pause(self, seconds: float) -> None:
        """Drop the writes that come within the time that the maker says to wait."""
        self.busy_until = self.now + seconds

    def addressed(self) -> bool:
        """A transfer starts. Whether the chip acknowledges it."""
        return True

    def advance(self, seconds: float) -> None:
        """Take the samples that fall before this time."""
        self.now = seconds
        rate = self.rate() * self.speed
        if not rate:
            self._due = None
        elif self._due is None:
            self._due = seconds + 1 / rate
        while self._due is not None and self._due <= seconds:
            self.sample(*self.motion(self._due))
            self._due += 1 / rate

    def write(self, data: bytes) -> None:
        """A write transfer: a register's address, then any values."""
        self._pointer = data[0]
        for value in data[1:]:
            self.writes += 1
            if self.now < self.busy_until:
                self.dropped.append(self._pointer)
            elif self._pointer not in self.stuck:
                self.store(self._pointer, value)
            self._pointer = self.following(self._pointer)
        self.advance(self.now)

    def read(self, count: int) -> bytes:
        data = bytearray(count)
        for index in range(count):
            data[index] = self.fetch(self._pointer)
            self._pointer = self.following(self._pointer)
        return bytes(data)

    def bypasses(self) -> bool:
        """Whether a magnetometer inside the package is joined to the bus."""
        return False

    def rate(self) -> float:
        """The sample rate that the registers ask for, in Hz; 0 if asleep."""
        raise NotImplementedError

    def sample(self, gyro: "Vector", accel: "Vector", mag: "Vector") -> None:
        raise NotImplementedError

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value

    def fetch(self, register: int) -> int:
        return self.registers[register]

    def following(self, register: int) -> int:
        """Where a burst goes on."""
        return (register + 1) & 0xFF

    def show(self, register: int, data: bytes) -> None:
        self.registers[register : register + len(data)] = data

    def push(self, data: bytes, capacity: int) -> bool:
        """Add to the FIFO, and say whether that pushed the oldest bytes out."""
        level = len(self.fifo) + len(data)
        if self.has_fifo:
            self.fifo = (self.fifo + data)[-capacity:]
        return level > capacity

    def pop(self) -> int:
        value, self.fifo = self.fifo[:1] or b"\xff", self.fifo[1:]
        return value[0]

    def take_flags(self, register: int) -> int:
        """Read a register that reading clears."""
        value, self.registers[register] = self.registers[register], 0
        return value


class Bus:
    def __init__(self, *chips: Model) -> None:
        self.chips = list(chips)

    def select(self, address: int, seconds: float) -> "Model | None":
        """The chip that acknowledges this address, brought up to this time."""
        present = [chip for chip in self.chips if chip.plugged]
        for chip in present:
            # AKM's chips sit inside an IMU's package.
            if chip.address == address and (address != 0x0C or any(each.bypasses() for each in present)):
                chip.advance(seconds)
                return chip if chip.addressed() else None
        return None
