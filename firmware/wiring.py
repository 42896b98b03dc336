"""Opens the buses that the settings name."""

from time import sleep_us

from machine import I2C, SPI, UART, Pin

from .drivers.bus import SPIDevice
from .protocol import FRAME_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .settings import Values

# Far below the 10 MHz that the chips allow, for the sake of jumper wires.
_SPI_FREQUENCY = 2_000_000  # Hz
_HALF_CLOCK_US = 5  # 100 kHz
# Room for the burst that follows a slow correction step.
_UART_BUFFER = 16 * FRAME_SIZE  # bytes
_UART_TIMEOUT_MS = 20  # a frame takes 11 ms at the lowest baud rate

_PINS = {"i2c": ("sda", "scl"), "spi": ("sck", "mosi", "miso"), "uart": ("tx", "rx")}


def open_i2c(settings: "Values") -> I2C:
    sda, scl = settings["sda"], settings["scl"]
    try:
        if sda is not None and scl is not None:
            _free_bus(sda, scl)
        return I2C(settings["i2c"], freq=settings["i2c_frequency"], **_pins(settings, "i2c"))
    except ValueError as error:
        raise _refusal(settings, "i2c", error) from None


def open_spi(settings: "Values") -> SPIDevice:
    try:
        select = Pin(settings["cs"], Pin.OUT, value=1)
        spi = SPI(settings["spi"], baudrate=_SPI_FREQUENCY, polarity=1, phase=1, **_pins(settings, "spi"))
    except ValueError as error:
        raise _refusal(settings, "spi", error) from None
    return SPIDevice(spi, select)


def open_uart(settings: "Values") -> UART:
    try:
        pins = _pins(settings, "uart")
        return UART(settings["uart"], settings["baud"], txbuf=_UART_BUFFER, timeout=_UART_TIMEOUT_MS, **pins)
    except ValueError as error:
        raise _refusal(settings, "uart", error) from None


def describe(settings: "Values", bus: str) -> str:
    """A bus and its pins, as settings."""
    pins = "".join(f", {name}={settings[name]}" for name in _PINS[bus] if settings[name] is not None)
    return f"{bus}={settings[bus]}{pins}" + (f", cs={settings['cs']}" if bus == "spi" else "")


def _pins(settings: "Values", bus: str) -> "dict[str, Any]":
    return {name: Pin(settings[name]) for name in _PINS[bus] if settings[name] is not None}


def _refusal(settings: "Values", bus: str, error: ValueError) -> ValueError:
    return ValueError(f"the board refuses {describe(settings, bus)}: {error}. Pick that bus's own pins.")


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
