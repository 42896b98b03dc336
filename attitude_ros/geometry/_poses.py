"""Poses: 4×4 homogeneous transforms from body to world, and twists (translation part, rotation part)."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, apply, batch_shape, checked, refuse, transpose
from ._dcm import DCM_TOLERANCE, dcm_from_quat, quat_from_dcm, skew, unskew, valid_dcm
from ._repair import CHECK_TOLERANCE, valid_tolerance
from ._rotvec import dcm_from_rotvec, left_jacobian, left_jacobian_inverse, rotvec_from_dcm


def pose_from_dcm(dcm: ArrayLike, position: ArrayLike) -> Array:
    """The pose [[C, p], [0, 1]] of a body whose origin is at `position` in the world."""
    return _assemble(valid_dcm(dcm), checked(position, "position", 3))


def pose_from_quat(q: ArrayLike, position: ArrayLike) -> Array:
    """As `pose_from_dcm`, from a quaternion."""
    return _assemble(dcm_from_quat(q), checked(position, "position", 3))


def quat_from_pose(pose: ArrayLike) -> Array:
    """The pose's attitude."""
    return quat_from_dcm(_parts(pose)[0])


def position_from_pose(pose: ArrayLike) -> Array:
    """The body's origin in the world."""
    return _parts(pose)[1].copy()


def check_pose(pose: ArrayLike, tolerance: float = CHECK_TOLERANCE) -> None:
    """Raise a GeometryError that says why, unless every matrix is a rigid transform to within `tolerance`."""
    _parts(pose, tolerance=valid_tolerance(tolerance))


def pose_multiply(a: ArrayLike, b: ArrayLike) -> Array:
    """The chain of two poses: T_world_imu = pose_multiply(T_world_base, T_base_imu)."""
    (dcm_a, position_a), (dcm_b, position_b) = _parts(a, "a"), _parts(b, "b")
    batch_shape(a=position_a.shape[:-1], b=position_b.shape[:-1])
    return _assemble(dcm_a @ dcm_b, position_a + apply(dcm_a, position_b))


def pose_inverse(pose: ArrayLike) -> Array:
    """T_body_world from T_world_body."""
    dcm, position = _parts(pose)
    return _assemble(transpose(dcm), 0.0 - apply(transpose(dcm), position))


def pose_apply(pose: ArrayLike, point: ArrayLike) -> Array:
    """A point's world coordinates from its body coordinates."""
    (dcm, position), point = _parts(pose), checked(point, "point", 3)
    batch_shape(pose=position.shape[:-1], point=point.shape[:-1])
    return position + apply(dcm, point)


def pose_from_twist(twist: ArrayLike) -> Array:
    """The exponential map of SE(3). A twist (..., 6) is a translation part ρ, then a rotation vector φ."""
    twist = checked(twist, "twist", 6)
    rotvec = twist[..., 3:]
    return _assemble(dcm_from_rotvec(rotvec), apply(left_jacobian(rotvec), twist[..., :3]))


def twist_from_pose(pose: ArrayLike) -> Array:
    """The logarithmic map of SE(3), with a rotation of at most π."""
    dcm, position = _parts(pose)
    rotvec = rotvec_from_dcm(dcm)
    return np.concatenate([apply(left_jacobian_inverse(rotvec), position), rotvec], axis=-1)


def matrix_from_twist(twist: ArrayLike) -> Array:
    """The 4×4 matrix [[[φ]×, ρ], [0, 0]], whose matrix exponential is the twist's pose."""
    twist = checked(twist, "twist", 6)
    return _assemble(skew(twist[..., 3:]), twist[..., :3], corner=0.0)


def twist_from_matrix(m: ArrayLike) -> Array:
    """The inverse of `matrix_from_twist`."""
    m = checked(m, "m", 4, 4)
    refuse(np.abs(m[..., 3, :]).max(axis=-1) > DCM_TOLERANCE, "m is no twist: its last row must be zero")
    return np.concatenate([m[..., :3, 3], unskew(m[..., :3, :3])], axis=-1)


def pose_adjoint(pose: ArrayLike) -> Array:
    """The 6×6 matrix A that takes a twist from body to world: T exp(ξ) = exp(Aξ) T."""
    dcm, position = _parts(pose)
    return np.block([[dcm, skew(position) @ dcm], [np.zeros_like(dcm), dcm]])


def _assemble(block: Array, column: Array, corner: float = 1.0) -> Array:
    out = np.zeros((*batch_shape(attitude=block.shape[:-2], position=column.shape[:-1]), 4, 4))
    out[..., :3, :3], out[..., :3, 3], out[..., 3, 3] = block, column, corner
    return out


def _parts(value: ArrayLike, name: str = "pose", tolerance: float = DCM_TOLERANCE) -> tuple[Array, Array]:
    pose = checked(value, name, 4, 4)
    off = np.abs(pose[..., 3, :] - (0, 0, 0, 1)).max(axis=-1)
    refuse(
        off > tolerance, f"{name} is no rigid transform: its last row must be 0, 0, 0, 1; is it transposed?"
    )
    return valid_dcm(pose[..., :3, :3], f"the rotation in {name}", tolerance), pose[..., :3, 3]
