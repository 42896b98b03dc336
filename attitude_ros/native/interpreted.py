"""The engine that runs the core as Python: for machines with no C compiler, and as the reference."""

import math
import operator
from array import array
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude_ros.core.maths.floats import zeros
from attitude_ros.core.tracker import Tracker

from .arguments import Array, level_vector, numbers, scalar, vector
from .base import BaseEngine, Outputs, Rows

_DEFAULT_SIGMA = 0.0  # the tracker then takes its intake's


class InterpretedEngine(BaseEngine):
    __slots__ = ("_tracker",)  # outside vars(), which copies would share
    _tracker: Tracker

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        engine = super().__new__(cls)
        engine._tracker = Tracker()
        return engine

    @property
    def _core(self) -> Tracker:
        return self._tracker

    def update(self, dt: float, gyro: ArrayLike, accel: ArrayLike) -> None:
        self._tracker.update(scalar("dt", dt), *vector("gyro", gyro), *vector("accel", accel))

    def update_stamped(
        self, stamp_step: float, arrival_step: float, gyro: ArrayLike, accel: ArrayLike
    ) -> None:
        steps = scalar("stamp_step", stamp_step), scalar("arrival_step", arrival_step)
        self._tracker.update_stamped(*steps, *vector("gyro", gyro), *vector("accel", accel))

    def update_mag(self, mag: ArrayLike) -> None:
        self._tracker.update_mag(*vector("mag", mag))

    def update_speed(self, forward: float, sigma: float, age: float = 0.0) -> None:
        self._tracker.update_late_speed(scalar("forward", forward), *_sigma_and_age(sigma, age))

    def update_heading(self, yaw: float, sigma: float, age: float = 0.0) -> None:
        self._tracker.update_late_heading(scalar("yaw", yaw), *_sigma_and_age(sigma, age))

    def update_yaw_rate(self, rate: float, sigma: float, age: float = 0.0) -> None:
        self._tracker.update_yaw_rate(scalar("rate", rate), *_sigma_and_age(sigma, age))

    def update_velocity(self, velocity: ArrayLike, sigma: float, age: float = 0.0) -> None:
        self._tracker.update_velocity(*level_vector("velocity", velocity), *_sigma_and_age(sigma, age))

    def reset(self) -> None:
        self._tracker.reset()

    def _paths(self) -> list[str]:
        return list(_paths_in(self._tracker, ""))

    def _get(self, path: str) -> Any:
        value = getattr(*self._locate(path))
        return value.tolist() if isinstance(value, array) else value

    def _set(self, path: str, value: Any) -> None:
        owner, name = self._locate(path)
        old = getattr(owner, name)
        if isinstance(old, array):
            old[:] = array(old.typecode, numbers(path, value, (len(old),)).tolist())
        elif isinstance(old, bool):
            setattr(owner, name, bool(value))
        else:
            setattr(owner, name, operator.index(value) if isinstance(old, int) else scalar(path, value))

    def _locate(self, path: str) -> tuple[Any, str]:
        *owners, name = path.split(".")
        return reduce(getattr, owners, self._tracker), name

    def _run_rows(
        self, start: int, inputs: Rows, outputs: Outputs, trace: tuple[NDArray[np.int64], Array] | None
    ) -> tuple[int, int]:
        tracker, core = self._tracker, self._tracker.filter
        covariance = outputs.covariance.reshape(-1, 9)
        size = 0
        for row in range(start, len(inputs.stamp_step)):
            self._run_row([math.nan if column is None else column[row].tolist() for column in inputs])
            outputs.wxyz[row] = core.wxyz
            covariance[row] = core.attitude_covariance
            outputs.gyro_bias[row] = core.gyro_bias
            outputs.status[row] = tracker.status
            if trace is not None and core.due:
                rows, records = trace
                record = zeros(records.shape[1])
                core.correct(record, True)
                rows[size], records[size] = row, record
                size += 1
                if size == len(rows):
                    return row + 1, size
        return len(inputs.stamp_step), size

    def _run_row(self, values: list[Any]) -> None:
        stamp_step, arrival_step, gyro, accel, mag, speed, heading, yaw_rate, velocity, *ages = values
        speed_age, heading_age, yaw_rate_age, velocity_age = ages
        tracker = self._tracker
        tracker.update_stamped(stamp_step, arrival_step, *gyro, *accel)
        if isinstance(mag, list) and not all(map(math.isnan, mag)):
            tracker.update_mag(*mag)
        if not math.isnan(speed):
            tracker.update_late_speed(speed, _DEFAULT_SIGMA, speed_age)
        if not math.isnan(yaw_rate):
            tracker.update_yaw_rate(yaw_rate, _DEFAULT_SIGMA, yaw_rate_age)
        if isinstance(velocity, list) and not all(map(math.isnan, velocity)):
            tracker.update_velocity(velocity[0], velocity[1], _DEFAULT_SIGMA, velocity_age)
        if not math.isnan(heading):
            tracker.update_late_heading(heading, _DEFAULT_SIGMA, heading_age)


def _sigma_and_age(sigma: float, age: float) -> tuple[float, float]:
    return scalar("sigma", sigma), scalar("age", age)


def _paths_in(part: object, prefix: str) -> Iterator[str]:
    for name, value in vars(part).items():
        if isinstance(value, int | float | array):
            yield prefix + name
        else:
            yield from _paths_in(value, f"{prefix}{name}.")
