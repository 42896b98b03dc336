"""Other people's conventions, converted by name."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, checked, choose, transpose, unit_quat
from ._dcm import valid_dcm
from ._quaternion import CONJUGATE, product, quat_multiply

_ROOT_HALF = 0.5**0.5
# q_<world>_enu and q_<body>_flu
_WORLDS = {"enu": (1, 0, 0, 0), "ned": (0, _ROOT_HALF, _ROOT_HALF, 0), "nwu": (_ROOT_HALF, 0, 0, -_ROOT_HALF)}
_BODIES = {"flu": (1, 0, 0, 0), "frd": (0, 1, 0, 0), "optical": (0.5, 0.5, -0.5, 0.5)}


def xyzw_from_wxyz(wxyz: ArrayLike) -> Array:
    """The same quaternion with its scalar last, as in ROS messages and SciPy."""
    return checked(wxyz, "wxyz", 4)[..., [1, 2, 3, 0]]


def wxyz_from_xyzw(xyzw: ArrayLike) -> Array:
    """The same quaternion with its scalar first, as everywhere here."""
    return checked(xyzw, "xyzw", 4)[..., [3, 0, 1, 2]]


def passive_from_dcm(dcm: ArrayLike) -> Array:
    """The matrix that maps world to body, as in most aerospace texts: the transpose."""
    return transpose(valid_dcm(dcm)).copy()


def dcm_from_passive(passive: ArrayLike) -> Array:
    """Our matrix, body to world, from one that maps world to body."""
    return transpose(valid_dcm(passive, "passive")).copy()


def jpl_from_quat(q: ArrayLike) -> Array:
    """The JPL quaternion (scalar last, world to body) of the same attitude.

    Its opposite direction and its opposite product cancel, so only the order of the numbers changes.
    """
    return xyzw_from_wxyz(unit_quat(q))


def quat_from_jpl(jpl: ArrayLike) -> Array:
    """Our quaternion from a JPL one (scalar last, world to body)."""
    return wxyz_from_xyzw(unit_quat(jpl, "jpl"))


def jpl_multiply(p: ArrayLike, q: ArrayLike) -> Array:
    """The JPL product (ij = −k, scalar last), under which passive matrices chain in the same order."""
    return xyzw_from_wxyz(quat_multiply(wxyz_from_xyzw(q), wxyz_from_xyzw(p)))


def ned_from_enu(enu: ArrayLike) -> Array:
    """A vector's north, east and down components."""
    return checked(enu, "enu", 3)[..., [1, 0, 2]] * (1, 1, -1)


def enu_from_ned(ned: ArrayLike) -> Array:
    """A vector's east, north and up components."""
    return checked(ned, "ned", 3)[..., [1, 0, 2]] * (1, 1, -1)


def nwu_from_enu(enu: ArrayLike) -> Array:
    """A vector's north, west and up components."""
    return checked(enu, "enu", 3)[..., [1, 0, 2]] * (1, -1, 1)


def enu_from_nwu(nwu: ArrayLike) -> Array:
    """A vector's east, north and up components."""
    return checked(nwu, "nwu", 3)[..., [1, 0, 2]] * (-1, 1, 1)


def frd_from_flu(flu: ArrayLike) -> Array:
    """A vector's forward, right and down components."""
    return checked(flu, "flu", 3) * (1, -1, -1)


def flu_from_frd(frd: ArrayLike) -> Array:
    """A vector's forward, left and up components."""
    return checked(frd, "frd", 3) * (1, -1, -1)


def optical_from_flu(flu: ArrayLike) -> Array:
    """A vector's right, down and forward components, as in a camera's optical frame (REP-103)."""
    return checked(flu, "flu", 3)[..., [1, 2, 0]] * (-1, -1, 1)


def flu_from_optical(optical: ArrayLike) -> Array:
    """A vector's forward, left and up components, from those in a camera's optical frame."""
    return checked(optical, "optical", 3)[..., [2, 0, 1]] * (1, -1, -1)


def quat_in_frames(q: ArrayLike, *, world: str = "enu", body: str = "flu") -> Array:
    """Our attitude, restated for another world ("ned", "nwu") and other body axes ("frd", "optical")."""
    q_world_enu, q_body_flu = _frames(world, body)
    return product(product(q_world_enu, unit_quat(q)), q_body_flu * CONJUGATE)


def quat_from_frames(q: ArrayLike, *, world: str = "enu", body: str = "flu") -> Array:
    """Our attitude, from one stated in the named world and body axes."""
    q_world_enu, q_body_flu = _frames(world, body)
    return product(product(q_world_enu * CONJUGATE, unit_quat(q)), q_body_flu)


def _frames(world: str, body: str) -> tuple[Array, Array]:
    choose(world, "world", _WORLDS)
    choose(body, "body", _BODIES)
    return np.array(_WORLDS[world], dtype=float), np.array(_BODIES[body], dtype=float)
