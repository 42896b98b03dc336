"""Tables of raw counts whose scales stand in lines of `name,value` above the header: Betaflight, Gyroflow."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from ...core.maths.gravity import GRAVITY
from ...errors import InputError
from ...samples import Samples
from ..base import ReadOptions, Recording
from ..tables.recording import TableRecording
from ..tables.text import TextFile
from ..wrapper import Wrapper

_DEGREE, _GAUSS = math.pi / 180, 1e-4  # rad, T
_PREFACE_LINES = 500
_START_ROWS = 50  # a blackbox log starts as the craft is armed, when its accelerometer reads 1 g
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_CELL = re.compile(r"(?P<name>.*?)\s*(\((?P<unit>.*)\))?", re.DOTALL)


class Scale(NamedTuple):
    """What a count is worth in SI, where its column names no unit."""

    default: float | None  # None if it must be found from the readings
    key: str = ""  # of the preface's line that says it instead
    unit: float = 1.0  # what that line's value is multiplied by
    inverse: bool = False  # the line gives the counts in one unit
    tenths: str = ""  # the key of a switch that makes the counts ten times as fine


class Maker(NamedTuple):
    time: tuple[str, ...]  # the names that its column may have
    # For each sensor, the names that its three columns may have, the best first.
    columns: Mapping[str, tuple[tuple[str, ...], ...]]
    scales: Mapping[str, Scale]
    no_accel: str  # the cure


def _indexed(*names: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(f"{name}[{axis}]" for axis in range(3)) for name in names)


# blackbox_decode's CSV has no preface, but may name units. Blackbox Explorer's has the log's header above it.
BETAFLIGHT = Maker(
    ("time",),
    {
        "gyro": _indexed("gyroADC", "gyroData", "gyroUnfilt", "gyroRaw"),
        "accel": _indexed("accSmooth", "accADC"),
        "mag": _indexed("magADC"),
    },
    {
        "time": Scale(1e-6),
        "gyro": Scale(_DEGREE, "gyroScale", 1e6, tenths="blackbox_high_resolution"),  # it is in rad/µs
        "accel": Scale(None, "acc_1G", GRAVITY, inverse=True),
        "mag": Scale(1.0),
    },
    "Switch the accelerometer on, and check that blackbox_disable_acc is OFF.",
)
GYROFLOW = Maker(
    ("t", "time"),
    {sensor: (tuple(sensor[0] + axis for axis in "xyz"),) for sensor in ("gyro", "accel", "mag")},
    {
        "time": Scale(1e-3, "tscale"),
        "gyro": Scale(1.0, "gscale"),
        "accel": Scale(GRAVITY, "ascale", GRAVITY),
        "mag": Scale(_GAUSS, "mscale", _GAUSS),
    },
    "Set the logger to record it too.",
)
_UNITS = {
    "time": _TIME_UNITS,
    "gyro": {"deg/s": _DEGREE, "rad/s": 1.0},
    "accel": {"g": GRAVITY, "m/s/s": 1.0, "m/s2": 1.0, "m/s^2": 1.0},
}


class Head(NamedTuple):
    preface: dict[str, str]
    names: list[str]
    units: list[str]
    rows: list[list[str]]  # the first few


def open_prefaced(maker: Maker, path: Path, options: ReadOptions) -> Recording:
    head = None if options.columns else _head(maker, path)
    return PrefacedRecording(maker, path, options, head) if head else TableRecording(path, options)


class PrefacedRecording(Wrapper):
    """The table reader does the reading, with the columns and scales that the maker's layout gives."""

    def __init__(self, maker: Maker, path: Path, options: ReadOptions, head: Head) -> None:
        found = {
            sensor: [names for names in choices if set(names) <= set(head.names)]
            for sensor, choices in maker.columns.items()
        }
        gyros = {_label(names): names for names in found["gyro"]}
        if options.imu_topic:
            found["gyro"] = [gyros[label] for label in gyros if options.imu_topic.lower() in label.lower()]
        if not found["gyro"]:
            raise InputError(f"{path} has no gyro under {options.imu_topic}. It has: {', '.join(gyros)}.")
        if not found["accel"]:
            raise InputError(f"{path} has a gyro but no accelerometer, and tilt needs both. {maker.no_accel}")
        chosen = {sensor: each[0] for sensor, each in found.items() if each}
        chosen["time"] = (next(name for name in maker.time if name in head.names),)
        scales = {
            sensor: _scale(path, head, sensor, names, maker.scales[sensor])
            for sensor, names in chosen.items()
        }
        ours = {
            name: sensor[0] + axis
            for sensor in found
            for name, axis in zip(chosen.get(sensor, ()), "xyz", strict=False)
        }
        unit = min(_TIME_UNITS, key=lambda unit: abs(math.log(scales["time"] / _TIME_UNITS[unit])))
        counts = {
            f"{sensor}_counts": size / scales[sensor]
            for sensor, size in (("gyro", _DEGREE), ("accel", GRAVITY))
            if sensor not in options.unconverted and not options.counted_factor(sensor)
        }
        told = replace(
            options,
            columns=tuple("t" if name in chosen["time"] else ours.get(name, "_") for name in head.names),
            time_unit=options.time_unit or unit,
            imu_topic=None,
            **counts,  # type: ignore[arg-type]
        )
        super().__init__(path, options, lambda folder: TableRecording(path, told))
        self._time_factor = 1.0 if options.time_unit or options.rate else scales["time"] / _TIME_UNITS[unit]
        self._mag_factor = scales.get("mag", 1.0)
        self.sources = {sensor: _label(chosen[sensor]) for sensor in self.sources if sensor in chosen}
        if counts.get("accel_counts", 0.0) > 2 * GRAVITY:
            self.sources["accel"] += f", at {counts['accel_counts']:g} counts for each g"
        if others := [label for label in gyros if gyros[label] != chosen["gyro"]]:
            self.sources["other IMUs"] = f"{', '.join(others)}; choose one with --imu-topic"

    def _chunks(self) -> Iterator[Samples]:
        for chunk in super()._chunks():
            if not math.isclose(self._time_factor, 1.0):
                chunk = replace(chunk, stamp_ns=np.round(chunk.stamp_ns * self._time_factor).astype(np.int64))
            yield chunk if chunk.mag is None else replace(chunk, mag=chunk.mag * self._mag_factor)


