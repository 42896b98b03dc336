"""The interpreted core's innermost loops, on `viper_rows`. As bytecode they are most of its work."""

from array import array

from attitude_ros.core.maths.kalman import MOST_STATES, Kalman
from attitude_ros.core.maths.schedule import Schedule
from attitude_ros.core.tilt.strapdown import Strapdown

from .viper_rows import add_products

_ZEROS = array("f", [0.0] * MOST_STATES)
_ONE = array("f", [1.0])
_factors = array("f", [0.0] * 3)
_velocity = array("f", [0.0] * 3)
_gain = array("f", _ZEROS)


def install() -> None:
    """Put each of the functions below in place of the core's method of that name."""
    for owner, name, method in (
        (Kalman, "_gather", _gather),
        (Kalman, "_gather_three", _gather_three),
        (Kalman, "_apply_gain", _apply_gain),
        (Schedule, "_add_four", _add_four),
        (Strapdown, "_add_to_sums", _add_to_sums),
    ):
        setattr(owner, name, method)


def _gather(self: Kalman, state: int, factor: float) -> None:
    _factors[0] = factor
    _gather_rows(self, state, 1)


def _gather_three(self: Kalman, first: int, x: float, y: float, z: float) -> None:
    _factors[0], _factors[1], _factors[2] = x, y, z
    _gather_rows(self, first, 3)


def _gather_rows(self: Kalman, first: int, rows: int) -> None:
    if self.last < 0:
        self.reach[:] = _ZEROS
    add_products(self.reach, 0, 0, self.p, first * MOST_STATES, MOST_STATES, self.size, _factors, 0, rows, 0)


def _apply_gain(self: Kalman, root: float, step: float) -> None:
    size = self.size
    _factors[0], _factors[1] = root, step
    _gain[:] = _ZEROS
    add_products(_gain, 0, 0, self.reach, 0, 0, size, _factors, 0, 1, 0)
    add_products(self.x, 0, 0, _gain, 0, 0, size, _factors, 1, 1, 0)
    add_products(self.p, 0, MOST_STATES, _gain, 0, 0, size, _gain, 0, size, 1)


def _add_four(
    self: Schedule, weights: "array[float]", start: int, stride: int, first: int, at: int, count: int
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
    add_products(self.mean_delta_v, 0, 0, delta_v, 0, 0, 2, _ONE, 0, 1, 0)
