"""The figures that are reported for each set, and the targets that they are held to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .measures import Figures, Scores

UNCALIBRATED = "phones_rawmag"  # VQF is lost on its compass, so a ratio would flatter us

Rows = dict[str, Figures]  # by set


def set_means(scores: Scores) -> Rows:
    """Each figure's mean over the set's trials that have it."""
    return {
        name: {
            key: float(np.mean([figures[key] for figures in trials.values() if key in figures]))
            for key in set().union(*trials.values())
        }
        for name, trials in scores.items()
    }


def geometric_mean(values: dict[str, float]) -> float:
    return float(np.exp(np.mean(np.log(list(values.values())))))


def highest(values: dict[str, float]) -> str:
    """The set with the highest value. One whose value is not a number comes before all others."""
    return list(values)[int(np.argmax(list(values.values())))]


def lowest(values: dict[str, float]) -> str:
    return list(values)[int(np.argmin(list(values.values())))]


class Verdict(NamedTuple):
    figure: str
    measured: str
    target: str
    met: bool


@dataclass(frozen=True)
class Column:
    title: str
    key: str
    over: str | None = None  # the key that it is divided by
    form: str = "{:.2f}"
    mean_at_most: float | None = None  # the geometric mean of the sets
    at_most: float | None = None  # on every set
    at_least: float | None = None
    set_at_most: tuple[str, float] | None = None  # on one set
    without: str | None = None  # a set that has no such figure

    def values(self, rows: Rows) -> dict[str, float]:
        return {
            name: row[self.key] / (row[self.over] if self.over else 1.0)
            for name, row in rows.items()
            if self.key in row and name.partition("/")[0] != self.without
        }

    def verdicts(self, rows: Rows) -> Iterator[Verdict]:
        values, show = self.values(rows), self.form.format
        if not values:
            return
        if (limit := self.mean_at_most) is not None:
            mean = geometric_mean(values)
            yield Verdict(f"{self.title}, geometric mean", show(mean), f"≤ {show(limit)}", mean <= limit)
        if (limit := self.at_most) is not None:
            name = highest(values)
            measured = f"{show(values[name])} ({name})"
            yield Verdict(f"{self.title}, highest", measured, f"≤ {show(limit)}", values[name] <= limit)
        if (limit := self.at_least) is not None:
            name = lowest(values)
            measured = f"{show(values[name])} ({name})"
            yield Verdict(f"{self.title}, lowest", measured, f"≥ {show(limit)}", values[name] >= limit)
        if self.set_at_most and self.set_at_most[0] in values:
            name, limit = self.set_at_most
            yield Verdict(
                f"{self.title}, {name}", show(values[name]), f"≤ {show(limit)}", values[name] <= limit
            )


class Table(NamedTuple):
    measure: str
    title: str
    columns: tuple[Column, ...]


DEGREES = "{:.2f}°"
SHARE = "{:.1%}"

TILT_RATIO = Column("Ours / helped VQF", "tilt", "tilt_vqf", mean_at_most=0.65, at_most=1.0)
TOTAL_RATIO = Column(
    "Ours / helped VQF", "total", "total_vqf", mean_at_most=0.7, at_most=1.0, without=UNCALIBRATED
)


def _pair(key: str, peer: str, set_at_most: tuple[str, float] | None = None) -> tuple[Column, Column]:
    return Column("Ours", key, form=DEGREES, set_at_most=set_at_most), Column(
        peer, f"{key}_vqf", form=DEGREES
    )


def _smoothed(error: str, without: str | None = None) -> tuple[Column, ...]:
    key = f"smoothed_{error}"
    return (
        *_pair(key, "Helped offline VQF"),
        Column(
            "Ours / helped offline VQF", key, f"{key}_vqf", mean_at_most=0.7, at_most=1.0, without=without
        ),
        Column("Smoothed / online", key, error, at_most=1.0),
    )


def _sigma(key: str) -> tuple[Column, ...]:
    return (
        Column("Median sigma", f"{key}_sigma", form=DEGREES),
        Column("Median sigma / RMS error", f"{key}_sigma", key, at_most=3.0, at_least=1 / 3),
        Column("Inside the 95 % bound", f"{key}_inside", form=SHARE, at_least=0.85),
    )


TABLES = (
    Table("tilt", "Tilt", (*_pair("tilt", "Helped VQF"), TILT_RATIO)),
    Table(
        "start",
        "Start in motion",
        (*_pair("start", "VQF"), Column("Ours / VQF", "start", "start_vqf", mean_at_most=0.85, at_most=1.2)),
    ),
    Table(
        "drift",
        "Drift with no compass",
        (*_pair("drift", "VQF"), Column("Ours / VQF", "drift", "drift_vqf", mean_at_most=0.45, at_most=1.5)),
    ),
    Table(
        "husky",
        "A Husky's turn with no compass",
        (
            Column("Ours", "turn", form="{:.1f}°"),
            Column("The gyro's integral", "turn_gyro", form="{:.1f}°"),
            Column("Apart", "turn_apart", form="{:.1f}°", set_at_most=("husky", 25.0)),
        ),
    ),
    Table(
        "sigma",
        "Tilt sigma",
        (*_sigma("tilt"), Column("Over 3° and four sigma off", "tilt_far_off", form=SHARE, at_most=0.01)),
    ),
    Table(
        "speed",
        "Tilt with speed",
        (
            Column("No speed", "speed_none", form=DEGREES),
            Column("Speed", "speed_generic", form=DEGREES, set_at_most=("kitti", 0.3)),
            Column("Speed and `wheeled`", "speed_wheeled", form=DEGREES, set_at_most=("kitti", 0.3)),
            Column("Speed / no speed", "speed_generic", "speed_none", at_most=1.0),
            Column("Speed and `wheeled` / no speed", "speed_wheeled", "speed_none", at_most=1.0),
        ),
    ),
    Table("total", "Total error", (*_pair("total", "Helped VQF", (UNCALIBRATED, 6.0)), TOTAL_RATIO)),
    Table("smoothed", "Smoothed tilt", _smoothed("tilt")),
    Table("smoothed", "Smoothed total error", _smoothed("total", without=UNCALIBRATED)),
    Table("yaw_sigma", "Yaw sigma with a compass", _sigma("yaw")),
    Table("yaw_sigma", "Yaw sigma with no compass", _sigma("coast")),
)

# What the docs show of each set.
OVERVIEW = (
    Column("Tilt", "tilt", form=DEGREES),
    Column("Ratio", "tilt", "tilt_vqf"),
    Column("Inside 95 %", "tilt_inside", form="{:.0%}"),
    Column("Smoothed", "smoothed_tilt", form=DEGREES),
    Column("Drift ratio", "drift", "drift_vqf"),
    Column("Total", "total", form=DEGREES),
    Column("Ratio", "total", "total_vqf"),
)
