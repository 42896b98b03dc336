"""The last half second of motion, so that a late aid is compared with the state as it then was."""

from ..maths.floats import Floats, zeros
from .strapdown import Strapdown

OLDEST_AGE = 0.5  # s
_CELL_TIME = 0.024  # s
_CELLS = 22


class History:
    """A ring of cells. Each has its seconds, the two level velocities gained, and the yaw gained."""

    def __init__(self) -> None:
        self.kept: bool = False  # only once an aid has been given
        self.cells: Floats = zeros(4 * _CELLS)
        self.newest: int = 0
        # Set by `look_back`.
        self.age: float = 0.0  # s, as far as the ring reaches
        self.delta_v: Floats = zeros(2)  # what the block's integral was then
        self.turned: float = 0.0  # rad since then

    def reset(self) -> None:
        self.kept = False
        for i in range(4 * _CELLS):
            self.cells[i] = 0.0

    def note(self, strapdown: Strapdown, dt: float) -> None:
        """Add the sample that `strapdown` has just taken."""
        cells, c, last = self.cells, strapdown.matrix, strapdown.last
        if cells[self.newest] > _CELL_TIME:
            self.newest = (self.newest + 4) % (4 * _CELLS)
            for i in range(4):
                cells[self.newest + i] = 0.0
        k, rate = self.newest, 0.0
        for i in range(3):
            rate += c[6 + i] * (last[i] - strapdown.bias[i])
            cells[k + 1] += c[i] * last[3 + i] * dt
            cells[k + 2] += c[3 + i] * last[3 + i] * dt
        cells[k], cells[k + 3] = cells[k] + dt, cells[k + 3] + rate * dt

    def look_back(self, strapdown: Strapdown, age: float) -> bool:
        """False if the ring does not reach that far."""
        self.kept = True
        cells, delta_v, k = self.cells, self.delta_v, self.newest
        delta_v[0], delta_v[1] = strapdown.delta_v[0], strapdown.delta_v[1]
        self.age, self.turned = 0.0, 0.0
        for _ in range(_CELLS):
            if self.age >= age or cells[k] <= 0.0:
                break
            part = min((age - self.age) / cells[k], 1.0)
            delta_v[0], delta_v[1] = delta_v[0] - part * cells[k + 1], delta_v[1] - part * cells[k + 2]
            self.turned += part * cells[k + 3]
            self.age = self.age + cells[k] if part == 1.0 else age
            k = (k + 4 * _CELLS - 4) % (4 * _CELLS)
        return self.age >= age - _CELL_TIME
