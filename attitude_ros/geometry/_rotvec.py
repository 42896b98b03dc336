"""Rotation vectors (the axis times the angle): the exponential map, its inverse and their Jacobians."""

from math import factorial

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    SINGULAR,
    Array,
    SingularityError,
    checked,
    norm,
    ratio,
    refuse,
    split,
    transpose,
    unit_quat,
    vector,
)
from ._dcm import dcm_from_quat, quat_from_dcm, skew

# Below this angle the closed forms in `stumpff` cancel; up to it, this many terms of a series are exact.
_SERIES_BELOW = 2.0  # rad
_SERIES_TERMS = 12


def quat_from_rotvec(rotvec: ArrayLike) -> Array:
    """The exponential map. It is continuous, so w < 0 beyond 180°."""
    rotvec = checked(rotvec, "rotvec", 3)
    angle = norm(rotvec)
    scale = ratio(np.sin(angle / 2), angle, 0.5)
    return vector(np.cos(angle / 2), *split(scale[..., None] * rotvec))


def rotvec_from_quat(q: ArrayLike) -> Array:
    """The logarithmic map: the shortest rotation vector, at most π long."""
    q = unit_quat(q)
    w, xyz = q[..., 0], q[..., 1:]
    sine = norm(xyz)
    scale = ratio(2 * np.arctan2(sine, np.abs(w)), sine, 2.0)
    return np.where(w < 0, -scale, scale)[..., None] * xyz


def dcm_from_rotvec(rotvec: ArrayLike) -> Array:
    """The exponential map of SO(3): Rodrigues' formula."""
    return dcm_from_quat(quat_from_rotvec(rotvec))


def rotvec_from_dcm(dcm: ArrayLike) -> Array:
    """The logarithmic map of SO(3)."""
    return rotvec_from_quat(quat_from_dcm(dcm))


def left_jacobian(rotvec: ArrayLike) -> Array:
    """J with exp(φ + δ) ≈ exp(Jδ) ⊗ exp(φ). It takes φ's rates to angular velocity in the world frame."""
    rotvec = checked(rotvec, "rotvec", 3)
    angle, hat = norm(rotvec)[..., None, None], skew(rotvec)
    return np.eye(3) + stumpff(2, angle) * hat + stumpff(3, angle) * (hat @ hat)


def right_jacobian(rotvec: ArrayLike) -> Array:
    """J with exp(φ + δ) ≈ exp(φ) ⊗ exp(Jδ). It takes φ's rates to angular velocity in the body frame."""
    return transpose(left_jacobian(rotvec))


def left_jacobian_inverse(rotvec: ArrayLike) -> Array:
    """The inverse of `left_jacobian`, which exists except at whole turns."""
    rotvec = checked(rotvec, "rotvec", 3)
    half, hat = norm(rotvec) / 2, skew(rotvec)
    sinc = stumpff(1, half)
    message = "the Jacobian has no inverse where the rotation vector is a whole turn long; use a shorter one"
    refuse(np.abs(sinc) < SINGULAR, message, SingularityError)
    weight = (stumpff(2, half) - stumpff(3, half)) / (4 * sinc)
    return np.eye(3) - hat / 2 + weight[..., None, None] * (hat @ hat)


def right_jacobian_inverse(rotvec: ArrayLike) -> Array:
    """The inverse of `right_jacobian`, which exists except at whole turns."""
    return transpose(left_jacobian_inverse(rotvec))


def stumpff(k: int, angle: Array) -> Array:
    """The sum of (−θ²)ⁿ / (2n + k)!, with no cancellation: cos θ, sin θ / θ, (1 − cos θ) / θ², and so on."""
    small, large = np.minimum(angle, _SERIES_BELOW), np.maximum(angle, _SERIES_BELOW)
    terms = [1 / factorial(2 * n + k) for n in reversed(range(_SERIES_TERMS))]
    closed = np.sin(large) / large if k % 2 else np.cos(large)
    for lower in range(k % 2, k, 2):
        closed = (1 / factorial(lower) - closed) / large**2
    return np.where(angle < _SERIES_BELOW, np.polyval(terms, -(small**2)), closed)
