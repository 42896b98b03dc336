"""Imports the core for a board that interprets it, in as little heap and stack as it can.

Such a board runs no monitor, is given no aid and times its own samples, so stand-ins take the place of that
code. Free heap is speed too: the less there is, the more often it must be collected.
"""

import gc
import sys

from .weight_tables import tables_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from attitude_ros.core.tracker import Tracker

_CORE = "attitude_ros.core."
# Loading these takes several times the room of their tables. So they come first, while the heap is empty.
_WEIGHTS = ("tilt.weights", "heading.weights")
# An import within an import takes stack, of which a Pico has 8 kB. Each of these needs the one before it.
_LAYERS = ("tilt.tilt", "heading.heading", "filter", "tracker")


class _Monitor:
    """What the tracker asks of a monitor that is not enabled."""

    def __init__(self) -> None:
        self.enabled = False
        self.status = 0

    def reset(self) -> None:
        pass

    forget_mag = hold_gyro = interrupt = reset


class _Aids:
    """What the filter asks of aids that are never given, of each one, and of their history."""

    def __init__(self) -> None:
        self.given = self.kept = False
        self.fresh = self.weight = 0.0
        self.speed = self.velocity = self.yaw_rate = self.history = self

    def motion(self) -> float:
        return 0.0

    def restart(self) -> None:
        pass

    clear = restart


class _Clock:
    """What the tracker asks of a clock, and of its retiming, if every step can be used as it is."""

    def __init__(self) -> None:
        self.constant_dt = 0.0

    def take_trusted(self, dt: float) -> bool:
        return True

    def reset(self) -> None:
        pass


class _Module:
    """Serves `from … import` in a module's place."""

    def __init__(self, names: "dict[str, Any]") -> None:
        for name, value in names.items():
            setattr(self, name, value)


_STAND_INS: "dict[str, dict[str, Any]]" = {
    "health.monitor": {"Monitor": _Monitor},
    "tilt.aids": {"Aids": _Aids},
    "tilt.history": {"OLDEST_AGE": 0.0},
    "clock.clock": {"Clock": _Clock},
    "clock.retiming": {"Retiming": _Clock},
}


def new_tracker() -> "Tracker":
    """A tracker for `update` and `update_mag` alone, whose `monitor.enabled` must stay false."""
    modules: dict[str, Any] = sys.modules
    if _CORE + "tracker" not in modules:
        try:
            for name, names in _STAND_INS.items():
                modules[_CORE + name] = _Module(names)
            for name in _WEIGHTS:
                gc.collect()
                modules[_CORE + name] = _Module(tables_of(_CORE + name))
            for name in _LAYERS:
                gc.collect()
                __import__(_CORE + name)
            _forget_weights()
            _speed_up()
        finally:
            for name in _STAND_INS:
                modules.pop(_CORE + name, None)
    gc.collect()
    tracker: Tracker = modules[_CORE + "tracker"].Tracker()
    return tracker


def _forget_weights() -> None:
    """Those who use a table have imported it by now."""
    for name in list(sys.modules):
        package, _, module = name.rpartition(".")
        if name.startswith(_CORE) and module == "weights":
            del sys.modules[name]
            if name[len(_CORE) :] not in _WEIGHTS:
                delattr(sys.modules[package], module)


def _speed_up() -> None:
    if 1.0 + 1e-10 > 1.0:  # the core's arrays hold doubles
        return
    try:
        from . import fast_loops
    except SyntaxError:  # this MicroPython was built without the viper emitter
        return
    fast_loops.install()
