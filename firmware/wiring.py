"""Opens the buses that the settings name."""

from time import sleep_us

from machine import I2C, SPI, UART, Pin

from .drivers.bus import SPIDevice
from .protocol import FRAME_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .settings import Values

# A sixth of what the slower chip allows, for the sake of jumper wires.
_SPI_FREQUENCY = 1_500_000  # Hz
_HALF_CLOCK_US = 5  # 100 kHz
# Room for the burst that follows a slow correction step.
_UART_BUFFER = 16 * FRAME_SIZE  # bytes


def open_i2c(settings: "Values") -> I2C:
    if settings["sda"] is not None and settings["scl"] is not None:
        _free_bus(settings["sda"], settings["scl"])
    return I2C(settings["i2c"], freq=settings["i2c_frequency"], **_pins(settings, "sda", "scl"))


def open_spi(settings: "Values") -> SPIDevice:
    select = Pin(settings["cs"], Pin.OUT, value=1)
    pins = _pins(settings, "sck", "mosi", "miso")
    return SPIDevice(SPI(settings["spi"], baudrate=_SPI_FREQUENCY, polarity=1, phase=1, **pins), select)


def open_uart(settings: "Values") -> UART:
    pins = _pins(settings, "tx", "rx")
    return UART(settings["uart"], baudrate=settings["baud"], txbuf=_UART_BUFFER, timeout=20, **pins)


def describe(settings: "Values") -> str:
    """Where the IMU is looked for."""
    bus = settings["bus"]
    pins = ("sda", "scl") if bus == "i2c" else ("sck", "mosi", "miso", "cs")
    return ", ".join(f"{name}={settings[name]}" for name in (bus,) + pins)  # noqa: RUF005 (no * in a tuple)


def _pins(settings: "Values", *names: str) -> "dict[str, Any]":
    return {name: Pin(settings[name]) for name in names if settings[name] is not None}


def _free_bus(sda_pin: int, scl_pin: int) -> None:
    """A chip whose transfer was cut off holds SDA low until its byte has been clocked out."""
    sda = Pin(sda_pin, Pin.IN, Pin.PULL_UP)
    scl = Pin(scl_pin, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
    for _ in range(9):
        sleep_us(_HALF_CLOCK_US)
        if sda.value():
            return
        scl.value(0)
        sleep_us(_HALF_CLOCK_US)
        scl.value(1)
