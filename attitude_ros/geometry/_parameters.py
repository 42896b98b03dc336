"""Angle-axis, Gibbs vectors, modified Rodrigues parameters and Cayley-Klein parameters."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import (
    SINGULAR,
    SMALLEST,
    Array,
    SingularityError,
    batch_shape,
    checked,
    dot,
    norm,
    refuse,
    shaped,
    split,
    unit_quat,
    vector,
)
from ._dcm import DCM_TOLERANCE
from ._rotvec import rotvec_from_quat

# q @ this is the real and imaginary parts of α = w + iz, β = y + ix, γ = −y + ix and δ = w − iz.
CAYLEY_KLEIN_FROM_QUAT: Array = np.array(
    [
        [1, 0, 0, 0, 0, 0, 1, 0],
        [0, 0, 0, 1, 0, 1, 0, 0],
        [0, 0, 1, 0, -1, 0, 0, 0],
        [0, 1, 0, 0, 0, 0, 0, -1],
    ],
    dtype=float,
)


def quat_from_angle_axis(angle: ArrayLike, axis: ArrayLike) -> Array:
    """A turn by `angle` (...) about `axis` (..., 3), which may have any length but zero."""
    angle, axis = checked(angle, "angle"), unit_vector(axis, "axis")
    batch_shape(angle=angle.shape, axis=axis.shape[:-1])
    return vector(np.cos(angle / 2), *split(np.sin(angle / 2)[..., None] * axis))


def angle_axis_from_quat(q: ArrayLike) -> tuple[Array, Array]:
    """The angle, from 0 to π, and the unit axis. The identity's axis is x."""
    rotvec = rotvec_from_quat(q)
    angle = norm(rotvec)
    axis = np.where(angle[..., None] > SMALLEST, rotvec, (1.0, 0.0, 0.0))
    return angle, axis / norm(axis)[..., None]


def unit_vector(value: ArrayLike, name: str) -> Array:
    v = checked(value, name, 3)
    length = norm(v)
    refuse(length <= SMALLEST, f"{name} is a zero vector, which has no direction")
    return v / length[..., None]


def quat_from_gibbs(gibbs: ArrayLike) -> Array:
    """The quaternion of a Gibbs vector, axis · tan(angle / 2)."""
    return unit_quat(vector(1, *split(checked(gibbs, "gibbs", 3))))


def gibbs_from_quat(q: ArrayLike) -> Array:
    """The Gibbs vector, axis · tan(angle / 2), which exists except at 180°."""
    q = unit_quat(q)
    message = "the Gibbs vector is infinite at 180°; use modified Rodrigues parameters or a rotation vector"
    refuse(np.abs(q[..., 0]) < SINGULAR / 2, message, SingularityError)
    return q[..., 1:] / q[..., :1]


def quat_from_mrp(mrp: ArrayLike) -> Array:
    """The quaternion of modified Rodrigues parameters, axis · tan(angle / 4)."""
    mrp = checked(mrp, "mrp", 3)
    square = dot(mrp, mrp)
    return vector(1 - square, *split(2 * mrp)) / (1 + square)[..., None]


def mrp_from_quat(q: ArrayLike) -> Array:
    """The modified Rodrigues parameters, axis · tan(angle / 4), that are at most 1 long."""
    q = unit_quat(q)
    w = q[..., :1]
    return q[..., 1:] / np.where(w < 0, w - 1, w + 1)


def mrp_shadow(mrp: ArrayLike) -> Array:
    """The other modified Rodrigues parameters of the same attitude, which go the other way round."""
    mrp = checked(mrp, "mrp", 3)
    square = dot(mrp, mrp)
    refuse(square <= SMALLEST**2, "the shadow of the identity is infinite", SingularityError)
    return -mrp / square[..., None]


def cayley_klein_from_quat(q: ArrayLike) -> NDArray[np.complex128]:
    """The complex matrix [[α, β], [γ, δ]] = [[w + iz, y + ix], [−y + ix, w − iz]].

    These chain in reverse, as passive matrices do: K(p ⊗ q) = K(q) @ K(p).
    """
    return complex_matrix(unit_quat(q) @ CAYLEY_KLEIN_FROM_QUAT)


def quat_from_cayley_klein(cayley_klein: ArrayLike) -> Array:
    """The quaternion of a complex 2×2 matrix of Cayley-Klein parameters."""
    parts = real_parts(cayley_klein, "cayley_klein")
    q = parts @ CAYLEY_KLEIN_FROM_QUAT.T / 2
    defect = np.maximum(norm(parts - q @ CAYLEY_KLEIN_FROM_QUAT), np.abs(dot(q, q) - 1))
    refuse(
        defect > 2 * DCM_TOLERANCE, "cayley_klein is no rotation: it needs δ = α*, γ = −β* and αδ − βγ = 1"
    )
    return unit_quat(q)


def real_parts(value: ArrayLike, name: str) -> Array:
    """Complex 2×2 matrices as eight real numbers each: row by row, the real part before the imaginary."""
    m = np.ascontiguousarray(shaped(value, name, 2, 2, dtype=np.complex128))
    return checked(m.reshape(*m.shape[:-2], 4).view(np.float64), name, 8)


def complex_matrix(parts: Array) -> NDArray[np.complex128]:
    return np.ascontiguousarray(parts).view(np.complex128).reshape(*parts.shape[:-1], 2, 2)
