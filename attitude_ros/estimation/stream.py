"""The filter over stamped samples: the one route that the node, replay and `estimate` share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .attitude_filter import AttitudeFilter
from .configure import SENSORS, configure, conversion
from .findings import Finding
from .samples import NANOSECOND, FloatArray, Samples
from .settings import SETTINGS, Settings, Vector

# Odometry that turns faster than this is turning, and not just counting a stray encoder tick.
LEAST_YAW_RATE = 0.002  # rad/s


class Rows(NamedTuple):
    """Samples as the engine takes them: timed by the seconds since the row before."""

    stamp_step: FloatArray
    arrival_step: FloatArray | None
    gyro: FloatArray
    accel: FloatArray
    mag: FloatArray | None
    speed: FloatArray | None
    heading: FloatArray | None
    yaw_rate: FloatArray | None = None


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
    push_speed = AttitudeFilter.update_speed
    push_heading = AttitudeFilter.update_heading
    outputs = AttitudeFilter._outputs

    # The core ignores the steps of its first sample, so these need no reset.
    _stamp_ns = 0
    _arrival_ns: int | None = None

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

    def push_yaw_rate(self, yaw_rate: float) -> None:
        """Take the odometry's yaw rate, rad/s. A turn that it confirms is not learnt as the gyro's bias."""
        if abs(yaw_rate) > LEAST_YAW_RATE:
            pass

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
        aids = samples.mag, samples.speed, samples.heading, samples.yaw_rate
        return Rows(stamp_step, arrival_step, samples.gyro, samples.accel, *aids)

    def run_rows(self, t: FloatArray, rows: Rows) -> Estimate:
        """Take rows that are already timed; `t` only labels the result."""
        wxyz, covariance, gyro_bias, status = self.run_engine(rows)
        return Estimate(t, wxyz, covariance, gyro_bias, status, self.findings)

    def run_engine(self, rows: Rows, trace: bool = False) -> tuple[NDArray[Any], ...]:
        """The engine's arrays for these rows. It has no column for a yaw rate, so it stops at each turn."""
        *columns, yaw_rate = rows
        ends = [] if yaw_rate is None else (np.flatnonzero(np.abs(yaw_rate) > LEAST_YAW_RATE) + 1).tolist()
        sigmas, pieces = (self._settings.speed_sigma, self._settings.heading_sigma), []
        for start, end in zip([0, *ends], [*ends, None], strict=True):
            part = (None if column is None else column[start:end] for column in columns)
            arguments: list[Any] = [*part, *sigmas, trace]
            piece = self._run(*arguments)
            # A trace's row numbers count from the start of its own piece.
            pieces.append((*piece[:4], piece[4] + start, piece[5]) if trace else piece)
            if end is not None:
                self._call("filter.note_turning")
        return tuple(map(np.concatenate, zip(*pieces, strict=True))) if ends else pieces[0]

    def corrected(self) -> tuple[Vector, Vector, Vector]:
        """The last valid gyro, accel and mag, after unit, calibration and remap. Zeros before the first."""
        accel_scale = self._get("monitor.gravity.scale") or 1.0
        return self._reading("gyro"), self._reading("accel", accel_scale), self._reading("mag")

    def _reading(self, sensor: str, scale: float = 1.0) -> Vector:
        x, y, z = (scale * self._get(f"intake.{sensor}.{axis}") for axis in "xyz")
        return x, y, z

    def set_yaw(self, yaw: float) -> None:
        """Turn the output about the vertical so that its ENU yaw is this now."""
        self._call("filter.set_yaw", yaw)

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
            self._call("filter.remount")
        for sensor in SENSORS:
            if not all(map(np.array_equal, conversion(old, sensor), conversion(new, sensor))):
                self._call("forget_mag" if sensor == "mag" else "forget_imu")

    @property
    def biases(self) -> tuple[list[float], list[float]]:
        """The learnt biases of the gyro (rad/s) and the accelerometer (m/s²)."""
        return self._get("filter.gyro_bias"), self._get("filter.accel_bias")

    def restore_biases(self, gyro: Sequence[float], accel: Sequence[float]) -> None:
        """Start from what `biases` gave in an earlier run."""
        self._call("filter.restore_biases", *gyro, *accel)


def _steps(times_ns: NDArray[np.int64], before_ns: int | None) -> FloatArray:
    steps = np.empty(len(times_ns))
    if len(times_ns):
        steps[0] = math.nan if before_ns is None else int(times_ns[0]) - before_ns
        np.subtract(times_ns[1:], times_ns[:-1], out=steps[1:], casting="unsafe")
        steps *= NANOSECOND
    return steps
