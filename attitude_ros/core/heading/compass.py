"""The compass. The Earth's field, the hard iron and a fading local field enter its reading linearly."""

from math import atan2

from ..maths.fitting import detached, is_active
from ..maths.floats import Floats, zeros
from ..maths.network import Network, probability
from ..maths.rotation import dot
from ..maths.scalars import follow, square
from .features import Features
from .field import Field
from .model import (
    CALIBRATED_NOISE,
    COMPASS_STATES,
    EARTH,
    EARTH_NOISE,
    FIELD_DELAY,
    FOLLOW_ODDS,
    HEADING_OUTPUTS,
    IRON,
    IRON_NOISE,
    LOCAL,
    LOCAL_FADING,
    LOCAL_NOISE,
    READING_NOISE,
    SPLIT_ODDS,
    USUAL_NOISES,
    Model,
)
from .weights import WEIGHTS

# First variances, as shares of the squared field.
_IRON_VARIANCE = 0.01  # of a compass that was calibrated. The network adds to it for any other.
_LOCAL_VARIANCE = 1e-3
_DELAY_VARIANCE = 4e-4  # s²
_DELAY_WALK = 3e-8  # s²/s
# Soft iron and a field that changes from place to place look like iron that turns swing about by this much.
_FALSE_IRON = 0.02  # of the field
_HELD_AT_REST = 0.999
_SHIFT_TIME = 2.0  # s: so that north makes no step when the iron does


class Compass:
    """The field's part of the heading filter."""

    def __init__(self) -> None:
        self.free_iron: float = 1.0  # 0 if the compass is taken as calibrated
        self.field: Field = Field()
        self.features: Features = Features()
        self.network: Network = Network()
        self.power: float = 1.0  # the square of the Earth's field
        self.lag: Floats = zeros(3)  # how the field changes for each second of delay
        self.off: Floats = zeros(3)  # the reading less the Earth's field and the iron

    def start(self, model: Model) -> None:
        """The first reading fixes the sum of the three fields."""
        kalman = model.kalman
        model.has_field, kalman.size = True, COMPASS_STATES
        kalman.forget(IRON, 3, 0.0)
        kalman.forget(LOCAL, 3, _LOCAL_VARIANCE)
        kalman.forget(FIELD_DELAY, 1, _DELAY_VARIANCE)
        for i in range(3):
            kalman.set_state(EARTH + i, self.field.mean[i], _LOCAL_VARIANCE + 1e-5)
            kalman.add_covariance(EARTH + i, LOCAL + i, -_LOCAL_VARIANCE)
        self._add_iron_variance(model, self.field.axes, _IRON_VARIANCE, 1.0)
        self.features.restart()

    def describe(self, model: Model) -> None:
        """Compare the reading with the model, and give the network its features."""
        x, rate, lag, field = model.kalman.x, model.motion.rate, self.lag, self.field
        self.power = detached(dot(x, EARTH, x, EARTH) + 1e-4)
        lag[0] = rate[1] * x[EARTH + 2] - rate[2] * x[EARTH + 1]
        lag[1] = rate[2] * x[EARTH] - rate[0] * x[EARTH + 2]
        lag[2] = rate[0] * x[EARTH + 1] - rate[1] * x[EARTH]
        for i in range(3):
            self.add_steady_field(model, i)
            residual = model.kalman.residual(field.mean[i])
            self.off[i] = residual
        self.features.follow(x, field, self.off, self.power, model.motion.seconds)
        self.features.describe(self.network, model, self.power)
        self.network.add(self.free_iron)

    def set_noises(self) -> None:
        self.network.run(WEIGHTS, USUAL_NOISES, HEADING_OUTPUTS, HEADING_OUTPUTS)

    def propagate(self, model: Model, trace: Floats) -> None:
        """All but the turn of tilt's frame about the vertical."""
        kalman, x, motion, noises = model.kalman, model.kalman.x, model.motion, self.network.noises
        seconds, followed = motion.seconds, probability(noises[FOLLOW_ODDS])
        a, b = followed * motion.correction[0], followed * motion.correction[1]
        x[EARTH], x[EARTH + 1], x[EARTH + 2] = (
            x[EARTH] + b * x[EARTH + 2],
            x[EARTH + 1] - a * x[EARTH + 2],
            x[EARTH + 2] + a * x[EARTH + 1] - b * x[EARTH],
        )
        kalman.scale(LOCAL, 3, 1.0 / (1.0 + seconds * noises[LOCAL_FADING]), trace)
        # What changes while the body rests is neither north nor its own iron, as far as can be told.
        lasting = seconds * self.power * (1.0 - _HELD_AT_REST * motion.resting)
        kalman.add_variance(EARTH, 3, lasting * noises[EARTH_NOISE])
        kalman.add_variance(LOCAL, 3, seconds * noises[LOCAL_NOISE] * self.power)
        kalman.add_variance(FIELD_DELAY, 1, seconds * _DELAY_WALK)
        # New uncertainty of the iron is partly that of how the readings so far were split.
        self._add_iron_variance(
            model, motion.axes, lasting * noises[IRON_NOISE], probability(noises[SPLIT_ODDS])
        )

    def observe(self, model: Model) -> None:
        kalman, noises, weight = model.kalman, self.network.noises, self.field.weight
        if not is_active(weight):
            return
        scale = self.power / model.motion.seconds
        for i in range(3):
            self.add_steady_field(model, i)
            kalman.add(LOCAL + i, 1.0)
            kalman.observe(self.field.mean[i], (noises[READING_NOISE] + 1e-7) * scale, weight)
        for i in range(3):  # the way back: most magnetometers have been calibrated
            kalman.add(IRON + i, 1.0)
            kalman.observe(0.0, noises[CALIBRATED_NOISE] * scale, weight)
        self._shift_north(model)

    def add_steady_field(self, model: Model, axis: int) -> None:
        """Add the reading along one axis of the frame to the row, all but the local field."""
        model.kalman.add(EARTH + axis, 1.0)
        model.kalman.add_axis(IRON, 1.0, self.field.axes, 3 * axis)
        model.kalman.add(FIELD_DELAY, self.lag[axis])

    def _shift_north(self, model: Model) -> None:
        """Slight turns fit a false iron. The states keep it, in case it is real, but north discounts it."""
        x, features = model.kalman.x, self.features
        shown = square(features.shown_iron(x) / (square(_FALSE_IRON) * self.power))
        belief = 1.0 - probability(shown)
        east, north = x[EARTH], x[EARTH + 1]
        a, b = belief * features.hidden_iron(x, 0), belief * features.hidden_iron(x, 1)
        shift = atan2(north * a - east * b, east * (east + a) + north * (north + b) + 1e-4)
        model.shift = follow(model.shift, shift, self.field.weight * model.motion.seconds, _SHIFT_TIME)

    def _add_iron_variance(self, model: Model, axes: Floats, variance: float, split: float) -> None:
        """The Earth's field takes the share `split` of the same variance, with the other sign."""
        kalman, variance = model.kalman, variance * self.free_iron
        kalman.add_variance(IRON, 3, variance)
        for j in range(3):
            kalman.add_variance_along(EARTH, variance * split * split, axes[j], axes[3 + j], axes[6 + j])
            for i in range(3):
                kalman.add_covariance(EARTH + i, IRON + j, -variance * split * axes[3 * i + j])
