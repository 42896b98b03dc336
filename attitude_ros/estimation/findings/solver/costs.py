"""Scores hypotheses on the gyro's scale and on how the sensors' axes relate, all at once.

Turned into the world by the gyro, the acceleration integrates to a level velocity that stays small, and the
magnetic field stands still. Both are linear in the remap of the vector, so one integration of the gyro and
one linear fit serve all 24 rotations. The 24 mirrored remaps are the same with the gyro's sign changed.

A cost is the logarithm of a window's mean squared residual, so no violent window outvotes the others.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ....core.maths.gravity import GRAVITY
from ....samples import FloatArray
from ...remap import all_remaps
from .track import Track, attitudes

REMAPS = all_remaps()
_MIRRORED = np.linalg.det(REMAPS) < 0
# A mirrored gyro is mirrored against both other sensors, whatever their own axes.
SAME_HAND = np.equal.outer(_MIRRORED, _MIRRORED)
REVERSED = (REMAPS[:, None] == -REMAPS).all(axis=(2, 3)).argmax(axis=1)
# For each rotation of the gyro to the vector's axes, the entries of its inverse.
_WEIGHTS = REMAPS[~_MIRRORED].transpose(0, 2, 1).reshape(-1, 9)
# Each remap's place among those rotations and then their negatives.
_ROWS = np.argsort([*np.flatnonzero(~_MIRRORED), *REVERSED[~_MIRRORED]])

# Residuals below these are noise and calibration, and favour no hypothesis.
VELOCITY_FLOOR = 0.01  # m/s
FIELD_FLOOR = 0.004  # of the field's length
# What the body may do besides turning, each as the size that costs as much as a residual at the floor.
CRUISE = 3.0  # m/s, a velocity that turns with the body
LEVER = 0.3  # m, from the centre of the turn, such as a body's feet
FORWARD = 3.0  # of a measured speed, along an axis that is not known
GYRO_BIAS = 0.015  # rad/s
IRON = 1.0  # of the field's length
# Over a window, the force in the world is at least this. What it lacks counts as a fall of this length.
LEAST_GRAVITY, FALL_TIME = 0.75 * GRAVITY, 1.0  # m/s², s
# A multicopter's accelerometer reads rotor drag: its velocity, divided by about this time.
DRAG_TIMES = (0.0, 2.0, 3.2, 6.0)  # s
MOST_DRAG = 2.5  # m/s² RMS across the thrust; a body that reads more is no multicopter
# Drag would also hide a wrong gyro on any other body, so its squared residual counts this many times.
DRAG_PRICE = 1.7
# The residuals are smooth, so the fit needs only one point in this time.
_STRIDE = 0.2  # s
# A window's cost is uncertain by about this much, so one hypothesis beats another only by more.
WINDOW_DOUBT = 0.7
DOUBTS = 2.0
LEAST_LEAD = 1.0


def beats(cost: FloatArray, other: FloatArray) -> NDArray[np.bool_]:
    """Whether `cost` is clearly the lower. The last axis is the windows'."""
    return np.asarray(lead(cost, other, DOUBTS) > LEAST_LEAD)


def lead(cost: FloatArray, other: FloatArray, doubts: float) -> FloatArray:
    """By how much `cost` is the lower, less so many times what chance could make of it."""
    leads = other - cost
    doubt = np.sqrt(np.minimum(leads**2, WINDOW_DOUBT**2).sum(axis=-1))
    return np.asarray(leads.sum(axis=-1) - doubts * doubt)


def gravity_costs(track: Track, scale: float) -> tuple[FloatArray, NDArray[np.bool_]]:
    """The cost of each (remap of the gyro to the accelerometer's axes, window), and which needed drag."""
    each = np.concatenate([_gravity_costs(track, turned) for turned in _both_hands(track, scale)], axis=1)
    chosen = each.sum(axis=2).argmin(axis=0)[_ROWS]
    return each[chosen, _ROWS], chosen > 0


def field_costs(track: Track, scale: float) -> FloatArray:
    """The cost of each (remap of the gyro to the magnetometer's axes, window)."""
    return np.concatenate([_field_costs(track, turned) for turned in _both_hands(track, scale)])[_ROWS]


def _both_hands(track: Track, scale: float) -> Iterator[FloatArray]:
    """The attitudes as the gyro says, and with its sign changed."""
    return (attitudes(track.rate * (sign * scale * track.step)) for sign in (1.0, -1.0))


