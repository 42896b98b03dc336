"""Recordings with ground truth.

A folder holds one folder for each data set, and in it one `.npz` for each trial, with `t` (s), `gyro`
(rad/s), `accel` (m/s²), `wxyz` (the truth, sensor to ENU; NaN where missing), `scored` (which rows count),
perhaps `mag`, `speed` and `velocity`, and `meta` (JSON, with the `gyro_bias` that fits the truth).
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

_COLUMNS = ("t", "gyro", "accel", "wxyz", "mag", "speed", "velocity")


@dataclass(frozen=True)
class Trial:
    name: str
    t: Array
    gyro: Array
    accel: Array
    wxyz: Array
    scored: Mask
    gyro_bias: Array
    mag: Array | None = None
    speed: Array | None = None
    velocity: Array | None = None

    @property
    def dt(self) -> float:
        """The mean step, which keeps time where the stamps jitter. The median does not."""
        return float(np.mean(np.diff(self.t)))

    @property
    def has_truth(self) -> Mask:
        return np.asarray(np.isfinite(self.wxyz).all(axis=1))

    def in_motion(self, share: float, seconds: float) -> Trial:
        """So many seconds, as if switched on at this share of the way through the scored part."""
        scored = self.t[self.scored]
        start = scored[int(share * len(scored))]
        rows = (self.t >= start) & (self.t < start + seconds)
        columns = {name: getattr(self, name) for name in (*_COLUMNS, "scored")}
        cut = {name: column[rows] for name, column in columns.items() if column is not None}
        cut["t"] -= start
        return replace(self, **cut)


def set_names(folder: Path) -> list[str]:
    names = sorted({path.parent.name for path in folder.glob("*/*.npz")})
    if not names:
        raise SystemExit(f"{folder} has no SET/TRIAL.npz. docs/accuracy.md describes these files.")
    return names


def load_set(folder: Path) -> Iterator[Trial]:
    return map(_read, sorted(folder.glob("*.npz")))


def _read(path: Path) -> Trial:
    with np.load(path) as file:
        columns = {name: np.ascontiguousarray(file[name], float) for name in _COLUMNS if name in file}
        scored = file["scored"] & np.isfinite(columns["wxyz"]).all(axis=1)
        bias = np.array(json.loads(str(file["meta"])).get("gyro_bias", (0.0, 0.0, 0.0)))
    if not scored.any():
        raise SystemExit(f"{path} has no scored row with a truth. Check its `scored` and `wxyz`.")
    columns["t"] -= columns["t"][0]
    columns["wxyz"] /= np.linalg.norm(columns["wxyz"], axis=1, keepdims=True)
    return Trial(path.stem, scored=scored, gyro_bias=bias, **columns)
