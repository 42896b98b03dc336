"""Puts sensors that were logged apart onto the gyro's rows, by time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import geometry
from ..samples import FloatArray, Samples

# Some of the fields of `Samples`, always with stamp_ns.
Columns = dict[str, NDArray[Any]]

# A reading that is further than this from a row says nothing about it. It suits sensors down to 4 Hz.
REACH = 250_000_000  # ns


class Follower:
    """One sensor's readings, drawn from their source as the gyro's rows advance."""

    def __init__(self, sensor: str, chunks: Iterator[Columns]) -> None:
        self.sensor = sensor
        self.met = False  # whether any reading has been near a row
        self._chunks = chunks
        self._stamps: NDArray[np.int64] = np.empty(0, np.int64)
        self._values = np.empty((0, *{"reference": (4,), "accel": (3,), "mag": (3,)}.get(sensor, ())))

    def at(self, rows: NDArray[np.int64]) -> FloatArray:
        """A value for each row's stamp, or NaN."""
        rows = np.maximum.accumulate(rows)
        while not len(self._stamps) or self._stamps[-1] <= rows[-1] + REACH:
            chunk = next(self._chunks, None)
            if chunk is None:
                break
            stamps = np.concatenate([self._stamps, chunk["stamp_ns"]])
            order = np.argsort(stamps, kind="stable")
            order = order[stamps[order] >= rows[0] - REACH]
            self._stamps, self._values = (
                stamps[order],
                np.concatenate([self._values, chunk[self.sensor]])[order],
            )
        result = np.full((len(rows), *self._values.shape[1:]), np.nan)
        if len(self._stamps):
            used = self._interpolate(rows, result) if self.sensor == "accel" else self._place(rows, result)
            self._stamps, self._values = self._stamps[used:], self._values[used:]
        self.met = self.met or not np.isnan(result).all()
        return result

    def _interpolate(self, rows: NDArray[np.int64], result: FloatArray) -> int:
        """Every row needs an acceleration."""
        near = np.abs(self._stamps[nearest(self._stamps, rows)] - rows) <= REACH
        for axis in range(3):
            result[near, axis] = np.interp(
                rows[near] - rows[0], self._stamps - rows[0], self._values[:, axis]
            )
        return max(int(np.searchsorted(self._stamps, rows[-1])) - 1, 0)

    def _place(self, rows: NDArray[np.int64], result: FloatArray) -> int:
        """Any other reading counts once, on the row nearest to it."""
        half_step = (rows[-1] - rows[max(len(rows) - 2, 0)]) // 2
        due = int(np.searchsorted(self._stamps, rows[-1] + half_step, side="right"))
        row = nearest(rows, self._stamps[:due])
        distance = np.abs(rows[row] - self._stamps[:due])
        # Of several on one row, the nearest is written last.
        order = np.argsort(-distance, kind="stable")
        order = order[distance[order] <= REACH]
        result[row[order]] = self._values[order]
        return due


def nearest(ordered: NDArray[np.int64], stamps: NDArray[np.int64]) -> NDArray[np.intp]:
    """For each stamp, the index of the nearest in `ordered`."""
    after = np.minimum(np.searchsorted(ordered, stamps), len(ordered) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(stamps - ordered[before] < ordered[after] - stamps, before, after)


def merge(leader: Iterator[Columns], followers: list[Follower]) -> Iterator[Samples]:
    """The leader's rows, with each follower's sensor. An acceleration adds to one that is there."""
    for columns in leader:
        if len(columns["stamp_ns"]):
            for follower in followers:
                values = follower.at(columns["stamp_ns"])
                columns[follower.sensor] = values + columns.get(follower.sensor, 0.0)
            yield Samples(**columns)


def unit_quaternions(wxyz: FloatArray) -> FloatArray:
    """Normalised, with NaN for rows that are no rotation, such as the zeros of an IMU that has no filter."""
    with np.errstate(over="ignore", invalid="ignore"):
        norm = np.linalg.norm(wxyz, axis=1, keepdims=True)
        return np.asarray(wxyz / np.where(np.abs(norm - 1.0) < 0.1, norm, np.nan))


def ros_orientations(wxyz: FloatArray) -> FloatArray:
    """A driver that has no filter often leaves the message's default, the identity, in every message."""
    return np.full_like(wxyz, np.nan) if (wxyz == (1.0, 0.0, 0.0, 0.0)).all() else unit_quaternions(wxyz)


def from_px4(sensor: str, values: FloatArray) -> FloatArray:
    """PX4's bodies are forward-right-down, and its world is north-east-down."""
    if sensor != "reference":
        return np.asarray(values * (1.0, -1.0, -1.0))
    values = unit_quaternions(values)
    known = np.isfinite(values[:, 0])
    values[known] = geometry.quat_from_frames(values[known], world="ned", body="frd")
    return values
