"""How often the diagnosis finds the cure for a real recording that has one thing wrong.

    python -m bench.cures RECORDINGS

Each trial is judged as it is, and then with a random unit, sign, axis order and column order. This runs the
physics that `check` runs, on the same bounded excerpt, and judges a cure by whether it undoes the spoiling.
"""

from __future__ import annotations

import argparse
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from attitude_ros.core.maths.gravity import GRAVITY
from attitude_ros.diagnosis.assessment import assess
from attitude_ros.diagnosis.excerpt import collect
from attitude_ros.diagnosis.rereading import with_cure
from attitude_ros.estimation.configure import conversion
from attitude_ros.estimation.findings import Diagnosis, Finding
from attitude_ros.estimation.settings import SETTINGS, Settings
from attitude_ros.recordings.base import CHUNK_ROWS, ReadOptions, Recording
from attitude_ros.samples import Samples

from .trials import Array, Trial, load_set, set_names

DEGREE = math.pi / 180
# What a 1 in the spoilt file is in SI, and whether it holds whole numbers.
UNITS = {
    "gyro": [
        (DEGREE, False),
        (1e-3, False),
        (DEGREE / 1000, True),
        (DEGREE / 131, True),
        (DEGREE / 16.4, True),
    ],
    "accel": [(GRAVITY, False), (GRAVITY / 1000, True), (GRAVITY / 16384, True), (GRAVITY / 2048, True)],
}
SCALE_TOLERANCE = 0.05
KINDS = ("unit", "sign", "axis order", "column order")
OUTCOMES = ("right", "right, with rivals named", "fault named, no cure", "not noticed", "wrong")

Spoiling = dict[
    str, tuple[str, Array]
]  # for each place in the file: the sensor that it holds, and its matrix


class _Spoilt(Recording):
    def __init__(self, samples: Samples) -> None:
        super().__init__(Path("spoilt"), ReadOptions())
        self._samples = samples

    @property
    def findings(self) -> list[Finding]:
        return []

    def columns_for(self, roles: Mapping[str, str]) -> tuple[str, ...]:
        return tuple(roles.values())

    def _chunks(self) -> Iterator[Samples]:
        return (self._samples[row : row + CHUNK_ROWS] for row in range(0, len(self._samples), CHUNK_ROWS))


def spoil(samples: Samples, kind: str, random: np.random.Generator) -> tuple[Samples, Spoiling]:
    sensors = [name for name in ("gyro", "accel", "mag") if getattr(samples, name) is not None]
    spoiling = {name: (name, np.eye(3)) for name in sensors}
    sensor, whole = str(random.choice(sensors[:2] if kind == "unit" else sensors)), False
    if kind == "unit":
        size, whole = UNITS[sensor][random.integers(len(UNITS[sensor]))]
        spoiling[sensor] = sensor, np.eye(3) / size
    elif kind == "sign":
        spoiling[sensor] = sensor, np.diag(random.permutation([1.0, 1.0, -1.0]))
    elif kind == "axis order":
        spoiling[sensor] = sensor, np.eye(3)[random.choice(list(permutations(range(3)))[1:])]
    else:
        order = random.choice(list(permutations(sensors))[1:])
        spoiling = {place: (str(name), np.eye(3)) for place, name in zip(sensors, order, strict=True)}
    columns: dict[str, Any] = {
        at: getattr(samples, name) @ matrix.T for at, (name, matrix) in spoiling.items()
    }
    if whole:
        columns[sensor] = columns[sensor].round()
    return replace(samples, **columns), spoiling


def advice(samples: Samples) -> tuple[dict[str, Any], bool, list[str]]:
    """The cure, whether it is offered as the only one, and the findings' codes."""
    recording = _Spoilt(samples)
    found = assess(collect(recording.chunks()), recording, Settings())
    axes = found.solution and found.solution.axes
    return Diagnosis(found.findings).cure, not (axes and axes.rivals), [each.code for each in found.findings]


def undoes(cure: Mapping[str, Any], spoiling: Spoiling) -> bool:
    """Whether every sensor ends in its own place, in SI, and all in one right-handed frame."""
    options = with_cure(ReadOptions(), cure)
    settings = Settings.checked(**{each.name: cure[each.name] for each in SETTINGS if each.name in cure})
    places = dict(zip(spoiling, options.columns or spoiling, strict=True))
    if any(spoiling[place][0] != sensor for sensor, place in places.items()):
        return False
    totals = [
        conversion(settings, sensor)[1] @ spoiling[place][1] * (options.counted_factor(sensor) or 1.0)
        for sensor, place in places.items()
    ]
    frame = totals[0].round()
    return round(np.linalg.det(frame)) == 1 and all(
        np.allclose(each, frame, 0, SCALE_TOLERANCE) for each in totals
    )


def samples_of(trial: Trial) -> Samples:
    stamps = np.round(trial.t * 1e9).astype(np.int64)
    return Samples(stamps, trial.gyro, trial.accel, mag=trial.mag, speed=trial.speed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recordings", type=Path, help="the folder of data sets; see docs/accuracy.md")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="name every case that is not right")
    args = parser.parse_args()
    random = np.random.default_rng(args.seed)
    counts: Counter[tuple[str, str]] = Counter()
    names, trials, alarms = set_names(args.recordings), 0, 0
    for name in names:
        for trial in load_set(args.recordings / name):
            samples = samples_of(trial)
            cure, _, codes = advice(replace(samples, reference=trial.wxyz))
            trials, alarms = trials + 1, alarms + bool(codes)
            if codes:
                print(f"{name}/{trial.name} is sound, but gets {codes} and the cure {cure}")
            for kind in KINDS:
                spoilt, spoiling = spoil(samples, kind, random)
                cure, sure, codes = advice(spoilt)
                outcome = "fault named, no cure" if codes else "not noticed"
                if cure:
                    outcome = OUTCOMES[not sure] if undoes(cure, spoiling) else "wrong"
                counts.update((row, outcome) for row in (kind, name, "all"))
                if args.verbose and not outcome.startswith("right"):
                    print(
                        f"{name}/{trial.name}, {kind}: {outcome}: {codes} {cure} for {_described(spoiling)}"
                    )
    print(f"\n{alarms} of {trials} sound trials get a finding or a cure.\n")
    print(f"| Spoilt | {' | '.join(OUTCOMES)} |\n|---|{'--:|' * len(OUTCOMES)}")
    for row in (*names, *KINDS, "all"):
        print(f"| {row} | {' | '.join(str(counts[row, outcome]) for outcome in OUTCOMES)} |")


def _described(spoiling: Spoiling) -> str:
    return "; ".join(
        f"{place} = {(matrix @ (1, 2, 3)).round(2)} of {sensor}"
        for place, (sensor, matrix) in spoiling.items()
        if place != sensor or (matrix != np.eye(3)).any()
    )


if __name__ == "__main__":
    main()
