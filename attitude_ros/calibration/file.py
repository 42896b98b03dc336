"""A sensor's calibration, and the YAML file that the node, replay and the board share."""

from __future__ import annotations

import math
import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from .. import safe_yaml
from ..errors import InputError
from ..files import atomic_write
from . import editing

# Version 2 adds the gyro's matrix. A file without one is written as version 1, which every release reads.
VERSION = 2
# A real file has under a kilobyte. This stops a recording, given by mistake, from being parsed.
MAX_FILE_BYTES = 64 * 1024
# Soft iron squashes a field a few times over at most. Past this ratio, an axis is lost.
MAX_CONDITION = 1e3
# An axis that a matrix changes by less than this share is left as it reads, but for rounding.
_UNCHANGED = 1e-6

_HEADER = """\
# IMU calibration for attitude_ros: corrected = matrix * (reading - offset).
# In the sensor's own axes, before any remap. Offsets are in rad/s, m/s^2 and tesla.
"""
_SHAPES = {"offset": (3,), "matrix": (3, 3)}
_SENSORS = ("gyro", "accel", "mag")


@dataclass(frozen=True, eq=False)
class Calibration:
    """corrected = matrix @ (reading - offset), in SI units and the sensor's own axes."""

    gyro_offset: NDArray[np.float64] = field(default_factory=lambda: np.zeros(3))
    accel_offset: NDArray[np.float64] = field(default_factory=lambda: np.zeros(3))
    accel_matrix: NDArray[np.float64] = field(default_factory=lambda: np.eye(3))
    mag_offset: NDArray[np.float64] = field(default_factory=lambda: np.zeros(3))
    mag_matrix: NDArray[np.float64] = field(default_factory=lambda: np.eye(3))
    gyro_matrix: NDArray[np.float64] = field(default_factory=lambda: np.eye(3))

    def __post_init__(self) -> None:
        for item in fields(self):
            object.__setattr__(self, item.name, _checked(item.name, getattr(self, item.name)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Calibration) and self._sections() == other._sections()

    @property
    def sensors(self) -> list[str]:
        """Those that it corrects."""
        neutral = Calibration()._sections()
        return [sensor for sensor, section in self._sections().items() if section != neutral[sensor]]

    @property
    def scales_gyro(self) -> bool:
        return not np.array_equal(self.gyro_matrix, np.eye(3))

    @property
    def has_full_compass(self) -> bool:
        """Whether the compass was fitted about every axis.

        A level fit leaves the vertical as it reads, with no offset along it. A fit that found no soft iron
        leaves every axis as it reads, and has an offset along each.
        """
        if np.array_equal(self.mag_matrix, np.eye(3)):
            return bool(self.mag_offset.all())
        return bool(np.linalg.svd(self.mag_matrix - np.eye(3), compute_uv=False).min() > _UNCHANGED)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may be older than some of the fields."""
        vars(self).update(vars(Calibration(**state)))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Calibration:
        """Read a calibration file. A sensor that it leaves out is not corrected."""
        try:
            return cls(**_parse(_read_text(Path(path).expanduser())))
        except InputError as error:
            raise InputError(f"Calibration file {path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file, whole or not at all. An earlier calibration there keeps its comments and layout."""
        try:
            earlier = _read_text(Path(path)) if os.path.isfile(path) else ""
            text = self._written_into(earlier)
        except InputError:
            text = _HEADER + editing.render(self._document({}))
        with atomic_write(path) as temporary:
            temporary.write_text(text, encoding="utf-8")

    def _written_into(self, earlier: str) -> str:
        document = self._document(_parse(earlier))
        with suppress(InputError, ValueError):
            text = editing.edited(earlier, document)
            if Calibration(**_parse(text)) == self:
                return text
        # With anchors, one number stands in several places. Such a file is laid out anew, below its comments.
        return "".join(f"{comment}\n" for comment in editing.comments(earlier)) + editing.render(document)

    def _document(self, stated: Collection[str]) -> dict[str, Any]:
        """What corrects nothing is left out, unless it is among the fields that the file has `stated`."""
        sections = self._sections()
        if not (self.scales_gyro or "gyro_matrix" in stated):
            del sections["gyro"]["matrix"]
        wanted = {*self.sensors, *(name.split("_")[0] for name in stated)} or _SENSORS
        version = VERSION if "matrix" in sections["gyro"] else 1
        return {"version": version, **{sensor: sections[sensor] for sensor in _SENSORS if sensor in wanted}}

    def _sections(self) -> dict[str, Any]:
        return {
            sensor: {key: getattr(self, f"{sensor}_{key}").tolist() for key in _SHAPES} for sensor in _SENSORS
        }


def _checked(name: str, value: Any) -> NDArray[np.float64]:
    shape = _SHAPES[name.split("_")[1]]
    array = np.array(value, dtype=np.float64)
    if array.shape != shape or not np.isfinite(array).all():
        raise InputError(f"{name} must be {' × '.join(map(str, shape))} finite numbers.")
    if array.ndim == 2:
        largest, _, smallest = np.linalg.svd(array, compute_uv=False)
        if smallest * MAX_CONDITION <= largest:
            raise InputError(f"{name} flattens an axis to nothing. Run `attitude calibrate` again.")
    array.flags.writeable = False
    return array


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{error.strerror}. `attitude calibrate INPUT -o FILE` makes one.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"it is over {MAX_FILE_BYTES // 1024} KiB, so it is not a calibration.")
    text = safe_yaml.decoded(data).replace("\r\n", "\n").replace("\r", "\n")
    return text.expandtabs().replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")