def _head(maker: Maker, path: Path) -> Head | None:
    """None if no line is the maker's header."""
    preface: dict[str, str] = {}
    lines = filter(str.strip, TextFile.at(path).lines())
    for line in islice(lines, _PREFACE_LINES):
        separator = next((each for each in "\t;|," if each in line), ",")
        cells = _cells(line, separator)
        parts = [part for cell in cells if (part := _CELL.fullmatch(normalize("NFKC", cell)))]
        known = {name.lower(): name for each in maker.columns.values() for names in each for name in names}
        names = [known.get(re.sub("[ _]", "", part["name"].lower()), part["name"].lower()) for part in parts]
        if set(maker.time) & set(names) and any(set(each) <= set(names) for each in maker.columns["gyro"]):
            while not names[-1]:
                names.pop()
            rows = [_cells(row, separator) for row in islice(lines, _START_ROWS)]
            return Head(preface, names, [(part["unit"] or "").lower() for part in parts], rows)
        if len(cells) > 1:
            preface[cells[0].lower()] = cells[1]
    return None


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip().strip("\"'").strip() for cell in line.split(separator)]


def _label(names: tuple[str, ...]) -> str:
    return names[0].removesuffix("[0]") if "[" in names[0] else ",".join(names)


def _scale(path: Path, head: Head, sensor: str, names: tuple[str, ...], scale: Scale) -> float:
    columns = [head.names.index(name) for name in names]
    if (unit := head.units[columns[0]]) in _UNITS.get(sensor, {}):
        return _UNITS[sensor][unit]
    finer = 10.0 if _number(head.preface.get(scale.tenths, "")) > 0 else 1.0
    if scale.key and (text := head.preface.get(scale.key.lower())) is not None:
        if not 1e-15 < (value := _number(text)) < 1e15:
            raise InputError(f"{path}: its {scale.key} is {text[:30]!r}, not a positive number. Correct it.")
        return scale.unit * (1.0 / value if scale.inverse else value) / finer
    if scale.default:
        return scale.default / finer
    # Every accelerometer that Betaflight drives has a power of two, or within a few percent of one.
    sizes = [
        math.hypot(*(_number(row[at]) for at in columns)) for row in head.rows if len(row) > max(columns)
    ]
    sizes = [size for size in sizes if 0.0 < size < math.inf]
    return GRAVITY / 2.0 ** round(math.log2(np.median(sizes))) if sizes else 1.0


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
