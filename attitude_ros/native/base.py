"""What the compiled and the interpreted engine share: their interface, batches, and copying."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude_ros.core.trace import TRACE_SIZE
from attitude_ros.errors import InputError

from .arguments import Array, level_vectors, numbers

if TYPE_CHECKING:
    from attitude_ros.core.tracker import Tracker

# How many corrections a batch has is known only afterwards, so a trace grows by this many at a time.
TRACE_BLOCK = 64  # a record has 45 kB


class Rows(NamedTuple):
    """A batch's columns, timed by the seconds since the row before. kernel.h lists them in the same order.

    An aid's row that is all NaN is no sample. An age is the seconds by which the aid precedes its row.
    A sigma of NaN stands for the intake's.
    """

    stamp_step: Array
    arrival_step: Array | None
    gyro: Array
    accel: Array
    mag: Array | None = None
    speed: Array | None = None
    heading: Array | None = None
    yaw_rate: Array | None = None
    velocity: Array | None = None
    speed_age: Array | None = None
    heading_age: Array | None = None
    yaw_rate_age: Array | None = None
    velocity_age: Array | None = None
    velocity_sigma: Array | None = None


def checked_rows(stamp_step: ArrayLike, *columns: ArrayLike | None) -> Rows:
    """The columns of `Rows` as doubles of the right shapes, or an InputError that names one."""
    steps = numbers("stamp_step", stamp_step)
    if steps.ndim != 1:
        raise InputError(f"stamp_step must have the shape (N,), but it has the shape {steps.shape}.")
    named = zip(Rows._fields[1:], columns, strict=False)
    checked: list[Any] = [_column(name, values, len(steps)) for name, values in named]
    return Rows(steps, *checked)


def _column(name: str, values: ArrayLike | None, count: int) -> Array | None:
    if values is None and name not in ("gyro", "accel"):
        return None
    if name == "velocity":
        return level_vectors(name, values, (count,))
    return numbers(name, values, (count, 3) if name in ("gyro", "accel", "mag") else (count,))


class Outputs(NamedTuple):
    """One row for each row of a batch."""

    wxyz: Array
    covariance: Array
    gyro_bias: Array
    status: NDArray[np.int32]


class BaseEngine:
    """One `core.tracker.Tracker`, ready for use as soon as it is made: there is no `__init__` to call."""

    def update(self, dt: float, gyro: ArrayLike, accel: ArrayLike) -> None:
        """Take one IMU sample: seconds since the last one, rad/s and m/s²."""
        raise NotImplementedError

    def update_stamped(
        self, stamp_step: float, arrival_step: float, gyro: ArrayLike, accel: ArrayLike
    ) -> None:
        """Take one IMU sample, with the seconds since the last one's stamp and arrival (NaN if unknown)."""
        raise NotImplementedError

    def update_mag(self, mag: ArrayLike) -> None:
        """Take one magnetometer sample, in any one unit."""
        raise NotImplementedError

    def update_speed(self, forward: float, sigma: float, age: float = 0.0) -> None:
        """Take a forward speed and its standard deviation, in m/s, from `age` s before the last sample."""
        raise NotImplementedError

    def update_heading(self, yaw: float, sigma: float, age: float = 0.0) -> None:
        """Take an outside heading (0 at east, counter-clockwise), in rad, as `update_speed` takes a speed."""
        raise NotImplementedError

    def update_yaw_rate(self, rate: float, sigma: float, age: float = 0.0) -> None:
        """Take odometry's rate about the vertical, in rad/s, as `update_speed` takes a speed."""
        raise NotImplementedError

    def update_velocity(self, velocity: ArrayLike, sigma: float, age: float = 0.0) -> None:
        """Take a GNSS velocity, in m/s, as `update_speed` takes a speed: east, north and an unused up."""
        raise NotImplementedError

    def reset(self) -> None:
        """Forget every sample, and keep the settings."""
        raise NotImplementedError

    @property
    def wxyz(self) -> Array:
        """The attitude, from the sensor to ENU, as a unit quaternion."""
        return np.array(self._core.filter.wxyz)

    @property
    def dcm(self) -> Array:
        """The attitude, from the sensor to ENU, as a 3×3 matrix."""
        w, x, y, z = self._core.filter.wxyz
        return np.array(
            [
                [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
                [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
                [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
            ]
        )

    @property
    def rpy(self) -> Array:
        """Roll, pitch and yaw about the fixed axes x, y and z in turn, in rad."""
        estimate = self._core.filter
        return np.array([estimate.roll(), estimate.pitch(), estimate.yaw()])

    @property
    def rate(self) -> Array:
        """The last gyro reading less its bias, in rad/s."""
        return np.array([self._core.filter.rate(axis) for axis in range(3)])

    @property
    def covariance(self) -> Array:
        """The 3×3 covariance of the attitude's error about the world's axes, in rad²."""
        return np.array(self._core.filter.attitude_covariance).reshape(3, 3)

    @property
    def gyro_bias(self) -> Array:
        """The gyro's learnt bias, in rad/s."""
        return np.array(self._core.filter.gyro_bias)

    @property
    def hard_iron(self) -> Array:
        """The magnetometer's learnt offset, in its own unit and the IMU's axes, beyond its calibration."""
        return np.array(self._core.filter.hard_iron)

    @property
    def status(self) -> int:
        """Bit flags that say what the filter is using and what it has left out."""
        return self._core.status

    def _outputs(self) -> tuple[Any, ...]:
        """w, x, y, z, the nine covariances and the status, with no array made."""
        return (*self._core.filter.wxyz, *self._core.filter.attitude_covariance, self._core.status)

    @property
    def _core(self) -> "Tracker":
        """The core itself, typed. Its arrays are live, and of its methods those that take numbers work."""
        raise NotImplementedError

    def _paths(self) -> list[str]:
        """The dotted path of every number and array in the tracker."""
        raise NotImplementedError

    def _fields(self) -> dict[str, Any]:
        """A copy of every one, by its path."""
        return {path: self._get(path) for path in self._paths()}

    def _set_fields(self, fields: dict[str, Any]) -> None:
        for path, value in fields.items():
            self._set(path, value)

    def _get(self, path: str) -> Any:
        """A field of the tracker, such as "filter.accel_bias": a number, or a new list."""
        raise NotImplementedError

    def _set(self, path: str, value: Any) -> None:
        """Write a field of the tracker. An array takes a flat sequence of its own length."""
        raise NotImplementedError

    def _run_rows(
        self, start: int, inputs: Rows, outputs: Outputs, trace: tuple[NDArray[np.int64], Array] | None
    ) -> tuple[int, int]:
        """Run until the rows end or the trace is full. Returns the next row and the trace's size."""
        raise NotImplementedError

    def _run(self, batch: Rows, trace: bool = False) -> tuple[NDArray[Any], ...]:
        """Run a batch, and return wxyz, covariance, gyro_bias and status for each row.

        With `trace`, two more arrays follow: the rows after which the
        filter made a correction, and the record of each.
        """
        inputs = checked_rows(*batch)
        count = len(inputs.stamp_step)
        outputs = Outputs(
            np.empty((count, 4)), np.empty((count, 3, 3)), np.empty((count, 3)), np.empty(count, np.int32)
        )
        if not trace:
            self._run_rows(0, inputs, outputs, None)
            return tuple(outputs)

        row, all_rows, all_records = 0, [np.empty(0, np.int64)], [np.empty((0, TRACE_SIZE))]
        while row < count:
            rows, records = np.empty(TRACE_BLOCK, np.int64), np.zeros((TRACE_BLOCK, TRACE_SIZE))
            row, size = self._run_rows(row, inputs, outputs, (rows, records))
            all_rows.append(rows[:size])
            all_records.append(records[:size])
        return (*outputs, np.concatenate(all_rows), np.concatenate(all_records))

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return self._fields(), vars(self)

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        fields, attributes = state
        if set(fields) != set(self._paths()):
            raise InputError("This filter was pickled by another version of attitude_ros. Make a new one.")
        self._set_fields(fields)
        vars(self).update(attributes)
