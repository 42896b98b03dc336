"""The sampler feeding the filter: what the library and the streaming loop share."""

import gc
from array import array

from micropython import const

from .protocol import MAG_FRESH, SATURATION
from .sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

    from .engine import Engine
    from .settings import Values

# The default sample rate, and how often the magnetometer is read: what a Pico holds with time to spare.
_NATIVE_RATES = (200, 100)  # Hz
_PYTHON_RATES = (100, 20)  # Hz
# One gyro reading stands for a hole of up to this long. Across a longer one the attitude is held.
_BRIDGE_US = const(100_000)
# Importing leaves much garbage. If that may fill the heap, what is kept lies scattered all over it, and no
# room is left in one piece for the filter's arrays. So it is collected each time this much is allocated.
_GARBAGE_WHILE_LOADING = const(8192)  # bytes


def _load_engine() -> "tuple[Engine, bool]":
    """The engine, and whether it is the native one."""
    gc.collect()
    threshold = getattr(gc, "threshold", lambda *_: None)  # the SAMD port has none
    usual = threshold()
    threshold(_GARBAGE_WHILE_LOADING)
    try:
        from . import native_engine

        return native_engine.Engine(), True  # type: ignore[return-value]
    except (ImportError, ValueError, MemoryError):  # no module is there, or none for this board, or no room
        from . import engine

        return engine.Engine(), False
    finally:
        threshold(usual)


class Fusion:
    """Each time `step` returns True, the engine has taken the sampler's present sample."""

    def __init__(self, settings: "Values", i2c: "I2C | None" = None, highest_rate: int = 0) -> None:
        self.engine, self.native = _load_engine()
        self.scales = (0.0, 0.0, 0.0)  # rad/s, m/s² and T a count
        self.status = 0
        self._configure(settings)
        rate, mag_rate = _NATIVE_RATES if self.native else _PYTHON_RATES
        self.rate: int = settings["rate"] or rate  # Hz, as asked for
        self.rate_limited = 0 < highest_rate < self.rate
        self.sampler = Sampler(settings, highest_rate if self.rate_limited else self.rate, mag_rate, i2c)
        self.sampler.unpack = self.engine.unpack
        self._chip = ""
        self._adopt_chips()

    def step(self) -> bool:
        sampler = self.sampler
        sampled = sampler.step()
        if sampler.changes != self._changes:
            self._adopt_chips()
        if not sampled:
            return False
        step_us = sampler.step_us
        if step_us > _BRIDGE_US:
            self.engine.skip(step_us * 1e-6)
            step_us = sampler.timeline.period
        self.status = self.engine.update(sampler.counts, step_us, sampler.flags & MAG_FRESH)
        return True

    def _configure(self, settings: "Values") -> None:
        self._put("filter.reduced", not self.native)
        self._put("monitor.enabled", self.native)
        self._put("filter.wheeled", settings["motion"] == "wheeled")
        self._put("filter.initial_yaw", settings["initial_yaw"])
        for part, numbers in settings["calibration"].items():
            self._put("intake." + part.replace("_", "."), *numbers)
        self.engine.set_declination(settings["declination"])

    def _adopt_chips(self) -> None:
        imu, mag = self.sampler.imu, self.sampler.mag
        self._changes = self.sampler.changes
        if imu is None:
            return
        # The counts keep a vanished magnetometer's last reading, so its scale stays too.
        self.scales = (imu.gyro_scale, imu.accel_scale, mag.SCALE if mag else self.scales[2])
        self.engine.set_scales(*self.scales)
        # The same kind of chip again is taken for the same chip, whose biases are worth keeping.
        if imu.name != self._chip:
            self._chip = imu.name
            self._put("filter.gyro_range", SATURATION * imu.gyro_scale)
            self.engine.reset()

    def _put(self, path: str, *values: float) -> None:
        self.engine.put(path, array("f", values))
