"""Rotation vectors: the axis times the angle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._arrays import checked, nonzero_quat, norm, ratio, split, vector
from ._dcm import dcm_from_quat, quat_from_dcm

if TYPE_CHECKING:
    from ._arrays import Array, ArrayLike


def quat_from_rotvec(rotvec: ArrayLike) -> Array:
    """The exponential map. It is continuous, so w < 0 beyond 180°."""
    rotvec = checked(rotvec, "rotvec", 3)
    angle = norm(rotvec)
    scale = ratio(np.sin(angle / 2), angle, 0.5)
    return vector(np.cos(angle / 2), *split(scale[..., None] * rotvec))


def rotvec_from_quat(q: ArrayLike) -> Array:
    """The logarithmic map: the shortest rotation vector, at most π long."""
    q, _ = nonzero_quat(q)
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
