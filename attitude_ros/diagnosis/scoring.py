"""Scores hypotheses on the gyro's scale and on how the sensors' axes relate, all at once.

Turned into the world by the gyro, the acceleration integrates to a level velocity that stays small, and the
magnetic field stands still. Both are linear in the remap of the vector, so one integration of the gyro and
one linear fit serve all 24 rotations. The 24 mirrored remaps are the same with the gyro's sign changed.

A cost is the logarithm of a window's mean squared residual, so no violent window outvotes the others.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..core.maths.gravity import GRAVITY
from ..estimation.remap import all_remaps
from ..samples import FloatArray
from .excerpt import BLOCK, WINDOW_BLOCKS, Excerpt

REMAPS = all_remaps()
_MIRRORED = np.linalg.det(REMAPS) < 0
# A mirrored gyro is mirrored against both other sensors, whatever their own axes.
SAME_HAND = np.equal.outer(_MIRRORED, _MIRRORED)
REVERSED = (REMAPS[:, None] == -REMAPS).all(axis=(2, 3)).argmax(axis=1)
# The rotation that takes the vector to the gyro's axes, where the remap takes the gyro to the vector's.
_WEIGHTS = (REMAPS * np.where(_MIRRORED, -1.0, 1.0)[:, None, None]).transpose(0, 2, 1).reshape(-1, 9)

# Residuals below these are noise and calibration, and favour no hypothesis.
VELOCITY_FLOOR = 0.01  # m/s
FIELD_FLOOR = 0.004  # of the field's length
# What the body may do besides turning, each as the size that costs as much as a residual at the floor.
CRUISE = 1.5  # m/s, a velocity that turns with the body
LEVER = 0.03  # m, from the centre of the turn
FORWARD = 3.0  # of a measured speed, along an axis that is not known
GYRO_BIAS = 0.03  # rad/s
IRON = 1.0  # of the field's length
# A multicopter's accelerometer reads rotor drag: its velocity, divided by about this time.
DRAG_TIMES = (0.0, 2.0, 3.0, 5.0)  # s
MOST_DRAG = 2.5  # m/s² RMS across the thrust; a body that reads more is no multicopter
# Drag would also hide a wrong gyro on any other body, so its squared residual counts this many times.
DRAG_PRICE = 1.4
# The residuals are smooth, so the fit needs only one step for this many blocks.
_STRIDE = 4
_TIMES: FloatArray = np.arange(0, WINDOW_BLOCKS, _STRIDE, dtype=np.float64) * BLOCK
# A window's cost is uncertain by about this much, so one hypothesis beats another only by more.
WINDOW_DOUBT = 0.7
DOUBTS = 2.0
LEAST_LEAD = 1.0


def beats(cost: FloatArray, other: FloatArray) -> NDArray[np.bool_]:
    """Whether `cost` is clearly the lower. The last axis is the windows'."""
    lead = other - cost
    doubt = np.sqrt(np.minimum(lead**2, WINDOW_DOUBT**2).sum(axis=-1))
    return np.asarray(lead.sum(axis=-1) > LEAST_LEAD + DOUBTS * doubt)


def costs(excerpt: Excerpt, scale: float) -> tuple[FloatArray, FloatArray]:
    """For gravity and for the field: the cost of each (remap of the gyro to that sensor's axes, window)."""
    gravity, field = np.zeros((2, len(REMAPS), len(excerpt)))
    for sign, rows in ((1.0, ~_MIRRORED), (-1.0, _MIRRORED)):
        turned = attitudes(sign * scale * excerpt.gyro)
        gravity[rows] = _gravity_costs(excerpt, turned, _WEIGHTS[rows])
        field[rows] = _field_costs(excerpt, turned, _WEIGHTS[rows])
    return gravity, field


def attitudes(rate: FloatArray) -> FloatArray:
    """The matrix from the body in the middle of each block to the body at the window's start."""
    x, y, z = np.moveaxis(rate * (BLOCK / 4), -1, 0)
    angle = np.sqrt(x * x + y * y + z * z)
    ratio = np.sinc(angle / np.pi)
    # A quaternion is a pair of complex numbers, which numpy multiplies quickly.
    half_a, half_b = np.cos(angle) + 1j * x * ratio, (y + 1j * z) * ratio
    a, b = half_a.copy(), half_b.copy()
    a[:, 1:], b[:, 1:] = _product(half_a[:, :-1], half_b[:, :-1], half_a[:, 1:], half_b[:, 1:])
    span = 1
    while span < a.shape[1]:
        a[:, span:], b[:, span:] = _product(a[:, :-span], b[:, :-span], a[:, span:], b[:, span:])
        span *= 2
    w, x, y, z = a.real, a.imag, b.real, b.imag
    rows = [
        [0.5 - y * y - z * z, x * y - w * z, x * z + w * y],
        [x * y + w * z, 0.5 - x * x - z * z, y * z - w * x],
        [x * z - w * y, y * z + w * x, 0.5 - x * x - y * y],
    ]
    return np.ascontiguousarray(np.moveaxis(2.0 * np.array(rows), (0, 1), (2, 3)))


_Complex = NDArray[np.complex128]


def _product(a: _Complex, b: _Complex, c: _Complex, d: _Complex) -> tuple[_Complex, _Complex]:
    return a * c - b * d.conj(), a * d + b * c.conj()


