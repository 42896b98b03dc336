"""Writes checked settings into the core's fields."""

import numpy as np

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
    for sensor in SENSORS:
        offset, matrix = conversion(settings, sensor)
        engine._set(f"intake.{sensor}.offset", offset.tolist())
        engine._set(f"intake.{sensor}.matrix", matrix.ravel().tolist())
    engine._set("intake.speed_sigma", settings.speed_sigma)
    engine._set("intake.heading_sigma", settings.heading_sigma)
    engine._set("intake.yaw_rate_sigma", settings.yaw_rate_sigma)
    engine._set("intake.velocity_sigma", settings.velocity_sigma)
    engine._call("intake.prepare")
    engine._set("clock.constant_dt", settings.constant_dt)
    engine._set("filter.initial_yaw", settings.initial_yaw)
    engine._set("filter.gyro_noise", settings.gyro_noise)
    engine._set("filter.gyro_range", settings.gyro_range)
    engine._set("filter.fixed_bias", not settings.estimate_bias)
    engine._set("filter.wheeled", settings.motion == "wheeled")
    engine._set("filter.mount", _mount_wxyz(settings))
    engine._set("filter.lever", list(settings.mount_xyz))
    engine._call("filter.set_declination", settings.declination)


def dcm_from_rpy(rpy: Vector) -> FloatArray:
    """A URDF joint's rotation. `geometry` loads only if there is one."""
    if not any(rpy):
        return np.eye(3)
    from ..geometry import dcm_from_euler

    return dcm_from_euler(rpy)


def _mount_wxyz(settings: Settings) -> list[float]:
    if settings.mount_rpy is None:
        return [1.0, 0.0, 0.0, 0.0]
    from ..geometry import quat_from_euler

    return [float(part) for part in quat_from_euler(settings.mount_rpy)]
