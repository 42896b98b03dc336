"""Attitude from a series of angular velocities."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, batch_shape, checked, cross, in_body, series, unit_quat
from ._dcm import dcm_from_quat, quat_from_dcm
from ._quaternion import CONJUGATE, product
from ._rotvec import quat_from_rotvec, rotvec_from_quat


def integrate_quat(q: ArrayLike, omega: ArrayLike, dt: ArrayLike, frame: str = "body") -> Array:
    """The attitudes (..., N, 4) at the end of each of N steps that start from q (..., 4).

    Each row of `omega` (..., N, 3) holds for its step of `dt` seconds (one number, or (..., N)), and is
    integrated exactly. The quaternions are continuous in sign.
    """
    q, omega, dt = unit_quat(q)[..., None, :], series(omega, "omega", 3, least=0), checked(dt, "dt")
    batch_shape(q=q.shape[:-1], omega=omega.shape[:-1], dt=dt.shape)
    steps = quat_from_rotvec(omega * dt[..., None])
    if in_body(frame):
        return unit_quat(product(q, _running_product(steps)))
    return unit_quat(product(_running_product(steps * CONJUGATE) * CONJUGATE, q))


def integrate_dcm(dcm: ArrayLike, omega: ArrayLike, dt: ArrayLike, frame: str = "body") -> Array:
    """As `integrate_quat`, for matrices. It solves Poisson's equation, and every result is orthonormal."""
    return dcm_from_quat(integrate_quat(quat_from_dcm(dcm), omega, dt, frame))


def integrate_rotvec(rotvec: ArrayLike, omega: ArrayLike, dt: ArrayLike, frame: str = "body") -> Array:
    """As `integrate_quat`, for rotation vectors. Each result is the shortest, so it flips on passing 180°."""
    return rotvec_from_quat(integrate_quat(quat_from_rotvec(rotvec), omega, dt, frame))


def equivalent_omega(omega: ArrayLike, dt: ArrayLike, frame: str = "body") -> Array:
    """The N − 1 steady rates that turn as far as a rate that runs linearly through N instantaneous samples.

    Each is the mean of two samples plus the coning term. `dt` is one number, or (..., N − 1).
    """
    omega, dt = series(omega, "omega", 3, least=2), checked(dt, "dt")
    start, end = omega[..., :-1, :], omega[..., 1:, :]
    batch_shape(steps=start.shape[:-1], dt=dt.shape)
    coning = cross(start, end) * dt[..., None] / 12
    return (start + end) / 2 + (coning if in_body(frame) else -coning)


def _running_product(steps: Array) -> Array:
    """s₀, s₀ ⊗ s₁, s₀ ⊗ s₁ ⊗ s₂, ..., by halving, so that Python loops only log N times."""
    if steps.shape[-2] < 2:
        return steps
    out = np.array(steps)
    out[..., 1::2, :] = _running_product(product(steps[..., :-1:2, :], steps[..., 1::2, :]))
    out[..., 2::2, :] = product(out[..., 1:-1:2, :], steps[..., 2::2, :])
    return out
