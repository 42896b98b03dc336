"""A mission, and the parts that several families build theirs from."""

from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from ..situations.bodies import sense
from ..situations.signals import DEGREE, Array
from ..situations.situation import Inputs


@dataclass(frozen=True)
class Mission:
    inputs: Inputs
    rest: float  # s that it opens with. With no source of north, yaw counts from their end
    aids: dict[str, Array] = field(default_factory=dict)  # keywords of `estimate`
    settings: dict[str, Any] = field(default_factory=dict)
    scores_yaw: bool = True
    fault: str = ""  # the code of the finding that its aids must draw


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def limited(t: Array, wanted: Array, most: float) -> Array:
    """Follows `wanted` with a limited slope, as a motor controller does."""
    step = most * (t[1] - t[0])
    return np.array(list(accumulate(wanted.tolist(), lambda now, x: now + max(-step, min(x - now, step)))))


def chip(
    rng: Generator, t: Array, attitude: Rotation, acceleration: Array, field: Array | None = None
) -> Inputs:
    """A quarter are zeroed by their driver, most are within 1°/s, and a tenth are far off. Half warm up."""
    size = rng.choice([0.02, 0.5, 5.0], p=[0.25, 0.65, 0.1])
    inputs = sense(rng, t, attitude, acceleration, field, rng.normal(0, size, 3))
    if rng.random() < 0.5:
        warm(rng, inputs, log_uniform(rng, 0.02, 0.5))
    return inputs


def warm(rng: Generator, inputs: Inputs, degrees: float) -> None:
    """Let the gyro's bias move by about so many °/s."""
    warmth = 1 - np.exp(-inputs.t / rng.uniform(100, 900))
    inputs.gyro += np.outer(warmth, rng.normal(0, degrees, 3) * DEGREE)


def every(t: Array, rate: float, values: Array) -> Array:
    """An aid's samples at its own rate, and NaN between them."""
    samples, step = np.full(np.shape(values), np.nan), max(round(1 / (rate * t[1])), 1)
    samples[::step] = values[::step]
    return samples
