"""A run of IMU samples, as every reader gives it and every consumer takes it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]

NANOSECOND = 1e-9  # s
_LONGEST_AGE = 1e6  # s; a greater one is no age, and might not fit a stamp


@dataclass(frozen=True, eq=False)
class Samples:
    """One row for each IMU sample.

    In the optional float columns, a row of NaN means "no sample here". A magnetometer message that was
    published but holds no number is a row of zeros, so that it can be reported.
    """

    stamp_ns: NDArray[np.int64]  # (N,)
    gyro: FloatArray  # (N, 3)
    accel: FloatArray  # (N, 3)
    arrival_ns: NDArray[np.int64] | None = None  # (N,), when each sample was received or logged
    mag: FloatArray | None = None  # (N, 3)
    speed: FloatArray | None = None  # (N,), forward, m/s
    heading: FloatArray | None = None  # (N,), true ENU yaw, rad
    reference: FloatArray | None = None  # (N, 4) wxyz in ENU: the recording's own orientation, or the truth
    yaw_rate: FloatArray | None = None  # (N,), the odometry's, rad/s
    velocity: FloatArray | None = None  # (N, 2), from GNSS, east and north, m/s; a third column is unused
    # (N,), the seconds by which each of those was measured before its row. NaN is 0.
    speed_age: FloatArray | None = None
    heading_age: FloatArray | None = None
    yaw_rate_age: FloatArray | None = None
    velocity_age: FloatArray | None = None
    velocity_sigma: FloatArray | None = None  # (N,), m/s, of one that is made from fixes. NaN is the setting.

    @property
    def t(self) -> FloatArray:
        """The stamps in seconds."""
        return np.asarray(self.stamp_ns * NANOSECOND)

    def stamps_of(self, column: str) -> NDArray[np.int64]:
        """When each value of a column was measured, ns: its row's stamp, less its age if it has one."""
        age = getattr(self, f"{column}_age", None)
        if age is None:
            return self.stamp_ns
        delay_ns = np.round(np.where((age > 0.0) & (age < _LONGEST_AGE), age, 0.0) / NANOSECOND)
        return np.asarray(self.stamp_ns - delay_ns.astype(np.int64))

    def __len__(self) -> int:
        return len(self.stamp_ns)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Samples:
        return Samples(**{name: column[rows] for name, column in vars(self).items() if column is not None})

    @staticmethod
    def concatenate(chunks: Iterable[Samples]) -> Samples:
        """Join chunks. A column that only some have is filled with NaN, or for arrivals with the stamps."""
        parts = list(chunks)
        if not parts:
            return Samples(np.empty(0, np.int64), np.empty((0, 3)), np.empty((0, 3)))
        joined = {}
        for name in (field.name for field in fields(Samples)):
            columns = [getattr(part, name) for part in parts]
            row_shape = next((column.shape[1:] for column in columns if column is not None), None)
            if row_shape is None:
                continue
            for index, part in enumerate(parts):
                if columns[index] is None:
                    absent = np.full((len(part), *row_shape), np.nan)
                    columns[index] = part.stamp_ns if name == "arrival_ns" else absent
            joined[name] = np.concatenate(columns)
        return Samples(**joined)
