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

from .arguments import Array, numbers, scalar, vector
from .base import BaseEngine, Inputs, Outputs


class InterpretedEngine(BaseEngine):
    __slots__ = ("_tracker",)  # outside vars(), which copies would share
    _tracker: Tracker

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        engine = super().__new__(cls)
        engine._tracker = Tracker()
        return engine

    def update(self, dt: float, gyro: ArrayLike, accel: ArrayLike) -> None:
        self._tracker.update(scalar("dt", dt), *vector("gyro", gyro), *vector("accel", accel))

    def update_stamped(
        self, stamp_step: float, arrival_step: float, gyro: ArrayLike, accel: ArrayLike
    ) -> None:
        steps = scalar("stamp_step", stamp_step), scalar("arrival_step", arrival_step)
        self._tracker.update_stamped(*steps, *vector("gyro", gyro), *vector("accel", accel))

    def update_mag(self, mag: ArrayLike) -> None:
        self._tracker.update_mag(*vector("mag", mag))

    def update_speed(self, forward: float, sigma: float) -> None:
        self._tracker.update_speed(scalar("forward", forward), scalar("sigma", sigma))

    def update_heading(self, yaw: float, sigma: float) -> None:
        self._tracker.update_heading(scalar("yaw", yaw), scalar("sigma", sigma))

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

    def _call(self, path: str, *arguments: float) -> Any:
        return getattr(*self._locate(path))(*arguments)

    def _locate(self, path: str) -> tuple[Any, str]:
        *owners, name = path.split(".")
        return reduce(getattr, owners, self._tracker), name

    def _run_rows(
        self,
        start: int,
        inputs: Inputs,
        sigmas: tuple[float, float],
        outputs: Outputs,
        trace: tuple[NDArray[np.int64], Array] | None,
    ) -> tuple[int, int]:
        tracker, core = self._tracker, self._tracker.filter
        covariance = outputs.covariance.reshape(-1, 9)
        size = 0
        for row in range(start, len(inputs.stamp_step)):
            self._run_row(
                [math.nan if column is None else column[row].tolist() for column in inputs], *sigmas
            )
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

    def _run_row(self, values: list[Any], speed_sigma: float, heading_sigma: float) -> None:
        stamp_step, arrival_step, gyro, accel, mag, speed, heading = values
        self._tracker.update_stamped(stamp_step, arrival_step, *gyro, *accel)
        if isinstance(mag, list) and not all(map(math.isnan, mag)):
            self._tracker.update_mag(*mag)
        if not math.isnan(speed):
            self._tracker.update_speed(speed, speed_sigma)
        if not math.isnan(heading):
            self._tracker.update_heading(heading, heading_sigma)


def _paths_in(part: object, prefix: str) -> Iterator[str]:
    for name, value in vars(part).items():
        if isinstance(value, int | float | array):
            yield prefix + name
        else:
            yield from _paths_in(value, f"{prefix}{name}.")
