"""Functions of time, from which motions are put together."""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]

DEGREE = np.pi / 180  # rad
WANDER_WAVES = 12


def clock(seconds: float, rate: float = 100) -> Array:
    return np.arange(round(seconds * rate)) / rate


def ramp(t: Array, begin: float, end: float) -> Array:
    """0 before `begin` and 1 after `end`, with a continuous slope and curvature."""
    x = np.clip((t - begin) / (end - begin), 0, 1)
    return x**3 * (10 - 15 * x + 6 * x * x)


def gate(t: Array, begin: float, end: float, edge: float = 1.0) -> Array:
    """1 between the two times, but for a ramp of `edge` seconds inside each."""
    return ramp(t, begin, begin + edge) - ramp(t, end - edge, end)


def integral(t: Array, x: Array) -> Array:
    return (np.cumsum(x, axis=0) - x / 2) * (t[1] - t[0])


def slope(t: Array, x: Array) -> Array:
    return np.gradient(x, t[1] - t[0], axis=0)


def wander(rng: Generator, t: Array, low: float, high: float) -> Array:
    """A random signal of unit RMS, between two frequencies in Hz."""
    frequency, phase = rng.uniform(low, high, WANDER_WAVES), rng.uniform(0, 2 * np.pi, WANDER_WAVES)
    return np.sin(2 * np.pi * np.outer(t, frequency) + phase).sum(1) * np.sqrt(2 / WANDER_WAVES)


def xyz(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1).astype(float)


def euler(roll: ArrayLike, pitch: ArrayLike, yaw: ArrayLike) -> Rotation:
    return Rotation.from_euler("xyz", xyz(roll, pitch, yaw))
