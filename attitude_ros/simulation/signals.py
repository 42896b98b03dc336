"""Random signals on a grid of times, and the smooth motion that passes along a table of them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import geometry
from ..core.maths.gravity import GRAVITY
from .motions import Array, Motion, Signal

GRID_RATE = 50.0  # Hz: well above what a body's own motion holds. Vibration is the sensor's.
_MARGIN = 1.0  # s of table on either side of the motion


class Dice:
    """Draws numbers, and signals that have a row for each time in `t`."""

    def __init__(self, random: np.random.Generator, seconds: float = 0.0) -> None:
        self.random = random
        self.seconds = seconds
        self.t: Array = np.arange(-_MARGIN * GRID_RATE, (seconds + _MARGIN) * GRID_RATE) / GRID_RATE

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def between(self, low: float, high: float) -> float:
        return self.random.uniform(low, high)

    def size(self, low: float, high: float) -> float:
        """A number whose order of magnitude is evenly spread."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def vector(self, low: float, high: float) -> Array:
        """Three normal numbers, whose sigma is a `size`."""
        return self.random.normal(0.0, self.size(low, high), 3)

    def wander(self, tau: float) -> Array:
        """A smooth signal of about unit RMS, which forgets its value in `tau` seconds."""
        places = (self.t + _MARGIN) / tau + self.random.random() + 1.0
        return 1.45 * spline(self.random.normal(size=(int(places[-1]) + 4, 1)), places)[:, 0]

    def wander3(self, tau: float) -> Array:
        return np.column_stack([self.wander(tau) for _ in range(3)])

    def steps(self, hold: float, ease: float, levels: Array) -> Array:
        """Holds each level for about `hold` seconds, and eases to the next in about `ease`."""
        edges = np.cumsum(self.random.exponential(hold, len(levels) - 1) + ease)
        return smooth(levels[np.searchsorted(edges, self.t)], ease)

    def commands(self, hold: float, ease: float, idle: float) -> Array:
        """Steps between normal levels, a share `idle` of which are zero."""
        return self.steps(hold, ease, self.random.normal(size=300) * (self.random.random(300) > idle))

    def spells(self, ease: float, rests_first: float = 0.55, pauses: float = 0.35) -> Array:
        """1 while the body moves and 0 while it rests. The arguments after `ease` are probabilities."""
        moving = self.t > (self.size(1.5, 15.0) + ease / 2 if self.chance(rests_first) else -np.inf)
        if self.chance(pauses):
            for _ in range(self.random.integers(1, 4)):
                start = self.between(0.0, self.seconds)
                moving &= (self.t < start) | (self.t > start + ease + self.size(1.0, 40.0))
        return smooth(moving.astype(float), ease)


def spline(table: Array, places: Array) -> Array:
    """The cubic B-spline over the rows of `table`, at fractional row numbers."""
    row = np.clip(places.astype(int), 1, len(table) - 3)
    u = np.clip(places - row, 0.0, 1.0)[:, None]
    v = 1.0 - u
    first, last = v * v * v / 6.0, u * u * u / 6.0
    second = 2.0 / 3.0 - u * u + 3.0 * last
    weights = (first, second, 1.0 - first - second - last, last)
    return np.asarray(sum(weight * table.take(row + k - 1, axis=0) for k, weight in enumerate(weights)))


def smooth(signal: Array, seconds: float) -> Array:
    """The mean under a raised cosine that is `seconds` wide."""
    half = max(1, round(seconds * GRID_RATE / 2))
    window = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(signal, half, mode="edge"), window / window.sum(), mode="valid")


def integral(signal: Array) -> Array:
    return np.asarray((np.cumsum(signal, axis=0) - signal / 2) / GRID_RATE)


def slope(signal: Array) -> Array:
    return np.asarray(np.gradient(signal, 1.0 / GRID_RATE, axis=0))


def xyz(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
    return np.column_stack(np.broadcast_arrays(x, y, z)).astype(float)


def euler(roll: ArrayLike, pitch: ArrayLike, yaw: ArrayLike) -> Array:
    return geometry.quat_from_euler(xyz(roll, pitch, yaw), "sxyz")


def turned(wxyz: Array, rotvec: Array) -> Array:
    """The attitudes, turned further about their own axes."""
    return geometry.quat_multiply(wxyz, geometry.quat_from_rotvec(rotvec))


def leaning(push: Array, yaw: Array) -> Array:
    """The attitude whose z axis bears gravity and a further specific force `push`, in ENU."""
    x, y, z = (push + np.array([0.0, 0.0, GRAVITY])).T
    level = np.hypot(x, y) + 1e-12
    lean = xyz(-y, x, 0.0) * (np.arctan2(level, z) / level)[:, None]
    return geometry.quat_multiply(geometry.quat_from_rotvec(lean), euler(0.0, 0.0, yaw))


def tabulated(wxyz: Array, velocity: Array, activity: Array, has_speed: bool = False) -> Motion:
    """The smooth motion along tables that have a row for each time of a `Dice`."""
    flips = np.cumprod(np.sign(np.sum(wxyz[1:] * wxyz[:-1], axis=1)))
    wxyz = wxyz * np.append(1.0, flips)[:, None]

    def along(table: Array) -> Signal:
        return lambda t: spline(table, (t + _MARGIN) * GRID_RATE)

    def attitude(t: Array) -> Array:
        rough = along(wxyz)(t)
        return np.asarray(rough / np.sqrt(np.einsum("ni,ni->n", rough, rough))[:, None])

    return Motion(attitude, along(velocity), has_speed, lambda t: along(activity[:, None])(t)[:, 0])
