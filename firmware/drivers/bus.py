"""A chip's registers over I2C or SPI. Nothing here allocates after construction."""

from errno import ETIMEDOUT
from time import sleep_us

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C, SPI, Pin

_SPI_READ = 0x80
# The slowest thing that a driver waits for is a QMI8658's command, which QST allows 100 ms.
_WAIT_LIMIT_US = 100_000
_POLL_US = 200  # short, because a QMI8658 drops samples while a command lasts
# A glitch must not pass for an absent or a broken chip.
_TRIES = 2


class SetupError(OSError):
    """A chip answers and cannot be used. The message has the cause and the cure."""


class Device:
    """Eight-bit registers. A failed transfer raises OSError."""

    def __init__(self, place: str) -> None:
        self.place = place
        self._byte = bytearray(1)
        self._pair = bytearray(2)

    def read_into(self, register: int, buffer: bytearray) -> None:
        raise NotImplementedError

    def write(self, register: int, value: int) -> None:
        raise NotImplementedError

    def read(self, register: int) -> int:
        self.read_into(register, self._byte)
        return self._byte[0]

    def ask(self, register: int) -> int:
        """A register's value, or -1 if nothing answers."""
        for _ in range(_TRIES):
            try:
                return self.read(register)
            except OSError:
                pass
        return -1

    def set_range(self, register: int, value: int) -> None:
        """Write a register that sets a range, and read it back: a lost write would scale every reading."""
        for _ in range(_TRIES):
            self.write(register, value)
            found = self.ask(register)
            if found == value:
                return
        seen = f"reads 0x{found:02X}" if found >= 0 else "cannot be read"
        raise SetupError(
            f"the chip at {self.place} does not take its range: register 0x{register:02X} {seen}"
            f" after 0x{value:02X} was written. Check its power and wires, or replace it."
        )

    def wait(self, register: int, mask: int, value: int) -> None:
        """Wait until the masked bits of a register have this value."""
        for _ in range(_WAIT_LIMIT_US // _POLL_US):
            if self.read(register) & mask == value:
                return
            sleep_us(_POLL_US)
        raise OSError(ETIMEDOUT)


class I2CDevice(Device):
    def __init__(self, i2c: "I2C", address: int) -> None:
        super().__init__(f"0x{address:02X}")
        self.i2c = i2c
        self.address = address

    def read_into(self, register: int, buffer: bytearray) -> None:
        self.i2c.readfrom_mem_into(self.address, register, buffer)

    def write(self, register: int, value: int) -> None:
        # Not writeto_mem, which allocates on some ports.
        self._pair[0], self._pair[1] = register, value
        self.i2c.writeto(self.address, self._pair)


class SPIDevice(Device):
    """SPI has no acknowledgement: a chip that is gone reads as all zeros or all ones."""

    def __init__(self, spi: "SPI", select: "Pin") -> None:
        super().__init__("SPI")
        self._spi = spi
        self._select = select

    def read_into(self, register: int, buffer: bytearray) -> None:
        self._byte[0] = register | _SPI_READ
        self._begin()
        self._spi.write(self._byte)
        self._spi.readinto(buffer)
        self._select.value(1)

    def write(self, register: int, value: int) -> None:
        self._pair[0], self._pair[1] = register, value
        self._begin()
        self._spi.write(self._pair)
        self._select.value(1)

    def _begin(self) -> None:
        self._select.value(1)  # a transfer that failed has left it low
        self._select.value(0)
