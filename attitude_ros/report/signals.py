"""Works out what the page plots, chunk by chunk, and keeps it thinned."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import geometry
from ..aids import AIDS
from ..calibration.stillness import is_usable
from ..estimation.stream import Estimate
from ..estimation.timeline import Timeline
from ..evaluation.tracks import GAP, GAP_STEPS
from ..interface.presentation import World
from ..recordings.differences import Difference
from ..samples import FloatArray, Samples
from .thinning import Thinner, ends, extremes, flags

# A sigma beyond half a turn says no more than half a turn does.
MAX_SIGMA = 180.0  # degrees
# Single precision overflows soon after this.
_LARGEST = 1e30


class Signals:
    """Angles are in degrees, in the world of the outputs. Every chunk must have the same columns."""

    def __init__(self, timeline: Timeline, world: World) -> None:
        self.difference = Difference()
        self._timeline = timeline
        self._world = world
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
        self._keep("t", seconds := start + np.cumsum(steps), ends)
        self._keep("status", estimate.status, flags)
        if not self._rows:
            steps[0] = np.nan
        self._rows += len(samples)
        self._plot(step=steps, gyro=samples.gyro, accel=samples.accel, bias=np.degrees(estimate.gyro_bias))
        for aid in AIDS:
            if (values := getattr(samples, aid.name)) is not None:
                self._plot(**{aid.name: np.degrees(values) if aid.unit.startswith("rad") else values})
        if samples.mag is not None:
            field = np.where(is_usable(samples.mag)[:, None], samples.mag, np.nan)
            self._plot(mag=field, strength=np.linalg.norm(field, axis=1))
        angles = self._add_attitude("estimate", estimate.wxyz)
        self._cosines += np.cos(angles).sum(axis=0)
        self._plot(sigma=angle_sigma(angles, self._world.covariance(estimate.covariance)))
        if samples.reference is not None:
            usable, reference = is_usable(samples.reference), np.full_like(samples.reference, np.nan)
            reference[usable] = geometry.quat_normalize(samples.reference[usable])
            self._add_attitude("reference", reference)
            tilt, turn = np.degrees(self.difference.add(seconds, estimate, reference))
            self._plot(tilt=tilt, turn=turn)

    @property
    def holes(self) -> NDArray[np.intp]:
        """The points before which samples are missing for so long that no line may lead to them."""
        apart, steps = np.diff(self["t"][:, 0]), np.nan_to_num(self["step"][:, 0])
        # Thinning leaves a bucket's longest step at either of its two points.
        longest = np.max([steps[:-1], steps[1:], np.append(steps[2:], 0.0)[: len(apart)]], axis=0)
        is_hole = (longest > max(GAP, GAP_STEPS * self._timeline.period)) & (apart > 0.99 * longest)
        return np.flatnonzero(is_hole) + 1

    def angle(self, whose: str, axis: int) -> FloatArray:
        """From 0 to 360 for one that stays near half a turn, as when upside down, and would flicker."""
        return self[f"{whose} angles"][:, axis + 3 * (self._cosines[axis] < -0.5 * self._rows)]

    def _add_attitude(self, whose: str, wxyz: FloatArray) -> FloatArray:
        known, angles = np.isfinite(wxyz[:, 0]), np.full((len(wxyz), 3), np.nan)
        angles[known] = geometry.euler_from_quat(
            np.column_stack(self._world.attitude(tuple(wxyz[known].T))), "sxyz"
        )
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


def angle_sigma(angles: FloatArray, covariance: FloatArray) -> FloatArray:
    """Degrees. Unlike geometry's conversion, this runs on through gimbal lock, where it saturates."""
    _, pitch, yaw = angles.T
    zero = np.zeros_like(yaw)
    roll_row = np.column_stack([np.cos(yaw), np.sin(yaw), zero]) / np.cos(pitch)[:, None]
    pitch_row = np.column_stack([-np.sin(yaw), np.cos(yaw), zero])
    yaw_row = roll_row * np.sin(pitch)[:, None] + (0.0, 0.0, 1.0)
    variances = [np.einsum("ni,nij,nj->n", row, covariance, row) for row in (roll_row, pitch_row, yaw_row)]
    return np.asarray(np.minimum(np.degrees(np.sqrt(np.abs(variances))).T, MAX_SIGMA))
