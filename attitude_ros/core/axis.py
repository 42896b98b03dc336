"""Which of the IMU's axes points forward on a vehicle, for when x does not.

In a bend, the sideways force is the speed times the rate of turn. So the regression of the force on that rate
is a vector that points left and is as long as the speed. It needs no attitude but the rough vertical.
"""

from .maths.floats import Floats, zeros
from .strapdown import Strapdown

_BAND = 8.0  # s: slower changes are slopes and biases
_MEMORY = 60.0  # s
_SLOWEST = 1.0  # m/s: below this, the IMU's offset from the axle matters more than the speed
_LEAST_TURNING = 1e-4  # rad²/s²


class ForwardAxis:
    """Watches the bends."""

    def __init__(self) -> None:
        self.turn: float = 0.0  # low-passed, rad/s
        self.force: Floats = zeros(3)  # low-passed, in the IMU's frame
        self.turn_power: float = 0.0
        self.product: Floats = zeros(3)

    def take(self, block: Strapdown) -> None:
        span = block.elapsed
        gain, fade = span / (min(block.age, _BAND) + span), span / (min(block.age, _MEMORY) + span)
        self.turn += gain * (block.world_rate[2] - self.turn)
        turn = block.world_rate[2] - self.turn
        self.turn_power += fade * (turn * turn - self.turn_power)
        for i in range(3):
            self.force[i] += gain * (block.accel[i] - self.force[i])
            self.product[i] += fade * (turn * (block.accel[i] - self.force[i]) - self.product[i])

    def guess(self, block: Strapdown, forward: Floats) -> None:
        """Write the axis that is nearest to left x up, or x if the bends have not told."""
        up, left = block.matrix, self.product
        forward[0] = left[1] * up[8] - left[2] * up[7]
        forward[1] = left[2] * up[6] - left[0] * up[8]
        forward[2] = left[0] * up[7] - left[1] * up[6]
        best = 0 if abs(forward[0]) >= abs(forward[1]) else 1
        best = best if abs(forward[best]) >= abs(forward[2]) else 2
        sign = 1.0 if forward[best] > 0.0 else -1.0
        if abs(forward[best]) < _SLOWEST * max(self.turn_power, _LEAST_TURNING):
            best, sign = 0, 1.0
        for i in range(3):
            forward[i] = sign if i == best else 0.0
