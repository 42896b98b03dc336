"""Attitudes that sum up data, and attitudes drawn at random."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    SINGULAR,
    Array,
    GeometryError,
    SingularityError,
    batch_shape,
    checked,
    cross,
    dot,
    norm,
    refuse,
    series,
    split,
    transpose,
    unit_quat,
    vector,
)
from ._dcm import quat_from_dcm
from ._parameters import unit_vector
from ._quaternion import quat_canonical
from ._repair import closest_rotation

# The cross product of two unit vectors that are opposite but for rounding is shorter than this.
_ROUNDING = 1e-15


def quat_mean(q: ArrayLike, weights: ArrayLike = 1.0) -> Array:
    """The weighted mean of attitudes (..., N, 4), whatever their signs.

    It is the chordal mean: its matrix has the least weighted squared distance from theirs.
    """
    q = unit_quat(series(q, "q", 4))
    values, axes = np.linalg.eigh(_moment(q, q, weights, q=q.shape[:-1]))
    message = "the attitudes have no one mean: they are spread evenly, as two at 180° are"
    refuse(values[..., 3] - values[..., 2] <= SINGULAR * values[..., 3], message, SingularityError)
    return quat_canonical(axes[..., 3])


def quat_from_vectors(world: ArrayLike, body: ArrayLike, weights: ArrayLike = 1.0) -> Array:
    """The attitude that best turns the vectors `body` (..., N, 3) onto `world`: Wahba's problem.

    It minimises the weighted sum of |world − C body|², so a longer vector counts for more.
    """
    world, body = series(world, "world", 3), series(body, "body", 3)
    dcm, spread = closest_rotation(
        _moment(world, body, weights, world=world.shape[:-1], body=body.shape[:-1])
    )
    message = (
        "no one rotation fits best: the vectors are all parallel, or one set mirrors the other; "
        "for a single pair, use quat_from_direction"
    )
    refuse(spread[..., 1] + spread[..., 2] <= SINGULAR * spread[..., 0], message, SingularityError)
    return quat_from_dcm(dcm)


def _moment(a: Array, b: Array, weights: ArrayLike, **batches: tuple[int, ...]) -> Array:
    """The weighted sum of a bᵀ over a set."""
    weights = checked(weights, "weights")
    shape = batch_shape(**batches, weights=weights.shape)
    refuse(weights < 0, "weights must not be negative")
    weights = np.broadcast_to(weights, shape)
    refuse(weights.sum(axis=-1) == 0, "weights must not all be zero")
    return transpose(a * weights[..., None]) @ np.broadcast_to(b, (*shape, b.shape[-1]))


def quat_from_direction(world: ArrayLike, body: ArrayLike) -> Array:
    """The shortest rotation that turns the direction `body` (..., 3) onto the direction `world`.

    Opposite directions have many. The axis is then body × the coordinate axis most nearly square to it.
    """
    world, body = unit_vector(world, "world"), unit_vector(body, "body")
    batch_shape(world=world.shape[:-1], body=body.shape[:-1])
    # The short one of these two chords is free of rounding, which keeps the axis true near 0° and 180°.
    together, apart = world + body, world - body
    axis = cross(body, np.where(dot(world, body)[..., None] < 0, together, apart))
    spare = cross(body, np.eye(3)[np.argmin(np.abs(body), axis=-1)])
    axis = np.where(norm(axis)[..., None] > _ROUNDING * norm(apart)[..., None], axis, spare)
    return unit_quat(vector(norm(together), *split(axis * (norm(apart) / norm(axis))[..., None])))


def random_quat(shape: int | tuple[int, ...] = (), seed: "int | np.random.Generator | None" = None) -> Array:
    """Attitudes drawn uniformly from all rotations, in an array of shape (*shape, 4)."""
    try:
        draws = np.random.default_rng(seed).standard_normal((*np.broadcast_shapes(shape), 4))
    except (TypeError, ValueError) as error:
        raise GeometryError(f"shape and seed must be whole numbers, not negative: {error}") from None
    return unit_quat(draws)