def _parse(text: str) -> dict[str, Any]:
    """Walk YAML's node tree: it keeps line numbers and repeated keys, and does not take 1e-5 for a word."""
    try:
        root = safe_yaml.compose(text)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1} is" if mark else "it is"
        raise InputError(f"{where} not valid YAML. Mend it, or run `attitude calibrate` again.") from None
    sections = _mapping(root) if isinstance(root, yaml.MappingNode) else {}
    _check_version(sections.pop("version", None))
    _check_keys(sections, _SENSORS)
    if not sections:
        raise InputError("it has no gyro, accel or mag section. Run `attitude calibrate` again.")
    values = {}
    for sensor, section in sections.items():
        entries = _mapping(section)
        _check_keys(entries, tuple(_SHAPES))
        values.update({f"{sensor}_{key}": _numbers(node, _SHAPES[key]) for key, node in entries.items()})
    return values


def _check_version(node: yaml.Node | None) -> None:
    if node is None:
        raise InputError("it has no `version: 1` line, so it was not written by `attitude calibrate`.")
    version = _numbers(node, ())
    if version > VERSION:
        raise InputError(f"it is version {version:g}, but we read up to {VERSION}. Upgrade attitude_ros.")
    if version not in range(1, VERSION + 1):
        raise _error_at(node, f"there is no version {version:g}. Write `version: {VERSION}`.")


def _mapping(node: yaml.Node) -> dict[str, yaml.Node]:
    if not isinstance(node, yaml.MappingNode):
        raise _error_at(node, "expected an indented `offset: [x, y, z]` under the sensor's name.")
    entries = {}
    for key, value in node.value:
        name = key.value.strip().lower() if isinstance(key, yaml.ScalarNode) else "[...]"
        if name in entries:
            raise _error_at(key, f"{name!r} is given twice. Remove one.")
        entries[name] = value
    return entries


def _check_keys(entries: dict[str, yaml.Node], known: tuple[str, ...]) -> None:
    for name, node in entries.items():
        if name not in known:
            raise _error_at(node, f"unknown key {name!r}. Use one of: {', '.join(known)}.")


def _numbers(node: yaml.Node, shape: tuple[int, ...]) -> Any:
    if shape:
        if not isinstance(node, yaml.SequenceNode) or len(node.value) != shape[0]:
            wanted = "three rows of [x, y, z]" if len(shape) == 2 else "three numbers, as in [0.1, -0.2, 0.3]"
            raise _error_at(node, f"expected {wanted}.")
        return [_numbers(item, shape[1:]) for item in node.value]
    if not isinstance(node, yaml.ScalarNode):
        raise _error_at(node, "expected one number.")
    try:
        number = float(node.value)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise _error_at(node, f"{node.value!r} is not a finite number. Write it as in -1.5e-6.")
    return number


def _error_at(node: yaml.Node, problem: str) -> InputError:
    return InputError(f"line {node.start_mark.line + 1}: {problem}")
