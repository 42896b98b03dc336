"""Direction cosine matrices: to and from quaternions, and what makes a matrix one."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    Array,
    GeometryError,
    blockwise,
    checked,
    matrix,
    nonzero_quat,
    refuse,
    safe_squares,
    shaped,
    split,
    transpose,
    vector,
    whereabouts,
)

# The largest entry of CᵀC − I that is taken for rounding: it admits a matrix printed to three decimals.
DCM_TOLERANCE = 2e-3
# A matrix this small may be all rounding, as CᵀĊ from finite differences is at rest.
_SKEW_FLOOR = 1e-9

# A DCM's nine entries are sums of the ten products of a unit quaternion's components.
_DCM_FROM_PRODUCTS = np.array(
    [
        [1, 0, 0, 0, 1, 0, 0, 0, 1],  # ww
        [1, 0, 0, 0, -1, 0, 0, 0, -1],  # xx
        [-1, 0, 0, 0, 1, 0, 0, 0, -1],  # yy
        [-1, 0, 0, 0, -1, 0, 0, 0, 1],  # zz
        [0, 0, 0, 0, 0, -2, 0, 2, 0],  # wx
        [0, 2, 0, 2, 0, 0, 0, 0, 0],  # xy
        [0, 0, 0, 0, 0, 2, 0, 2, 0],  # yz
        [0, 0, 2, 0, 0, 0, -2, 0, 0],  # wy
        [0, 0, 2, 0, 0, 0, 2, 0, 0],  # xz
        [0, -2, 0, 2, 0, 0, 0, 0, 0],  # wz
    ],
    dtype=float,
)
# The same table, read backwards: 4qqᵀ = I + OUTER_FROM_DCM @ (the nine entries).
_PRODUCTS_FROM_DCM = np.sign(_DCM_FROM_PRODUCTS)
_OUTER_FROM_PRODUCTS = np.array([[0, 4, 7, 9], [4, 1, 5, 8], [7, 5, 2, 6], [9, 8, 6, 3]])
OUTER_FROM_DCM = _PRODUCTS_FROM_DCM[_OUTER_FROM_PRODUCTS]


def dcm_from_quat(q: ArrayLike) -> Array:
    """The matrix C with v_world = C @ v_body."""
    q = shaped(q, "q", 4)
    return blockwise(partial(_dcm_kernel, q), 9, q).reshape(*q.shape[:-1], 3, 3)


def _dcm_kernel(whole_batch: Array, out: Array, q: Array) -> None:
    rows = np.ascontiguousarray(q.T)
    square = np.einsum("in,in->n", rows, rows)
    if not safe_squares(square):  # checked here, because a pass of its own would add a quarter to the time
        nonzero_quat(whole_batch)
    scaled = rows * (1 / square)
    products = np.empty((10, len(q)))
    np.multiply(rows, scaled, out=products[:4])
    np.multiply(rows[:3], scaled[1:], out=products[4:7])
    np.multiply(rows[:2], scaled[2:], out=products[7:9])
    np.multiply(rows[0], scaled[3], out=products[9])
    np.matmul(products.T, _DCM_FROM_PRODUCTS, out=out)


def quat_from_dcm(dcm: ArrayLike) -> Array:
    """The unit quaternion, with w ≥ 0, of a rotation matrix."""
    return blockwise(_quat_kernel, 4, _entries(valid_dcm(dcm)))


def _quat_kernel(out: Array, entries: Array) -> None:
    # Every row of 4qqᵀ is a multiple of q; the one with the largest diagonal entry is the best conditioned.
    products = _PRODUCTS_FROM_DCM @ entries.T
    products[:4] += 1
    outer, best = products[_OUTER_FROM_PRODUCTS], np.argmax(products[:4], axis=0)
    row = outer.reshape(4, -1).take(best * len(best) + np.arange(len(best)), axis=1)
    # One step of power iteration takes a rounded matrix to its nearest rotation, whichever row was picked.
    q = np.einsum("ijn,jn->in", outer, row)
    np.divide(q, np.copysign(np.sqrt((q * q).sum(axis=0)), q[0] + 0.0), out=out.T)


def valid_dcm(value: ArrayLike, name: str = "dcm", tolerance: float = DCM_TOLERANCE) -> Array:
    """The argument as rotation matrices, or an error that says how it falls short."""
    dcm = checked(value, name, 3, 3)
    determinant, defect = np.moveaxis(blockwise(_defect_kernel, 2, _entries(dcm)), -1, 0)
    bad = (determinant <= 0) | (defect > tolerance)
    if bad.any():
        first = np.unravel_index(np.argmax(bad), np.shape(bad))
        raise GeometryError(f"{name} {_diagnose(dcm[first], tolerance)}{whereabouts(bad)}")
    return dcm


def proper(value: ArrayLike, name: str) -> Array:
    """The argument as matrices that are neither singular nor reflections, however far from orthonormal."""
    return valid_dcm(value, name, np.inf)


def _entries(dcm: Array) -> Array:
    return dcm.reshape(*dcm.shape[:-2], 9)


def _defect_kernel(out: Array, entries: Array) -> None:
    dcm = np.ascontiguousarray(entries.T).reshape(3, 3, -1)
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = dcm
    out[:, 0] = xx * (yy * zz - yz * zy) + xy * (yz * zx - yx * zz) + xz * (yx * zy - yy * zx)
    gram = np.einsum("kin,kjn->ijn", dcm, dcm).reshape(9, -1)
    gram[::4] -= 1
    out[:, 1] = np.abs(gram, out=gram).max(axis=0)


def _diagnose(dcm: Array, tolerance: float) -> str:
    gram = dcm.T @ dcm
    determinant = np.linalg.det(dcm)
    if np.linalg.matrix_rank(dcm) < 3:
        return "is singular, so it is no rotation: its columns do not span space"
    if determinant < 0:
        return f"is a reflection (determinant {determinant:.6g}), not a rotation; negate the mirrored axis"
    cure = "nearest_dcm repairs it"
    if np.abs(np.diag(gram) - 1).max() > tolerance:
        lengths = ", ".join(f"{length:.12g}" for length in np.sqrt(np.diag(gram)))
        return f"is not orthonormal: its columns have lengths {lengths}, not 1; {cure}"
    overlap = np.abs(np.triu(gram, 1)).max()
    return f"is not orthonormal: two columns have a dot product of {overlap:.3g}, not 0; {cure}"


def skew(v: ArrayLike) -> Array:
    """The cross-product matrix: skew(a) @ b is a × b."""
    x, y, z = split(checked(v, "v", 3))
    return matrix((0, -z, y), (z, 0, -x), (-y, x, 0)) + 0.0


def unskew(m: ArrayLike) -> Array:
    """The vector of a skew-symmetric matrix. For any other matrix, pass (m − mᵀ) / 2."""
    m = checked(m, "m", 3, 3)
    symmetric, size = np.abs(m + transpose(m)).max(axis=(-2, -1)), np.abs(m).max(axis=(-2, -1))
    refuse(symmetric > DCM_TOLERANCE * size + _SKEW_FLOOR, "m is not skew-symmetric; pass (m − mᵀ) / 2")
    return vector(m[..., 2, 1] - m[..., 1, 2], m[..., 0, 2] - m[..., 2, 0], m[..., 1, 0] - m[..., 0, 1]) / 2
