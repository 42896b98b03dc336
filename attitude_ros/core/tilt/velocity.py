"""A GNSS velocity. The turn from ENU enters linearly, as a cosine and a sine, so no heading is needed."""

from math import sqrt

from ..maths.floats import Floats, zeros
from ..maths.network import probability
from ..maths.scalars import square
from .aid import COURSE, LATENCY, VALUE, Aid
from .block import Block
from .model import COURSE_NOISE, CRUISE, GNSS_NOISE, SLOW_FADING, Model

_COURSE_VARIANCE = 3.0
_LATENCY_VARIANCE = 4e-3  # s²
_REAL_CHANGE = 25.0  # variances: a smaller change of the velocity may be its noise
_LENGTH_DENSITY = 0.05  # s: how firmly the cosine and sine keep to a length of 1, once they are known
_KNOWN = 0.03  # their summed variance at which they are half known


class Velocity:
    def __init__(self) -> None:
        self.aid: Aid = Aid()
        # The reading, without the changes that may be noise. Those would teach a course of their own.
        self.steady: Floats = zeros(2)
        self.misfit: float = 0.0  # (m/s)²: the last squared residual

    def forget(self, model: Model) -> None:
        model.kalman.forget(COURSE, 2, _COURSE_VARIANCE)
        model.kalman.forget(LATENCY, 1, _LATENCY_VARIANCE)
        self.steady[0], self.steady[1] = 0.0, 0.0

    def start_cruise(self, model: Model, weight: float) -> None:
        """A body may be under way when its first velocity comes."""
        model.kalman.add_variance(CRUISE, 2, weight * self.power())

    def power(self) -> float:
        return square(self.aid.means[VALUE]) + square(self.aid.means[VALUE + 1])

    def compare(self, model: Model, block: Block) -> None:
        """Note how far the velocity is from the prediction."""
        self._follow_reading()
        self.misfit = 0.0
        for axis in range(2):
            value = self._add_row(model, block, axis)
            residual = model.kalman.residual(value)
            self.misfit += residual * residual
        self.aid.note(self.power(), self.misfit, model.kalman.total_variance(COURSE, 2), block.seconds)

    def add_noises(self, model: Model, noises: Floats, seconds: float) -> None:
        model.kalman.add_variance(COURSE, 2, seconds * noises[COURSE_NOISE])
        model.kalman.add_variance(LATENCY, 1, seconds * SLOW_FADING * _LATENCY_VARIANCE)

    def observe_length(self, model: Model, seconds: float) -> None:
        kalman = model.kalman
        cosine, sine = kalman.x[COURSE], kalman.x[COURSE + 1]
        power = cosine * cosine + sine * sine + 1e-6
        known = probability(square(_KNOWN * power / (kalman.total_variance(COURSE, 2) + 1e-6)))
        kalman.add(COURSE, cosine / sqrt(power))
        kalman.add(COURSE + 1, sine / sqrt(power))
        kalman.observe(1.0, _LENGTH_DENSITY / seconds, self.aid.weight * known)

    def observe(self, model: Model, block: Block, noises: Floats, axis: int) -> None:
        value = self._add_row(model, block, axis)
        model.kalman.observe(value, noises[GNSS_NOISE] * self.aid.variance + 1e-6, self.aid.weight)

    def _follow_reading(self) -> None:
        aid, steady = self.aid, self.steady
        least = _REAL_CHANGE * aid.variance + 1e-6
        moving = probability(square(square(min(self.power() / least, 100.0))))
        east, north = moving * aid.means[VALUE] - steady[0], moving * aid.means[VALUE + 1] - steady[1]
        changed = probability(square(square(min((east * east + north * north) / least, 100.0))))
        step = aid.weight * max(changed, 1.0 - moving)
        steady[0], steady[1] = steady[0] + east * step, steady[1] + north * step

    def _add_row(self, model: Model, block: Block, axis: int) -> float:
        """Along one axis of the frame, the velocity is the reading, turned. Gives the row's value."""
        kalman, steady, means = model.kalman, self.steady, self.aid.means
        value = self.aid.add_velocity(model, block, axis, 1.0)
        sign = -1.0 if axis == 0 else 1.0
        kalman.add(COURSE, -steady[axis])
        kalman.add(COURSE + 1, -sign * steady[1 - axis])
        kalman.add(LATENCY, -block.force[axis])
        value += (means[VALUE + axis] - steady[axis]) * kalman.x[COURSE]
        return value + sign * (means[VALUE + 1 - axis] - steady[1 - axis]) * kalman.x[COURSE + 1]
