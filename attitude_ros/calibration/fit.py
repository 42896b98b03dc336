"""Fits each sensor's calibration to a run of samples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..samples import FloatArray, Samples
from .inertial import fit_accel, fit_gyro
from .mag import fit_mag
from .stillness import Spell, Stillness, is_usable
from .support import Fit
from .turns import add_gyro_matrix

# A still spell gives the magnetometer's fit only this many rows, or it would outvote every other direction.
POSE_ROWS = 10
# More readings than this cost time and add nothing, as neighbours share their errors.
MAX_READINGS = 2000
# They are spread evenly over the angle turned, so that a long straight drive does not crowd out a circle.
TURN_RATES = (0.01, 0.5)  # rad/s: the least and the most that a reading counts for


def fit_all(
    t: FloatArray, period: float, samples: Samples, gyro_from_accel: FloatArray, mag_from_accel: FloatArray
) -> dict[str, Fit]:
    """Fit gyro, accel and mag. The samples are in SI units, and about `period` seconds apart."""
    stillness = Stillness(period)
    stillness.add(samples)
    spells = stillness.spells()
    accel = fit_accel(spells)
    return {
        "gyro": add_gyro_matrix(fit_gyro(spells), accel, t, samples.gyro, spells, gyro_from_accel),
        "accel": accel,
        "mag": _fit_moving_mag(t, samples, spells, mag_from_accel),
    }


def _fit_moving_mag(
    t: FloatArray, samples: Samples, spells: Sequence[Spell], mag_from_accel: FloatArray
) -> Fit:
    if samples.mag is None:
        return Fit(
            "no readings", lines=["There are no magnetometer readings. --mag-topic names their topic."]
        )
    usable = is_usable(samples.mag)
    for spell in spells:
        usable[spell.rows.start + POSE_ROWS : spell.rows.stop] = False
    rows = np.flatnonzero(usable)
    if len(rows):
        turned = np.cumsum(np.clip(np.linalg.norm(_or_zeros(samples.gyro[rows]), axis=1), *TURN_RATES))
        rows = rows[np.unique(np.searchsorted(turned, np.linspace(0.0, turned[-1], MAX_READINGS)))]
    return fit_mag(t[rows], samples.mag[rows], _or_zeros(samples.accel[rows]) @ mag_from_accel.T)


def _or_zeros(readings: FloatArray) -> FloatArray:
    return np.where(is_usable(readings)[:, None], readings, 0.0)
