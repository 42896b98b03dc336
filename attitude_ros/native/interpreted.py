"""The engine that runs the core as Python: for machines with no C compiler, and as the reference."""

import math
import operator
from array import array
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude_ros.aids import AIDS, SOURCES
from attitude_ros.core.maths.floats import zeros
from attitude_ros.core.tracker import Tracker

from .arguments import Array, level_vector, numbers, scalar, vector
from .base import BaseEngine, Outputs, Rows

_AIDS_IN_TURN = dict.fromkeys(aid for source in SOURCES.values() for aid in source.aids if aid in AIDS)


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
        size, columns = 0, inputs._asdict().items()
        for row in range(start, len(inputs.stamp_step)):
            self._run_row(
                {name: math.nan if column is None else column[row].tolist() for name, column in columns}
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

    def _run_row(self, row: dict[str, Any]) -> None:
        tracker = self._tracker
        tracker.update_stamped(row["stamp_step"], row["arrival_step"], *row["gyro"], *row["accel"])
        if _is_given(row["mag"]):
            tracker.update_mag(*row["mag"])
        for aid in _AIDS_IN_TURN:
            if _is_given(row[aid.name]):
                update = getattr(self, f"update_{aid.name}")
                update(row[aid.name], row.get(aid.sigma, math.nan), row[aid.age])


def _is_given(value: float | list[float]) -> bool:
    return not (all(map(math.isnan, value)) if isinstance(value, list) else math.isnan(value))


def _sigma_and_age(sigma: float, age: float) -> tuple[float, float]:
    return scalar("sigma", sigma), scalar("age", age)


def _paths_in(part: object, prefix: str) -> Iterator[str]:
    for name, value in vars(part).items():
        if isinstance(value, int | float | array):
            yield prefix + name
        else:
            yield from _paths_in(value, f"{prefix}{name}.")
