"""Recordings with ground truth, and the measures of error on them.

A folder holds one folder for each data set, and in it one `.npz` for each trial, with `t` (s), `gyro`
(rad/s), `accel` (m/s²), `wxyz` (the truth, sensor to ENU; NaN where missing), `scored` (which rows count),
perhaps `mag` and `speed`, and `meta` (JSON, with the `gyro_bias` that fits the truth).
"""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import vqf
from numpy.typing import NDArray

Array = NDArray[np.float64]

VQF_BIAS_LIMIT = np.radians(2.0)  # rad/s: VQF learns no bias beyond this
START = (2.0, 5.0)  # s: the stretch in which a start is judged


@dataclass(frozen=True)
class Trial:
    group: str
    name: str
    t: Array
    gyro: Array
    accel: Array
    wxyz: Array
    scored: NDArray[np.bool_]
    gyro_bias: Array
    mag: Array | None = None
    speed: Array | None = None

    @property
    def dt(self) -> float:
        return float(np.median(np.diff(self.t)))

    @property
    def first_seconds(self) -> NDArray[np.bool_]:
        return (self.t > START[0]) & (self.t < START[1]) & np.isfinite(self.wxyz[:, 0])

    def between(self, start: float, end: float = np.inf) -> Trial:
        """The trial as if the sensor had been switched on at `start`."""
        rows = (self.t >= start) & (self.t < end)
        columns = {name: getattr(self, name) for name in ("gyro", "accel", "wxyz", "mag", "speed")}
        t = self.t[rows] - self.t[rows][0]
        cut = {name: None if column is None else column[rows] for name, column in columns.items()}
        return replace(self, t=t, scored=self.scored[rows] & (t > START[1]), **cut)

    def in_motion(self, share: float, seconds: float) -> Trial:
        """So many seconds, from this share of the way through the scored part."""
        scored = self.t[self.scored]
        start = scored[int(share * len(scored))]
        return self.between(start, start + seconds)


def load(folder: Path) -> list[Trial]:
    trials = [_read(path) for path in sorted(folder.glob("*/*.npz"))]
    if not trials:
        raise SystemExit(f"{folder} has no SET/TRIAL.npz. docs/accuracy.md describes these files.")
    return trials


def _read(path: Path) -> Trial:
    with np.load(path) as file:
        names = [name for name in ("t", "gyro", "accel", "wxyz", "mag", "speed") if name in file]
        columns = {name: np.ascontiguousarray(file[name], float) for name in names}
        scored = file["scored"] & np.isfinite(columns["wxyz"]).all(axis=1)
        bias = np.array(json.loads(str(file["meta"])).get("gyro_bias", (0.0, 0.0, 0.0)))
    columns["t"] -= columns["t"][0]
    columns["wxyz"] /= np.linalg.norm(columns["wxyz"], axis=1, keepdims=True)
    return Trial(path.parent.name, path.stem, scored=scored, gyro_bias=bias, **columns)


def run_vqf(trial: Trial, *, helped: bool = True, offline: bool = False) -> tuple[Array, Array | None]:
    """VQF's attitudes on six axes and on nine. Helped, it has any bias beyond its limit removed first."""
    beyond = helped and np.abs(trial.gyro_bias).max() > VQF_BIAS_LIMIT
    gyro = np.ascontiguousarray(trial.gyro - trial.gyro_bias if beyond else trial.gyro)
    accel = np.ascontiguousarray(trial.accel)
    if offline:
        result = vqf.offlineVQF(gyro, accel, trial.mag, trial.dt)
    else:
        result = vqf.VQF(trial.dt).updateBatch(gyro, accel, trial.mag)
    return result["quat6D"], None if trial.mag is None else result["quat9D"]


def _difference(wxyz: Array, truth: Array) -> tuple[Array, Array]:
    """The scalar and vector parts of wxyz * truth⁻¹."""
    vector = truth[:, :1] * wxyz[:, 1:] - wxyz[:, :1] * truth[:, 1:] - np.cross(wxyz[:, 1:], truth[:, 1:])
    return np.einsum("ni,ni->n", wxyz, truth), vector


def _as_angle(chord: Array, length: Array) -> Array:
    """Stretch a chord of the unit circle to its arc, in degrees."""
    return np.degrees(chord * 2.0 * np.arcsin(np.minimum(0.5 * length, 1.0)) / np.maximum(length, 1e-300))


def tilt_error(wxyz: Array, truth: Array) -> Array:
    """A vector for each row, as long as the angle between the estimated and the true vertical (degrees)."""

    def up(q: Array) -> Array:
        w, x, y, z = q.T
        return np.stack([2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)], axis=1)

    chord = up(wxyz) - up(truth)
    return _as_angle(chord, np.linalg.norm(chord, axis=1, keepdims=True))


def total_error(wxyz: Array, truth: Array) -> Array:
    """The rotation vector between the two attitudes (degrees)."""
    scalar, vector = _difference(wxyz, truth)
    chord = 2.0 * vector * np.where(scalar < 0.0, -1.0, 1.0)[:, None]
    return _as_angle(chord, np.linalg.norm(chord, axis=1, keepdims=True))


def heading_drift(wxyz: Array, truth: Array) -> Array:
    """How far the heading's error has moved since the first row (degrees), as a column."""
    scalar, vector = _difference(wxyz, truth)
    heading = np.degrees(np.unwrap(2.0 * np.arctan2(vector[:, 2], scalar)))
    return (heading - heading[0])[:, None]


def rms(error: Array) -> float:
    return float(np.sqrt(np.mean(np.sum(error**2, axis=1))))
