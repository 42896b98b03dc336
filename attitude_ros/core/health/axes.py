"""Keeps a few seconds of how a vector moved and how the gyro turned, for the host to judge units and axes.

For each of the gyro's axes, it keeps the window in which that axis turned most while the vector moved gently.
"""

from ..maths.counts import increment
from ..maths.floats import Floats, zeros
from ..maths.scalars import square
from ..maths.vectors import clear

WINDOW_BLOCKS = 40
BLOCK_SIZE = 6  # the turn since the block before, and the vector
_WINDOW_SIZE = WINDOW_BLOCKS * BLOCK_SIZE
# A window is offered each time that it has grown by this many blocks, once it holds about a second.
_OFFER_BLOCKS = 4
_FEWEST_BLOCKS = 12
# It must beat a kept one by this factor, so that the host seldom has to solve again.
_LEAST_GAIN = 1.2
# A window counts for less once the mean squared error to expect, from acceleration and from turning far
# within a block, passes this.
_GENTLE = 0.003


class AxesCheck:
    def __init__(self) -> None:
        self.continuous: bool = False  # the next block follows on from the last
        self.entries: int = 0  # blocks taken
        # The open window.
        self.window: Floats = zeros(_WINDOW_SIZE)
        self.blocks: int = 0
        self.seconds: float = 0.0
        self.turned: Floats = zeros(3)  # rad to and fro, about each axis
        self.error: float = 0.0  # the sum of its blocks' squared errors
        self.slot: int = -1  # where it is kept, if it is
        # The kept ones.
        self.kept: Floats = zeros(3 * _WINDOW_SIZE)
        self.kept_blocks: Floats = zeros(3)
        self.kept_seconds: Floats = zeros(3)
        self.merits: Floats = zeros(3)

    def reset(self) -> None:
        self.continuous, self.entries = False, 0
        clear(self.kept_blocks, 3)
        clear(self.merits, 3)

    def update(self, span: float, x: float, y: float, z: float, turn: Floats, stretch: float) -> None:
        """Take the vector, of about unit length, after `span` seconds in which the gyro turned by `turn`.

        `stretch` is the share by which its length is off, which shows how much else is in it.
        """
        if not self.continuous or self.blocks == WINDOW_BLOCKS:
            self.blocks, self.seconds, self.error, self.slot = 0, 0.0, 0.0, -1
            clear(self.turned, 3)
        window, at = self.window, self.blocks * BLOCK_SIZE
        for axis in range(3):
            window[at + axis] = turn[axis]
            self.turned[axis] += abs(turn[axis])
        window[at + 3], window[at + 4], window[at + 5] = x, y, z
        self.error += stretch * stretch
        if at > 0:
            self.error += square(
                square(x - window[at - 3]) + square(y - window[at - 2]) + square(z - window[at - 1])
            )
        self.blocks += 1
        self.seconds += span
        self.continuous, self.entries = True, increment(self.entries)
        if self.blocks >= _FEWEST_BLOCKS and self.blocks % _OFFER_BLOCKS == 0:
            self._offer()

    def _offer(self) -> None:
        gentleness = _GENTLE / (_GENTLE + self.error / self.blocks)
        if self.slot < 0:
            lead = 0.0
            for axis in range(3):
                gain = self.turned[axis] * gentleness - _LEAST_GAIN * self.merits[axis]
                if gain > lead:
                    self.slot, lead = axis, gain
        slot = self.slot
        if slot >= 0:
            self.merits[slot] = self.turned[slot] * gentleness
            self.kept_blocks[slot], self.kept_seconds[slot] = float(self.blocks), self.seconds
            for i in range(self.blocks * BLOCK_SIZE):
                self.kept[slot * _WINDOW_SIZE + i] = self.window[i]
