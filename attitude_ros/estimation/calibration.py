"""Fits a calibration to samples as the filter's settings describe them: their units, axes and clock."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..calibration.file import Calibration
from ..calibration.fit import fit_all
from ..calibration.support import Fit
from ..samples import Samples
from ..units import ACCEL_UNITS, GYRO_UNITS
from .configure import conversion
from .remap import matrix_from_remap
from .settings import SETTINGS, Settings
from .stream import Stream
from .timeline import Timeline

__all__ = ["Calibration", "fit_sensors"]  # version 1 of a pickled filter looks for `Calibration` here

# The settings that say how to read the sensors.
READING = [each for each in SETTINGS if each.name.endswith(("_unit", "_axes", "mag_rpy", "constant_dt"))]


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
    mag_from_accel = conversion(settings, "mag")[1].T @ conversion(settings, "accel")[1]
    gyro_from_accel = matrix_from_remap(settings.gyro_axes).T @ matrix_from_remap(settings.accel_axes)
    fits = fit_all(t, timeline.period, samples, gyro_from_accel, mag_from_accel)
    return fits | {"gyro": _refuse_unit(samples, settings) or fits["gyro"]}


def _refuse_unit(samples: Samples, settings: Settings) -> Fit | None:
    """A bias in the wrong unit looks sound, but the filter can tell the unit once the sensor moves."""
    axes = {name: getattr(settings, name) for name in ("gyro_axes", "accel_axes", "constant_dt")}
    for finding in Stream(**axes).run(replace(samples, mag=None)).findings:
        if finding.code == "gyro_unit":
            return Fit("wrong unit", lines=["It turns at another rate than gravity does. Check --gyro-unit."])
    return None
