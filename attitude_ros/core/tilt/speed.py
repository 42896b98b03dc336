"""A measured forward speed: the body moves along one axis of its own, and not sideways."""

from math import sqrt

from ..maths.floats import Floats, zeros
from ..maths.rotation import dot
from ..maths.scalars import square
from .aid import FORWARD, SPEED_AXES, SPEED_LATENCY, VALUE, Aid
from .block import Block
from .model import CRUISE, FORWARD_NOISE, LEVER, SLIP_NOISE, SLOW_FADING, SPEED_NOISE, TRANSIENT, Model

_DIRECTION_VARIANCE = 0.02  # rad²: how far the forward axis may be from the mount's
_SCALE_VARIANCE = 3.6e-3  # of a wheel's radius, as a share
_SCALE_TIME = 60.0  # s in which that scale returns to 1
_LATENCY_VARIANCE = 1.2e-3  # s²


class Speed:
    def __init__(self) -> None:
        self.aid: Aid = Aid()
        self.forward: Floats = zeros(3)  # the base's forward axis in the sensor's axes, as the mount gives it
        self.ahead: Floats = zeros(2)  # the level direction of the learnt one
        self.error: float = 0.0  # m/s: the last residual along that

    def forget(self, model: Model) -> None:
        kalman, forward = model.kalman, self.forward
        for i in range(3):
            kalman.set_state(FORWARD + i, forward[i], _DIRECTION_VARIANCE)
        along = _SCALE_VARIANCE - _DIRECTION_VARIANCE
        kalman.add_variance_along(FORWARD, along, forward[0], forward[1], forward[2])
        kalman.forget(SPEED_LATENCY, 1, _LATENCY_VARIANCE)

    def start_cruise(self, model: Model, weight: float) -> None:
        """A body may be under way when its first speed comes."""
        x, means = model.kalman.x, self.aid.means
        model.kalman.add_variance(CRUISE, 2, weight * square(means[VALUE]))
        for i in range(2):
            x[CRUISE + i] += weight * (
                dot(means, SPEED_AXES + 3 * i, x, FORWARD) - x[TRANSIENT + i] - x[CRUISE + i]
            )

    def compare(self, model: Model, block: Block) -> None:
        """Note how far the speed is from the prediction."""
        kalman, ahead = model.kalman, self.ahead
        x, y = dot(block.axes, 0, kalman.x, FORWARD), dot(block.axes, 3, kalman.x, FORWARD)
        scale = 1.0 / sqrt(x * x + y * y + 0.01)
        ahead[0], ahead[1] = x * scale, y * scale
        value = self._add_row(model, block, ahead[0], ahead[1])
        self.error = kalman.residual(value)
        value = self._add_row(model, block, -ahead[1], ahead[0])
        across = kalman.residual(value)
        self.aid.note(square(self.aid.means[VALUE]), square(self.error), square(across), block.seconds)

    def add_noises(self, model: Model, noises: Floats, seconds: float) -> None:
        """The forward axis swings, and keeps its length."""
        kalman, x, noise = model.kalman, model.kalman.x, self.aid.weight * seconds * noises[FORWARD_NOISE]
        kalman.add_variance(FORWARD, 3, noise)
        along = -noise / (dot(x, FORWARD, x, FORWARD) + 1e-6)
        kalman.add_variance_along(FORWARD, along, x[FORWARD], x[FORWARD + 1], x[FORWARD + 2])
        kalman.add_variance(SPEED_LATENCY, 1, seconds * SLOW_FADING * _LATENCY_VARIANCE)

    def observe_scale(self, model: Model, seconds: float) -> None:
        kalman, x = model.kalman, model.kalman.x
        kalman.add_axis(FORWARD, 1.0 / sqrt(dot(x, FORWARD, x, FORWARD) + 1e-6), x, FORWARD)
        kalman.observe(1.0, _SCALE_VARIANCE * _SCALE_TIME / seconds, self.aid.weight)

    def observe_along(self, model: Model, block: Block, noises: Floats) -> None:
        value = self._add_row(model, block, self.ahead[0], self.ahead[1])
        model.kalman.observe(value, noises[SPEED_NOISE] * self.aid.variance + 1e-6, self.aid.weight)

    def observe_across(self, model: Model, block: Block, noises: Floats) -> None:
        value = self._add_row(model, block, -self.ahead[1], self.ahead[0])
        model.kalman.observe(value, noises[SLIP_NOISE] / block.seconds, self.aid.weight)

    def _add_row(self, model: Model, block: Block, x: float, y: float) -> float:
        """Along (x, y), the velocity is what the wheels and the lever arm give. Gives the row's value."""
        kalman, means, swing = model.kalman, self.aid.means, block.axes_rate
        value = self.aid.add_velocity(model, block, 0, x)
        across = self.aid.add_velocity(model, block, 1, y)
        for i in range(3):
            kalman.add(FORWARD + i, -x * means[SPEED_AXES + i] - y * means[SPEED_AXES + 3 + i])
            kalman.add(LEVER + i, -x * swing[i] - y * swing[3 + i])
        kalman.add(SPEED_LATENCY, -x * block.force[0] - y * block.force[1])
        return value + across
