"""The algebra of Hamilton quaternions, scalar first."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._arrays import batch_shape, blockwise, checked, cross, nonzero_quat, unit_quat

if TYPE_CHECKING:
    from ._arrays import Array, ArrayLike

CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])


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
