"""One three-axis sensor: its unit, calibration and remap, and its bad values."""

from ..maths.counts import increment
from ..maths.floats import Floats, zeros


class Sensor:
    """One three-axis sensor. Its unit, calibration and remap are `matrix @ (reading - offset)`."""

    def __init__(self) -> None:
        self.offset: Floats = zeros(3)
        self.matrix: Floats = zeros(9)
        self.converts: bool = False  # False if offset and matrix change nothing
        self.limit: float = 0.0
        # The last valid reading, converted.
        self.x: float = 0.0
        self.y: float = 0.0
        self.z: float = 0.0
        self.invalid: int = 0  # readings left out
        self.last_invalid: float = 0.0  # the value that spoilt the last of them
        for axis in range(3):
            self.matrix[4 * axis] = 1.0

    def prepare(self, limit: float) -> None:
        self.limit = limit
        self.converts = False
        for i in range(9):
            if self.matrix[i] != (1.0 if i % 4 == 0 else 0.0) or self.offset[i // 3] != 0.0:
                self.converts = True

    def reset(self) -> None:
        self.x, self.y, self.z = 0.0, 0.0, 0.0
        self.invalid = 0

    def take(self, x: float, y: float, z: float) -> bool:
        """Convert a reading and keep it, if a sensor could have given it."""
        if self.converts:
            offset, m = self.offset, self.matrix
            u, v, w = x - offset[0], y - offset[1], z - offset[2]
            x = m[0] * u + m[1] * v + m[2] * w
            y = m[3] * u + m[4] * v + m[5] * w
            z = m[6] * u + m[7] * v + m[8] * w
        limit = self.limit
        if abs(x) < limit and abs(y) < limit and abs(z) < limit:
            self.x, self.y, self.z = x, y, z
            return True
        self.invalid = increment(self.invalid)
        self.last_invalid = x if not abs(x) < limit else y if not abs(y) < limit else z
        return False
