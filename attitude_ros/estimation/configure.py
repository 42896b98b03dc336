"""Writes checked settings into the core's fields."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.maths.angles import fill_from_angles
from ..core.maths.floats import Floats
from ..native import Engine
from ..samples import FloatArray
from ..units import ACCEL_UNITS, GYRO_UNITS
from .remap import matrix_from_remap
from .settings import Settings, Vector

SENSORS = ("gyro", "accel", "mag")


def conversion(settings: Settings, sensor: str) -> tuple[FloatArray, FloatArray]:
    """Unit, calibration and remap, in that order, as one step: `matrix @ (reading - offset)`."""
    unit = {"gyro": GYRO_UNITS[settings.gyro_unit], "accel": ACCEL_UNITS[settings.accel_unit], "mag": 1.0}
    offset = np.asarray(getattr(settings.calibration, f"{sensor}_offset", np.zeros(3)), float)
    matrix = np.asarray(getattr(settings.calibration, f"{sensor}_matrix", np.eye(3)), float)
    remap = matrix_from_remap(getattr(settings, f"{sensor}_axes"))
    if sensor == "mag":
        offset = offset + np.array([settings.mag_bias_x, settings.mag_bias_y, settings.mag_bias_z])
        remap = dcm_from_rpy(settings.mag_rpy) @ remap
    return offset / unit[sensor], remap @ matrix * unit[sensor]


def has_conversion(settings: Settings, sensor: str, offset: list[float], matrix: list[float]) -> bool:
    """Whether these are what `conversion` gives, with the matrix row-major."""
    own_offset, own_matrix = conversion(settings, sensor)
    # A field in tesla is so small that numpy's absolute tolerance would hide a change of its offset.
    same_offset = np.allclose(offset, own_offset, atol=1e-12 if sensor == "mag" else 1e-8)
    return bool(same_offset and np.allclose(matrix, own_matrix.ravel()))


def configure(engine: Engine, settings: Settings) -> None:
    """Apply every setting. Those that are not live take effect at the next reset."""
    core = engine._core
    intake, estimator = core.intake, core.filter
    for name, sensor in zip(SENSORS, (intake.gyro, intake.accel, intake.mag), strict=True):
        offset, matrix = conversion(settings, name)
        fill(sensor.offset, offset)
        fill(sensor.matrix, matrix)
    intake.speed_sigma, intake.yaw_rate_sigma = settings.speed_sigma, settings.yaw_rate_sigma
    intake.heading_sigma, intake.velocity_sigma = settings.heading_sigma, settings.velocity_sigma
    intake.heading_clockwise, intake.antenna_yaw = settings.heading_clockwise, settings.antenna_yaw
    intake.velocity_ned = settings.velocity_ned
    intake.prepare()
    core.clock.constant_dt = settings.constant_dt
    estimator.initial_yaw, estimator.wheeled = settings.initial_yaw, settings.motion == "wheeled"
    estimator.gyro_noise, estimator.gyro_range = settings.gyro_noise, settings.gyro_range
    estimator.fixed_bias, estimator.fixed_iron = not settings.estimate_bias, not learns_iron(settings)
    fill_from_angles(estimator.mount, *settings.mount_rpy or (0.0, 0.0, 0.0))
    fill(estimator.lever, settings.mount_xyz)
    estimator.set_declination(settings.declination)


def learns_iron(settings: Settings) -> bool:
    if settings.estimate_iron is not None:
        return settings.estimate_iron
    return settings.calibration is None or not settings.calibration.has_full_compass


def fill(target: Floats, values: ArrayLike) -> None:
    """Write one of the core's arrays."""
    np.asarray(target)[:] = np.ravel(values)


def dcm_from_rpy(rpy: Vector) -> FloatArray:
    """A URDF joint's rotation. `geometry` loads only if there is one."""
    if not any(rpy):
        return np.eye(3)
    from ..geometry import dcm_from_euler

    return dcm_from_euler(rpy)
