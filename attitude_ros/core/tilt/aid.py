"""What tilt's aids share: a block's readings as means, and the velocity as it was at their time."""

from ..maths.floats import Floats, zeros
from ..maths.network import Network, log_power
from ..maths.scalars import follow
from ..maths.vectors import clear
from .block import Block
from .model import CRUISE, TRANSIENT, UNAIDED_STATES, Model

# The states that are in use once an aid has been given.
COURSE = UNAIDED_STATES  # 2: the cosine and sine of the turn from ENU to tilt's frame
LATENCY = COURSE + 2  # s: of a GNSS velocity, beyond its stated age
FORWARD = LATENCY + 1  # 3: the velocity for each m/s of measured speed, in the sensor's axes
SPEED_LATENCY = FORWARD + 3  # s
AIDED_STATES = SPEED_LATENCY + 1

# The means of a block's readings.
LAG = 0  # s from when they held to the block's end
GAINED = 1  # 2, m/s: the accelerometer's integral over that time
VALUE = 3  # 2: the readings themselves
SPEED_AXES = 5  # 6: a speed times the first two rows of the attitude
MEANS = 11

_MEMORY = 1.5  # s after which a silent aid's features are gone
_FEATURES = 5


class Aid:
    """One aid, over the block that is being corrected."""

    def __init__(self) -> None:
        self.weight: float = 0.0  # 1 if it has readings that are believed, and else 0
        self.variance: float = 0.0  # of their mean, as stated
        self.means: Floats = zeros(MEANS)
        self.freshness: float = 0.0  # 1 in a block that has it, and fading to 0
        self.misfit: float = 0.0  # the running mean of its squared residual
        self.features: Floats = zeros(_FEATURES)  # of the last block that had it

    def restart(self) -> None:
        self.weight, self.freshness, self.misfit = 0.0, 0.0, 0.0
        clear(self.features, _FEATURES)

    def add_velocity(self, model: Model, block: Block, axis: int, factor: float) -> float:
        """Add the velocity along one axis, at the readings' time, to the row. Gives the row's value then."""
        model.kalman.add(TRANSIENT + axis, factor)
        model.kalman.add(CRUISE + axis, factor)
        model.add_tilted_gravity(axis, -factor * self.means[LAG])
        return factor * block.velocity_gained(axis, self.means[GAINED + axis], self.means[LAG])

    def note(self, power: float, misfit: float, detail: float, seconds: float) -> None:
        """Take the squares of the reading and of its residual, and one more power that is the aid's own."""
        self.misfit = follow(self.misfit, misfit, self.weight * seconds, 2.0)
        self._keep(0, 0.01 * power)
        self._keep(1, 0.1 * misfit)
        self._keep(2, 0.1 * self.misfit)
        self._keep(3, self.variance)
        self._keep(4, 0.1 * detail)

    def describe(self, network: Network, seconds: float) -> None:
        self.freshness = max(self.weight, self.freshness - seconds / _MEMORY)
        network.add(self.freshness)
        for i in range(_FEATURES):
            network.add(self.freshness * self.features[i])

    def _keep(self, index: int, power: float) -> None:
        self.features[index] += self.weight * (log_power(power) - self.features[index])
