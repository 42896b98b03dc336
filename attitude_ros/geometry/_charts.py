"""The chart of each representation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import (
    SINGULAR,
    Array,
    GeometryError,
    SingularityError,
    apply,
    checked,
    cross,
    dot,
    nonzero_quat,
    norm,
    refuse,
    split,
    transpose,
    unit_quat,
    vector,
)
from ._chart import Chart
from ._dcm import OUTER_FROM_DCM, dcm_from_quat, quat_from_dcm, valid_dcm
from ._euler import EULER_AXES, euler_from_quat, quat_from_euler, sequence
from ._parameters import (
    CAYLEY_KLEIN_FROM_QUAT,
    angle_axis_from_quat,
    complex_matrix,
    gibbs_from_quat,
    mrp_from_quat,
    quat_from_cayley_klein,
    real_parts,
    unit_vector,
)
from ._quaternion import product, pure
from ._rotvec import quat_from_rotvec, right_jacobian_inverse, rotvec_from_quat, stumpff


def _inner(a: Array, b: Array) -> Array:
    return dot(a, b)[..., None]


def _join(head: Array, tail: Array) -> Array:
    return vector(head[..., 0], *split(tail))


class Quat(Chart):
    size = 4

    def read(self, value: ArrayLike, name: str = "attitude") -> Array:
        return nonzero_quat(value, name)[0]

    def from_quat(self, q: Array) -> Array:
        return unit_quat(q)

    def quat(self, x: Array) -> Array:
        return x

    def first(self, x: Array, u: Array) -> Array:
        return self.quat(u)

    def rates(self, x: Array, omega: Array) -> Array:
        return product(x, pure(omega / 2))

    def normal(self, x: Array, rates: Array) -> Array:
        return -x * _inner(rates, rates) / _inner(x, x)


class CayleyKlein(Quat):
    size = 8

    def flatten(self, value: ArrayLike, name: str) -> Array:
        return real_parts(value, name)

    def unflatten(self, x: Array) -> NDArray[Any]:
        return complex_matrix(x)

    def read(self, value: ArrayLike, name: str = "attitude") -> Array:
        return self.from_quat(quat_from_cayley_klein(value))

    def from_quat(self, q: Array) -> Array:
        return unit_quat(q) @ CAYLEY_KLEIN_FROM_QUAT

    def quat(self, x: Array) -> Array:
        return x @ CAYLEY_KLEIN_FROM_QUAT.T / 2

    def rates(self, x: Array, omega: Array) -> Array:
        return super().rates(self.quat(x), omega) @ CAYLEY_KLEIN_FROM_QUAT


class Dcm(Chart):
    """Off the rotations, a matrix stands for the nearest one: the leading eigenvector of K = I + k(x).

    At a rotation K is 4qqᵀ, and K²q / 16 follows that eigenvector to second order.
    """

    size = 9

    def flatten(self, value: ArrayLike, name: str) -> Array:
        m = checked(value, name, 3, 3)
        return m.reshape(*m.shape[:-2], 9)

    def unflatten(self, x: Array) -> NDArray[Any]:
        return x.reshape(*x.shape[:-1], 3, 3)

    def read(self, value: ArrayLike, name: str = "attitude") -> Array:
        return self.flatten(valid_dcm(value, name), name)

    def from_quat(self, q: Array) -> Array:
        return self.flatten(dcm_from_quat(q), "dcm")

    def quat(self, x: Array) -> Array:
        return quat_from_dcm(self.unflatten(x))

    def first(self, x: Array, u: Array) -> Array:
        q = self.quat(x)
        moved = apply(self._k(u), q)
        return (moved + q * _inner(q, moved)) / 4

    def second(self, x: Array, u: Array, v: Array) -> Array:
        ku, kv, q = self._k(u), self._k(v), self.quat(x)
        return (apply(ku, apply(kv, q)) + apply(kv, apply(ku, q))) / 16

    def rates(self, x: Array, omega: Array) -> Array:
        turned = cross(self.unflatten(x), omega[..., None, :])  # C [ω]×, row by row
        return turned.reshape(*turned.shape[:-2], 9)

    def normal(self, x: Array, rates: Array) -> Array:
        rate = self.unflatten(rates)
        bent = -rate @ transpose(rate) @ self.unflatten(x)
        return np.reshape(bent, (*bent.shape[:-2], 9))

    @staticmethod
    def _k(u: Array) -> Array:
        return apply(OUTER_FROM_DCM, u[..., None, :])


class Euler(Chart):
    """The quaternion is linear in the sine and cosine of each half angle, so adding π differentiates it."""

    def __init__(self, axes: str) -> None:
        self.axes = axes

    def from_quat(self, q: Array) -> Array:
        return euler_from_quat(q, self.axes)

    def quat(self, x: Array) -> Array:
        return quat_from_euler(x, self.axes)

    def first(self, x: Array, u: Array) -> Array:
        return apply(transpose(self.quat(x[..., None, :] + np.pi * np.eye(3))), u) / 2

    def second(self, x: Array, u: Array, v: Array) -> Array:
        return apply(transpose(self.first(x[..., None, :] + np.pi * np.eye(3), u[..., None, :])), v) / 2

    def rates(self, x: Array, omega: Array) -> Array:
        i, j, k, parity, repeated, rotating = sequence(self.axes)
        inner, middle = x[..., 2 if rotating else 0], x[..., 1]
        # In the frame that the inner turn leaves, the three turns are about i, j and (along_i, 0, along_k).
        cos, sin = np.cos(middle), np.sin(middle) * parity
        along_i, along_k = (cos, sin) if repeated else (-sin, cos)
        message = f"Euler rates do not exist at gimbal lock; use another sequence than {self.axes!r} here"
        refuse(np.abs(along_k) < SINGULAR, message, SingularityError)
        cos, sin = np.cos(inner), np.sin(inner) * parity
        outer_rate = (sin * omega[..., j] + cos * omega[..., k]) / along_k
        rates = omega[..., i] - outer_rate * along_i, cos * omega[..., j] - sin * omega[..., k], outer_rate
        return vector(*(reversed(rates) if rotating else rates))


class Rotvec(Chart):
    """The quaternion is (cos h, x sinc(h) / 2) with h = |x| / 2; both are smooth functions of h²."""

    def from_quat(self, q: Array) -> Array:
        return rotvec_from_quat(q)

    def quat(self, x: Array) -> Array:
        return quat_from_rotvec(x)

    def first(self, x: Array, u: Array) -> Array:
        c1, c2, c3 = (stumpff(k, norm(x)[..., None] / 2) for k in (1, 2, 3))
        xu = _inner(x, u) / 4
        return _join(-c1 * xu, (c1 * u + (c3 - c2) * xu * x) / 2)

    def second(self, x: Array, u: Array, v: Array) -> Array:
        c1, c2, c3, c4, c5 = (stumpff(k, norm(x)[..., None] / 2) for k in (1, 2, 3, 4, 5))
        xu, xv, uv = _inner(x, u) / 4, _inner(x, v) / 4, _inner(u, v) / 4
        slope, bend = c3 - c2, 3 * (c5 - c4) + c3
        return _join(
            -c1 * uv - slope * xu * xv, (slope * (xv * u + xu * v + uv * x) + bend * xu * xv * x) / 2
        )

    def rates(self, x: Array, omega: Array) -> Array:
        return apply(right_jacobian_inverse(x), omega)


class AngleAxis(Chart):
    """The angle 2h, then an axis a of any length. The quaternion is (|a| cos h, a sin h)."""

    size = 4

    def read(self, value: ArrayLike, name: str = "attitude") -> Array:
        x = self.flatten(value, name)
        unit_vector(x[..., 1:], f"the axis of {name}")
        return x

    def from_quat(self, q: Array) -> Array:
        angle, axis = angle_axis_from_quat(q)
        return vector(angle, *split(axis))

    def quat(self, x: Array) -> Array:
        cos, sin, length, n = self._parts(x)
        return length * _join(cos, sin * n)

    def first(self, x: Array, u: Array) -> Array:
        cos, sin, length, n = self._parts(x)
        turn, shift = u[..., :1] / 2, u[..., 1:]
        return turn * length * _join(-sin, cos * n) + _join(cos * _inner(n, shift), sin * shift)

    def second(self, x: Array, u: Array, v: Array) -> Array:
        cos, sin, length, n = self._parts(x)
        (turn_u, shift_u), (turn_v, shift_v) = ((w[..., :1] / 2, w[..., 1:]) for w in (u, v))
        mixed = turn_u * shift_v + turn_v * shift_u
        across = _inner(cross(n, shift_u), cross(n, shift_v)) / length
        return _join(cos * across - sin * _inner(n, mixed), cos * mixed) - turn_u * turn_v * self.quat(x)

    def rates(self, x: Array, omega: Array) -> Array:
        cos, sin, length, n = self._parts(x)
        message = "the axis has no rate at a zero angle or a whole turn; use a rotation vector"
        refuse(np.abs(sin[..., 0]) < SINGULAR / 2, message, SingularityError)
        across = cross(n, omega)
        return _join(_inner(n, omega), length / 2 * (across + cos / sin * cross(across, n)))

    def normal(self, x: Array, rates: Array) -> Array:
        axis, rate = x[..., 1:], rates[..., 1:]
        return pure(-axis * _inner(rate, rate) / _inner(axis, axis))

    @staticmethod
    def _parts(x: Array) -> tuple[Array, Array, Array, Array]:
        half, length = x[..., :1] / 2, norm(x[..., 1:])[..., None]
        return np.cos(half), np.sin(half), length, x[..., 1:] / length


class Gibbs(Chart):
    def from_quat(self, q: Array) -> Array:
        return gibbs_from_quat(q)

    def quat(self, x: Array) -> Array:
        return vector(1, *split(x))

    def first(self, x: Array, u: Array) -> Array:
        return pure(u)

    def rates(self, x: Array, omega: Array) -> Array:
        return (omega + cross(x, omega) + x * _inner(x, omega)) / 2


class Mrp(Chart):
    def from_quat(self, q: Array) -> Array:
        return mrp_from_quat(q)

    def quat(self, x: Array) -> Array:
        return _join(1 - _inner(x, x), 2 * x)

    def first(self, x: Array, u: Array) -> Array:
        return 2 * _join(-_inner(x, u), u)

    def second(self, x: Array, u: Array, v: Array) -> Array:
        return _join(-2 * _inner(u, v), np.zeros(3))

    def rates(self, x: Array, omega: Array) -> Array:
        return (1 - _inner(x, x)) * omega / 4 + (cross(x, omega) + x * _inner(x, omega)) / 2


_NAMED: dict[str, Chart] = {
    "quat": Quat(),
    "dcm": Dcm(),
    "rotvec": Rotvec(),
    "angle_axis": AngleAxis(),
    "gibbs": Gibbs(),
    "mrp": Mrp(),
    "cayley_klein": CayleyKlein(),
}
_CHARTS = _NAMED | {axes: Euler(axes) for axes in EULER_AXES}


def chart_of(representation: str) -> Chart:
    if not isinstance(representation, str) or representation not in _CHARTS:
        names = ", ".join(map(repr, _NAMED))
        raise GeometryError(
            f"a representation is {names} or Euler axes such as 'sxyz', not {representation!r}"
        )
    return _CHARTS[representation]
