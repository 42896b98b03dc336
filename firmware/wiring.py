"""Opens the buses that the settings name, and looks for the I2C bus where they name none."""

import sys
from time import sleep_us

from machine import I2C, SPI, UART, Pin
from micropython import const

from .drivers import probe
from .drivers.bus import SPIDevice
from .protocol import FRAME_SIZE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    from .boards import Place
    from .settings import Values

    Chip = TypeVar("Chip")

# Far below the 10 MHz that the chips allow, for the sake of jumper wires.
_SPI_FREQUENCY = 2_000_000  # Hz
_HALF_CLOCK_US = 5  # 100 kHz
# Room for the burst that follows a slow correction step.
_UART_BUFFER = 16 * FRAME_SIZE  # bytes
_UART_TIMEOUT_MS = 20  # a frame takes 11 ms at the lowest baud rate

_PINS = {"i2c": ("sda", "scl"), "spi": ("sck", "mosi", "miso"), "uart": ("tx", "rx")}
# What ports raise for a bus that they lack, pins that it cannot have, or pins that it must be given.
REFUSALS = (ValueError, TypeError)


class I2CSearch:
    """Tries each place where the I2C bus may be, until one has a chip. After that it tries no other."""

    def __init__(self, settings: "Values", places: "list[Place]", guesses: "list[Place]") -> None:
        self.i2c: I2C | None = None
        self.answers: list[tuple[str, str]] = []  # each place that had no chip, and what answered there
        self._frequency = settings["i2c_frequency"]
        self._place: Place = (0, None, None)  # of `i2c`
        self._named = any(settings[name] is not None for name in ("i2c", "sda", "scl"))
        self._places, self._guesses = places, guesses

    def find(self, look: "Callable[[I2C], Chip | None]") -> "Chip | None":
        """The first chip that `look` finds. Raises ValueError if the board refuses the settings."""
        self.answers = []
        chip = None
        try:
            for place in self._places + self._guesses:
                chip = self._try(place, look)
                if chip:
                    self._places, self._guesses = [place], []
                    break
        finally:
            # Ports take the pins that were used last for the bus's default, even after a soft reset.
            if not chip and self._places and self._place != self._places[0]:
                self._open(self._places[0])
        return chip

    def _try(self, place: "Place", look: "Callable[[I2C], Chip | None]") -> "Chip | None":
        if place in self._guesses and not _has_pull_ups(place):
            return None
        i2c = self._open(place)
        chip = look(i2c) if i2c else None
        if i2c and not chip:
            self.answers.append((_describe(_as_settings(place), "i2c"), probe.survey(i2c)))
        return chip

    def _open(self, place: "Place") -> "I2C | None":
        if self.i2c and self._place != place:
            _release(self._place)
        settings, (bus, sda, scl) = _as_settings(place), place
        self.i2c, self._place = None, place
        try:
            if sda is not None and scl is not None:
                _free_bus(sda, scl)
            self.i2c = I2C(bus, freq=self._frequency, **_pins(settings, "i2c"))
        except REFUSALS as error:
            if self._named and len(self._places) == 1:
                raise _refusal(settings, "i2c", error) from None
        return self.i2c


def open_spi(settings: "Values") -> SPIDevice:
    try:
        select = Pin(settings["cs"], Pin.OUT, value=1)
        spi = SPI(settings["spi"], baudrate=_SPI_FREQUENCY, polarity=1, phase=1, **_pins(settings, "spi"))
    except REFUSALS as error:
        raise _refusal(settings, "spi", error) from None
    return SPIDevice(spi, select)


def open_uart(settings: "Values") -> UART:
    try:
        options = _pins(settings, "uart")
        if sys.platform not in ("pyboard", "nrf", "renesas-ra"):  # these have no buffer for sending
            options["txbuf"] = _UART_BUFFER
        return UART(settings["uart"], settings["baud"], timeout=_UART_TIMEOUT_MS, **options)
    except REFUSALS as error:
        raise _refusal(settings, "uart", error) from None


def describe_spi(settings: "Values") -> str:
    return f"{_describe(settings, 'spi')}, cs={settings['cs']}"


def _as_settings(place: "Place") -> "Values":
    return {"i2c": place[0], "sda": place[1], "scl": place[2]}


def _describe(settings: "Values", bus: str) -> str:
    """A bus and its pins, as settings."""
    pins = "".join(f", {name}={settings[name]}" for name in _PINS[bus] if settings[name] is not None)
    return f"{bus}={settings[bus]}{pins}"


def _pins(settings: "Values", bus: str) -> "dict[str, Any]":
    return {name: Pin(settings[name]) for name in _PINS[bus] if settings[name] is not None}


def _refusal(settings: "Values", bus: str, error: Exception) -> ValueError:
    return ValueError(f"the board refuses {_describe(settings, bus)}: {error}. Pick that bus's own pins.")


def _has_pull_ups(place: "Place") -> bool:
    """Pins that are wired to something else must not be driven."""
    pins = [Pin(number, Pin.IN, Pin.PULL_DOWN) for number in place[1:]]
    sleep_us(10 * _HALF_CLOCK_US)
    high = all(pin.value() for pin in pins)
    _release(place)
    return high


def _release(place: "Place") -> None:
    """Or the bus would stay on these pins as well as on its next ones."""
    no_pull: Any = None
    for number in place[1:]:
        if number is not None:
            Pin(number, Pin.IN, no_pull)


def _free_bus(sda_pin: int, scl_pin: int) -> None:
    """A chip whose transfer was cut off holds SDA low until its byte has been clocked out."""
    sda = Pin(sda_pin, Pin.IN, Pin.PULL_UP)
    # The clock is pulled low and let go, since the nRF port has no open-drain mode.
    for _ in range(9):
        Pin(scl_pin, Pin.IN, Pin.PULL_UP)
        sleep_us(_HALF_CLOCK_US)
        if sda.value():
            return
        Pin(scl_pin, Pin.OUT, value=0)
        sleep_us(_HALF_CLOCK_US)
    Pin(scl_pin, Pin.IN, Pin.PULL_UP)
