"""How much of each calibration step the readings cover, as numbers that the page can draw."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..calibration.ellipsoid import Ellipsoid, fit_ellipsoid
from ..calibration.mag import FAR, MIN_INLIERS, MIN_READINGS, NEAR
from ..calibration.stillness import ACCEL, Stillness, is_usable
from ..calibration.support import FACES, cells, face_coverage, visited
from ..estimation.settings import Settings
from ..estimation.timeline import Timeline
from ..samples import FloatArray, Samples
from ..units import ACCEL_UNITS, GYRO_UNITS

# Twenty for each cell of directions. More would cost time, and change no cell.
MAX_READINGS = 1000


@dataclass(frozen=True, eq=False)
class Coverage:
    still_seconds: float = 0.0
    sides: list[bool] = field(default_factory=lambda: [False] * len(FACES))  # which have been up, at rest
    field_cells: list[int] = field(default_factory=list)  # those of `support.cells` where the field has been
    sphere: Ellipsoid | None = None  # what the field's readings lie on, once they outline it


def coverage_of(samples: Samples, settings: Settings) -> Coverage:
    gyro, accel = GYRO_UNITS[settings.gyro_unit], ACCEL_UNITS[settings.accel_unit]
    stillness = Stillness(Timeline(samples, settings.constant_dt).period)
    stillness.add(replace(samples, gyro=samples.gyro * gyro, accel=samples.accel * accel))
    spells = stillness.spells()
    poses = np.reshape([spell.mean[ACCEL] for spell in spells], (-1, 3))
    at_rest = Coverage(sum(spell.seconds for spell in spells), list(map(bool, face_coverage(poses).values())))
    if samples.mag is None:
        return at_rest
    moving = is_usable(samples.mag)
    for spell in spells:
        moving[spell.rows.start : spell.rows.stop] = False
    return _with_field(at_rest, samples.mag[moving][:: moving.sum() // MAX_READINGS + 1])


def _with_field(coverage: Coverage, readings: FloatArray) -> Coverage:
    if len(readings) < MIN_READINGS:
        return coverage
    found = fit_ellipsoid(readings, "any", NEAR, FAR) or fit_ellipsoid(readings, "sphere", NEAR, FAR)
    if found is None or found[1].mean() < MIN_INLIERS:
        return coverage
    sphere, kept = found
    directions = sphere.unit(readings)
    seen = np.unique(cells(directions[visited(directions, kept)]))
    return replace(coverage, field_cells=seen.tolist(), sphere=sphere)
