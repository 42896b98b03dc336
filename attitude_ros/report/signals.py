"""Works out what the page plots, chunk by chunk, and keeps it thinned."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import geometry
from ..calibration.stillness import is_usable
from ..estimation.stream import Estimate
from ..estimation.timeline import Timeline
from ..samples import FloatArray, Samples
from .thinning import Thinner, ends, extremes, flags

# A sigma beyond half a turn says no more than half a turn does.
MAX_SIGMA = 180.0  # degrees
# Single precision overflows soon after this.
_LARGEST = 1e30
_SECTORS = 3600  # of a turn, in which heading differences are summed


class Signals:
    """Angles are in degrees. Every chunk must have the same columns."""

    def __init__(self, timeline: Timeline) -> None:
        self.difference = Difference()
        self._timeline = timeline
        self._rows = 0
        self._cosines = np.zeros(3)  # of the angles, summed
        self._thinners: dict[str, Thinner] = {}

    def __contains__(self, name: str) -> bool:
        """Whether a signal has had any value."""
        return name in self._thinners and not np.isnan(self[name]).all()

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._thinners[name].points()

    @property
    def bucket(self) -> int:
        return self._thinners["t"].bucket

    def add(self, samples: Samples, estimate: Estimate) -> None:
        start = self._timeline.seconds
        steps = self._timeline.steps(samples)
        self._keep("t", start + np.cumsum(steps), ends)
        self._keep("status", estimate.status, flags)
        if not self._rows:
            steps[0] = np.nan
        self._rows += len(samples)
        self._plot(step=steps, gyro=samples.gyro, accel=samples.accel, speed=samples.speed)
        self._plot(velocity=samples.velocity, bias=np.degrees(estimate.gyro_bias))
        if samples.heading is not None:
            self._plot(heading=np.degrees(samples.heading))
        if samples.mag is not None:
            field = np.where(is_usable(samples.mag)[:, None], samples.mag, np.nan)
            self._plot(mag=field, strength=np.linalg.norm(field, axis=1))
        angles = self._add_attitude("estimate", estimate.wxyz)
        self._cosines += np.cos(angles).sum(axis=0)
        self._plot(sigma=angle_sigma(angles, estimate.covariance))
        if samples.reference is not None:
            usable, reference = is_usable(samples.reference), np.full_like(samples.reference, np.nan)
            reference[usable] = geometry.quat_normalize(samples.reference[usable])
            self._add_attitude("reference", reference)
            tilt, turn = self.difference.add(estimate.wxyz, reference)
            self._plot(tilt=tilt, turn=turn)

    def angle(self, whose: str, axis: int) -> FloatArray:
        """From 0 to 360 for one that stays near half a turn, as when upside down, and would flicker."""
        return self[f"{whose} angles"][:, axis + 3 * (self._cosines[axis] < -0.5 * self._rows)]

    def _add_attitude(self, whose: str, wxyz: FloatArray) -> FloatArray:
        known, angles = np.isfinite(wxyz[:, 0]), np.full((len(wxyz), 3), np.nan)
        angles[known] = geometry.euler_from_quat(wxyz[known], "sxyz")
        degrees = np.degrees(angles)
        self._keep(whose, wxyz, ends)
        self._plot(**{f"{whose} angles": np.hstack([degrees, degrees + 360.0 * (degrees < 0.0)])})
        return angles

    def _plot(self, **signals: FloatArray | None) -> None:
        for name, values in signals.items():
            if values is not None:
                self._keep(
                    name, np.where(np.isinf(values), np.nan, values.clip(-_LARGEST, _LARGEST)), extremes
                )

    def _keep(self, name: str, values: NDArray[Any], reduce: Any) -> None:
        self._thinners.setdefault(name, Thinner(reduce)).add(values.reshape(len(values), -1))


class Difference:
    """Our attitude against the recording's own, in degrees. The two need not agree on where yaw is 0."""

    def __init__(self) -> None:
        self._squared_tilt = 0.0
        self._origin: float | None = None  # the first difference in heading; the others are counted from it
        # For each sector of the turn: the count, the sum and the sum of squares of the differences in it.
        self._moments = np.zeros((3, _SECTORS))

    def add(self, wxyz: FloatArray, reference: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row's difference in tilt, and in heading as `centred` takes it."""
        tilt, turn = np.full((2, len(wxyz)), np.nan)
        if (known := np.isfinite(reference[:, 0])).any():
            w, x, y, z = geometry.quat_multiply(wxyz[known], geometry.quat_conjugate(reference[known])).T
            tilt[known] = np.degrees(2.0 * np.arctan2(np.hypot(x, y), np.hypot(w, z)))
            self._squared_tilt += float(np.sum(tilt[known] ** 2))
            turns = np.degrees(2.0 * np.arctan2(z, w))
            self._origin = float(turns[0]) if self._origin is None else self._origin
            turn[known] = turns = _wrapped(turns - self._origin)
            sectors = ((turns + 180.0) * (_SECTORS / 360.0)).astype(int) % _SECTORS
            self._moments += [np.bincount(sectors, turns**power, _SECTORS) for power in range(3)]
        return tilt, turn

    @property
    def tilt_rms(self) -> float:
        return float(np.sqrt(self._squared_tilt / self._moments[0].sum()))

    @property
    def heading_offset(self) -> float:
        return float(_wrapped((self._origin or 0.0) + self._mean()))

    @property
    def heading_rms(self) -> float:
        """About the offset."""
        counts, means, variances = self._sectors()
        apart = self.centred(means)
        apart -= np.average(apart, weights=counts)
        return float(np.sqrt(np.average(apart**2 + variances, weights=counts)))

    def centred(self, turns: FloatArray) -> FloatArray:
        """Less the offset, which would flatten a plot."""
        return _wrapped(turns - self._mean())

    def _mean(self) -> float:
        counts, means, _ = self._sectors()
        return float(np.angle(np.sum(counts * np.exp(1j * np.radians(means))), deg=True))

    def _sectors(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        counts, sums, squares = self._moments[:, self._moments[0] > 0]
        return counts, sums / counts, np.maximum(squares / counts - (sums / counts) ** 2, 0.0)


def _wrapped(degrees: Any) -> FloatArray:
    return np.asarray((degrees + 180.0) % 360.0 - 180.0)


def angle_sigma(angles: FloatArray, covariance: FloatArray) -> FloatArray:
    """Degrees. Unlike geometry's conversion, this runs on through gimbal lock, where it saturates."""
    _, pitch, yaw = angles.T
    zero = np.zeros_like(yaw)
    roll_row = np.column_stack([np.cos(yaw), np.sin(yaw), zero]) / np.cos(pitch)[:, None]
    pitch_row = np.column_stack([-np.sin(yaw), np.cos(yaw), zero])
    yaw_row = roll_row * np.sin(pitch)[:, None] + (0.0, 0.0, 1.0)
    variances = [np.einsum("ni,nij,nj->n", row, covariance, row) for row in (roll_row, pitch_row, yaw_row)]
    return np.asarray(np.minimum(np.degrees(np.sqrt(np.abs(variances))).T, MAX_SIGMA))
