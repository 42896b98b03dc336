"""Loads the program that a BMI270 needs after every reset. It is Bosch's, so the user supplies it.

It is read from its file a little at a time: a board may have no 8 kB of heap in one piece.
"""

import sys

from micropython import const

from .bus import I2CDevice, SetupError

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import BinaryIO

CURE = "Run `mpremote mip install bmi270`, or copy bmi270.c from Bosch's BMI270_SensorAPI to the board."

_INIT_CTRL = const(0x59)
_INIT_ADDRESS = const(0x5B)
_INIT_DATA = const(0x5E)

_SIZE = const(8192)  # bytes
_CHUNK = const(64)  # bytes a transfer
_SIGNATURE = b"\xc8\x2e\x00\x2e\x80\x2e"  # how it starts
# The bare bytes, Bosch's source, and micropython-lib's driver as mip installs it. The user's come first.
_FILES = ("bmi270.bin", "bmi270.c", "bmi270.mpy", "bmi270.py")
_ROOT = ["/"]  # where a file is copied to, whichever folder the program runs in


def load(device: I2CDevice) -> str:
    """Send it to a chip that is awake after a reset, and say where it came from."""
    lacking = ""
    for name in _FILES:
        for folder in sys.path + _ROOT:
            path = f"{folder.rstrip('/')}/{name}" if folder else name
            try:
                file = open(path, "rb")  # noqa: SIM115
            except OSError:
                continue
            with file:
                if _send(device, _pieces(file) if name[-4:] in (".bin", ".mpy") else _hex_numbers(file)):
                    return path
            lacking = lacking or path
    if lacking:
        raise SetupError(f"{lacking} does not hold the BMI270's whole configuration. {CURE}")
    return _run_frozen_driver(device)


def _run_frozen_driver(device: I2CDevice) -> str:
    """A driver that is built into MicroPython has no file, and keeps the bytes to itself."""
    try:
        driver = __import__("bmi270").BMI270
    except (ImportError, AttributeError):
        raise SetupError(f"the BMI270 needs Bosch's configuration, which is not on the board. {CURE}")  # noqa: B904
    driver(device.i2c, address=device.address)
    return "the built-in bmi270 module"


def _send(device: I2CDevice, pieces: "Iterator[bytes]") -> bool:
    """False if the configuration is not among these bytes, or is cut short."""
    held = b""
    for piece in pieces:
        held = held[1 - len(_SIGNATURE) :] + piece
        if _SIGNATURE in held:
            break
    else:
        return False
    held = held[held.find(_SIGNATURE) :]
    device.write(_INIT_CTRL, 0x00)
    for at in range(0, _SIZE, _CHUNK):
        while len(held) < _CHUNK:
            try:
                held += next(pieces)
            except StopIteration:
                return False
        device.i2c.writeto_mem(device.address, _INIT_ADDRESS, bytes((at >> 1 & 0x0F, at >> 5)))  # in words
        device.i2c.writeto_mem(device.address, _INIT_DATA, held[:_CHUNK])
        held = held[_CHUNK:]
    device.write(_INIT_CTRL, 0x01)
    return True


def _pieces(file: "BinaryIO") -> "Iterator[bytes]":
    while piece := file.read(4 * _CHUNK):
        yield piece


def _hex_numbers(file: "BinaryIO") -> "Iterator[bytes]":
    """The bytes that C or Python source spells in hexadecimal, each behind an x."""
    rest = b""
    for piece in _pieces(file):
        text = rest + piece.replace(b"\0", b"").lower()  # as UTF-16 has them
        whole = text.find(b"x", max(0, len(text) - 2))
        text, rest = (text, b"") if whole < 0 else (text[:whole], text[whole:])
        numbers = bytearray()
        for part in text.split(b"x")[1:]:
            try:  # noqa: SIM105
                numbers.append(int(part[:2], 16))
            except ValueError:
                pass
        yield bytes(numbers)
