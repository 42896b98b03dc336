"""A situation: how its inputs are made, and what a good filter reaches on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from .signals import Array


@dataclass
class Inputs:
    t: Array  # s
    gyro: Array  # rad/s
    accel: Array  # m/s²
    wxyz: Array  # the truth, sensor to ENU
    mag: Array | None = None  # µT
    speed: Array | None = None  # forward, m/s


@dataclass(frozen=True)
class Situation:
    build: Callable[[Generator], Inputs]
    source: str  # the report that suggested it, under https://github.com/
    tilt: float  # degrees RMS that a good filter reaches
    yaw: float | None = None  # the same; None where yaw cannot be observed
    start: float = 0.0  # s before which nothing is scored. With no compass, yaw counts from here
    profile: Mapping[str, Any] | None = None  # the settings for this body; its speed comes only with them
    needs_speed: bool = False  # nothing but a speed can show the true tilt
    finding: str | None = None  # the code of the fault that a user should be told of

    @property
    def name(self) -> str:
        return self.build.__name__

    def inputs(self, seed: int) -> Inputs:
        return self.build(np.random.default_rng(seed))


def situation(source: str, **facts: Any) -> Callable[[Callable[[Generator], Inputs]], Situation]:
    return lambda build: Situation(build, source, **facts)
