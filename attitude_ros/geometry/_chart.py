"""What kinematics and derivatives need to know of a representation, so that each is written once."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, checked, norm


class Chart(ABC):
    """A smooth map from a representation's coordinates to quaternions.

    The quaternion may have any length, which keeps its derivatives simple: a Gibbs vector g is just (1, g).
    Coordinates x, and directions u and v among them, are arrays (..., size) whose batches broadcast.
    """

    size = 3

    def flatten(self, value: ArrayLike, name: str) -> Array:
        """Coordinates from anything of the representation's shape: an attitude, or its rates."""
        return checked(value, name, self.size)

    def unflatten(self, x: Array) -> NDArray[Any]:
        return x

    def read(self, value: ArrayLike, name: str = "attitude") -> Array:
        """Coordinates from what must be an attitude."""
        return self.flatten(value, name)

    def unit_quat(self, x: Array) -> Array:
        q = self.quat(x)
        return q / norm(q)[..., None]

    @abstractmethod
    def from_quat(self, q: Array) -> Array:
        """The coordinates of an attitude."""

    @abstractmethod
    def quat(self, x: Array) -> Array:
        """The attitude at x."""

    @abstractmethod
    def first(self, x: Array, u: Array) -> Array:
        """The derivative of `quat` along u."""

    def second(self, x: Array, u: Array, v: Array) -> Array:
        """The derivative of `first` along v."""
        return np.zeros(4)

    @abstractmethod
    def rates(self, x: Array, omega: Array) -> Array:
        """The rates of x that give this angular velocity in the body frame and keep x's constraints."""

    def normal(self, x: Array, rates: Array) -> Array:
        """The part of x's second derivative that only serves to keep its constraints."""
        return np.zeros(self.size)
