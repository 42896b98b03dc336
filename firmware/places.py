"""Where a board's I2C bus may be. It is loaded only while the board starts."""

import sys

from machine import I2C
from micropython import const

from . import boards
from .wiring import REFUSALS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .boards import Place
    from .settings import Values


def to_search(settings: "Values") -> "tuple[list[Place], list[Place]]":
    """The places to try, and then those to try only if they look like an I2C bus."""
    board, bus, sda, scl = boards.name(), settings["i2c"], settings["sda"], settings["scl"]
    listed = boards.i2c_places(board)
    if sda is not None or scl is not None:
        _, usual_sda, usual_scl = listed[0] if listed else (0, None, None)
        sda, scl = usual_sda if sda is None else sda, usual_scl if scl is None else scl
        if bus is None:
            bus = (sda or 0) >> 1 & 1 if "RP2" in board else 0  # on an RP2 the pins decide
        return [(bus, sda, scl)], []
    default = (
        _default_place(bus) if boards.default_i2c_is_safe(board, sys.implementation.version[:2]) else None
    )
    if bus is not None:
        # An ESP32 puts any bus on any pins.
        listed = [(bus, sda, scl) for number, sda, scl in listed if number == bus or "ESP32" in board]
        if not (default or listed):
            return [(bus, None, None)], []
    taken = [settings[name] for name in ("tx", "rx") if settings["uart"] is not None]
    taken += [settings[name] for name in ("sck", "mosi", "miso", "cs") if settings["bus"] == "spi"]
    guesses = boards.i2c_guesses(board) if bus is None else []
    return _usable(([default] if default else []) + listed, taken), _usable(guesses, taken)


def _usable(places: "list[Place]", taken: "list[int | None]") -> "list[Place]":
    """Each place once, but for those with a pin that another bus has."""
    return [
        place
        for index, place in enumerate(places)
        if place not in places[:index] and not any(pin is not None and pin in taken for pin in place[1:])
    ]


def _default_place(bus: "int | None") -> "Place | None":
    """Where the board has this bus, or its default one. Only the way that a bus prints shows its pins."""
    any_port: Any = I2C
    for arguments in ((), (0,)) if bus is None else ((bus,),):
        try:
            words = str(any_port(*arguments)).replace("(", ", ").rstrip(")").split(", ")
        except REFUSALS:
            continue
        pins = {word[:3]: int(word[4:]) for word in words[2:] if word[4:].isdigit()}
        return int(words[1]), pins.get("sda"), pins.get("scl")
    return None
