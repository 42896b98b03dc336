"""The interpreted core's innermost loops, on `viper_rows`. As bytecode they are most of its work."""

from array import array
from math import sqrt

from attitude_ros.core import output
from attitude_ros.core.maths import rotation
from attitude_ros.core.maths.kalman import MOST_STATES, Kalman
from attitude_ros.core.maths.network import Network
from attitude_ros.core.tilt import strapdown
from attitude_ros.core.tilt.strapdown import Strapdown
from attitude_ros.core.yaw.histories import COVARIANCE, YAW_STATES, Histories

from .viper_rows import add_products

_ZEROS = array("f", [0.0] * MOST_STATES)
_ONES = array("f", [1.0] * MOST_STATES)
_factors = array("f", [0.0] * 2)
_velocity = array("f", [0.0] * 3)
_gain = array("f", _ZEROS)
_readings = array("f", [0.0] * 6)
_quaternion = array("f", [0.0] * 4)
_products = array("f", [0.0] * 16)
_NO_PRODUCTS = array("f", _products)
_NO_QUATERNION = array("f", [0.0] * 4)
_IDENTITY = array("f", [1, 0, 0, 0, 1, 0, 0, 0, 1])


def _table(width: int, size: float, sums: str) -> "array[float]":
    """What each product of two quaternions' elements adds to each of `width` sums."""
    table = array("f", [0.0] * (16 * width))
    for column, terms in enumerate(sums.split(",")):
        for term in terms.split():
            row = 4 * "wxyz".index(term[1]) + "wxyz".index(term[2])
            table[row * width + column] = size if term[0] == "+" else -size
    return table


_HAMILTON = _table(4, 1.0, "+ww -xx -yy -zz, +wx +xw +yz -zy, +wy -xz +yw +zx, +wz +xy -yx +zw")
_MATRIX = _table(9, 2.0, "-yy -zz, +xy -wz, +xz +wy, +xy +wz, -xx -zz, +yz -wx, +xz -wy, +yz +wx, -xx -yy")


def install() -> None:
    """Put each of the functions below in place of the core's function of that name."""
    for owner, name, method in (
        (Kalman, "_multiply_row", _multiply_row),
        (Kalman, "_apply_gain", _apply_gain),
        (Kalman, "_add_gain", _add_gain),
        (Kalman, "_scale_error", _scale_error),
        (Kalman, "_turn_rows", _turn_rows),
        (Kalman, "magnitude", _magnitude),
        (rotation, "multiply", _multiply),
        (output, "multiply", _multiply),
        (strapdown, "fill_matrix", _fill_matrix),
        (Histories, "compare", _compare),
        (Histories, "_add_outer", _add_outer),
        (Network, "_add_four", _add_four),
        (Strapdown, "_take_readings", _take_readings),
        (Strapdown, "_add_to_sums", _add_to_sums),
    ):
        setattr(owner, name, method)


def _multiply_row(self: Kalman) -> None:
    gain, p, size = self.gain, self.p, self.size
    gain[:] = _ZEROS
    for k in range(self.terms):
        add_products(gain, 0, 0, p, int(self.states[k]) * MOST_STATES, 0, size, self.factors, k, 1, 0)


def _apply_gain(self: Kalman, root: float, step: float) -> None:
    gain, size = self.gain, self.size
    _factors[0], _factors[1] = root, step
    _gain[:] = gain
    gain[:] = _ZEROS
    add_products(gain, 0, 0, _gain, 0, 0, size, _factors, 0, 1, 0)
    add_products(self.x, 0, 0, gain, 0, 0, size, _factors, 1, 1, 0)
    add_products(self.p, 0, MOST_STATES, gain, 0, 0, size, gain, 0, size, 1)


def _add_gain(self: Kalman, state: int) -> None:
    add_products(self.p, state * MOST_STATES, 0, self.gain, 0, 0, self.size, _ONES, 0, 1, 0)
    add_products(self.p, state, MOST_STATES, _ONES, 0, 0, 1, self.gain, 0, self.size, 0)


def _scale_error(self: Kalman, state: int, factor: float) -> None:
    p, start = self.p, state * MOST_STATES
    _factors[0] = factor - 1.0
    add_products(p, state, MOST_STATES, _factors, 0, 0, 1, p, start, self.size, 0)
    add_products(p, start, 0, p, start, 0, self.size, _factors, 0, 1, 0)


