"""The learnt biases and hard iron in a file, which is written seldom so that the flash lasts."""

import json
import os
from array import array
from binascii import crc32
from time import ticks_diff, ticks_ms

from micropython import const

from .core.status import MAG_USED, REST

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .fusion import Fusion

VERSION = const(1)
PATH = __file__.rpartition("lib/")[0] + "attitude_ros_biases.json"
_DRAFT = ".new"
_SIZE_LIMIT = const(1024)  # bytes; ours has about 250

# For each vector: the sensor that it belongs to, the change that is worth a write, and the most that a sensor
# can have. A power cycle itself moves a bias by about twice that change. They are in rad/s, m/s² and T.
_VECTORS = {
    "gyro_bias": ("imu", 0.002, 1.0),
    "accel_bias": ("imu", 0.05, 5.0),
    "hard_iron": ("mag", 1e-6, 0.01),
}
# The pause after a write doubles from the first of these to the second, which is four writes a day.
_FIRST_PAUSE_MS = const(60_000)
_LONGEST_PAUSE_MS = const(6 * 3_600_000)


class Biases:
    def __init__(self, fusion: "Fusion") -> None:
        self._fusion = fusion
        self._stored = _load()
        self._written, self._pause = ticks_ms(), 0

    def restore(self) -> None:
        """Start the filter from what was stored for these sensors."""
        engine, kept = self._fusion.engine, self._kept()
        if "gyro_bias" in kept and "accel_bias" in kept:
            engine.restore_biases(array("f", kept["gyro_bias"] + kept["accel_bias"]))
        if "hard_iron" in kept:
            engine.restore_iron(array("f", kept["hard_iron"]))

    def save(self) -> bool:
        """Write them if they are known, have changed, and the pause is over. Returns whether it did."""
        if not self._bias_is_known() or 0 <= ticks_diff(ticks_ms(), self._written) < self._pause:
            return False
        kept, record, changed = self._kept(), dict(self._stored, version=VERSION), False
        for name, (sensor, change, _) in _VECTORS.items():
            if sensor == "imu" or self._fusion.status & MAG_USED:
                now = record[name] = list(self._fusion.get("filter." + name, 3))
                record[sensor] = self._identity(sensor)
                changed |= name not in kept or any(abs(now[i] - kept[name][i]) > change for i in range(3))
        if not changed:
            return False
        # Before the write, so that one that fails is not tried again at once.
        self._written, self._pause = ticks_ms(), min(2 * self._pause or _FIRST_PAUSE_MS, _LONGEST_PAUSE_MS)
        with open(PATH + _DRAFT, "w") as file:
            json.dump(record, file)
        os.rename(PATH + _DRAFT, PATH)
        self._stored = record
        return True

    def save_at_rest(self) -> None:
        """The samples that a write may cost are missed least then."""
        if self._fusion.status & REST:
            self.save()

    def _bias_is_known(self) -> bool:
        return bool(self._fusion.get("filter.bias_known", 1)[0])

    def _kept(self) -> "dict[str, list[float]]":
        """The stored vectors that were learnt with the present chips, axes and calibration."""
        stored = self._stored
        return {
            name: stored[name]
            for name, (sensor, _, limit) in _VECTORS.items()
            if stored.get(sensor) == self._identity(sensor) and _is_vector(stored.get(name), limit)
        }

    def _identity(self, sensor: str) -> str:
        settings, source = self._fusion.settings, self._fusion.source
        chip, axes = (source.name, "") if sensor == "imu" else (source.mag_name, settings["mag_axes"])
        checksum = crc32((settings["axes"] + axes).encode())
        for part, numbers in sorted(settings["calibration"].items()):
            if part.startswith("mag") == (sensor == "mag"):
                checksum = crc32(array("f", numbers), checksum)
        return f"{chip} {checksum:08x}"


def _load() -> "dict[str, Any]":
    """A file that is missing or damaged counts as empty, since all of it can be learnt again."""
    try:
        with open(PATH, "rb") as file:
            stored = json.loads(file.read(_SIZE_LIMIT))
    except (OSError, ValueError, RuntimeError):
        return {}
    if not isinstance(stored, dict) or "version" not in stored:
        return {}
    if stored["version"] != VERSION:
        raise ValueError(
            f"{PATH} has version {stored['version']!r}. Update the firmware, or delete that file."
        )
    return stored


def _is_vector(numbers: "Any", limit: float) -> bool:
    return (
        isinstance(numbers, list)
        and len(numbers) == 3
        and all(isinstance(number, (int, float)) and abs(number) < limit for number in numbers)
    )
