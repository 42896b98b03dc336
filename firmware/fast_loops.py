"""The interpreted core's innermost loops, on `viper_rows`. As bytecode they are most of its work."""

from array import array

from attitude_ros.core.maths.kalman import MOST_STATES, Kalman
from attitude_ros.core.maths.network import Network
from attitude_ros.core.tilt.strapdown import Strapdown

from .viper_rows import add_products

_ZEROS = array("f", [0.0] * MOST_STATES)
_ONE = array("f", [1.0])
_factors = array("f", [0.0] * 2)
_velocity = array("f", [0.0] * 3)
_gain = array("f", _ZEROS)


def install() -> None:
    """Put each of the functions below in place of the core's method of that name."""
    for owner, name, method in (
        (Kalman, "_multiply_row", _multiply_row),
        (Kalman, "_apply_gain", _apply_gain),
        (Network, "_add_four", _add_four),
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


def _add_four(
    self: Network, weights: "array[float]", start: int, stride: int, first: int, at: int, count: int
) -> None:
    add_products(self.sums, at, 0, weights, start, stride, count, self.features, first, 4, 0)


def _add_to_sums(self: Strapdown, dt: float) -> None:
    last, matrix, delta_v, velocity = self.last, self.matrix, self.delta_v, _velocity
    _factors[0] = dt
    velocity[0] = velocity[1] = velocity[2] = 0.0
    add_products(self.gyro, 0, 0, last, 0, 0, 3, _factors, 0, 1, 0)
    add_products(velocity, 0, 0, last, 3, 0, 3, _factors, 0, 1, 0)
    add_products(self.axes, 0, 0, matrix, 0, 0, 9, _factors, 0, 1, 0)
    for axis in range(3):
        add_products(delta_v, axis, 0, matrix, 3 * axis, 1, 1, velocity, 0, 3, 0)
    add_products(self.delta_v_sum, 0, 0, delta_v, 0, 0, 2, _ONE, 0, 1, 0)