def _gravity_costs(track: Track, turned: FloatArray) -> FloatArray:
    """As (time of the drag, rotation, window)."""
    accel, stride = track.vector, _stride(track)
    terms = _terms(turned, accel * track.filled[..., None])
    force, up = _means(terms, stride), terms.sum(axis=1) @ _WEIGHTS.T
    velocity = (_means(np.cumsum(terms, axis=1, out=terms), stride) - force / 2) * track.step
    free = [CRUISE * _means(turned, stride), LEVER / track.step * _means(np.gradient(turned, axis=1), stride)]
    if track.speed is not None:
        free.append(FORWARD * _means(turned * track.speed[..., None, None], stride))
    columns = np.concatenate([velocity, *free], axis=3)
    length = np.linalg.norm(up, axis=1).clip(1e-9)
    up /= length[:, None]
    # A gyro that tumbles the body averages gravity away, as if it were the pull of a centrifuge.
    falling = np.maximum(LEAST_GRAVITY - length / track.filled.sum(axis=1)[:, None], 0.0) * FALL_TIME

    thrust = accel[track.filled].mean(axis=0)
    thrust /= np.linalg.norm(thrust) or 1.0
    across = np.eye(3) - np.outer(thrust, thrust)
    drag = np.zeros_like(columns)
    drag[..., :9] = (force.reshape(-1, 3) @ across).reshape(drag[..., :9].shape)
    may_fly = np.mean((accel[track.filled] @ across) ** 2) * 3 < MOST_DRAG**2
    each, bend = [], GRAVITY * GYRO_BIAS / VELOCITY_FLOOR
    for time in DRAG_TIMES if may_fly else DRAG_TIMES[:1]:
        # Gravity makes the velocity rise evenly, and a gyro's bias makes it bend.
        left, squares = _fitted(_detrended(track, columns + time * drag, bend, time), VELOCITY_FLOOR)
        # Climbing and bouncing say nothing of the tilt.
        climb = np.einsum("wsir,wir->wsr", left, up)
        squares = (squares - (climb**2).sum(axis=1)) * (DRAG_PRICE if time else 1.0)
        each.append(_cost(squares + falling**2, VELOCITY_FLOOR))
    return np.array(each)


def _field_costs(track: Track, turned: FloatArray) -> FloatArray:
    length = np.median(np.linalg.norm(track.vector[track.filled], axis=1)) or 1.0
    stride = _stride(track)
    field, turned = track.vector[:, ::stride] / length, turned[:, ::stride]
    columns = np.concatenate([_terms(turned, field), IRON * turned], axis=3)
    return _cost(_fitted(_detrended(track, columns, 0.0), FIELD_FLOOR)[1], FIELD_FLOOR)


def _stride(track: Track) -> int:
    """In blocks, of which a window has a multiple of four."""
    return min((1, 2, 4), key=lambda blocks: abs(blocks * track.step - _STRIDE))


def _terms(turned: FloatArray, vector: FloatArray) -> FloatArray:
    """The nine vectors that add up to `turned @ Q @ vector`, when weighted by the entries of Q."""
    return np.asarray(
        (turned.reshape(*turned.shape[:2], 9, 1) @ vector[:, :, None]).reshape(*turned.shape[:3], 9)
    )


def _means(blocks: FloatArray, stride: int) -> FloatArray:
    """One block of each stride alone would alias vibration."""
    return np.asarray(sum(blocks[:, first::stride] for first in range(stride)) / stride)


def _detrended(track: Track, columns: FloatArray, bend: float, lag: float = 0.0) -> FloatArray:
    """Without a straight line, and scaled so that a window's squares add up to their mean.

    A curve is taken off too, at a price: one of `bend` per s² costs as much as a residual of 1.
    """
    stride, size = _stride(track), columns.shape[1]
    counts = (track.filled.sum(axis=1) // stride).tolist()
    matrices = [_detrender(count, size, round(stride * track.step, 3), bend, lag) for count in counts]
    return np.asarray((np.array(matrices) @ columns.reshape(*columns.shape[:2], -1)).reshape(columns.shape))


@lru_cache(maxsize=256)
def _detrender(count: int, size: int, step: float, bend: float, lag: float) -> FloatArray:
    times = np.arange(count) * step
    smooth, trend = np.eye(count), np.vander(times, 2)
    if lag:
        # Drag delays the tilt that the accelerometer shows, so it is the gyro's that must be smoothed.
        smooth = np.tril(np.exp((times - times[:, None]) / lag)) * -np.expm1(-step / lag)
        trend = np.column_stack([smooth @ trend, smooth[:, 0]])
    basis, _ = np.linalg.qr(trend)
    matrix = (smooth - basis @ (basis.T @ smooth)) / count**0.5
    # The bend is shrunk to the price of fitting it.
    bent = matrix @ (bend * times**2 / 2)
    root = math.sqrt(1.0 + bent @ bent)
    matrix -= np.outer(bent, bent @ matrix) / (root * (1.0 + root))
    return np.pad(matrix, (0, size - count))


def _fitted(columns: FloatArray, floor: float) -> tuple[FloatArray, FloatArray]:
    """What is left of the first nine columns under each rotation, once the others are fitted.

    That is (window, step, axis, rotation), and its square with the price of the fit, as (window, rotation).
    """
    flat = columns.reshape(len(columns), -1, columns.shape[3])
    terms, free = flat[..., :9], flat[..., 9:]
    gram, unit = free.swapaxes(1, 2) @ flat, np.eye(free.shape[2])
    sizes = np.linalg.solve(gram[..., 9:] * (1 + 1e-9 * unit) + floor**2 * unit, gram[..., :9])
    left = (terms - free @ sizes) @ _WEIGHTS.T
    squares = np.einsum("wsr,wsr->wr", left, left) + floor**2 * ((sizes @ _WEIGHTS.T) ** 2).sum(axis=1)
    return left.reshape(*columns.shape[:3], -1), squares


def _cost(squares: FloatArray, floor: float) -> FloatArray:
    return np.asarray(np.log1p(np.maximum(squares.T, 0.0) / floor**2))
