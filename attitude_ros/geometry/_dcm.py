"""Direction cosine matrices: to and from quaternions, and what makes a matrix one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._arrays import GeometryError, blockwise, checked, nonzero_quat, whereabouts

if TYPE_CHECKING:
    from ._arrays import Array, ArrayLike

# The largest entry of CᵀC − I that is taken for rounding: it admits a matrix printed to three decimals.
DCM_TOLERANCE = 2e-3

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


def dcm_from_quat(q: ArrayLike) -> Array:
    """The matrix C with v_world = C @ v_body."""
    q, square = nonzero_quat(q)
    return blockwise(_dcm_kernel, 9, q, square[..., None]).reshape(*square.shape, 3, 3)


def _dcm_kernel(out: Array, q: Array, square: Array) -> None:
    rows = np.ascontiguousarray(q.T)
    scaled = rows * (1 / square.T)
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
    xx, xy, xz, yx, yy, yz, zx, zy, zz = np.ascontiguousarray(entries.T)
    outer = np.empty((4, 4, len(entries)))
    outer[0, 0], outer[1, 1] = (1 + xx) + (yy + zz), (1 + xx) - (yy + zz)
    outer[2, 2], outer[3, 3] = (1 - xx) + (yy - zz), (1 - xx) - (yy - zz)
    outer[0, 1] = outer[1, 0] = zy - yz
    outer[0, 2] = outer[2, 0] = xz - zx
    outer[0, 3] = outer[3, 0] = yx - xy
    outer[1, 2] = outer[2, 1] = xy + yx
    outer[1, 3] = outer[3, 1] = xz + zx
    outer[2, 3] = outer[3, 2] = yz + zy
    best = np.argmax(np.diagonal(outer), axis=1)
    q = outer.reshape(4, -1).take(best * len(best) + np.arange(len(best)), axis=1)
    np.divide(q, np.copysign(np.sqrt((q * q).sum(axis=0)), q[0] + 0.0), out=out.T)


def valid_dcm(value: ArrayLike, name: str = "dcm", tolerance: float = DCM_TOLERANCE) -> Array:
    """The argument as rotation matrices, or an error that says how it falls short."""
    matrix = checked(value, name, 3, 3)
    determinant, defect = np.moveaxis(blockwise(_defect_kernel, 2, _entries(matrix)), -1, 0)
    bad = (determinant <= 0) | (defect > tolerance)
    if bad.any():
        first = np.unravel_index(np.argmax(bad), np.shape(bad))
        raise GeometryError(f"{name} {_diagnose(matrix[first], tolerance)}{whereabouts(bad)}")
    return matrix


def _entries(matrix: Array) -> Array:
    return matrix.reshape(*matrix.shape[:-2], 9)


def _defect_kernel(out: Array, entries: Array) -> None:
    matrix = np.ascontiguousarray(entries.T).reshape(3, 3, -1)
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix
    out[:, 0] = xx * (yy * zz - yz * zy) + xy * (yz * zx - yx * zz) + xz * (yx * zy - yy * zx)
    gram = np.einsum("kin,kjn->ijn", matrix, matrix).reshape(9, -1)
    gram[::4] -= 1
    out[:, 1] = np.abs(gram, out=gram).max(axis=0)


def _diagnose(matrix: Array, tolerance: float) -> str:
    gram = matrix.T @ matrix
    determinant = np.linalg.det(matrix)
    if np.linalg.matrix_rank(matrix) < 3:
        return "is singular, so it is no rotation: its columns do not span space"
    if determinant < 0:
        return f"is a reflection (determinant {determinant:.6g}), not a rotation; negate the mirrored axis"
    cure = "nearest_dcm repairs it"
    if np.abs(np.diag(gram) - 1).max() > tolerance:
        lengths = ", ".join(f"{length:.12g}" for length in np.sqrt(np.diag(gram)))
        return f"is not orthonormal: its columns have lengths {lengths}, not 1; {cure}"
    skew = np.abs(np.triu(gram, 1)).max()
    return f"is not orthonormal: two columns have a dot product of {skew:.3g}, not 0; {cure}"
