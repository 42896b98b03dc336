"""The filter over stamped samples: the one route that the node, replay and `estimate` share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..aids import AIDS
from ..errors import InputError
from ..native.base import Rows
from ..samples import NANOSECOND, FloatArray, Samples
from .attitude_filter import AttitudeFilter
from .configure import SENSORS, configure, conversion, has_conversion, learns_iron
from .findings import Finding
from .settings import SETTINGS, Settings, Vector

__all__ = ["Estimate", "Rows", "Stream"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """One row for each input row, and what was wrong with the input."""

    t: FloatArray  # (N,), the input's stamps, s
    wxyz: FloatArray  # (N, 4), sensor to ENU
    covariance: FloatArray  # (N, 3, 3), of small rotations about the world's axes, rad²
    gyro_bias: FloatArray  # (N, 3), rad/s
    status: NDArray[np.integer[Any]]  # (N,), the bits of core/status.py
    findings: list[Finding]


class Stream(AttitudeFilter):
    """Takes integer nanoseconds, so that samples give the same result one by one or in chunks of any size."""

    push_mag = AttitudeFilter.update_mag
    outputs = AttitudeFilter._outputs

    # The core ignores the steps of its first sample, so these need no reset.
    _stamp_ns = 0
    _arrival_ns: int | None = None
    # Hard iron from an earlier run, with the offset and matrix that it waits for.
    _saved_iron: tuple[list[float], list[float], list[float]] | None = None

    @property
    def settings(self) -> Settings:
        return self._settings

    def push_imu(
        self, stamp_ns: int, arrival_ns: int | None, gyro: Sequence[float], accel: Sequence[float]
    ) -> None:
        """Take one IMU sample. `arrival_ns` is when it was received, on any clock."""
        before = self._arrival_ns
        arrival_step = (
            math.nan if arrival_ns is None or before is None else (arrival_ns - before) * NANOSECOND
        )
        self.update_stamped((stamp_ns - self._stamp_ns) * NANOSECOND, arrival_step, gyro, accel)
        self._stamp_ns = stamp_ns
        self._arrival_ns = arrival_ns

    def run(self, samples: Samples) -> Estimate:
        """Take a chunk. Its findings are all those so far."""
        return self.run_rows(samples.t, self.rows(samples))

    def rows(self, samples: Samples) -> Rows:
        """Time a chunk against the sample before it. The rows must then be run."""
        stamps, arrivals = samples.stamp_ns, samples.arrival_ns
        stamp_step = _steps(stamps, self._stamp_ns)
        arrival_step = None if arrivals is None else _steps(arrivals, self._arrival_ns)
        if len(samples):
            self._stamp_ns = int(stamps[-1])
            self._arrival_ns = None if arrivals is None else int(arrivals[-1])
        return Rows(stamp_step, arrival_step, *(getattr(samples, name) for name in Rows._fields[2:]))

    def run_rows(self, t: FloatArray, rows: Rows) -> Estimate:
        """Take rows that are already timed; `t` only labels the result."""
        wxyz, covariance, gyro_bias, status = self.run_engine(rows)
        return Estimate(t, wxyz, covariance, gyro_bias, status, self.findings)

    def run_engine(self, rows: Rows, trace: bool = False) -> tuple[NDArray[Any], ...]:
        """wxyz, covariance, gyro_bias and status; with `trace`, each correction's row and record too."""
        if any(aid.shows_north and getattr(rows, aid.name) is not None for aid in AIDS):
            self.expect_north()
        return self._run(rows, trace)

    def corrected(self) -> tuple[Vector, Vector, Vector]:
        """The last valid gyro, accel and mag, after unit, calibration and remap. Zeros before the first."""
        intake = self._core.intake
        gyro, accel, mag, scale = intake.gyro, intake.accel, intake.mag, intake.gravity.scale or 1.0
        return (
            (gyro.x, gyro.y, gyro.z),
            (scale * accel.x, scale * accel.y, scale * accel.z),
            (mag.x, mag.y, mag.z),
        )

    def expect_north(self) -> None:
        """An outside heading or a GNSS velocity is to come. Until it shows north, the yaw's sigma says so."""
        self._core.filter.expect_north()

    @property
    def bias_known(self) -> bool:
        """Whether the gyro's bias is beyond doubt, and so worth saving."""
        return self._core.filter.bias_known

    def set_yaw(self, yaw: float) -> None:
        """Turn the output about the vertical so that its ENU yaw is this now."""
        self._core.filter.set_yaw(yaw)

    def reconfigure(self, **settings: Any) -> None:
        """Change settings while running. If one is refused, none changes."""
        old, new = self._settings, self._settings.changed(**settings)
        changed = {name for name in settings if getattr(new, name) != getattr(old, name)}
        for setting in SETTINGS:
            if setting.name in changed and not setting.live:
                raise InputError(f"{setting.name} cannot change while running. Restart with the new value.")
        self._settings = new
        configure(self, new)
        if changed & {"motion", "mount_rpy", "mount_xyz"}:
            self._core.filter.remount()
        for sensor in SENSORS:
            if not all(map(np.array_equal, conversion(old, sensor), conversion(new, sensor))):
                (self._core.forget_mag if sensor == "mag" else self._core.forget_imu)()
        if learns_iron(new) != learns_iron(old):  # by another calibration
            self._core.filter.stages.heading.compass.free_iron = float(learns_iron(new))
        self._offer_iron()

    @property
    def biases(self) -> tuple[list[float], list[float]]:
        """The learnt biases of the gyro (rad/s) and the accelerometer (m/s²)."""
        return list(self._core.filter.gyro_bias), list(self._core.filter.accel_bias)

    def restore_biases(self, gyro: Sequence[float], accel: Sequence[float]) -> None:
        """Start from what `biases` gave in an earlier run."""
        self._core.filter.restore_biases(*gyro, *accel)

    def restore_iron(self, iron: list[float], offset: list[float], matrix: list[float]) -> None:
        """Start from an earlier run's `hard_iron`, once the magnetometer has that run's conversion.

        The node learns the magnetometer's frame, and so its conversion, only with the first reading.
        """
        self._saved_iron = iron, offset, matrix
        self._offer_iron()

    def _offer_iron(self) -> None:
        if self._saved_iron and has_conversion(self._settings, "mag", *self._saved_iron[1:]):
            self._core.filter.restore_iron(*self._saved_iron[0])
            self._saved_iron = None


def _steps(times_ns: NDArray[np.int64], before_ns: int | None) -> FloatArray:
    steps = np.empty(len(times_ns))
    if len(times_ns):
        steps[0] = math.nan if before_ns is None else int(times_ns[0]) - before_ns
        np.subtract(times_ns[1:], times_ns[:-1], out=steps[1:], casting="unsafe")
        steps *= NANOSECOND
    return steps
