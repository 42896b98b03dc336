"""The parts of a calibration, for laying one over another."""

from collections.abc import Collection

import numpy as np

from ..figures import listed
from ..samples import FloatArray
from .file import Calibration

Parts = dict[str, FloatArray]  # fields of Calibration, by name

_SENSOR_NAMES = {"gyro": "gyro", "accel": "accelerometer", "mag": "magnetometer"}
# What is fitted together, and so replaced together.
_FITS = (("gyro_offset",), ("gyro_matrix",), ("accel_offset", "accel_matrix"), ("mag_offset", "mag_matrix"))


def corrections(calibration: Calibration | None) -> Parts:
    """The fits that it has. Those that would change no reading are left out."""
    parts, neutral = vars(calibration or Calibration()), vars(Calibration())
    fits = (fit for fit in _FITS if not all(np.array_equal(parts[name], neutral[name]) for name in fit))
    return {name: parts[name] for fit in fits for name in fit}


def named(parts: Collection[str]) -> str:
    """The sensors that these parts correct, as in "gyro and magnetometer"."""
    sensors = {part.partition("_")[0] for part in parts}
    names = _SENSOR_NAMES | ({} if "gyro_offset" in parts else {"gyro": "gyro's scale"})
    return listed(name for sensor, name in names.items() if sensor in sensors)
