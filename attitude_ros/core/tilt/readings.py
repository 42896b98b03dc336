"""The readings of a speed or a velocity in the open block, as means that are weighted by their variances."""

from math import cos, sin

from ..maths.floats import Floats, zeros
from ..maths.vectors import clear
from .aid import GAINED, LAG, MEANS, SPEED_AXES, VALUE, Aid
from .block import Block
from .history import History
from .strapdown import Strapdown


class Readings:
    """Until `close`, LAG and GAINED count from the block's start to the readings."""

    def __init__(self) -> None:
        self.weight: float = 0.0  # the sum of 1 / sigma²
        self.step: float = 0.0  # the latest reading's share of that
        self.means: Floats = zeros(MEANS)

    def take(self, history: History, strapdown: Strapdown, first: float, second: float, sigma: float) -> None:
        """Take a reading from the time that `history` has just looked back to."""
        if self.weight == 0.0:
            clear(self.means, MEANS)
        weight = 1.0 / (sigma * sigma)
        self.weight += weight
        self.step = weight / self.weight
        self._follow(LAG, strapdown.seconds - history.age)
        self._follow(GAINED, history.delta_v[0])
        self._follow(GAINED + 1, history.delta_v[1])
        self._follow(VALUE, first)
        self._follow(VALUE + 1, second)

    def take_speed(self, history: History, strapdown: Strapdown, speed: float, sigma: float) -> None:
        self.take(history, strapdown, speed, 0.0, sigma)
        c, cosine, sine = strapdown.matrix, speed, 0.0
        if history.turned != 0.0:
            cosine, sine = speed * cos(history.turned), speed * sin(history.turned)
        for i in range(3):
            self._follow(SPEED_AXES + i, cosine * c[i] + sine * c[3 + i])
            self._follow(SPEED_AXES + 3 + i, cosine * c[3 + i] - sine * c[i])

    def close(self, aid: Aid, block: Block) -> None:
        """Hand the means over, once the strapdown has closed this block."""
        aid.weight = 1.0 if self.weight > 0.0 else 0.0
        if self.weight > 0.0:
            means = aid.means
            for i in range(MEANS):
                means[i] = self.means[i]
            means[LAG], aid.variance, self.weight = block.seconds - means[LAG], 1.0 / self.weight, 0.0
            for i in range(2):
                means[GAINED + i] = block.raw_force[i] * block.seconds - means[GAINED + i]

    def _follow(self, index: int, value: float) -> None:
        self.means[index] += (value - self.means[index]) * self.step
