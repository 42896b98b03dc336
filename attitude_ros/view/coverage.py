"""How much of each calibration step the readings cover, as numbers that the page can draw."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..calibration.ellipsoid import Ellipsoid, fit_ellipsoid
from ..calibration.mag import FAR, MIN_INLIERS, MIN_READINGS, NEAR
from ..calibration.stillness import ACCEL, Spell, Stillness, is_usable
from ..calibration.support import FACES, cells, face_coverage, visited
from ..estimation.settings import Settings
from ..estimation.timeline import Timeline
from ..samples import FloatArray, Samples
from ..units import ACCEL_UNITS, GYRO_UNITS

# Twenty for each cell of directions. More would cost time, and change no cell.
MAX_READINGS = 1000
# No gyro at rest scatters by more. A hand or an engine adds to that, but shakes the accelerometer too.
_NOISIEST_GYRO = 0.02  # rad/s
_SHAKING = 1.0  # rad/s for each m/s²; hands, cars and robots reach 0.4


@dataclass(frozen=True, eq=False)
class Coverage:
    still_seconds: float = 0.0
    sides: list[bool] = field(default_factory=lambda: [False] * len(FACES))  # which have been up, at rest
    field_cells: list[int] = field(default_factory=list)  # those of `support.cells` where the field has been
    sphere: Ellipsoid | None = None  # what the field's readings lie on, once they outline it
    in_degrees: bool = False  # it has no rest only because the gyro is in deg/s


def coverage_of(samples: Samples, settings: Settings) -> Coverage:
    spells = _spells(samples, settings)
    if rests_in_degrees(samples, settings):
        return Coverage(in_degrees=True)
    poses = np.reshape([spell.mean[ACCEL] for spell in spells], (-1, 3))
    at_rest = Coverage(sum(spell.seconds for spell in spells), list(map(bool, face_coverage(poses).values())))
    if samples.mag is None:
        return at_rest
    moving = is_usable(samples.mag)
    for spell in spells:
        moving[spell.rows.start : spell.rows.stop] = False
    return _with_field(at_rest, samples.mag[moving][:: moving.sum() // MAX_READINGS + 1])


def rests_in_degrees(samples: Samples, settings: Settings) -> bool:
    """Whether there is rest only once the gyro is read as deg/s, and its noise bears that out."""
    if settings.gyro_unit != "rad/s" or _spells(samples, settings):
        return False
    for spell in _spells(samples, replace(settings, gyro_unit="deg/s")):
        gyro, accel, _ = np.sqrt(np.median(spell.variances.sum(axis=2), axis=0))
        if gyro / GYRO_UNITS["deg/s"] > max(_NOISIEST_GYRO, _SHAKING * accel):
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
