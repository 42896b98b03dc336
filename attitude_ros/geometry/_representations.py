"""Conversion and algebra in any representation, chosen by name."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, batch_shape, checked
from ._charts import chart_of
from ._quaternion import CONJUGATE, product, quat_rotate


def convert(attitude: ArrayLike, source: str, target: str) -> NDArray[Any]:
    """The attitude in another representation.

    A representation is "quat", "dcm", "rotvec", "angle_axis" (the angle, then the axis), "gibbs", "mrp",
    "cayley_klein", or Euler axes such as "sxyz".
    """
    return _from_quat(quat_of(attitude, source), target)


def compose(a: ArrayLike, b: ArrayLike, representation: str = "quat") -> NDArray[Any]:
    """The rotation b and then a, so that world_imu = compose(world_base, base_imu)."""
    a, b = quat_of(a, representation, "a"), quat_of(b, representation, "b")
    batch_shape(a=a.shape[:-1], b=b.shape[:-1])
    return _from_quat(product(a, b), representation)


def rotvec_multiply(a: ArrayLike, b: ArrayLike) -> Array:
    """The shortest rotation vector of exp(a) ⊗ exp(b)."""
    return compose(a, b, "rotvec")


def invert(attitude: ArrayLike, representation: str = "quat") -> NDArray[Any]:
    """The opposite rotation."""
    return _from_quat(quat_of(attitude, representation) * CONJUGATE, representation)


def rotate(attitude: ArrayLike, v: ArrayLike, representation: str = "quat") -> Array:
    """The vector turned from body axes to world axes."""
    q, v = quat_of(attitude, representation), checked(v, "v", 3)
    batch_shape(attitude=q.shape[:-1], v=v.shape[:-1])
    return quat_rotate(q, v)


def quat_of(attitude: ArrayLike, representation: str, name: str = "attitude") -> Array:
    chart = chart_of(representation)
    return chart.unit_quat(chart.read(attitude, name))


def _from_quat(q: Array, representation: str) -> NDArray[Any]:
    chart = chart_of(representation)
    return chart.unflatten(chart.from_quat(q))
