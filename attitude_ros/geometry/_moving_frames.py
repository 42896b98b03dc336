"""The motion of points on, or moving over, a rigid body.

`position` runs from the body's origin to the point, and relative motion is what an observer on the body sees.
All vectors are expressed in one set of axes, which may be any.
"""

from numpy.typing import ArrayLike

from ._arrays import Array, batch_shape, checked, cross, unit_quat, vectors
from ._quaternion import quat_rotate

_ZERO = (0.0, 0.0, 0.0)


def point_velocity(
    omega: ArrayLike,
    position: ArrayLike,
    *,
    relative_velocity: ArrayLike = _ZERO,
    origin_velocity: ArrayLike = _ZERO,
    q: ArrayLike | None = None,
) -> Array:
    """v₀ + ω × r + ṙ. Given an attitude q, v₀ and the result are in world axes, the rest in body axes."""
    omega, position, relative = vectors(omega=omega, position=position, relative_velocity=relative_velocity)
    return _add_origin(cross(omega, position) + relative, origin_velocity, "origin_velocity", q)


def point_acceleration(
    omega: ArrayLike,
    alpha: ArrayLike,
    position: ArrayLike,
    *,
    relative_velocity: ArrayLike = _ZERO,
    relative_acceleration: ArrayLike = _ZERO,
    origin_acceleration: ArrayLike = _ZERO,
    q: ArrayLike | None = None,
) -> Array:
    """a₀ + α × r + ω × (ω × r) + 2ω × ṙ + r̈. The attitude q acts as in `point_velocity`."""
    omega, alpha, position, velocity, acceleration = vectors(
        omega=omega,
        alpha=alpha,
        position=position,
        relative_velocity=relative_velocity,
        relative_acceleration=relative_acceleration,
    )
    carried = euler_acceleration(alpha, position) + centripetal_acceleration(omega, position)
    moving = coriolis_acceleration(omega, velocity) + acceleration
    return _add_origin(carried + moving, origin_acceleration, "origin_acceleration", q)


def euler_acceleration(alpha: ArrayLike, position: ArrayLike) -> Array:
    """α × r."""
    return cross(*vectors(alpha=alpha, position=position))


def centripetal_acceleration(omega: ArrayLike, position: ArrayLike) -> Array:
    """ω × (ω × r), which points at the axis."""
    omega, position = vectors(omega=omega, position=position)
    return cross(omega, cross(omega, position))


def coriolis_acceleration(omega: ArrayLike, relative_velocity: ArrayLike) -> Array:
    """2ω × ṙ. The apparent Coriolis force points the other way."""
    return 2 * cross(*vectors(omega=omega, relative_velocity=relative_velocity))


def fixed_from_rotating_derivative(omega: ArrayLike, v: ArrayLike, derivative: ArrayLike) -> Array:
    """The derivative of v as a fixed frame sees it, from that seen in a frame that turns at omega."""
    omega, v, derivative = vectors(omega=omega, v=v, derivative=derivative)
    return derivative + cross(omega, v)


def rotating_from_fixed_derivative(omega: ArrayLike, v: ArrayLike, derivative: ArrayLike) -> Array:
    """The derivative of v as a frame that turns at omega sees it, from that seen in a fixed frame."""
    omega, v, derivative = vectors(omega=omega, v=v, derivative=derivative)
    return derivative - cross(omega, v)


def _add_origin(motion: Array, origin: ArrayLike, name: str, q: ArrayLike | None) -> Array:
    origin = checked(origin, name, 3)
    batches = {name: origin.shape[:-1], "the other vectors": motion.shape[:-1]}
    if q is None:
        batch_shape(**batches)
        return origin + motion
    q = unit_quat(q)
    batch_shape(q=q.shape[:-1], **batches)
    return origin + quat_rotate(q, motion)
