"""What a board cannot be asked, by its name: its pins, and whether its console is slow.

The facts are from MicroPython's own board files. Names are `sys.implementation._machine` without hyphens.
Tables are built inside functions, so that they take no memory once the board has started.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    Place = tuple[int, int | None, int | None]  # an I2C bus's number, SDA and SCL; None for its fixed pins


def name() -> str:
    """This board's, such as "Raspberry Pi Pico with RP2040"."""
    return getattr(sys.implementation, "_machine", "").replace("-", "")


def i2c_places(board: str) -> "list[Place]":
    """Where the board has its own IMU or its I2C header, and then where its family's boards usually do."""
    own = (
        ("XRP Controller (Beta)", (1, 18, 19)),
        ("SparkFun XRP Controller with", (1, 38, 39)),
        ("NanoXRP", (1, 14, 15)),
        ("Nano RP2040 Connect", (0, 12, 13)),
        ("Arduino Nano ESP32", (0, 11, 12)),
        ("XIAO ESP32C3", (0, 6, 7)),
        ("XIAO ESP32C5", (0, 23, 24)),
        ("XIAO ESP32C6", (0, 22, 23)),
        ("XIAO ESP32S3", (0, 5, 6)),
        ("LOLIN_C3_MINI", (0, 8, 10)),
        ("LOLIN_S2_MINI", (0, 33, 35)),
        ("PYBSTICK26_ESP32C3", (0, 0, 1)),
        ("LILYGO T3S3", (0, 18, 17)),
        ("AtomS3 Lite", (0, 38, 39)),
        ("M5Stack Nano", (0, 2, 1)),
        ("ManT1S", (0, 33, 32)),
        ("Thing Plus ESP32C5", (0, 23, 24)),
        ("Waveshare ESP32S3Pico", (0, 6, 7)),
        ("XIAO nRF52840 Sense", (0, 7, 27)),
        ("Nano 33 BLE", (1, 14, 15)),
        ("Nano 33 BLE", (0, 31, 2)),
        ("XENON", (0, 26, 27)),
    )
    places: list[Place] = [place for part, place in own if part in board]
    if "STM32" in board:  # its buses count from 1, and have fixed pins
        return [(bus, None, None) for bus in (1, 2, 3, 4)]
    usual = usual_i2c_pins(board)
    return places + ([(0, usual[0], usual[1])] if usual else [])


def usual_i2c_pins(board: str) -> "tuple[int, ...]":
    """SDA and SCL on most boards of its family, or nothing."""
    usual = (
        ("RP2", (4, 5)),
        ("ESP32S", (8, 9)),
        ("ESP32C3", (8, 9)),
        ("ESP32C2", (8, 9)),
        ("ESP32C5", (23, 24)),
        ("ESP32C6", (23, 22)),
        ("ESP32H2", (12, 22)),
        ("ESP32P4", (7, 8)),
        ("ESP32", (21, 22)),
    )
    return _first_match(board, usual)


def i2c_guesses(board: str) -> "list[Place]":
    """Where the popular boards that run a generic ESP32 build have I2C: the XIAO, LOLIN and MicroPython's."""
    guesses = (
        ("ESP32C3 module", (0, 6, 7)),
        ("ESP32C6 module", (0, 22, 23)),
        ("ESP32S2 module", (0, 33, 35)),
        ("ESP32S3 module", (0, 5, 6)),
        ("ESP32 module", (0, 19, 18)),
    )
    return [place for part, place in guesses if part in board]


def default_i2c_is_safe(board: str, version: "tuple[int, ...]") -> bool:
    """An ESP32 build that names no pins has I2C on 18 and 19, which may be USB, flash or Ethernet."""
    if "ESP32" not in board:
        return True
    mended = version >= (1, 26) and ("ESP32S3" in board or "ESP32C3" in board)
    return "module" not in board and (mended or "ESP32C6" in board)


def spi_defaults(board: str) -> "dict[str, int]":
    """The bus and its pins, as settings."""
    usual = (
        ("Nano RP2040 Connect", (0, 6, 7, 4, 5)),
        ("RP2", (0, 18, 19, 16, 17)),
        ("ESP32S", (1, 12, 11, 13, 10)),
        ("ESP32C3", (1, 4, 6, 5, 7)),
        ("ESP32C6", (1, 21, 19, 20, 18)),
        ("ESP32C", (1,)),
        ("ESP32H", (1,)),
        ("ESP32", (2, 18, 23, 19, 5)),
        ("STM32", (1,)),
    )
    numbers = _first_match(board, usual)
    return {("spi", "sck", "mosi", "miso", "cs")[index]: number for index, number in enumerate(numbers)}


def console_is_slow(board: str) -> bool:
    """Whether all that the board prints goes through a UART at 115,200 baud, even if it has USB as well."""
    if "ESP32" not in board:
        return False
    has_usb = any(f"ESP32{kind}" in board for kind in ("S", "C3", "C5", "C6", "H", "P4"))
    copies = ("module", "AtomS3 Lite", "NULA Mini", "Waveshare ESP32S3Pico")
    return not has_usb or any(part in board for part in copies)


def _first_match(board: str, table: "tuple[tuple[str, tuple[int, ...]], ...]") -> "tuple[int, ...]":
    for part, numbers in table:
        if part in board:
            return numbers
    return ()
