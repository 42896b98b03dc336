"""What a recording says of its sensor: how it is timed, and its noise and bias at rest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..calibration.ellipsoid import SIGMA_PER_MAD
from ..calibration.stillness import ACCEL, GYRO, MAG, Spell, Stillness, is_usable
from ..core.status import GAP, TIME_JUMP
from ..estimation.configure import SENSORS, conversion
from ..estimation.settings import Settings
from ..estimation.timeline import Source, Timeline
from ..samples import FloatArray, Samples

# The filter flags a gap only once later stamps confirm it, which is well within this many rows.
VERDICT_ROWS = 16


@dataclass(frozen=True)
class Timing:
    source: Source  # what timed the samples
    rate: float | None  # Hz, gaps aside; None if nothing tells the time
    jitter: float | None  # s, the standard deviation of the step, gaps aside
    longest_step: float | None  # s
    gaps: int
    gap_seconds: float
    mag_rate: float | None  # Hz of usable readings; None with no magnetometer


@dataclass(frozen=True)
class AtRest:
    """After units, calibration and remaps. A `std` is of single samples; a `noise` is a density, per √Hz."""

    seconds: float
    gyro_bias: list[float]  # rad/s
    gyro_std: list[float]
    gyro_noise: float
    gravity: float  # m/s²
    accel_std: list[float]
    accel_noise: float
    field: float | None  # in the magnetometer's own unit
    mag_std: list[float] | None


@dataclass(frozen=True)
class Health:
    """`attitude check --json` prints these fields by name, so none may change its meaning."""

    samples: int
    seconds: float
    timing: Timing
    rest: AtRest | None


class HealthMeter:
    """Takes a recording chunk by chunk, with the filter's status for each row. `first` is its first chunk."""

    def __init__(self, first: Samples, settings: Settings) -> None:
        self._timeline = Timeline(first, settings.constant_dt)
        self._stillness = Stillness(self._timeline.period)
        self._conversions = {sensor: conversion(settings, sensor) for sensor in SENSORS}
        self._rows = 0
        self._mag_rows: int | None = None
        self._moments = np.zeros(3)  # of the steps' departures from the usual one
        self._unsettled = np.full(VERDICT_ROWS, np.nan)  # the latest departures
        self._longest = 0.0
        self._gaps = 0
        self._gap_seconds = 0.0

    def add(self, samples: Samples, status: NDArray[np.integer[Any]]) -> None:
        first = 0 if self._rows else 1  # the very first row has no step
        self._add_steps(self._timeline.steps(samples)[first:], status[first:])
        self._rows += len(samples)
        if samples.mag is not None:
            self._mag_rows = (self._mag_rows or 0) + int(is_usable(samples.mag).sum())
        readings = {name: getattr(samples, name) for name in SENSORS if getattr(samples, name) is not None}
        converted: dict[str, Any] = {name: self._convert(name, values) for name, values in readings.items()}
        self._stillness.add(replace(samples, **converted))

    def result(self) -> Health:
        spells = self._stillness.spells()
        return Health(
            self._rows, self._timeline.seconds, self._timing(), _at_rest(spells) if spells else None
        )

    def _add_steps(self, steps: FloatArray, status: NDArray[np.integer[Any]]) -> None:
        """The filter says which long steps were gaps or jumps. Those count for neither rate nor jitter."""
        self._longest = max(self._longest, float(steps.max(initial=0.0)))
        late = np.append(self._unsettled, steps - self._timeline.period)
        for row in np.flatnonzero(status & (GAP | TIME_JUMP)):
            suspects = late[row : row + VERDICT_ROWS + 1]
            longest = np.nan_to_num(suspects, nan=-np.inf).argmax()
            if status[row] & GAP:
                self._gaps += 1
                self._gap_seconds += float(suspects[longest])
            suspects[longest] = np.nan
        self._moments += _moments(late[:-VERDICT_ROWS])
        self._unsettled = late[-VERDICT_ROWS:]

    def _convert(self, sensor: str, readings: FloatArray) -> FloatArray:
        offset, matrix = self._conversions[sensor]
        usable = is_usable(readings, may_be_zero=sensor == "gyro")
        return (np.where(usable[:, None], readings, np.nan) - offset) @ matrix.T

    def _timing(self) -> Timing:
        timeline = self._timeline
        count, total, squares = (self._moments + _moments(self._unsettled)).tolist()
        if timeline.source == "assumed" or not count:
            return Timing(timeline.source, None, None, None, self._gaps, self._gap_seconds, None)
        rate = 1.0 / (timeline.period + total / count)
        jitter = max(squares / count - (total / count) ** 2, 0.0) ** 0.5
        mag_rate = None if self._mag_rows is None else rate * self._mag_rows / self._rows
        return Timing(timeline.source, rate, jitter, self._longest, self._gaps, self._gap_seconds, mag_rate)


def _moments(values: FloatArray) -> FloatArray:
    """The count, the sum and the sum of squares, NaN aside."""
    return np.array([np.isfinite(values).sum(), np.nansum(values), np.nansum(values**2)])


def _at_rest(spells: list[Spell]) -> AtRest:
    means = np.concatenate([spell.means for spell in spells])
    std = np.sqrt(np.median(np.concatenate([spell.variances for spell in spells]), axis=0))
    seconds = sum(spell.seconds for spell in spells)
    # The Allan deviation over one block gives the density, whatever low-pass filter the chip applies.
    changes = np.concatenate([np.diff(spell.means, axis=0) for spell in spells])
    density = SIGMA_PER_MAD * np.median(np.abs(changes), axis=(0, 2)) * np.sqrt(seconds / len(means) / 2.0)
    strength = np.median(np.linalg.norm(means, axis=-1), axis=0)
    has_mag = strength[MAG] > 0.0
    return AtRest(
        seconds=seconds,
        gyro_bias=np.median(means[:, GYRO], axis=0).tolist(),
        gyro_std=std[GYRO].tolist(),
        gyro_noise=float(density[GYRO]),
        gravity=float(strength[ACCEL]),
        accel_std=std[ACCEL].tolist(),
        accel_noise=float(density[ACCEL]),
        field=float(strength[MAG]) if has_mag else None,
        mag_std=std[MAG].tolist() if has_mag else None,
    )
