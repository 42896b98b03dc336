"""Other people's filters, from their own packages, over the samples that ours gets."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from .. import geometry
from ..calibration.stillness import is_usable
from ..estimation.configure import conversion
from ..estimation.settings import Settings
from ..optional import require
from ..samples import FloatArray, Samples

PACKAGES = ("ahrs", "vqf")
# A field stands in for the samples after it, as a slower magnetometer's must, but not through an outage.
_HELD = 0.25  # s
# Madgwick's filter would take a gap for one step, and the pull of gravity would overshoot.
_LONGEST_STEP = 0.25  # s
# ahrs skips a sample whose gyro reads exactly zero, and imu_filter_madgwick does not.
_NOT_ZERO = 1e-12  # rad/s


class _Filter(Protocol):
    def run(self, gyro: FloatArray, accel: FloatArray, mag: FloatArray, steps: FloatArray) -> FloatArray:
        """A wxyz for each row, in a world whose z is up. A field of zeros is none."""


class _Madgwick:
    """It starts as imu_filter_madgwick does: from one sample's gravity, and again with the first field."""

    def __init__(self, gain: float) -> None:
        self._filter = require("ahrs.filters").Madgwick()
        self._filter.gain = gain
        self._wxyz: FloatArray | None = None
        self._has_north = False

    def run(self, gyro: FloatArray, accel: FloatArray, mag: FloatArray, steps: FloatArray) -> FloatArray:
        result, steps = np.empty((len(gyro), 4)), np.minimum(steps, _LONGEST_STEP)
        for row in range(len(gyro)):
            has_field = bool(mag[row].any())
            if self._wxyz is None or (has_field and not self._has_north):
                self._wxyz, self._has_north = _levelled(accel[row], mag[row]), has_field
            elif has_field:
                self._wxyz = self._filter.updateMARG(
                    self._wxyz, gyro[row] + _NOT_ZERO, accel[row], mag[row], steps[row]
                )
            else:
                self._wxyz = self._filter.updateIMU(self._wxyz, gyro[row] + _NOT_ZERO, accel[row], steps[row])
            result[row] = self._wxyz
        return result


class _Vqf:
    """It has its defaults, and takes no stamps: every step is the usual one."""

    def __init__(self, period: float) -> None:
        self._filter = require("vqf").VQF(period)

    def run(self, gyro: FloatArray, accel: FloatArray, mag: FloatArray, steps: FloatArray) -> FloatArray:
        return np.asarray(self._filter.updateBatch(gyro, accel, mag)["quat9D"])


class Peers:
    """They get our units, calibration and remaps, and no aid but the magnetometer."""

    def __init__(self, settings: Settings, period: float, gain: float) -> None:
        self._settings = settings
        self._filters: dict[str, _Filter] = {f"Madgwick, gain {gain:g}": _Madgwick(gain), "VQF": _Vqf(period)}
        self.names = list(self._filters)
        self._seconds = 0.0  # of the last sample that they took
        self._field = np.array([[-np.inf, 0.0, 0.0, 0.0]])  # the last one's time, and the field

    def run(self, samples: Samples, seconds: FloatArray) -> FloatArray:
        """Each one's wxyz side by side. They are spared the samples that are no numbers, which get NaN."""
        gyro, accel = self._corrected(samples.gyro, "gyro"), self._corrected(samples.accel, "accel")
        mag = np.zeros_like(gyro) if samples.mag is None else self._held(samples.mag, seconds)
        rows = is_usable(samples.accel) & is_usable(samples.gyro, may_be_zero=True)
        result = np.full((len(samples), 4 * len(self.names)), np.nan)
        if rows.any():
            steps, self._seconds = np.diff(seconds[rows], prepend=self._seconds), seconds[rows][-1]
            gyro, accel, mag = (np.ascontiguousarray(column[rows]) for column in (gyro, accel, mag))
            result[rows] = np.hstack([each.run(gyro, accel, mag, steps) for each in self._filters.values()])
        return result

    def _corrected(self, readings: FloatArray, sensor: str) -> FloatArray:
        offset, matrix = conversion(self._settings, sensor)
        with np.errstate(all="ignore"):
            return (readings - offset) @ matrix.T

    def _held(self, mag: FloatArray, seconds: FloatArray) -> FloatArray:
        fresh = is_usable(mag)
        fields = np.vstack(
            [self._field, np.column_stack([seconds[fresh], self._corrected(mag[fresh], "mag")])]
        )
        self._field, latest = fields[-1:], fields[np.cumsum(fresh)]
        return np.where((seconds - latest[:, 0] <= _HELD)[:, None], latest[:, 1:], 0.0)


def _levelled(accel: FloatArray, mag: FloatArray) -> FloatArray:
    """In Madgwick's world, whose x is north."""
    level = geometry.quat_from_direction((0.0, 0.0, 1.0), accel)
    north, west, _ = geometry.quat_rotate(level, mag)
    return geometry.quat_multiply(geometry.principal_quat(-np.arctan2(west, north), "z"), level)
