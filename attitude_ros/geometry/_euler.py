"""Euler angles in all 24 conventions, named as in transforms3d."""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import (
    SINGULAR,
    Array,
    GeometryError,
    batch_shape,
    blockwise,
    checked,
    choose,
    matrix,
    nonzero_quat,
    vector,
)
from ._dcm import dcm_from_quat, quat_from_dcm


class Sequence(NamedTuple):
    """A convention, as turns about the fixed axes i, then j, then k (or i again, if `repeated`)."""

    i: int
    j: int
    k: int
    parity: float  # 1 if i, j, k is right-handed, else −1
    repeated: bool
    rotating: bool  # turns about moving axes are the same turns about fixed axes, in reverse order


def _parse(axes: str) -> Sequence:
    rotating = axes[0] == "r"
    i, j, last = ("xyz".index(letter) for letter in (axes[:0:-1] if rotating else axes[1:]))
    return Sequence(i, j, 3 - i - j, 1.0 if (j - i) % 3 == 1 else -1.0, last == i, rotating)


EULER_AXES = tuple(
    kind + a + b + c for kind, a, b, c in product("sr", "xyz", "xyz", "xyz") if a != b and b != c
)
_SEQUENCES = {axes: _parse(axes) for axes in EULER_AXES}


def sequence(axes: str) -> Sequence:
    if not isinstance(axes, str) or axes not in _SEQUENCES:
        raise GeometryError(
            f"axes must be 's' (static axes) or 'r' (rotating axes) and then three of x, y and z with no two "
            f"neighbours alike, such as 'sxyz' for roll, pitch, yaw; not {axes!r}"
        )
    return _SEQUENCES[axes]


def quat_from_euler(angles: ArrayLike, axes: str = "sxyz") -> Array:
    """The attitude after three turns, given in the order of `axes`. "sxyz" is ROS's roll, pitch, yaw."""
    return blockwise(partial(_quat_kernel, sequence(axes)), 4, checked(angles, "angles", 3))


def _quat_kernel(order: Sequence, out: Array, angles: Array) -> None:
    half = np.multiply(angles.T[::-1] if order.rotating else angles.T, 0.5, order="C")
    (c1, c2, c3), (s1, s2, s3) = np.cos(half), np.sin(half)
    cc, cs, sc, ss = c1 * c3, c1 * s3, s1 * c3, s1 * s3
    xyz = out.T[1:]
    if order.repeated:
        out[:, 0] = c2 * (cc - ss)
        xyz[order.i] = c2 * (cs + sc)
        xyz[order.j] = s2 * (cc + ss)
        xyz[order.k] = s2 * (cs - sc) * order.parity
    else:
        signed = s2 * order.parity
        out[:, 0] = c2 * cc + signed * ss
        xyz[order.i] = c2 * sc - signed * cs
        xyz[order.j] = s2 * cc + c2 * ss * order.parity
        xyz[order.k] = c2 * cs - signed * sc


def euler_from_quat(q: ArrayLike, axes: str = "sxyz") -> Array:
    """The three angles, in the order of `axes`.

    The first and third lie in [−π, π]. The second lies in [−π/2, π/2], or in [0, π] if the first and third
    axes have one name. At gimbal lock the third angle is 0 and the first carries the whole turn.
    """
    return blockwise(partial(_euler_kernel, sequence(axes)), 3, nonzero_quat(q)[0])


def _euler_kernel(order: Sequence, out: Array, q: Array) -> None:
    # In the plane, (a, b) points along half the sum of the outer angles and (c, d) along half their
    # difference. The lock shrinks one of the two to nothing, and leaves the other exact.
    w, qi, qj, qk = q[:, 0], q[:, 1 + order.i], q[:, 1 + order.j], q[:, 1 + order.k] * order.parity
    a, b, c, d = (w, qi, qj, qk) if order.repeated else (w - qj, qi + qk, w + qj, qk - qi)
    sum_size, difference_size = np.sqrt(a * a + b * b), np.sqrt(c * c + d * d)
    if order.repeated:
        out[:, 1] = 2 * np.arctan2(difference_size, sum_size)
    else:
        out[:, 1] = np.arctan2(2 * (w * qj - qi * qk), sum_size * difference_size)

    no_difference = difference_size < SINGULAR / 2 * sum_size
    no_sum = sum_size < SINGULAR / 2 * difference_size
    if no_difference.any() or no_sum.any():
        mirror = 1.0 if order.rotating else -1.0
        c, d = np.where(no_difference, a, c), np.where(no_difference, mirror * b, d)
        a, b = np.where(no_sum, c, a), np.where(no_sum, mirror * d, b)

    ac, ad, bc, bd = a * c, a * d, b * c, b * d
    first, last = (2, 0) if order.rotating else (0, 2)
    out[:, first] = np.arctan2(bc - ad, ac + bd)
    out[:, last] = np.arctan2(bc + ad, ac - bd) * (1.0 if order.repeated else order.parity)
    out += 0.0  # turns −0 into 0


def dcm_from_euler(angles: ArrayLike, axes: str = "sxyz") -> Array:
    """The rotation matrix after three turns; see `quat_from_euler`."""
    return dcm_from_quat(quat_from_euler(angles, axes))


def euler_from_dcm(dcm: ArrayLike, axes: str = "sxyz") -> Array:
    """The three angles of a rotation matrix; see `euler_from_quat`."""
    return euler_from_quat(quat_from_dcm(dcm), axes)


def euler_from_euler(angles: ArrayLike, source: str, target: str) -> Array:
    """The same attitude in another convention. `conversion_jacobian` gives its derivative."""
    return euler_from_quat(quat_from_euler(angles, source), target)


def gimbal_lock_margin(q: ArrayLike, axes: str = "sxyz") -> Array:
    """The angle, from 0 to π/2, between an attitude and the nearest gimbal lock of this convention."""
    middle = euler_from_quat(q, axes)[..., 1]
    return np.minimum(middle, np.pi - middle) if sequence(axes).repeated else np.pi / 2 - np.abs(middle)


def is_gimbal_locked(q: ArrayLike, axes: str = "sxyz", tolerance: ArrayLike = 1e-6) -> NDArray[np.bool_]:
    """Whether an attitude is within `tolerance` radians of gimbal lock."""
    margin, tolerance = gimbal_lock_margin(q, axes), checked(tolerance, "tolerance")
    batch_shape(q=margin.shape, tolerance=tolerance.shape)
    return margin <= tolerance


def principal_quat(angle: ArrayLike, axis: str) -> Array:
    """A turn about "x", "y" or "z", counter-clockwise as seen from the axis's tip."""
    choose(axis, "axis", ("x", "y", "z"))
    half = checked(angle, "angle") / 2
    return vector(np.cos(half), *(np.sin(half) if name == axis else 0 for name in "xyz"))


def principal_dcm(angle: ArrayLike, axis: str) -> Array:
    """The matrix of a turn about "x", "y" or "z"."""
    choose(axis, "axis", ("x", "y", "z"))
    angle = checked(angle, "angle")
    c, s = np.cos(angle), np.sin(angle)
    return np.roll(matrix((1, 0, 0), (0, c, -s), (0, s, c)), "xyz".index(axis), axis=(-2, -1)) + 0.0
