"""Imports the core for a board that interprets it, in as little heap and stack as it can.

Such a board runs no monitor and is given no aid, so the two classes here take the place of that code.
"""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from attitude_ros.core.tracker import Tracker

_CORE = "attitude_ros.core."
# A module keeps the numbers that its tables were made from, at five times the tables' own size. So these come
# first, while the heap is empty, and one at a time.
_WEIGHTS = ("tilt.weights", "heading.weights")
# An import within an import takes stack, of which a Pico has 8 kB. Each of these needs the one before it.
_LAYERS = ("tilt.tilt", "heading.heading", "filter", "tracker")


class _Monitor:
    """What the tracker asks of a monitor that is not enabled."""

    def __init__(self) -> None:
        self.enabled = False
        self.gyro_freeze = self
        self.repeats = 0

    def reset(self) -> None:
        pass

    forget_mag = interrupt = reset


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


class _Module:
    """Serves `from … import` in a module's place."""

    def __init__(self, names: "dict[str, Any]") -> None:
        for name, value in names.items():
            setattr(self, name, value)


def new_tracker() -> "Tracker":
    """A tracker whose `monitor.enabled` must stay false, and which takes the IMU and magnetometer alone."""
    modules: dict[str, Any] = sys.modules
    if _CORE + "tracker" not in modules:
        try:
            modules[_CORE + "health.monitor"] = _Module({"Monitor": _Monitor})
            modules[_CORE + "tilt.aids"] = _Module({"Aids": _Aids})
            for name in _WEIGHTS:
                __import__(_CORE + name)
                _keep_only_tables(_CORE + name)
            for name in _LAYERS:
                gc.collect()
                __import__(_CORE + name)
            _forget_weights()
            _speed_up()
        finally:
            del modules[_CORE + "health.monitor"], modules[_CORE + "tilt.aids"]
    gc.collect()
    tracker: Tracker = modules[_CORE + "tracker"].Tracker()
    return tracker


def _forget_weights() -> None:
    """Those who use a table have imported it by now."""
    for name in list(sys.modules):
        package, _, module = name.rpartition(".")
        if name.startswith(_CORE) and module == "weights":
            del sys.modules[name]
            delattr(sys.modules[package], module)


def _speed_up() -> None:
    if 1.0 + 1e-10 > 1.0:  # the core's arrays hold doubles
        return
    try:
        from . import fast_loops
    except SyntaxError:  # this MicroPython was built without the viper emitter
        return
    fast_loops.install()


def _keep_only_tables(name: str) -> None:
    modules: dict[str, Any] = sys.modules
    package, _, module = name.rpartition(".")
    modules[name] = _Module({key: getattr(modules[name], key) for key in dir(modules[name]) if key.isupper()})
    setattr(modules[package], module, modules[name])
    gc.collect()
