"""Writes a calibration file, and never loses an earlier one."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path

from ..calibration.file import Calibration
from ..errors import InputError
from ..files import atomic_write, check_writable
from ..samples import FloatArray

DEFAULT_NAME = "calibration.yaml"
SENSOR_NAMES = {"gyro": "gyro", "accel": "accelerometer", "mag": "magnetometer"}


class CalibrationFile:
    """With no `path`, each save makes a new file. What is not fitted is the file's own, or else `in_use`."""

    def __init__(self, path: str | None, in_use: Calibration | None) -> None:
        self._path = path
        self._latest = in_use or Calibration()
        if path is not None:  # checked now too, so that no one turns a robot about for nothing
            check_writable(path)
            _read(path)

    @property
    def name(self) -> str:
        return self._path or _unused(DEFAULT_NAME)

    def save(self, values: Mapping[str, FloatArray]) -> tuple[Calibration, str]:
        """All that the file now holds, and what to tell the user."""
        path, kept = self.name, ""
        earlier = _read(path)
        calibration = replace(earlier or self._latest, **values)
        if earlier:
            backup = _unused(f"{path}.bak")
            with atomic_write(backup) as draft:
                shutil.copy(path, draft)
            kept = f" The earlier file is kept as {backup}."
        calibration.save(path)
        self._latest = calibration
        return calibration, (
            f"It is saved in {os.path.abspath(path)}. "
            f"Give it to the node as the parameter `calibration`.{kept}"
        )


def named(fields: Collection[str]) -> str:
    """The sensors that these fields of Calibration correct, as in "gyro and magnetometer"."""
    *others, last = (name for sensor, name in SENSOR_NAMES.items() if f"{sensor}_offset" in fields)
    return f"{', '.join(others)} and {last}" if others else last


def _read(path: str) -> Calibration | None:
    if not os.path.isfile(path) or not os.path.getsize(path):
        return None
    try:
        return Calibration.load(path)
    except InputError as error:
        raise InputError(f"{error} It is left as it is: remove it, or choose another output.") from None


def _unused(name: str) -> str:
    path = Path(name)
    names = (path.with_stem(f"{path.stem}_{number}") if number > 1 else path for number in count(1))
    return str(next(each for each in names if not os.path.lexists(each)))
