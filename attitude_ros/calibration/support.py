"""Whether readings support a fit: which directions they cover, and how far off the fit could be."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..samples import FloatArray
from .ellipsoid import Ellipsoid, Shape, dilution, unknowns

FACES = ("+x", "-x", "+y", "-y", "+z", "-z")
# Directions are sorted into cells of 30°: a circle has 12, and each face of a cube has 3 × 3.
SECTORS = 12
CELLS_PER_FACE = 9


@dataclass(frozen=True, eq=False)
class Fit:
    """What the readings say of one sensor."""

    progress: str  # one short line: what has been covered so far
    values: dict[str, FloatArray] = field(default_factory=dict)  # fields of Calibration; empty if refused
    lines: list[str] = field(default_factory=list)  # the fit before and after, or why it is refused
    complete: bool = False  # more readings would add little
    level_only: bool = False  # a magnetometer's fit that holds only while the sensor stays level


def cells(directions: FloatArray) -> NDArray[np.intp]:
    """The cell of each direction. In three dimensions, `cell // CELLS_PER_FACE` is an index into FACES."""
    if directions.shape[1] == 2:
        turns = np.arctan2(directions[:, 1], directions[:, 0]) / (2.0 * np.pi)
        return np.asarray(np.floor(turns * SECTORS).astype(np.intp) % SECTORS)
    axis = np.abs(directions).argmax(axis=1)
    along, *across = np.take_along_axis(directions, (axis[:, None] + np.arange(3)) % 3, axis=1).T
    row, column = np.digitize(np.arctan2(across, np.abs(along)), np.radians([-15.0, 15.0]))
    return np.asarray((2 * axis + (along < 0)) * CELLS_PER_FACE + 3 * row + column)


def face_coverage(directions: FloatArray) -> dict[str, int]:
    """How many cells of each face have a reading."""
    counts = np.bincount(np.unique(cells(directions)) // CELLS_PER_FACE, minlength=len(FACES))
    return dict(zip(FACES, counts.tolist(), strict=True))


def visited(directions: FloatArray, inliers: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The inliers in cells where inliers are the rule. Elsewhere, they are spikes that landed on the fit."""
    cell = cells(directions)
    good, every = np.bincount(cell, weights=inliers), np.bincount(cell)
    return np.asarray(inliers & ((good >= 2) & (good > every / 2))[cell])


def scatter(surface: Ellipsoid, shape: Shape, points: FloatArray) -> float:
    """The RMS over cells of their mean misfit, allowing for what the fit itself absorbs.

    Neighbouring readings share their errors, so a cell counts once however long the sensor stayed in it.
    """
    misfits = _cell_means(surface, points)[1]
    freedom = max(len(misfits) - unknowns(points.shape[1], shape), 1)
    return float(np.sqrt(np.sum(misfits**2) / freedom))


def worst_error(surface: Ellipsoid, shape: Shape, points: FloatArray, least_scatter: float) -> float:
    """One sigma of the fit's error in its worst direction, as a share of the radius."""
    return dilution(_cell_means(surface, points)[0], shape) * max(
        scatter(surface, shape, points), least_scatter
    )


def _cell_means(surface: Ellipsoid, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean direction and the mean misfit in each cell that has readings."""
    unit = surface.unit(points)
    cell = cells(unit)
    members = cell == np.unique(cell)[:, None]
    weights = members / members.sum(axis=1, keepdims=True)
    directions = weights @ unit
    return directions / np.linalg.norm(directions, axis=1, keepdims=True), weights @ surface.misfit(points)
