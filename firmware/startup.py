"""From the settings to a running filter, in as little heap as it can.

What is needed only once is imported here and forgotten afterwards, this module too.
"""

import gc
import sys
from array import array

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

    from .engine import Engine
    from .filter import OwnDriver
    from .fusion import Fusion
    from .port import Port
    from .settings import Values
    from .wiring import I2CSearch

# The default sample rate, and how often the magnetometer is read: what a Pico holds with time to spare.
_NATIVE_RATES = (200, 100)  # Hz
_PYTHON_RATES = (100, 20)  # Hz
# A UART at 115,200 baud carries 180 frames a second. No chip's nearest rate to this one is above 150 Hz.
_SLOW_CONSOLE_RATE = const(125)  # Hz
# Importing leaves much garbage. If that may fill the heap, what is kept lies scattered all over it, and no
# room is left in one piece for the filter. So it is collected each time this much is allocated.
_GARBAGE_WHILE_LOADING = const(4096)  # bytes


def start(
    changes: "Values", streams: bool, i2c: "I2C | None" = None, own: "OwnDriver | None" = None
) -> "Fusion":
    """`changes` go over the stored settings. The samples come from `own`, or else from the chips.

    Raises ValueError for a bad setting.
    """
    gc.collect()
    threshold = getattr(gc, "threshold", lambda *_: None)  # the SAMD port has none
    usual = threshold()
    threshold(_GARBAGE_WHILE_LOADING)
    try:
        return _start(changes, streams, i2c, own)
    finally:
        _forget("startup")
        threshold(usual)


def port_for_errors() -> "Port":
    """Where the host listens, as far as bad settings can tell."""
    try:
        return _open_port(_load_settings({}))
    except ValueError:
        return _open_port({"uart": None})


def _highest_rate(values: "Values") -> int:
    """In Hz, if the way to the host limits it, or else 0. Waiting for the console would lose samples."""
    from . import boards

    return _SLOW_CONSOLE_RATE if values["uart"] is None and boards.console_is_slow(boards.name()) else 0


def load_engine() -> "Engine":
    try:
        from . import native_engine

        return native_engine.Engine()  # type: ignore[return-value]
    except (
        ImportError,
        ValueError,
        MemoryError,
    ) as error:  # none is there, or none fits, or there is no room
        reason = repr(error)
    try:
        from . import engine
    except ImportError:
        raise OSError(
            f"no native module loads: {reason}. Install python.json, or run `attitude flash`."
        ) from None
    return engine.Engine()


def _start(changes: "Values", streams: bool, i2c: "I2C | None", own: "OwnDriver | None") -> "Fusion":
    engine = load_engine()  # first, as it needs the largest pieces of heap
    if own and not engine.NATIVE:
        raise OSError("your own driver needs the native module. `attitude flash` says why there is none.")
    values = _load_settings(changes)
    highest = _highest_rate(values) if streams and not own else 0
    _forget("settings")
    search = None if i2c or own else _search(values)
    _forget("boards")
    _configure(engine, values)

    rate, mag_rate = _NATIVE_RATES if engine.NATIVE else _PYTHON_RATES
    rate = values["rate"] or rate
    lowered_to = highest if highest < rate else 0
    port = _open_port(values) if streams else None
    from .fusion import Fusion

    if own:
        own.configure(values)
        fusion = Fusion(engine, own, values)
    else:
        from .sampler import Sampler

        sampler = Sampler(values, lowered_to or rate, mag_rate, i2c, search)
        sampler.unpack = engine.unpack
        fusion = Fusion(engine, sampler, values)
    if port:
        from .stream import Stream

        fusion.stream = Stream(fusion, port, lowered_to)
    return fusion


def _load_settings(changes: "Values") -> "Values":
    from . import settings

    return settings.complete(dict(settings.stored(), **changes))


def _search(values: "Values") -> "I2CSearch":
    from . import places, wiring

    _forget("places")
    return wiring.I2CSearch(values, *places.to_search(values))


def _open_port(values: "Values") -> "Port":
    from .port import Port

    if values["uart"] is None:
        return Port()
    from . import wiring

    return Port(wiring.open_uart(values))


def _configure(engine: "Engine", values: "Values") -> None:
    fields = {
        "filter.wheeled": [values["motion"] == "wheeled"],
        "filter.initial_yaw": [values["initial_yaw"]],
    }
    for part, numbers in values["calibration"].items():
        fields["intake." + part.replace("_", ".")] = numbers
    for path, numbers in fields.items():
        engine.put(path, array("f", numbers))
    engine.set_declination(values["declination"])


def _forget(name: str) -> None:
    """Let a module be collected once nobody uses it. A later import loads it again."""
    package = __name__.rpartition(".")[0]
    if sys.modules.pop(f"{package}.{name}", None):
        delattr(sys.modules[package], name)
