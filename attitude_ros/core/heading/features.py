"""What the compass's network sees: how the field departs from the model, and how the sensor has turned."""

from math import sqrt

from ..maths.floats import Floats, zeros
from ..maths.network import OLDEST, Network
from ..maths.rotation import dot
from ..maths.scalars import follow, pace, square
from ..maths.vectors import clear, norm_squared
from .field import Field
from .model import DRIFT, EARTH, IRON, LOCAL, Model

# The powers, of which the network gets a quick and a slow mean. Fields are shares of the Earth's.
_ACROSS_NORTH = 0  # the reading less the Earth's field and the iron
_ALONG_NORTH = 1
_VERTICAL = 2
_MISFIT = 3  # and less the local field too
_STRENGTH_CHANGE = 4
_FIELD_CHANGE = 5
TURNING = 6  # a tenth of the squared distance of the attitude's matrix from its recent mean
_POWERS = 7


class Features:
    def __init__(self) -> None:
        self.age: float = 0.0  # s of readings
        self.now: Floats = zeros(_POWERS)
        self.quick: Floats = zeros(_POWERS)
        self.slow: Floats = zeros(_POWERS)
        self.field: Floats = zeros(3)
        self.strength: float = 0.0
        self.usual: float = 0.0  # the long mean of the squared strength of the Earth's field
        self.recent_axes: Floats = zeros(9)
        self.past_axes: Floats = zeros(9)

    def restart(self) -> None:
        self.age, self.strength, self.usual = 0.0, 0.0, 0.0
        clear(self.field, 3)
        clear(self.recent_axes, 9)
        clear(self.past_axes, 9)
        clear(self.quick, _POWERS)
        clear(self.slow, _POWERS)

    def follow(self, x: Floats, reading: Field, off: Floats, power: float, seconds: float) -> None:
        """`off` is the field less the Earth's and the iron, and `power` the square of the Earth's."""
        field, now, age, seconds = reading.mean, self.now, self.age + 1e-6, seconds * reading.weight
        per_north, strength = (
            1.0 / (square(x[EARTH]) + square(x[EARTH + 1]) + 1e-4),
            sqrt(norm_squared(field) + 1e-12),
        )
        self.strength = follow(self.strength, strength, seconds, min(age, 10.0))
        self.usual = follow(self.usual, power, seconds, min(age, 100.0))
        now[_ACROSS_NORTH] = square(off[1] * x[EARTH] - off[0] * x[EARTH + 1]) * per_north
        now[_ALONG_NORTH] = square(off[0] * x[EARTH] + off[1] * x[EARTH + 1]) * per_north
        now[_VERTICAL], now[_STRENGTH_CHANGE] = square(off[2]), square(strength - self.strength)
        now[_MISFIT], now[_FIELD_CHANGE], step = 0.0, 0.0, pace(seconds, min(age, 1.0))
        for i in range(3):
            self.field[i] += (field[i] - self.field[i]) * step
            now[_MISFIT] += square(off[i] - x[LOCAL + i])
            now[_FIELD_CHANGE] += square(field[i] - self.field[i])
        recent, past, turned = pace(seconds, min(age, 5.0)), pace(seconds, min(age, 100.0)), 0.0
        for i in range(9):
            self.recent_axes[i] += (reading.axes[i] - self.recent_axes[i]) * recent
            self.past_axes[i] += (reading.axes[i] - self.past_axes[i]) * past
            turned += square(reading.axes[i] - self.recent_axes[i])
        now[TURNING] = 0.1 * turned * power
        quick, slow, scale = pace(seconds, min(age, 0.3)), pace(seconds, min(age, 8.0)), 1.0 / power
        for i in range(_POWERS):
            now[i] *= scale
            self.quick[i] += (now[i] - self.quick[i]) * quick
            self.slow[i] += (now[i] - self.slow[i]) * slow
        self.age = min(self.age + seconds, OLDEST)

    def turned(self) -> float:
        """0 if the sensor has kept one attitude, 2/3 after whole turns on a floor, and 1 after all."""
        past = self.past_axes
        return max(1.0 - (dot(past, 0, past, 0) + dot(past, 3, past, 3) + dot(past, 6, past, 6)) / 3.0, 0.0)

    def hidden_iron(self, x: Floats, axis: int) -> float:
        """The part of the iron that has kept its direction in tilt's frame, as the Earth's field does."""
        return dot(self.past_axes, 3 * axis, x, IRON)

    def shown_iron(self, x: Floats) -> float:
        """The square of the rest, which turns have swung about."""
        hidden = (
            square(self.hidden_iron(x, 0)) + square(self.hidden_iron(x, 1)) + square(self.hidden_iron(x, 2))
        )
        return max(dot(x, IRON, x, IRON) - hidden, 0.0)

    def describe(self, network: Network, model: Model, power: float) -> None:
        kalman, x, motion, scale = model.kalman, model.kalman.x, model.motion, 1.0 / power
        north = square(x[EARTH]) + square(x[EARTH + 1]) + 1e-4
        for i in range(_POWERS):
            network.add_power(self.quick[i])
        for i in range(_POWERS):
            network.add_power(self.slow[i])
        network.add_power(self.now[_MISFIT])
        network.add_power(model.offset_variance())
        network.add_power(kalman.total_variance(IRON, 3) * scale)
        network.add_power(kalman.total_variance(LOCAL, 3) * scale)
        network.add_power(self.shown_iron(x) * scale)
        network.add_power((square(self.hidden_iron(x, 0)) + square(self.hidden_iron(x, 1))) / north + 1e-5)
        network.add_power(north * scale)
        network.add_power(square(power / (self.usual + 1e-9) - 1.0))
        network.add_power(self.turned())
        network.add_power(0.1 * norm_squared(motion.rate))
        network.add_power(motion.tilt_variance)
        network.add_power(100.0 * motion.bias_variance)
        network.add_power(100.0 * kalman.covariance(DRIFT, DRIFT))
        network.add_power(100.0 * square(x[DRIFT]))
        network.add(motion.resting)
        network.add(10.0 / (5.0 + self.age))
        network.add(40.0 / (40.0 + self.age))
