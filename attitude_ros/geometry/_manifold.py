"""Steps, differences, distances and paths between attitudes."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, batch_shape, checked, in_body, norm, unit_quat
from ._quaternion import CONJUGATE, product
from ._rotvec import quat_from_rotvec, rotvec_from_quat


def boxplus(q: ArrayLike, rotvec: ArrayLike, frame: str = "world") -> Array:
    """q ⊞ δ: the attitude turned further, as exp(δ) ⊗ q about world axes or q ⊗ exp(δ) about body axes."""
    q, step = unit_quat(q), quat_from_rotvec(rotvec)
    batch_shape(q=q.shape[:-1], rotvec=step.shape[:-1])
    return product(q, step) if in_body(frame) else product(step, q)


def boxminus(p: ArrayLike, q: ArrayLike, frame: str = "world") -> Array:
    """p ⊟ q: the shortest rotation vector δ for which q ⊞ δ is p."""
    p, back = unit_quat(p, "p"), unit_quat(q) * CONJUGATE
    batch_shape(p=p.shape[:-1], q=back.shape[:-1])
    return rotvec_from_quat(product(back, p) if in_body(frame) else product(p, back))


def quat_distance(p: ArrayLike, q: ArrayLike) -> Array:
    """The angle, from 0 to π, of the shortest rotation between two attitudes."""
    p, q = unit_quat(p, "p"), unit_quat(q)
    batch_shape(p=p.shape[:-1], q=q.shape[:-1])
    chords = norm(p - q), norm(p + q)
    return np.multiply(4, np.arctan2(np.minimum(*chords), np.maximum(*chords)))


def slerp(q0: ArrayLike, q1: ArrayLike, t: ArrayLike) -> Array:
    """The attitude a fraction t along the shortest turn from q0 to q1. Outside [0, 1] it extrapolates."""
    q0, q1, t = unit_quat(q0, "q0"), unit_quat(q1, "q1"), checked(t, "t")
    batch_shape(q0=q0.shape[:-1], q1=q1.shape[:-1], t=t.shape)
    return boxplus(q0, t[..., None] * boxminus(q1, q0))
