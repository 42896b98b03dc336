"""How MicroPython's ports differ, as their sources have it from version 1.23 to 1.29.

Each `I2C` constructor here has its port's own arguments and refusals, and returns the bus's number, its
pins, and the way that it prints. `pins` has each bus's SDA and SCL: the board file's, or the last ones used.
"""

import gc
import os
import sys

name = "unix"
pins = {0: (None, None), 1: (None, None)}
default_bus = 0  # None where the constructor must be given one


class Stand:
    """A module or an object with other members than the real one."""

    def __init__(self, real, without=(), **members):
        for key in dir(real):
            if key not in without and not key.startswith("__"):
                setattr(self, key, getattr(real, key))
        for key, value in members.items():
            setattr(self, key, value)


def become(port, board, buses, default=0, version=(1, 29, 0)):
    """Call this before the firmware is imported. `buses` has rows of a number, SDA and SCL."""
    global name, pins, default_bus
    name, pins, default_bus = port, {bus: (sda, scl) for bus, sda, scl in buses}, default
    implementation = Stand(sys.implementation, _machine=board, version=tuple(version))
    platform = "pyboard" if port == "stm32" else port
    sys.modules["sys"] = Stand(sys, implementation=implementation, platform=platform)
    if port == "samd":
        sys.modules["gc"] = Stand(gc, without=("threshold",))
    if port == "nrf":
        sys.modules["os"] = Stand(os, without=("urandom",))


def _bus(number):
    if number is None and default_bus is None:
        raise TypeError("'id' argument required")
    number = default_bus if number is None else number
    if number not in pins:
        raise ValueError(f"I2C({number}) doesn't exist")
    return number


def _kept(number, sda, scl):
    pins[number] = (pins[number][0] if sda is None else sda, pins[number][1] if scl is None else scl)
    return pins[number]


def unix(id=None, *, freq=400_000, scl=None, sda=None):
    """No real port: it takes any pins."""
    return _bus(id), sda, scl, f"I2C({_bus(id)})"


def rp2(id=None, freq=400_000, *, scl=None, sda=None, timeout=50_000):
    id = _bus(id)
    if None in pins[id] and None in (sda, scl):
        raise TypeError("'scl' argument required")
    for pin, parity, line in ((scl, 1, "SCL"), (sda, 0, "SDA")):
        if pin is not None and pin & 3 != 2 * id + parity:
            raise ValueError(f"bad {line} pin")
    sda, scl = _kept(id, sda, scl)
    return id, sda, scl, f"I2C({id}, freq=399361, scl={scl}, sda={sda}, timeout={timeout})"


def esp32(id=None, *, scl=None, sda=None, freq=400_000, timeout=50_000):
    id = _bus(id)
    sda, scl = _kept(id, sda, scl)
    return id, sda, scl, f"I2C({id}, scl={scl}, sda={sda}, freq={freq}, timeout={timeout})"


def nrf(id, scl, sda, *, freq=-1):
    return _bus(id), sda, scl, f"I2C({id})"


def samd(id=None, freq=400_000, *, scl=None, sda=None, timeout=50_000):
    id = _bus(id)
    if (sda, scl) not in ((None, None), pins[id]):
        raise ValueError("invalid sda/scl pin")
    return id, pins[id][0], pins[id][1], f'I2C({id}, freq={freq}, scl="PA13", sda="PA12", timeout={timeout})'


def stm32(id, *, scl=None, sda=None, freq=400_000, timeout=50_000):
    id = _bus(id)
    if sda is not None or scl is not None:
        raise ValueError("explicit choice of scl/sda is not implemented")
    return id, pins[id][0], pins[id][1], f"I2C({id}, scl=B6, sda=B7, freq=420000)"


def mimxrt(id=None, freq=400_000, *, drive=6, timeout=50_000):
    id = _bus(id)
    return id, pins[id][0], pins[id][1], f"I2C({id}, freq={freq}, timeout={timeout})"
