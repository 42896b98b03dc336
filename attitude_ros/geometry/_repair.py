"""Checks that say what is wrong with a rotation, and repairs for one that has drifted."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    SINGULAR,
    Array,
    GeometryError,
    checked,
    cross,
    dot,
    nonzero_quat,
    norm,
    refuse,
    whereabouts,
)
from ._dcm import proper, valid_dcm

# What passes a check unless the caller says otherwise: the rounding of single precision.
CHECK_TOLERANCE = 1e-6
# Up to this error in CCᵀ, a step of renormalisation at least halves the error; far beyond, it can add to it.
_LARGEST_DRIFT = 0.25


def check_quat(q: ArrayLike, tolerance: float = CHECK_TOLERANCE) -> None:
    """Raise a GeometryError that says why, unless every quaternion's norm is within `tolerance` of 1."""
    length = np.sqrt(nonzero_quat(q)[1])
    bad = np.abs(length - 1) > valid_tolerance(tolerance)
    if bad.any():
        seen = np.extract(bad, length)[0]
        raise GeometryError(f"q has norm {seen:.12g}, not 1; quat_normalize repairs it{whereabouts(bad)}")


def check_dcm(dcm: ArrayLike, tolerance: float = CHECK_TOLERANCE) -> None:
    """Raise a GeometryError that says why, unless each matrix is proper, with CᵀC within `tolerance` of I."""
    valid_dcm(dcm, "dcm", valid_tolerance(tolerance))


def valid_tolerance(tolerance: float) -> float:
    value = checked(tolerance, "tolerance")
    if value.ndim or value < 0:
        raise GeometryError(f"tolerance must be one number, not negative: {tolerance!r}")
    return float(value)


def nearest_dcm(m: ArrayLike) -> Array:
    """The rotation nearest to a matrix, in the sum of squared entries. A reflection is refused."""
    dcm, spread = closest_rotation(proper(m, "m"))
    refuse(
        spread[..., 2] <= SINGULAR * spread[..., 0], "m is singular but for rounding, so it is no rotation"
    )
    return dcm


def closest_rotation(m: Array) -> tuple[Array, Array]:
    """The rotation nearest to any matrix, and the singular values, the last one negative for a reflection."""
    left, spread, right = np.linalg.svd(m)
    sign = np.sign(np.linalg.det(left @ right))
    left[..., 2] *= sign[..., None]
    spread[..., 2] *= sign
    return left @ right, spread


def renormalize_dcm(dcm: ArrayLike) -> Array:
    """One step of Premerlani and Bizard's repair, for the slight drift of an integrated matrix.

    The first two rows share their error equally, the third is their cross product, and each is scaled to unit
    length. An error ε becomes one of order ε².
    """
    dcm = proper(dcm, "dcm")
    x, y = dcm[..., 0, :], dcm[..., 1, :]
    drift = np.maximum(np.abs(dot(x, y)), np.maximum(np.abs(dot(x, x) - 1), np.abs(dot(y, y) - 1)))
    refuse(drift > _LARGEST_DRIFT, "dcm has drifted too far for this repair; use nearest_dcm")
    share = dot(x, y)[..., None] / 2
    x, y = x - share * y, y - share * x
    rows = np.stack([x, y, cross(x, y)], axis=-2)
    return rows / norm(rows)[..., None]
