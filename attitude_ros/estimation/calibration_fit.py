"""Fits each sensor's calibration to a run of samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .calibration_inertial import fit_accel, fit_gyro
from .calibration_mag import fit_mag
from .calibration_support import Fit
from .configure import conversion
from .samples import FloatArray, Samples
from .settings import ACCEL_UNITS, GYRO_UNITS, Settings
from .stillness import Spell, Stillness, is_usable
from .stream import Stream
from .timeline import Timeline

# A still spell gives the magnetometer's fit only this many rows, or it would outvote every other direction.
POSE_ROWS = 10
# More readings than this cost time and add nothing, as neighbours share their errors.
MAX_READINGS = 2000
# They are spread evenly over the angle turned, so that a long straight drive does not crowd out a circle.
TURN_RATES = (0.01, 0.5)  # rad/s: the least and the most that a reading counts for


def fit_sensors(
    samples: Samples, settings: Settings, start: float = 0.0, end: float = np.inf
) -> dict[str, Fit]:
    """Fit gyro, accel and mag to the samples from `start` to `end`, in seconds from the first."""
    timeline = Timeline(samples, settings.constant_dt)
    t = np.cumsum(timeline.steps(samples))
    chosen = slice(np.searchsorted(t, start), np.searchsorted(t, end, side="right"))
    t, samples = t[chosen], samples[chosen]
    samples = replace(
        samples,
        gyro=samples.gyro * GYRO_UNITS[settings.gyro_unit],
        accel=samples.accel * ACCEL_UNITS[settings.accel_unit],
    )
    stillness = Stillness(timeline.period)
    stillness.add(samples)
    spells = stillness.spells()
    return {
        "gyro": _refuse_unit(samples, settings) or fit_gyro(spells),
        "accel": fit_accel(spells),
        "mag": _fit_moving_mag(t, samples, spells, settings),
    }


def _refuse_unit(samples: Samples, settings: Settings) -> Fit | None:
    """A bias in the wrong unit looks sound, but the filter can tell the unit once the sensor moves."""
    axes = {name: getattr(settings, name) for name in ("gyro_axes", "accel_axes", "constant_dt")}
    for finding in Stream(**axes).run(replace(samples, mag=None)).findings:
        if finding.code == "gyro_unit":
            return Fit("wrong unit", lines=["It turns at another rate than gravity does. Check --gyro-unit."])
    return None


def _fit_moving_mag(t: FloatArray, samples: Samples, spells: Sequence[Spell], settings: Settings) -> Fit:
    if samples.mag is None:
        return Fit(
            "no readings", lines=["There are no magnetometer readings. --mag-topic names their topic."]
        )
    usable = is_usable(samples.mag)
    for spell in spells:
        usable[spell.rows.start + POSE_ROWS : spell.rows.stop] = False
    rows = np.flatnonzero(usable)
    gyro, accel = (np.where(is_usable(each)[:, None], each, 0.0) for each in (samples.gyro, samples.accel))
    if len(rows):
        turned = np.cumsum(np.clip(np.linalg.norm(gyro[rows], axis=1), *TURN_RATES))
        rows = rows[np.unique(np.searchsorted(turned, np.linspace(0.0, turned[-1], MAX_READINGS)))]
    mag_from_accel = conversion(settings, "mag")[1].T @ conversion(settings, "accel")[1]
    return fit_mag(t[rows], samples.mag[rows], accel[rows] @ mag_from_accel.T)
