"""Derivatives by an attitude's coordinates, linear forms, and covariances.

A derivative's last axis runs over the n coordinates. It is that of the function as written here, which
normalises a quaternion or an axis first, so it is zero along a direction that only changes the length.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    Array,
    GeometryError,
    apply,
    batch_shape,
    checked,
    dot,
    nonzero_quat,
    refuse,
    shaped,
    split,
    transpose,
    unit_quat,
    vector,
)
from ._charts import chart_of
from ._dcm import DCM_TOLERANCE, dcm_from_quat, skew
from ._kinematics import rates_matrix, rates_matrix_inverse, rates_matrix_jacobian
from ._quaternion import product, pure
from ._representations import compose, convert, quat_of, rotate

_ERROR_FRAMES = ("world", "body")
_FLAT_SIDES: dict[tuple[int, ...], int] = {(9,): 3, (36,): 6}


def conversion_jacobian(attitude: ArrayLike, source: str, target: str) -> Array:
    """The derivative of `convert(attitude, source, target)`, of shape (..., n_target, n_source)."""
    return rates_matrix_inverse(convert(attitude, source, target), target) @ rates_matrix(attitude, source)


def dcm_jacobian(attitude: ArrayLike, representation: str) -> Array:
    """The derivative of the attitude's matrix, of shape (..., 3, 3, n): [..., k] is ∂C/∂xₖ."""
    jacobian = conversion_jacobian(attitude, representation, "dcm")
    return jacobian.reshape(*jacobian.shape[:-2], 3, 3, jacobian.shape[-1])


def rotate_jacobian(attitude: ArrayLike, v: ArrayLike, representation: str) -> Array:
    """The derivative of `rotate(attitude, v, representation)` by the attitude, of shape (..., 3, n)."""
    return -skew(rotate(attitude, v, representation)) @ rates_matrix(attitude, representation, "world")


def compose_jacobians(a: ArrayLike, b: ArrayLike, representation: str) -> tuple[Array, Array]:
    """The derivatives of `compose(a, b, representation)` by a and by b, each of shape (..., n, n)."""
    both = compose(a, b, representation)
    by_a, by_b = (
        rates_matrix_inverse(both, representation, frame) @ rates_matrix(factor, representation, frame)
        for factor, frame in ((a, "world"), (b, "body"))
    )
    return by_a, by_b


def quat_hessian(attitude: ArrayLike, representation: str) -> Array:
    """The second derivative of the attitude's unit quaternion, of shape (..., 4, n, n)."""
    q = quat_of(attitude, representation)[..., None, None, :]
    turns = pure(transpose(rates_matrix(attitude, representation)) / 2)
    changes = pure(np.moveaxis(rates_matrix_jacobian(attitude, representation), -3, -1) / 2)
    return np.moveaxis(product(q, product(turns[..., None, :, :], turns[..., None, :]) + changes), -1, -3)


def quat_normalize_jacobian(q: ArrayLike) -> Array:
    """The derivative of `quat_normalize`, of shape (..., 4, 4)."""
    return conversion_jacobian(nonzero_quat(q)[0], "quat", "quat")


def quat_tangent(q: ArrayLike, step: ArrayLike) -> Array:
    """A step or gradient (..., 4) without its part along q, which would only change the norm."""
    q, step = unit_quat(q), checked(step, "step", 4)
    batch_shape(q=q.shape[:-1], step=step.shape[:-1])
    return step - q * dot(q, step)[..., None]


def quat_norm_penalty(q: ArrayLike) -> tuple[Array, Array]:
    """The cost (1 − |q|)² that holds an unconstrained optimiser near unit length, and its gradient."""
    q, square = nonzero_quat(q)
    length = np.sqrt(square)
    return (1 - length) ** 2, 2 * q * (1 - 1 / length)[..., None]


def small_angle_quat(rotvec: ArrayLike) -> Array:
    """(1, δ / 2): the exponential to first order, not normalised."""
    return vector(1, *split(checked(rotvec, "rotvec", 3) / 2))


