"""How much of each calibration step the readings cover, as numbers that the page can draw."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..calibration.ellipsoid import Ellipsoid, fit_ellipsoid
from ..calibration.mag import FAR, MIN_INLIERS, MIN_READINGS, NEAR
from ..calibration.stillness import ACCEL, GYRO, GYRO_QUIET, Spell, Stillness, is_usable
from ..calibration.support import FACES, cells, face_coverage, visited
from ..estimation.settings import Settings
from ..estimation.timeline import Timeline
from ..samples import FloatArray, Samples
from ..units import ACCEL_UNITS, GYRO_UNITS

# Twenty for each cell of directions. More would cost time, and change no cell.
MAX_READINGS = 1000
# On a turntable, the centripetal force tips gravity away from the axis by less than this sine.
_OFF_VERTICAL = 0.5


@dataclass(frozen=True, eq=False)
class Coverage:
    still_seconds: float = 0.0
    sides: list[bool] = field(default_factory=lambda: [False] * len(FACES))  # which have been up, at rest
    field_cells: list[int] = field(default_factory=list)  # those of `support.cells` where the field has been
    sphere: Ellipsoid | None = None  # what the field's readings lie on, once they outline it
    in_degrees: bool = False  # it has no rest only because the gyro is in deg/s


def coverage_of(samples: Samples, settings: Settings) -> Coverage:
    spells = _spells(samples, settings)
    if not spells and _rests_in_degrees(samples, settings):
        return Coverage(in_degrees=True)
    poses = np.reshape([spell.mean[ACCEL] for spell in spells], (-1, 3))
    at_rest = Coverage(sum(spell.seconds for spell in spells), list(map(bool, face_coverage(poses).values())))
    if samples.mag is None:
        return at_rest
    moving = is_usable(samples.mag)
    for spell in spells:
        moving[spell.rows.start : spell.rows.stop] = False
    return _with_field(at_rest, samples.mag[moving][:: moving.sum() // MAX_READINGS + 1])


def _rests_in_degrees(samples: Samples, settings: Settings) -> bool:
    """Whether there is rest once the gyro is read as deg/s, which no turntable can be taken for."""
    if settings.gyro_unit != "rad/s":
        return False
    for spell in _spells(samples, replace(settings, gyro_unit="deg/s")):
        gyro, accel, field = spell.mean
        rate = gyro / GYRO_UNITS["deg/s"]  # rad/s, if it were as the settings say
        # A turn leaves gravity where it is only if it is about the vertical, and then it moves the field.
        tipping = np.linalg.norm(np.cross(rate, accel)) / np.linalg.norm(accel)
        is_vertical = tipping < max(GYRO_QUIET, _OFF_VERTICAL * np.linalg.norm(rate))
        scatter = np.sqrt(np.median(spell.variances[:, GYRO].sum(axis=1))) / GYRO_UNITS["deg/s"]
        if field.any() or not is_vertical or scatter > GYRO_QUIET:
            return True
    return False


def _spells(samples: Samples, settings: Settings) -> list[Spell]:
    gyro, accel = GYRO_UNITS[settings.gyro_unit], ACCEL_UNITS[settings.accel_unit]
    stillness = Stillness(Timeline(samples, settings.constant_dt).period)
    stillness.add(replace(samples, gyro=samples.gyro * gyro, accel=samples.accel * accel))
    return stillness.spells()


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
