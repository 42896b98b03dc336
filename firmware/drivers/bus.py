"""A chip's registers over I2C or SPI. Nothing here allocates after construction."""

from errno import ETIMEDOUT
from time import sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C, SPI, Pin

_SPI_READ = 0x80
# The slowest thing that a driver waits for is a reset, which takes 15 ms.
_WAIT_LIMIT_MS = 50


class Device:
    """Eight-bit registers. A failed transfer raises OSError."""

    def __init__(self, place: str) -> None:
        self.place = place
        self._byte = bytearray(1)

    def read_into(self, register: int, buffer: bytearray) -> None:
        raise NotImplementedError

    def write(self, register: int, value: int) -> None:
        raise NotImplementedError

    def read(self, register: int) -> int:
        self.read_into(register, self._byte)
        return self._byte[0]

    def wait(self, register: int, mask: int, value: int) -> None:
        """Wait until the masked bits of a register have this value."""
        for _ in range(_WAIT_LIMIT_MS):
            if self.read(register) & mask == value:
                return
            sleep_ms(1)
        raise OSError(ETIMEDOUT)


class I2CDevice(Device):
    def __init__(self, i2c: "I2C", address: int) -> None:
        super().__init__(f"0x{address:02X}")
        self._i2c = i2c
        self._address = address

    def read_into(self, register: int, buffer: bytearray) -> None:
        self._i2c.readfrom_mem_into(self._address, register, buffer)

    def write(self, register: int, value: int) -> None:
        self._byte[0] = value
        self._i2c.writeto_mem(self._address, register, self._byte)


class SPIDevice(Device):
    """SPI has no acknowledgement: a chip that is gone reads as all zeros or all ones."""

    def __init__(self, spi: "SPI", select: "Pin") -> None:
        super().__init__("SPI")
        self._spi = spi
        self._select = select
        self._pair = bytearray(2)

    def read_into(self, register: int, buffer: bytearray) -> None:
        self._byte[0] = register | _SPI_READ
        self._select.value(0)
        try:
            self._spi.write(self._byte)
            self._spi.readinto(buffer)
        finally:
            self._select.value(1)

    def write(self, register: int, value: int) -> None:
        self._pair[0], self._pair[1] = register, value
        self._select.value(0)
        try:
            self._spi.write(self._pair)
        finally:
            self._select.value(1)
