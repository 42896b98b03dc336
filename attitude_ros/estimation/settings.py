"""The one declaration of the filter's settings. ROS parameters, flags and the docs' table come from it."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

from ..errors import InputError
from ..units import ACCEL_UNITS, GYRO_UNITS
from .remap import UNCHANGED, matrix_from_remap, remap_from_matrix

if TYPE_CHECKING:
    from ..calibration.file import Calibration


_SPELLINGS = {"m/s²": "m/s^2", "m/s2": "m/s^2", "°/s": "deg/s", "dps": "deg/s"}
_ONE_TURN = (-math.tau, math.tau)  # rad; an angle beyond it was given in degrees

Vector = tuple[float, float, float]
Kind = Literal["float", "vector", "choice", "axes", "path", "flag", "text"]


@dataclass(frozen=True)
class Setting:
    """What is known of one setting."""

    name: str
    type: Kind  # a vector is three floats; choice, axes and path are strings
    default: Any  # None where "not given" has a meaning of its own
    help: str
    unit: str = ""
    range: tuple[float, float] | None = None  # inclusive; for a vector, of each component
    choices: tuple[str, ...] = ()
    live: bool = True  # it may change while the filter runs

    def check(self, value: Any) -> Any:
        """The value in its usual form, or an InputError that says what is allowed."""
        # A ROS parameter must have a value, so an empty text stands for "not given".
        if value is None or (
            self.default is None and self.type == "flag" and isinstance(value, str) and not value
        ):
            return self.default
        try:
            return getattr(self, f"_{self.type}")(value)
        except ValueError as error:
            raise InputError(f"{self.name} cannot be {value!r:.80}: {error}.") from None

    def _float(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise ValueError(f"it takes a number, in {self.unit}")
        low, high = self.range or (-math.inf, math.inf)
        number: Any = value
        if not low <= number <= high:
            hint = ", not degrees" if self.unit.startswith("rad") and high < abs(number) < math.inf else ""
            raise ValueError(f"it must lie from {low:.4g} to {high:.4g}, in {self.unit}{hint}")
        return float(number)

    def _vector(self, value: Any) -> Vector:
        try:
            x, y, z = value
        except (TypeError, ValueError):
            raise ValueError(f"it takes three numbers, in {self.unit}") from None
        return self._float(x), self._float(y), self._float(z)

    def _flag(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise ValueError("it takes true or false")
        return value

    def _text(self, value: Any) -> str:
        if not isinstance(value, str):
            raise ValueError("it takes a string")
        return value

    def _choice(self, value: Any) -> str:
        text = str(value).strip().lower()
        text = _SPELLINGS.get(text, text)
        if text not in self.choices:
            raise ValueError(f"choose {' or '.join(self.choices)}")
        return text

    def _axes(self, value: Any) -> str:
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        return remap_from_matrix(matrix_from_remap(text))

    def _path(self, value: Any) -> Calibration | None:
        if isinstance(value, str) and not value:
            return None
        from ..calibration.file import Calibration

        if isinstance(value, Calibration):
            return value
        if not isinstance(value, str | os.PathLike):
            raise ValueError("it takes the path of a file that `attitude calibrate` wrote")
        return Calibration.load(value)


def declare(kind: Kind, default: Any, text: str, **details: Any) -> Any:
    """A dataclass field that is a setting. `details` are the other fields of `Setting`."""
    return field(default=default, metadata={"type": kind, "help": text, **details})


def declared_in(holder: Any) -> tuple[Setting, ...]:
    """The settings of a dataclass whose fields come from `declare`."""
    return tuple(Setting(name=each.name, default=each.default, **each.metadata) for each in fields(holder))


def _declare_mag_bias(axis: str) -> Any:
    text = f"Subtracted from the magnetometer's {axis} first of all, in the reading's own unit."
    return declare("float", 0.0, text, unit="T", range=(-1e6, 1e6))


@dataclass(frozen=True)
class Settings:
    """Checked values. Make them with `Settings.checked(**values)`."""

    motion: str = declare(
        "choice",
        "generic",
        "How the body moves. A wheeled body goes where it points, without sliding sideways.",
        choices=("generic", "wheeled"),
    )
    declination: float = declare(
        "float",
        0.0,
        "Magnetic declination, east-positive. True yaw is magnetic yaw minus this.",
        unit="rad",
        range=(-math.pi, math.pi),
    )
    initial_yaw: float = declare(
        "float",
        0.0,
        "Yaw at the start, until a source shows north.",
        unit="rad",
        range=_ONE_TURN,
        live=False,
    )
    mount_rpy: Vector | None = declare(
        "vector",
        None,
        "Roll, pitch and yaw of the IMU on the base, as in a URDF joint. Unset, the IMU's x is forward.",
        unit="rad",
        range=_ONE_TURN,
    )
    mount_xyz: Vector = declare(
        "vector",
        (0.0, 0.0, 0.0),
        "Position of the IMU in the base frame, whose origin is the point that the speed is of.",
        unit="m",
        range=(-100.0, 100.0),
    )
    gyro_unit: str = declare("choice", "rad/s", "Unit of the gyro's readings.", choices=tuple(GYRO_UNITS))
    accel_unit: str = declare(
        "choice", "m/s^2", "Unit of the accelerometer's readings.", choices=tuple(ACCEL_UNITS)
    )
    gyro_axes: str = declare("axes", UNCHANGED, "The gyro's axes that serve as x, y and z, such as y,x,-z.")
    accel_axes: str = declare("axes", UNCHANGED, "The accelerometer's axes that serve as x, y and z.")
    mag_axes: str = declare("axes", UNCHANGED, "The magnetometer's axes that serve as x, y and z.")
    mag_rpy: Vector = declare(
        "vector",
        (0.0, 0.0, 0.0),
        "Roll, pitch and yaw of the magnetometer in the IMU's frame, applied after its remap.",
        unit="rad",
        range=_ONE_TURN,
    )
    mag_bias_x: float = _declare_mag_bias("x")
    mag_bias_y: float = _declare_mag_bias("y")
    mag_bias_z: float = _declare_mag_bias("z")
    constant_dt: float = declare(
        "float", 0.0, "Time from one sample to the next. 0 uses the stamps.", unit="s", range=(0.0, 1.0)
    )
    gyro_noise: float = declare(
        "float",
        0.0,
        "Noise density of the gyro, from its data sheet. 0 suits common MEMS gyros.",
        unit="rad/s/√Hz",
        range=(0.0, 0.1),
        live=False,
    )
    gyro_range: float = declare(
        "float",
        0.0,
        "Full scale of the gyro. 0 detects clipping from the data.",
        unit="rad/s",
        range=(0.0, 200.0),
        live=False,
    )
    estimate_bias: bool = declare(
        "flag", True, "Learn the gyro's bias. If false, the gyro is taken as it reads.", live=False
    )
    estimate_iron: bool | None = declare(
        "flag",
        None,
        "Learn the hard iron. If false, the compass is taken as calibrated. Unset, it is false only with a "
        "calibration file that has a full fit of the compass.",
        live=False,
    )
    calibration: Calibration | None = declare("path", None, "A file that `attitude calibrate` wrote.")
    speed_sigma: float = declare(
        "float",
        0.1,
        "Standard deviation of the speed.",
        unit="m/s",
        range=(1e-4, 100.0),
    )
    heading_sigma: float = declare(
        "float",
        0.02,
        "Standard deviation of the outside heading.",
        unit="rad",
        range=(1e-5, math.pi),
    )
    heading_clockwise: bool = declare(
        "flag", False, "The outside heading counts clockwise from north, as NMEA's and a compass card's do."
    )
    antenna_yaw: float = declare(
        "float",
        0.0,
        "Angle from the base's forward axis, counter-clockwise, to the line whose outside heading is given, "
        "such as the one between two antennas.",
        unit="rad",
        range=_ONE_TURN,
    )
    velocity_ned: bool = declare(
        "flag", False, "The GNSS velocity comes as north and east, not as east and north."
    )
    yaw_rate_sigma: float = declare(
        "float",
        0.02,
        "Standard deviation of odometry's yaw rate.",
        unit="rad/s",
        range=(1e-5, 100.0),
    )
    velocity_sigma: float = declare(
        "float",
        0.1,
        "Standard deviation of the GNSS velocity on each axis, unless it is made from fixes.",
        unit="m/s",
        range=(1e-4, 100.0),
    )

    @staticmethod
    def checked(**values: Any) -> Settings:
        """The defaults, but for these values."""
        return Settings().changed(**values)

    def changed(self, **values: Any) -> Settings:
        """A copy with these values. None stands for a setting's default."""
        return replace(self, **{name: _declared(name).check(value) for name, value in values.items()})


SETTINGS = declared_in(Settings)
_BY_NAME = {setting.name: setting for setting in SETTINGS}


def _declared(name: str) -> Setting:
    if name not in _BY_NAME:
        from difflib import get_close_matches

        near = get_close_matches(name, _BY_NAME, 1)
        hint = f"Did you mean {near[0]}?" if near else f"The settings are {', '.join(_BY_NAME)}."
        raise InputError(f"There is no setting {name!r}. {hint}")
    return _BY_NAME[name]
