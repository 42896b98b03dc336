"""Attitude on the board itself, from the samples of a driver of your own.

from attitude_ros.filter import AttitudeFilter

attitude = AttitudeFilter(gyro_unit=math.radians(1), accel_unit=9.80665)
while True:
    attitude.update(chip.gyro(), chip.accel())
    print(attitude.rpy)
"""

from array import array
from math import radians
from time import ticks_add, ticks_diff, ticks_us

from micropython import const

from . import axes
from .core.maths.gravity import GRAVITY
from .estimate import Estimate
from .protocol import MAG_FRESH

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .settings import Values

__all__ = ["AttitudeFilter"]

# One gyro reading stands for a step of up to this long. Across a longer one the attitude is held.
_LONGEST_STEP_US = const(500_000)
_FULL_SCALE = 32768  # counts
_MAG_RANGE = 1600e-6  # T, in the stream; the Earth's field is at most 65 µT


class OwnDriver:
    """What the stream and the stored biases ask of a `Sampler`, for samples that the user brings."""

    def __init__(self, has_mag: bool) -> None:
        self.counts = array("h", [0] * 9)
        self.name, self.mag_name = "own IMU", "own magnetometer" * has_mag
        self.fault = ""
        self.scales = (0.0, 0.0, 0.0)
        self.gyro_range = 0.0  # the filter finds it from the readings
        self.rate = self.flags = self.changes = self.bus_errors = self.lost_samples = self.reconnections = 0

    def configure(self, settings: "Values") -> None:
        ranges = radians(settings["gyro_range"]), GRAVITY * settings["accel_range"], _MAG_RANGE
        self.scales = (ranges[0] / _FULL_SCALE, ranges[1] / _FULL_SCALE, ranges[2] / _FULL_SCALE)
        self.rate = settings["rate"] or 0


class AttitudeFilter(Estimate):
    """A reading times its unit is rad/s, m/s² or tesla. With `stream`, each sample goes to the host too.

    `settings` go over the stored ones. Raises ValueError for a bad one, and OSError with no native module.
    """

    def __init__(
        self,
        *,
        gyro_unit: float = 1,
        accel_unit: float = 1,
        mag_unit: "float | None" = None,
        stream: bool = False,
        **settings: "Any",
    ) -> None:
        from .startup import start

        if not all(0 < unit < 1e6 for unit in (gyro_unit, accel_unit, 1 if mag_unit is None else mag_unit)):
            raise ValueError("a unit is what a reading of 1 means in rad/s, m/s² or tesla, so it is above 0.")
        self._driver = OwnDriver(mag_unit is not None)
        super().__init__(start(settings, stream, own=self._driver))
        values = self._fusion.settings
        body, field = axes.parse(values["axes"]), axes.parse(values["mag_axes"], values["axes"])
        sensors = ((0, body, gyro_unit), (3, body, accel_unit), (6, field, mag_unit or 0))
        places = [first + old for first, remap, _ in sensors for old, _ in remap]
        units = [sign * unit for _, remap, unit in sensors for _, sign in remap]
        self._readings = array("f", [0.0] * 10 + places + units)  # as the engine's `feed` takes them
        self._ticks = ticks_us()
        self._started = False

    def update(
        self,
        gyro: "Sequence[float]",
        accel: "Sequence[float]",
        mag: "Sequence[float] | None" = None,
        step_us: "int | None" = None,
    ) -> None:
        """Take a sample, with `mag` if that is new. Without `step_us` since the last, it is timed now."""
        readings = self._readings
        readings[0], readings[1], readings[2] = gyro
        readings[3], readings[4], readings[5] = accel
        readings[9] = self._driver.flags = 0 if mag is None else MAG_FRESH
        if mag is not None:
            if not self._driver.mag_name:
                raise ValueError("the magnetometer has no unit. Give mag_unit, which is 1e-6 for µT.")
            readings[6], readings[7], readings[8] = mag
        self._take(self._step(step_us))

    def _step(self, step_us: "int | None") -> int:
        if step_us is None:
            step_us = ticks_diff(ticks_us(), self._ticks)
        elif not (isinstance(step_us, int) and 0 <= step_us < 500_000_000):
            raise ValueError(f"step_us cannot be {step_us!r}: it is whole microseconds, from 0 to 500 s.")
        if not self._started:
            self._ticks, self._started = ticks_us(), True
            return 0
        self._ticks = ticks_add(self._ticks, step_us)
        if 0 <= step_us <= _LONGEST_STEP_US:
            return step_us
        self._engine.skip(abs(step_us) * 1e-6)  # ticks run backwards over a pause of minutes
        return 0

    def _take(self, step_us: int) -> None:
        fusion = self._fusion
        fusion.status = fusion.engine.feed(self._readings, self._driver.counts, step_us)  # type: ignore[attr-defined]
        if fusion.stream:
            fusion.stream.send_sample(self._ticks)
            fusion.stream.attend()
