"""The figures that are reported for each set, and the targets that they are held to."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .measures import Figures, Scores

UNCALIBRATED = "phones_rawmag"
RAW_COMPASSES = (UNCALIBRATED, "thor_plane")  # VQF is lost on these, so a ratio would flatter us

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
    sets_at_most: Mapping[str, float] = field(default_factory=dict)  # on these
    without: Collection[str] = ()  # sets that have no such figure

    def values(self, rows: Rows) -> dict[str, float]:
        return {
            name: row[self.key] / (row[self.over] if self.over else 1.0)
            for name, row in rows.items()
            if self.key in row and name.partition("/")[0] not in self.without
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
        for name, limit in self.sets_at_most.items():
            if name in values:
                yield Verdict(
                    f"{self.title}, {name}", show(values[name]), f"≤ {show(limit)}", values[name] <= limit
                )


class Table(NamedTuple):
    measure: str
    title: str
    columns: tuple[Column, ...]


DEGREES = "{:.2f}°"
SHARE = "{:.1%}"

TILT_RATIO = Column("Ours / helped VQF", "tilt", "tilt_vqf", mean_at_most=0.42, at_most=0.95)
TOTAL_RATIO = Column(
    "Ours / helped VQF", "total", "total_vqf", mean_at_most=0.6, at_most=1.1, without=RAW_COMPASSES
)
# No set may drift over a fifth more than it did when a network decided on rest.
_EARLIER_DRIFT = {
    **{"blackbird": 1.30, "broad": 0.81, "dido": 0.61, "euroc": 0.025, "iphone4s": 1.07, "kitti": 0.21},
    **{"mair_husky": 0.97, "michel": 0.61, "nanobench": 0.97, "nexus5_others": 0.56, "phantom": 0.74},
    **{"phones_rawmag": 0.48, "repoimu": 0.73, "warthog": 0.40},
}
_DRIFT_LIMITS = {name: 1.2 * ratio for name, ratio in _EARLIER_DRIFT.items()}


def _degrees(title: str, key: str, **sets_at_most: float) -> Column:
    return Column(title, key, form=DEGREES, sets_at_most=sets_at_most)


def _pair(key: str, peer: str, **sets_at_most: float) -> tuple[Column, Column]:
    return _degrees("Ours", key, **sets_at_most), _degrees(peer, f"{key}_vqf")


def _smoothed(error: str, without: Collection[str] = ()) -> tuple[Column, ...]:
    key = f"smoothed_{error}"
    return (
        *_pair(key, "Helped offline VQF"),
        Column(
            "Ours / helped offline VQF", key, f"{key}_vqf", mean_at_most=0.7, at_most=1.0, without=without
        ),
        Column("Smoothed / online", key, error, at_most=1.0),
    )


def _sigma(key: str, factor: float = 3.0) -> tuple[Column, ...]:
    return (
        _degrees("Median sigma", f"{key}_sigma"),
        Column("Median sigma / RMS error", f"{key}_sigma", key, at_most=factor, at_least=1 / factor),
        Column("Inside the 95 % bound", f"{key}_inside", form=SHARE, at_least=0.85),
    )


TABLES = (
    Table("tilt", "Tilt", (*_pair("tilt", "Helped VQF"), TILT_RATIO)),
    Table(
        "start",
        "Start in motion",
        (*_pair("start", "VQF"), Column("Ours / VQF", "start", "start_vqf", mean_at_most=0.75, at_most=1.2)),
    ),
    Table(
        "drift",
        "Drift with no compass",
        (
            *_pair("drift", "VQF"),
            Column(
                "Ours / VQF", "drift", "drift_vqf", mean_at_most=0.45, at_most=1.3, sets_at_most=_DRIFT_LIMITS
            ),
        ),
    ),
    Table(
        "husky",
        "A Husky's turn with no compass",
        (
            _degrees("Ours", "turn"),
            _degrees("The gyro's integral", "turn_gyro"),
            _degrees("Apart", "turn_apart", husky=25.0),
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
            _degrees("No speed", "speed_none"),
            _degrees("Speed", "speed_generic", kitti=0.3),
            _degrees("Speed and `wheeled`", "speed_wheeled", kitti=0.3),
            Column("Speed / no speed", "speed_generic", "speed_none", at_most=1.0),
            Column("Speed and `wheeled` / no speed", "speed_wheeled", "speed_none", at_most=1.0),
        ),
    ),
    Table(
        "velocity",
        "With a GNSS velocity",
        (
            _degrees("Tilt", "velocity_tilt", rtk_car=0.5, thor_plane=1.0),
            _degrees("Yaw after a minute", "velocity_yaw", rtk_car=2.0, thor_plane=2.0),
        ),
    ),
    Table(
        "total",
        "Total error",
        (
            *_pair("total", "Helped VQF", phones_rawmag=6.0),
            TOTAL_RATIO,
            Column(
                "With `estimate_iron` false", "total_fixed", "total_vqf", at_most=1.05, without=RAW_COMPASSES
            ),
        ),
    ),
    Table("smoothed", "Smoothed tilt", _smoothed("tilt")),
    Table("smoothed", "Smoothed total error", _smoothed("total", without=RAW_COMPASSES)),
    Table(
        "smoothed", "Smoothed drift", (Column("Smoothed / online", "smoothed_drift", "drift", at_most=1.0),)
    ),
    Table("yaw_sigma", "Yaw sigma with a compass", _sigma("yaw")),
    Table("yaw_sigma", "Yaw sigma with no compass", _sigma("coast", 5.0)),
)

# What the docs show of each set.
OVERVIEW = (
    _degrees("Tilt", "tilt"),
    Column("Ratio", "tilt", "tilt_vqf"),
    Column("Inside 95 %", "tilt_inside", form="{:.0%}"),
    _degrees("Smoothed", "smoothed_tilt"),
    Column("Start ratio", "start", "start_vqf"),
    _degrees("Drift", "drift"),
    Column("Ratio", "drift", "drift_vqf"),
)
AIDED = (
    _degrees("Total with a compass", "total"),
    Column("Ratio", "total", "total_vqf", without=RAW_COMPASSES),
    _degrees("Tilt with a speed", "speed_generic"),
    _degrees("Tilt with GNSS", "velocity_tilt"),
    _degrees("Yaw with GNSS", "velocity_yaw"),
)
