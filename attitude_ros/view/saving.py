"""Writes a calibration file, and never loses an earlier one."""

from __future__ import annotations

import os
import shutil
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..calibration.file import Calibration
from ..calibration.parts import Parts, corrections, named
from ..errors import InputError
from ..files import atomic_write, check_writable

DEFAULT_NAME = "calibration.yaml"
_SPARED = "The magnetometer keeps its earlier calibration, as the new one is from level turns only."


class Fitted(NamedTuple):
    """What the guide has measured."""

    parts: Parts
    spares_mag: bool = False  # its magnetometer's fit is from level turns, and may replace no other

    def over(self, earlier: Parts) -> tuple[Parts, list[str]]:
        """The parts to lay over these, and what to say of those that are left out."""
        if not (self.spares_mag and "mag_offset" in earlier):
            return self.parts, []
        if parts := {name: value for name, value in self.parts.items() if not name.startswith("mag")}:
            return parts, [_SPARED]
        raise InputError(f"Nothing was saved. {_SPARED}")


class CalibrationFile:
    """With no `path`, each save makes a new file."""

    def __init__(self, path: str | None) -> None:
        self._path = path
        if path is not None:  # checked now too, so that no one turns a robot about for nothing
            check_writable(path)
            self.read()

    @property
    def name(self) -> str:
        return self._path or _unused(DEFAULT_NAME)

    def read(self) -> Calibration | None:
        if not os.path.isfile(self.name) or not os.path.getsize(self.name):
            return None
        try:
            return Calibration.load(self.name)
        except InputError as error:
            raise InputError(f"{error} It is left as it is: remove it, or choose another output.") from None

    def save(self, fitted: Fitted, in_use: Calibration | None) -> tuple[Calibration, str]:
        """Lay the fits over `in_use`, and that over the file's own. Returns the whole, and what to say."""
        path, earlier = self.name, self.read()
        before = corrections(earlier) | corrections(in_use)
        parts, remarks = fitted.over(before)
        calibration = Calibration(**before | parts)
        if earlier:
            backup = _unused(f"{path}.bak")
            with atomic_write(backup) as draft:
                shutil.copy(path, draft)
            remarks = [*remarks, f"The earlier file is kept as {backup}."]
        calibration.save(path)
        saved = f"{os.path.abspath(path)} now calibrates the {named(before | parts)}."
        return calibration, " ".join([saved, "Give it to the node as the parameter `calibration`.", *remarks])


def _unused(name: str) -> str:
    path = Path(name)
    names = (path.with_stem(f"{path.stem}_{number}") if number > 1 else path for number in count(1))
    return str(next(each for each in names if not os.path.lexists(each)))
