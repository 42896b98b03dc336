"""Finite differences of sampled vectors and attitudes, on even or uneven times."""

from math import factorial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import (
    Array,
    GeometryError,
    apply,
    batch_shape,
    checked,
    choose,
    cross,
    in_body,
    refuse,
    series,
    transpose,
    unit_quat,
)
from ._manifold import boxminus, boxplus
from ._quaternion import quat_rotate

# Beyond the sixth, a derivative or an order of accuracy amplifies more noise than it removes error.
_HIGHEST = 6
# The share of a stencil's other samples that lies in the past.
_STENCILS = {"central": 0.5, "forward": 0.0, "backward": 1.0}


def stencil_weights(offsets: ArrayLike, derivative: int = 1) -> Array:
    """The weights (..., N) whose sum over samples at these time offsets is the derivative at offset 0."""
    offsets = series(offsets, "offsets", least=_whole(derivative, "derivative") + 1)
    refuse((np.diff(np.sort(offsets)) == 0).any(axis=-1), "offsets must all differ")
    # Each sample's Lagrange polynomial, up to the power we need, grows by one factor for each other sample.
    count = offsets.shape[-1]
    powers = np.zeros((derivative + 1, *offsets.shape))
    powers[0] = 1
    for shift in range(1, count):
        other = np.roll(offsets, shift, axis=-1)
        raised = np.concatenate([np.zeros_like(powers[:1]), powers[:-1]])
        powers = (raised - other * powers) / (offsets - other)
    return np.asarray(factorial(derivative) * powers[derivative] + 0.0)


def differentiate(
    samples: ArrayLike, t: ArrayLike, *, derivative: int = 1, order: int = 2, stencil: str = "central"
) -> Array:
    """A time derivative (1 to 6) of vectors (..., N, n), at every sample, with an error of order 1 to 6.

    `t` is the times (..., N), or one number for an even step. `stencil` is "central", "forward" or
    "backward"; near an end of the series it slides inwards, and keeps its order.
    """
    width = _whole(derivative, "derivative") + _whole(order, "order")
    samples = checked(samples, "samples")
    samples = series(samples, "samples", samples.shape[-1] if samples.ndim > 1 else 1, least=width)
    index, offsets = _windows(t, "samples", samples.shape[:-1], width, stencil)
    return _weigh(samples[..., index, :] - samples[..., None, :], offsets, derivative)


def omega_from_attitudes(
    q: ArrayLike, t: ArrayLike, frame: str = "body", *, order: int = 2, stencil: str = "central"
) -> Array:
    """Angular velocity at every sample of attitudes (..., N, 4); the options are those of `differentiate`.

    Signs do not matter. Neighbours must be less than 180° apart. A steady turn comes out exact at any order.
    """
    q, steady, rest, offsets = _about_steady_turn(q, t, 1 + _whole(order, "order"), stencil)
    omega = steady + _weigh(rest, offsets, 1)
    return omega if in_body(frame) else quat_rotate(q, omega)


def alpha_from_attitudes(
    q: ArrayLike, t: ArrayLike, frame: str = "body", *, order: int = 2, stencil: str = "central"
) -> Array:
    """Angular acceleration at every sample; see `omega_from_attitudes`."""
    q, steady, rest, offsets = _about_steady_turn(q, t, 2 + _whole(order, "order"), stencil)
    alpha = _weigh(rest, offsets, 2) + cross(steady, _weigh(rest, offsets, 1))
    return alpha if in_body(frame) else quat_rotate(q, alpha)


def _about_steady_turn(
    q: ArrayLike, t: ArrayLike, width: int, stencil: str
) -> tuple[Array, Array, Array, Array]:
    """Split the motion in each sample's window into a steady turn and the small rotations that remain.

    The remainder stays far from 180° even where the window spans several turns.
    """
    q = unit_quat(series(q, "q", 4, least=width))
    index, offsets = _windows(t, "q", q.shape[:-1], width, stencil)
    here = np.arange(len(index))
    neighbour = np.where(index[:, -1] > here, here + 1, here - 1)
    step = offsets[..., here, neighbour - index[:, 0], None]
    steady = boxminus(q[..., neighbour, :], q, "body") / step
    predicted = boxplus(q[..., None, :], steady[..., None, :] * offsets[..., None], "body")
    return q, steady, boxminus(q[..., index, :], predicted, "body"), offsets


def _windows(
    t: ArrayLike, name: str, shape: tuple[int, ...], width: int, stencil: str
) -> tuple[NDArray[np.intp], Array]:
    """For each of N samples, the indices (N, width) of its stencil and their time offsets (..., N, width)."""
    choose(stencil, "stencil", _STENCILS)
    t, here = checked(t, "t"), np.arange(shape[-1])
    start = np.clip(here - int((width - 1) * _STENCILS[stencil]), 0, len(here) - width)
    index = start[:, None] + np.arange(width)
    if not t.ndim:
        refuse(t <= 0, "t, as one number, is the time step and must be positive")
        return index, (index - here[:, None]) * t
    if t.shape[-1] != len(here):
        raise GeometryError(f"t must be one time step or have shape (..., {len(here)}), not {t.shape}")
    batch_shape(**{name: shape, "t": t.shape})
    refuse(np.diff(t, prepend=-np.inf) <= 0, "t must increase from each sample to the next")
    return index, t[..., index] - t[..., None]


def _weigh(windows: Array, offsets: Array, derivative: int) -> Array:
    return apply(transpose(windows), stencil_weights(offsets, derivative))


def _whole(value: int, name: str) -> int:
    if not isinstance(value, int | np.integer) or not 1 <= value <= _HIGHEST:
        raise GeometryError(f"{name} must be a whole number from 1 to {_HIGHEST}, not {value!r}")
    return int(value)