def _gravity_costs(excerpt: Excerpt, turned: FloatArray, weights: FloatArray) -> FloatArray:
    accel, speed = excerpt.accel, np.nan_to_num(excerpt.speed)
    force = _terms(turned, accel) * excerpt.filled[..., None, None]
    up = force.sum(axis=1) @ weights.T
    up /= np.linalg.norm(up, axis=1, keepdims=True).clip(1e-9)
    free = [CRUISE * _steps(turned), LEVER / BLOCK * _steps(np.gradient(turned, axis=1))]
    if speed.any():
        free.append(FORWARD * _steps(turned * speed[..., None, None]))
    columns = np.concatenate([_steps(np.cumsum(force, axis=1) - force / 2) * BLOCK, *free], axis=3)

    thrust = accel.mean(axis=(0, 1))
    thrust /= np.linalg.norm(thrust) or 1.0
    across = np.eye(3) - np.outer(thrust, thrust)
    drag = np.zeros_like(columns)
    drag[..., :9] = (_steps(force).reshape(-1, 3) @ across).reshape(drag[..., :9].shape)
    each, bend = [], GRAVITY * GYRO_BIAS / VELOCITY_FLOOR
    for time in DRAG_TIMES if np.mean((accel @ across) ** 2) * 3 < MOST_DRAG**2 else DRAG_TIMES[:1]:
        # Gravity makes the velocity rise evenly, and a gyro's bias makes it bend.
        left, squares = _fitted(
            _detrended(excerpt, columns + time * drag, bend, time), weights, VELOCITY_FLOOR
        )
        # Climbing and bouncing say nothing of the tilt.
        climb = np.einsum("wsir,wir->wsr", left, up)
        each.append(_cost((squares - (climb**2).sum(axis=1)) * (DRAG_PRICE if time else 1.0), VELOCITY_FLOOR))
    return np.asarray(np.array(each)[np.sum(each, axis=2).argmin(axis=0), np.arange(len(weights))])


def _field_costs(excerpt: Excerpt, turned: FloatArray, weights: FloatArray) -> FloatArray:
    known = np.isfinite(excerpt.mag).all(axis=(1, 2))
    if not known.any():
        return np.zeros((len(weights), len(excerpt)))
    length = np.median(np.linalg.norm(excerpt.mag[known], axis=2)) or 1.0
    field, turned = np.nan_to_num(excerpt.mag[:, ::_STRIDE]) / length, turned[:, ::_STRIDE]
    columns = np.concatenate([_terms(turned, field), IRON * turned], axis=3)
    return _cost(_fitted(_detrended(excerpt, columns, 0.0), weights, FIELD_FLOOR)[1], FIELD_FLOOR) * known


def _terms(turned: FloatArray, vector: FloatArray) -> FloatArray:
    """The nine vectors that add up to `turned @ Q @ vector`, when weighted by the entries of Q."""
    return np.asarray(
        (turned.reshape(*turned.shape[:2], 9, 1) @ vector[:, :, None]).reshape(*turned.shape[:3], 9)
    )


def _steps(blocks: FloatArray) -> FloatArray:
    """Means over each stride. One block of it alone would alias vibration."""
    return np.asarray(sum(blocks[:, first::_STRIDE] for first in range(_STRIDE)) / _STRIDE)


def _detrended(excerpt: Excerpt, columns: FloatArray, bend: float, lag: float = 0.0) -> FloatArray:
    """Without a straight line, and scaled so that a window's squares add up to their mean.

    A curve is taken off too, at a price: one of `bend` per s² costs as much as a residual of 1.
    """
    matrices = [_detrender(steps, bend, lag) for steps in (excerpt.filled.sum(axis=1) // _STRIDE).tolist()]
    return np.asarray((np.array(matrices) @ columns.reshape(*columns.shape[:2], -1)).reshape(columns.shape))


@cache
def _detrender(steps: int, bend: float, lag: float) -> FloatArray:
    times = _TIMES[:steps]
    smooth, trend = np.eye(steps), np.vander(times, 2)
    if lag:
        # Drag delays the tilt that the accelerometer shows, so it is the gyro's that must be smoothed.
        smooth = np.tril(np.exp((times - times[:, None]) / lag)) * -np.expm1(-_TIMES[1] / lag)
        trend = np.column_stack([smooth @ trend, smooth[:, 0]])
    basis, _ = np.linalg.qr(trend)
    matrix = (smooth - basis @ (basis.T @ smooth)) / steps**0.5
    # The bend is shrunk to the price of fitting it.
    bent = matrix @ (bend * times**2 / 2)
    root = math.sqrt(1.0 + bent @ bent)
    matrix -= np.outer(bent, bent @ matrix) / (root * (1.0 + root))
    return np.pad(matrix, (0, len(_TIMES) - steps))


def _fitted(columns: FloatArray, weights: FloatArray, floor: float) -> tuple[FloatArray, FloatArray]:
    """What is left of the first nine columns, weighted, once the others are fitted.

    That is (window, step, axis, remap), and its square with the price of the fit, as (window, remap).
    """
    flat = columns.reshape(len(columns), -1, columns.shape[3])
    terms, free = flat[..., :9], flat[..., 9:]
    gram, unit = free.swapaxes(1, 2) @ flat, np.eye(free.shape[2])
    sizes = np.linalg.solve(gram[..., 9:] * (1 + 1e-9 * unit) + floor**2 * unit, gram[..., :9])
    left = (terms - free @ sizes) @ weights.T
    squares = np.einsum("wsr,wsr->wr", left, left) + floor**2 * ((sizes @ weights.T) ** 2).sum(axis=1)
    return left.reshape(*columns.shape[:3], -1), squares


def _cost(squares: FloatArray, floor: float) -> FloatArray:
    return np.asarray(np.log1p(np.maximum(squares.T, 0.0) / floor**2))
