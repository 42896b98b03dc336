"""The magnetometer's readings over a block."""

from math import atan2, sqrt

from ..maths.floats import Floats, zeros
from ..maths.scalars import clamp
from ..maths.vectors import clear

_STRONGEST = 1e3  # of the first reading: the filter's arithmetic holds up to this


class Field:
    def __init__(self) -> None:
        self.known_iron: Floats = zeros(3)  # in the reading's unit: what was learnt before this start
        self.unit: float = 0.0  # the first reading's strength; 0 before it
        # Of the open block.
        self.count: int = 0
        self.total: Floats = zeros(3)
        self.total_axes: Floats = zeros(9)
        # Of the last block that had readings.
        self.weight: float = 0.0  # 1 if that is the one being corrected, and else 0
        self.mean: Floats = zeros(3)  # in tilt's frame, and in units of `unit`
        self.axes: Floats = zeros(9)  # the mean attitude at the readings

    def restart(self) -> None:
        self.unit, self.weight = 0.0, 0.0
        self.begin()

    def begin(self) -> None:
        self.count = 0
        clear(self.total, 3)
        clear(self.total_axes, 9)

    def take(self, c: Floats, x: float, y: float, z: float) -> None:
        """Take a reading, at the attitude `c`."""
        total, axes = self.total, self.total_axes
        x, y, z = x - self.known_iron[0], y - self.known_iron[1], z - self.known_iron[2]
        if self.unit == 0.0:
            self.unit = max(sqrt(x * x + y * y + z * z), 1e-18)
        for i in range(3):
            k = 3 * i
            total[i] += c[k] * x + c[k + 1] * y + c[k + 2] * z
            axes[k], axes[k + 1], axes[k + 2] = axes[k] + c[k], axes[k + 1] + c[k + 1], axes[k + 2] + c[k + 2]
        self.count += 1

    def open_bearing(self) -> float:
        """Of the open block's readings."""
        return atan2(self.total[0], self.total[1])

    def close(self) -> None:
        self.weight = 1.0 if self.count > 0 else 0.0
        if self.count > 0:
            each = 1.0 / self.count
            for i in range(3):
                self.mean[i] = clamp(self.total[i] * each / self.unit, _STRONGEST)
            for i in range(9):
                self.axes[i] = self.total_axes[i] * each
            self.begin()
