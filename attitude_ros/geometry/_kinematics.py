"""Angular velocity and acceleration against the derivatives of any representation.

`frame` names the axes in which omega and alpha are expressed: "body", as a gyro reads, or "world".
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, batch_shape, checked, dot, in_body, transpose
from ._chart import Chart
from ._charts import chart_of
from ._euler import sequence
from ._quaternion import CONJUGATE, product, quat_rotate


def omega_from_rates(
    attitude: ArrayLike, rates: ArrayLike, representation: str, frame: str = "body"
) -> Array:
    """Angular velocity from an attitude and its time derivative, which has the attitude's shape."""
    chart = chart_of(representation)
    x, rates = chart.read(attitude), chart.flatten(rates, "rates")
    batch_shape(attitude=x.shape[:-1], rates=rates.shape[:-1])
    return _omega(chart, x, rates, frame)


def rates_from_omega(
    attitude: ArrayLike, omega: ArrayLike, representation: str, frame: str = "body"
) -> NDArray[Any]:
    """The attitude's time derivative at this angular velocity."""
    chart = chart_of(representation)
    x, omega = chart.read(attitude), checked(omega, "omega", 3)
    batch_shape(attitude=x.shape[:-1], omega=omega.shape[:-1])
    return chart.unflatten(_rates(chart, x, omega, frame))


def alpha_from_second_rates(
    attitude: ArrayLike, rates: ArrayLike, second_rates: ArrayLike, representation: str, frame: str = "body"
) -> Array:
    """Angular acceleration from an attitude and its first and second time derivatives."""
    chart = chart_of(representation)
    x, rates = chart.read(attitude), chart.flatten(rates, "rates")
    second_rates = chart.flatten(second_rates, "second_rates")
    batch_shape(attitude=x.shape[:-1], rates=rates.shape[:-1], second_rates=second_rates.shape[:-1])
    return _omega(chart, x, second_rates, frame) + _omega_change(chart, x, rates, rates, frame)


def second_rates_from_alpha(
    attitude: ArrayLike, omega: ArrayLike, alpha: ArrayLike, representation: str, frame: str = "body"
) -> NDArray[Any]:
    """The attitude's second time derivative at this angular velocity and acceleration."""
    chart = chart_of(representation)
    x, omega, alpha = chart.read(attitude), checked(omega, "omega", 3), checked(alpha, "alpha", 3)
    batch_shape(attitude=x.shape[:-1], omega=omega.shape[:-1], alpha=alpha.shape[:-1])
    rates = _rates(chart, x, omega, frame)
    tangent = _rates(chart, x, alpha - _omega_change(chart, x, rates, rates, frame), frame)
    return chart.unflatten(tangent + chart.normal(x, rates))


def rates_matrix(attitude: ArrayLike, representation: str, frame: str = "body") -> Array:
    """E, of shape (..., 3, n), with omega = E @ rates."""
    chart = chart_of(representation)
    return transpose(_omega(chart, chart.read(attitude)[..., None, :], np.eye(chart.size), frame))


def rates_matrix_inverse(attitude: ArrayLike, representation: str, frame: str = "body") -> Array:
    """E⁻¹, of shape (..., n, 3), with rates = E⁻¹ @ omega. It is also the derivative of attitude ⊞ δ by δ."""
    chart = chart_of(representation)
    x = chart.read(attitude)
    return np.stack([_rates(chart, x, axis, frame) for axis in np.eye(3)], axis=-1)


def rates_matrix_jacobian(attitude: ArrayLike, representation: str, frame: str = "body") -> Array:
    """The derivative of E, of shape (..., 3, n, n): [..., k] is ∂E/∂xₖ."""
    chart = chart_of(representation)
    x, basis = chart.read(attitude)[..., None, None, :], np.eye(chart.size)
    return np.moveaxis(_omega_change(chart, x, basis[:, None], basis, frame), -1, -3)


def omega_from_euler_rates(
    angles: ArrayLike, rates: ArrayLike, axes: str = "sxyz", frame: str = "body"
) -> Array:
    """Angular velocity from Euler angles and their rates."""
    sequence(axes)
    return omega_from_rates(checked(angles, "angles", 3), rates, axes, frame)


def euler_rates_from_omega(
    angles: ArrayLike, omega: ArrayLike, axes: str = "sxyz", frame: str = "body"
) -> Array:
    """The rates of Euler angles, which exist except at gimbal lock."""
    sequence(axes)
    return rates_from_omega(checked(angles, "angles", 3), omega, axes, frame)


def omega_from_quat_rates(q: ArrayLike, rates: ArrayLike, frame: str = "body") -> Array:
    """Angular velocity from a quaternion and its rates: 2 q⁻¹ ⊗ q̇ in the body frame."""
    return omega_from_rates(q, rates, "quat", frame)


def quat_rates_from_omega(q: ArrayLike, omega: ArrayLike, frame: str = "body") -> Array:
    """The quaternion's rates: ½ q ⊗ ω in the body frame, ½ ω ⊗ q in the world frame."""
    return rates_from_omega(q, omega, "quat", frame)


def omega_from_dcm_rates(dcm: ArrayLike, rates: ArrayLike, frame: str = "body") -> Array:
    """Angular velocity from a matrix and its rates: [ω]× is CᵀĊ in the body frame, ĊCᵀ in the world frame."""
    return omega_from_rates(dcm, rates, "dcm", frame)


def dcm_rates_from_omega(dcm: ArrayLike, omega: ArrayLike, frame: str = "body") -> Array:
    """Poisson's equation: Ċ is C [ω]× in the body frame, [ω]× C in the world frame."""
    return rates_from_omega(dcm, omega, "dcm", frame)


def _relative(q: Array, change: Array, frame: str) -> Array:
    """The vector part of q* ⊗ change in the body frame, or of change ⊗ q* in the world frame."""
    return (product(q * CONJUGATE, change) if in_body(frame) else product(change, q * CONJUGATE))[..., 1:]


def _omega(chart: Chart, x: Array, u: Array, frame: str) -> Array:
    """E u."""
    q = chart.quat(x)
    return 2 * _relative(q, chart.first(x, u), frame) / dot(q, q)[..., None]


def _omega_change(chart: Chart, x: Array, u: Array, v: Array, frame: str) -> Array:
    """The derivative of E u along v."""
    q, q_u, q_v = chart.quat(x), chart.first(x, u), chart.first(x, v)
    square = dot(q, q)[..., None]
    change = _relative(q_v, q_u, frame) + _relative(q, chart.second(x, u, v), frame)
    stretch = 2 * dot(q, q_v)[..., None] / square
    return 2 * (change - stretch * _relative(q, q_u, frame)) / square


def _rates(chart: Chart, x: Array, omega: Array, frame: str) -> Array:
    """E⁻¹ omega."""
    return chart.rates(x, omega if in_body(frame) else quat_rotate(chart.unit_quat(x) * CONJUGATE, omega))