def _turn_rows(self: Kalman, matrix: "array[float]", a: int, cosine: float, sine: float) -> None:
    b, size = a + MOST_STATES, self.size
    _gain[:] = _ZEROS
    add_products(_gain, 0, 0, matrix, a, 0, size, _ONES, 0, 1, 0)
    _factors[0], _factors[1] = cosine - 1.0, -sine
    add_products(matrix, a, 0, matrix, a, MOST_STATES, size, _factors, 0, 2, 0)
    add_products(matrix, b, 0, matrix, b, 0, size, _factors, 0, 1, 0)
    add_products(matrix, b, 0, _gain, 0, 0, size, _factors, 1, 1, 1)


def _magnitude(self: Kalman) -> float:
    """The length of the mean stands in for the sum of its sizes."""
    _factors[0] = _factors[1] = 0.0
    add_products(_factors, 0, 0, self.x, 0, 1, 1, self.x, 0, self.size, 0)
    add_products(_factors, 1, 0, self.p, 0, MOST_STATES + 1, 1, _ONES, 0, self.size, 0)
    return sqrt(_factors[0]) + 1e-6 * abs(_factors[1])


def _compare(self: Histories, at: int, value: float) -> None:
    values, row, gain, size = self.values, self.row, self.gain, self.size
    gain[:] = _ZEROS[:YAW_STATES]
    add_products(gain, 0, 0, values, at + COVARIANCE, YAW_STATES, size, row, 0, size, 0)
    _factors[0], _factors[1] = value, 0.0
    add_products(_factors, 0, 0, values, at, 1, 1, row, 0, size, 1)
    add_products(_factors, 1, 0, gain, 0, 1, 1, row, 0, size, 0)
    self.residual, self.variance = _factors[0], max(_factors[1], 0.0)


def _add_outer(self: Histories, at: int, scale: float) -> None:
    size = self.size
    _factors[0], _gain[:] = sqrt(abs(scale)), _ZEROS
    add_products(_gain, 0, 0, self.gain, 0, 0, size, _factors, 0, 1, 0)
    add_products(self.values, at + COVARIANCE, YAW_STATES, _gain, 0, 0, size, _gain, 0, size, int(scale < 0))


def _multiply(
    product: "array[float]", q: "array[float]", w: float, x: float, y: float, z: float, on_left: bool
) -> None:
    other = _quaternion
    other[0], other[1], other[2], other[3] = w, x, y, z
    _products[:] = _NO_PRODUCTS
    add_products(_products, 0, 4, q if on_left else other, 0, 0, 4, other if on_left else q, 0, 4, 0)
    product[:] = _NO_QUATERNION
    add_products(product, 0, 0, _HAMILTON, 0, 4, 4, _products, 0, 16, 0)


def _fill_matrix(matrix: "array[float]", q: "array[float]") -> None:
    _products[:] = _NO_PRODUCTS
    add_products(_products, 0, 4, q, 0, 0, 4, q, 0, 4, 0)
    matrix[:] = _IDENTITY
    add_products(matrix, 0, 0, _MATRIX, 0, 9, 9, _products, 0, 16, 0)


def _add_four(
    self: Network, weights: "array[float]", start: int, stride: int, first: int, at: int, count: int
) -> None:
    add_products(self.sums, at, 0, weights, start, stride, count, self.features, first, 4, 0)


def _take_readings(self: Strapdown, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
    last, new = self.last, _readings
    new[0], new[1], new[2], new[3], new[4], new[5] = gx, gy, gz, ax, ay, az
    _factors[0], _factors[1] = self.gyro_rough, self.accel_rough
    add_products(last, 0, 0, new, 0, 0, 6, _ONES, 0, 1, 1)
    add_products(_factors, 0, 0, last, 0, 1, 1, last, 0, 3, 0)
    add_products(_factors, 1, 0, last, 3, 1, 1, last, 3, 3, 0)
    self.gyro_rough, self.accel_rough, last[:] = _factors[0], _factors[1], new


def _add_to_sums(self: Strapdown, dt: float) -> None:
    last, matrix, delta_v, velocity = self.last, self.matrix, self.delta_v, _velocity
    _factors[0] = dt
    velocity[0] = velocity[1] = velocity[2] = 0.0
    add_products(self.gyro, 0, 0, last, 0, 0, 3, _factors, 0, 1, 0)
    add_products(velocity, 0, 0, last, 3, 0, 3, _factors, 0, 1, 0)
    add_products(self.axes, 0, 0, matrix, 0, 0, 9, _factors, 0, 1, 0)
    for axis in range(3):
        add_products(delta_v, axis, 0, matrix, 3 * axis, 1, 1, velocity, 0, 3, 0)
    add_products(self.delta_v_sum, 0, 0, delta_v, 0, 0, 2, _ONES, 0, 1, 0)