def small_angle_dcm(rotvec: ArrayLike) -> Array:
    """I + [δ]×: the exponential to first order, not normalised."""
    return np.eye(3) + skew(checked(rotvec, "rotvec", 3))


def linearized_dcm(attitude: ArrayLike, step: ArrayLike, representation: str) -> Array:
    """The matrix at attitude + step to first order: (I + [E step]×) C, with E in the world frame."""
    turn = apply(rates_matrix(attitude, representation, "world"), _step(attitude, step, representation))
    return small_angle_dcm(turn) @ dcm_from_quat(quat_of(attitude, representation))


def linearized_rates_matrix(
    attitude: ArrayLike, step: ArrayLike, representation: str, frame: str = "body"
) -> Array:
    """E at attitude + step, to first order."""
    step = _step(attitude, step, representation)[..., None, :]
    change = apply(rates_matrix_jacobian(attitude, representation, frame), step)
    return rates_matrix(attitude, representation, frame) + change


def _step(attitude: ArrayLike, step: ArrayLike, representation: str) -> Array:
    chart = chart_of(representation)
    step = chart.flatten(step, "step")
    batch_shape(attitude=chart.read(attitude).shape[:-1], step=step.shape[:-1])
    return step


def convert_covariance(attitude: ArrayLike, covariance: ArrayLike, source: str, target: str) -> Array:
    """The covariance of an attitude in other coordinates, to first order.

    `source` and `target` are representations, or "world" or "body" for a small rotation about those axes.
    The attitude is in the source's representation, or is a quaternion if the source is "world" or "body".
    """
    representation = "quat" if source in _ERROR_FRAMES else source
    q = quat_of(attitude, representation)
    dcm = dcm_from_quat(q)
    turns = {"world": np.broadcast_to(np.eye(3), dcm.shape), "body": dcm}  # each takes an error to the world
    to_world = turns[source] if source in _ERROR_FRAMES else rates_matrix(attitude, source, "world")
    if target in _ERROR_FRAMES:
        from_world = transpose(turns[target])
    else:
        from_world = rates_matrix_inverse(convert(q, "quat", target), target, "world")
    return _carry(from_world @ to_world, covariance)


def rotate_covariance(q: ArrayLike, covariance: ArrayLike) -> Array:
    """C P Cᵀ: the covariance of a vector or small rotation, carried from frame b to frame a by q_a_b.

    It is 3×3, or 6×6 for a pose or a twist, whose halves both turn. Either may be flat, as the 9 or 36
    numbers of a ROS message, and the result then is too.
    """
    dcm, p = dcm_from_quat(q), shaped(covariance, "covariance")
    side = _FLAT_SIDES.get(p.shape[-1:])
    if side:
        p = p.reshape(*p.shape[:-1], side, side)
    if p.shape[-2:] == (6, 6):
        dcm = np.block([[dcm, 0.0 * dcm], [0.0 * dcm, dcm]])
    elif p.shape[-2:] != (3, 3):
        shapes = "(..., 3, 3), (..., 6, 6), (..., 9) or (..., 36)"
        raise GeometryError(f"covariance must have shape {shapes}, not {p.shape}")
    carried = _carry(dcm, p)
    return carried.reshape(*carried.shape[:-2], side * side) if side else carried


def _carry(jacobian: Array, covariance: ArrayLike) -> Array:
    p = checked(covariance, "covariance", jacobian.shape[-1], jacobian.shape[-1])
    batch_shape(attitude=jacobian.shape[:-2], covariance=p.shape[:-2])
    rounding = DCM_TOLERANCE * np.abs(p).max(axis=(-2, -1))
    refuse(np.abs(p - transpose(p)).max(axis=(-2, -1)) > rounding, "covariance is not symmetric")
    variances = np.diagonal(p, axis1=-2, axis2=-1)
    # A pose's unused parts often have a variance of 1e6, beside which ROS's mark would pass for rounding.
    negative = (variances.min(axis=-1) < -rounding) | (variances == -1.0).any(axis=-1)
    refuse(negative, "covariance has a negative variance, which in ROS means unknown")
    carried = jacobian @ p @ transpose(jacobian)
    return (carried + transpose(carried)) / 2
