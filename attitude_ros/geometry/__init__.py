"""Attitude mathematics on numpy arrays.

Quaternions are Hamilton's, scalar first. An attitude maps body to world. Angles are in radians. Every
function takes any leading batch shape, broadcasts its arguments' batches, and returns new arrays of doubles.
"""

from ._arrays import GeometryError, SingularityError
from ._conventions import (
    dcm_from_passive,
    enu_from_ned,
    enu_from_nwu,
    flu_from_frd,
    frd_from_flu,
    jpl_from_quat,
    jpl_multiply,
    ned_from_enu,
    nwu_from_enu,
    passive_from_dcm,
    quat_from_frames,
    quat_from_jpl,
    quat_in_frames,
    wxyz_from_xyzw,
    xyzw_from_wxyz,
)
from ._dcm import dcm_from_quat, quat_from_dcm
from ._euler import EULER_AXES, dcm_from_euler, euler_from_dcm, euler_from_quat, quat_from_euler
from ._manifold import boxminus, boxplus, quat_distance, slerp
from ._quaternion import (
    quat_canonical,
    quat_conjugate,
    quat_inverse,
    quat_multiply,
    quat_normalize,
    quat_rotate,
)
from ._rotvec import dcm_from_rotvec, quat_from_rotvec, rotvec_from_dcm, rotvec_from_quat

__all__ = [
    "EULER_AXES",
    "GeometryError",
    "SingularityError",
    "boxminus",
    "boxplus",
    "dcm_from_euler",
    "dcm_from_passive",
    "dcm_from_quat",
    "dcm_from_rotvec",
    "enu_from_ned",
    "enu_from_nwu",
    "euler_from_dcm",
    "euler_from_quat",
    "flu_from_frd",
    "frd_from_flu",
    "jpl_from_quat",
    "jpl_multiply",
    "ned_from_enu",
    "nwu_from_enu",
    "passive_from_dcm",
    "quat_canonical",
    "quat_conjugate",
    "quat_distance",
    "quat_from_dcm",
    "quat_from_euler",
    "quat_from_frames",
    "quat_from_jpl",
    "quat_from_rotvec",
    "quat_in_frames",
    "quat_inverse",
    "quat_multiply",
    "quat_normalize",
    "quat_rotate",
    "rotvec_from_dcm",
    "rotvec_from_quat",
    "slerp",
    "wxyz_from_xyzw",
    "xyzw_from_wxyz",
]
