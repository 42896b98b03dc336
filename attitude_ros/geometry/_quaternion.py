"""The algebra of Hamilton quaternions, scalar first."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    LARGEST,
    Array,
    SingularityError,
    batch_shape,
    blockwise,
    checked,
    cross,
    dot,
    matrix,
    nonzero_quat,
    norm,
    ratio,
    refuse,
    series,
    split,
    unit_quat,
    vector,
)

CONJUGATE: Array = np.array([1.0, -1.0, -1.0, -1.0])


def quat_normalize(q: ArrayLike) -> Array:
    """The unit quaternion of the same rotation and sign."""
    return unit_quat(q)


def quat_canonical(q: ArrayLike) -> Array:
    """The one unit quaternion of q and −q whose first non-zero component is positive."""
    q = unit_quat(q)
    leading = np.take_along_axis(q, np.argmax(q != 0, axis=-1)[..., None], axis=-1)
    return q * np.sign(leading) + 0.0  # adding zero turns −0 into 0


def quat_conjugate(q: ArrayLike) -> Array:
    """(w, −x, −y, −z), of any quaternion."""
    return checked(q, "q", 4) * CONJUGATE


def quat_inverse(q: ArrayLike) -> Array:
    """The opposite rotation: the conjugate over the squared norm."""
    q, square = nonzero_quat(q)
    return q * CONJUGATE / square[..., None]


def quat_multiply(p: ArrayLike, q: ArrayLike) -> Array:
    """The Hamilton product p ⊗ q of any two quaternions, so that q_a_c = quat_multiply(q_a_b, q_b_c)."""
    p, q = checked(p, "p", 4), checked(q, "q", 4)
    batch_shape(p=p.shape[:-1], q=q.shape[:-1])
    return product(p, q)


def product(p: Array, q: Array) -> Array:
    return blockwise(_product_kernel, 4, p, q)


def _product_kernel(out: Array, p: Array, q: Array) -> None:
    # A quaternion is a pair of complex numbers, a + bj, which takes 8 array operations in place of 28.
    a, b = np.ascontiguousarray(p).view(np.complex128).T
    c, d = np.ascontiguousarray(q).view(np.complex128).T
    first, second = out.view(np.complex128).T
    np.subtract(a * c, b * d.conj(), out=first)
    np.add(a * d, b * c.conj(), out=second)


def quat_rotate(q: ArrayLike, v: ArrayLike) -> Array:
    """The vector turned by q: v_world = quat_rotate(q_world_body, v_body)."""
    q, v = unit_quat(q), checked(v, "v", 3)
    batch_shape(q=q.shape[:-1], v=v.shape[:-1])
    return blockwise(_rotate_kernel, 3, q, v)


def _rotate_kernel(out: Array, q: Array, v: Array) -> None:
    twice = 2 * cross(q[:, 1:], v)
    np.add(v + q[:, :1] * twice, cross(q[:, 1:], twice), out=out)


def quat_left_matrix(p: ArrayLike) -> Array:
    """The 4×4 matrix L with p ⊗ q = L @ q."""
    w, x, y, z = split(checked(p, "p", 4))
    return matrix((w, -x, -y, -z), (x, w, -z, y), (y, z, w, -x), (z, -y, x, w))


def quat_right_matrix(q: ArrayLike) -> Array:
    """The 4×4 matrix R with p ⊗ q = R @ p."""
    w, x, y, z = split(checked(q, "q", 4))
    return matrix((w, -x, -y, -z), (x, w, z, -y), (y, -z, w, x), (z, y, -x, w))


def quat_exp(q: ArrayLike) -> Array:
    """The exponential of any quaternion. That of (0, rotvec / 2) is `quat_from_rotvec(rotvec)`."""
    q = checked(q, "q", 4)
    refuse(q[..., 0] > np.log(LARGEST), f"the exponential of q is beyond {LARGEST:g}")
    angle = norm(q[..., 1:])
    turn = vector(np.cos(angle), *split(ratio(np.sin(angle), angle, 1.0)[..., None] * q[..., 1:]))
    return np.exp(q[..., :1]) * turn


def quat_log(q: ArrayLike) -> Array:
    """The principal logarithm of any non-zero quaternion. Unlike `rotvec_from_quat`, it tells q from −q."""
    q, square = nonzero_quat(q)
    unit = q / np.sqrt(square)[..., None]
    w, sine = unit[..., 0], norm(unit[..., 1:])
    message = "a negative real quaternion has no one logarithm, as every axis fits; use −q"
    refuse((sine == 0) & (w < 0), message, SingularityError)
    scale = ratio(np.arctan2(sine, w), sine, 1.0)
    return vector(np.log(square) / 2, *split(scale[..., None] * unit[..., 1:]))


def quat_unwrap(q: ArrayLike) -> Array:
    """A series (..., N, 4) of unit quaternions with each one's sign chosen to be nearest the one before."""
    q = unit_quat(series(q, "q", 4))
    flips = np.where(dot(q[..., 1:, :], q[..., :-1, :]) < 0, -1.0, 1.0)
    q[..., 1:, :] *= np.cumprod(flips, axis=-1)[..., None]
    return q


def pure(v: Array) -> Array:
    return vector(0, *split(v))
