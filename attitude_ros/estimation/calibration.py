"""Measures a sensor from samples as the filter's settings describe them: their units, axes and clock."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..calibration.drive import Drive
from ..calibration.file import Calibration
from ..calibration.fit import fit_all
from ..calibration.mount import Mount, fit_mount
from ..calibration.noise import Chunk, Noise, measure_noise
from ..calibration.stillness import is_usable
from ..calibration.support import Fit
from ..calibration.turning import GyroCheck
from ..errors import InputError
from ..samples import Samples
from ..units import ACCEL_UNITS, GYRO_UNITS
from .configure import conversion
from .remap import matrix_from_remap, remap_from_matrix
from .settings import SETTINGS, Settings
from .stream import Stream
from .timeline import Timeline

__all__ = ["Calibration", "fit_sensors"]  # version 1 of a pickled filter looks for `Calibration` here

# The settings that say how to read the sensors.
READING = [each for each in SETTINGS if each.name.endswith(("_unit", "_axes", "mag_rpy", "constant_dt"))]
# Those that give the gyro and the accelerometer as the filter sees them.
CORRECTING = [
    *(each for each in READING if not each.name.startswith("mag_")),
    *(each for each in SETTINGS if each.name == "calibration"),
]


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


def mount_of(samples: Samples, settings: Settings) -> Mount:
    """The mount that a drive shows, of the IMU's frame after any remap."""
    if samples.speed is None or np.isnan(samples.speed).all():
        raise InputError(
            "There is no odometry. Record it with the IMU, and name its topic or column with --speed-topic."
        )
    t = np.cumsum(Timeline(samples, settings.constant_dt).steps(samples))
    return fit_mount(Drive.of(t, _corrected(samples, settings)))


def noise_of(read: Callable[[], Iterable[Samples]], settings: Settings, start: float = 0.0) -> Noise:
    """The noise of a sensor at rest. `read` gives its samples anew, from `start` s into the recording."""
    first = next(iter(read()))
    timing = Timeline(first, settings.constant_dt)
    if timing.source == "assumed":
        return Noise(["The samples' times do not show their rate. Give their step with --constant-dt."])

    def chunks() -> Iterator[Chunk]:
        timeline = Timeline(first, settings.constant_dt)
        for samples in read():
            corrected = _corrected(samples, settings)
            yield timeline.steps(samples), np.hstack([corrected.gyro, corrected.accel])

    return measure_noise(chunks, timing.period, start)


def gyro_cure(check: GyroCheck, settings: Settings) -> dict[str, str]:
    """The settings that give the gyro the factors under which a drive fitted. Empty if none do."""
    if check.cure is None:
        return {}
    factor = abs(check.cure[0]) * GYRO_UNITS[settings.gyro_unit]
    unit = next((name for name, each in GYRO_UNITS.items() if np.isclose(each, factor)), None)
    if unit is None:
        return {}
    axes = remap_from_matrix(np.sign(check.cure)[:, None] * matrix_from_remap(settings.gyro_axes))
    cure = {"gyro_unit": unit, "gyro_axes": axes}
    return {name: value for name, value in cure.items() if value != getattr(settings, name)}


def _corrected(samples: Samples, settings: Settings) -> Samples:
    """After units, calibration and remaps. What is no reading becomes NaN."""
    columns = {}
    for sensor in ("gyro", "accel"):
        offset, matrix = conversion(settings, sensor)
        readings = getattr(samples, sensor)
        usable = is_usable(readings, may_be_zero=sensor == "gyro")
        columns[sensor] = (np.where(usable[:, None], readings, np.nan) - offset) @ matrix.T
    return replace(samples, gyro=columns["gyro"], accel=columns["accel"])
