"""Tells hard iron, which was there from the start, from a field that was disturbed.

Until the body has turned, iron looks like part of the Earth's field. So the filter's word that the field is
disturbed counts only once its model has held through some turning. Before that, only a reading that moves
while the body does not is a disturbance.
"""

from math import sqrt

from ..filter import Filter
from ..heading.states import IRON
from ..intake.intake import Sensor
from ..maths.floats import Floats, zeros
from ..maths.rotation import dot
from ..maths.scalars import pace, square
from ..status import MAG_DISTURBED
from .spells import Spells

# Turning is counted in legs of this net angle, so that rocking on the spot counts for nothing.
_LEG = 0.4  # rad
_LEGS_TO_TRUST = 4  # a quarter turn, through which the model has held
_LEGS_TO_KNOW = 32  # two whole turns, after which any iron has been learnt
# Shares of the Earth's field.
_LARGE_IRON = 0.2  # less is common after a calibration
_IRON_WANDER = 0.1
_FIELD_TOLERANCE = 0.14
# Iron can cancel most of the field, so a turn may move the reading by this many times its angle.
_TURN_LEVERAGE = 3.0
_READING_LAG = 2.0  # s for which a turn may still show in a slow magnetometer
_READING_MEMORY = 4.0  # s: a slower change may be a turn that was taken for the gyro's offset
# A phone in a quiet room is often this far from the filter's model, by its soft iron and its own calibration.
_USUAL_MISFIT = 0.2  # of the Earth's field
_HASTY_RATE = 10.0  # rad/s at which a sensor's delay of 20 ms adds as much again


class Field:
    def __init__(self) -> None:
        self.angle: Floats = zeros(3)  # rad turned in this leg
        self.reading: Floats = zeros(3)  # its running mean in this leg
        self.recent: Floats = zeros(3)  # rad turned from the attitude of that
        self.reach: float = 0.0  # rad: the largest size of that, fading
        self.linked: bool = False  # no turning has gone unseen since `reading`
        self.moved: Spells = Spells()  # the reading moved, and the body did not
        self.disturbed: Spells = Spells()  # the filter said so, and iron was not the cause

        self.started: bool = False
        self.first: Floats = zeros(3)  # the first reading
        self.first_up: Floats = zeros(3)
        self.given: Floats = zeros(3)  # the iron that the filter started with
        self.anchor: Floats = zeros(3)  # the filter's iron, `steady_legs` ago
        self.steady_legs: int = 0
        self.legs: int = 0  # since iron was last being learnt
        self.sound_legs: int = 0  # those of them in which the field was as expected
        self.iron: Floats = zeros(3)  # in the reading's unit, when it was last certain
        self.iron_share: float = 0.0  # what of it was not given, over the Earth's field; 0 if it is small

    def reset(self) -> None:
        self.linked, self.started, self.reach, self.iron_share = False, False, 0.0, 0.0
        self.steady_legs, self.legs, self.sound_legs = 0, 0, 0
        self.moved.reset()
        self.disturbed.reset()

    def judge(self, span: float, rate: Floats, mag: Sensor, estimate: Filter, shown: int) -> None:
        """Take a block that has a fresh reading, with its mean `rate` and the status bits `shown` in it."""
        compass = estimate.heading.compass
        if not compass.started:
            self.linked = False
            return
        if not self.started:
            self._start(mag, estimate)
        earth = compass.unit * sqrt(compass.power)
        turned = self._follow_turn(span, rate, estimate.gyro_bias)
        self._compare_reading(span, mag, earth, turned)
        if turned:
            self.legs = min(self.legs + 1, _LEGS_TO_KNOW)
            if not shown & MAG_DISTURBED:
                self.sound_legs = min(self.sound_legs + 1, _LEGS_TO_TRUST)
                self.steady_legs = min(self.steady_legs + 1, _LEGS_TO_KNOW)
        self._judge_iron(estimate, earth)
        trusted = self.sound_legs == _LEGS_TO_TRUST or self.legs == _LEGS_TO_KNOW
        plain = self.moved.pause > 0.0 or (trusted and self._is_far(rate, estimate))
        self.disturbed.observe(span, shown & MAG_DISTURBED if plain else 0)

    def _is_far(self, rate: Floats, estimate: Filter) -> bool:
        """Whether the field is further from the model than a sound sensor gets, counting new iron in."""
        compass, x, iron = estimate.heading.compass, estimate.heading.kalman.x, 0.0
        for i in range(3):
            iron += square(x[IRON + i] - compass.settled_iron[i])
        misfit = sqrt(dot(compass.off, 0, compass.off, 0)) + sqrt(iron)
        return misfit > _USUAL_MISFIT * sqrt(compass.power) and dot(rate, 0, rate, 0) < square(_HASTY_RATE)

    def _start(self, mag: Sensor, estimate: Filter) -> None:
        self.started, self.first[0], self.first[1], self.first[2] = True, mag.x, mag.y, mag.z
        for i in range(3):
            self.first_up[i] = estimate.tilt.block.matrix[6 + i]
            self.given[i] = estimate.heading.compass.known_iron[i]
            self.anchor[i], self.iron[i] = self.given[i], self.given[i]
            self.angle[i], self.recent[i] = 0.0, 0.0

    def _follow_turn(self, span: float, rate: Floats, bias: Floats) -> bool:
        """True if this block ends a leg."""
        angle, recent, step = self.angle, self.recent, pace(span, _READING_MEMORY)
        for i in range(3):
            turn = (rate[i] - bias[i]) * span
            angle[i], recent[i] = angle[i] + turn, recent[i] + turn - recent[i] * step
        self.reach = max(sqrt(dot(recent, 0, recent, 0)), self.reach * (1.0 - pace(span, _READING_LAG)))
        if dot(angle, 0, angle, 0) < square(_LEG):
            return False
        angle[0], angle[1], angle[2] = 0.0, 0.0, 0.0
        return True

    def _compare_reading(self, span: float, mag: Sensor, earth: float, turned: bool) -> None:
        reading = self.reading
        change = square(mag.x - reading[0]) + square(mag.y - reading[1]) + square(mag.z - reading[2])
        allowed = square(earth * (_FIELD_TOLERANCE + _TURN_LEVERAGE * self.reach))
        self.moved.observe(span, 1 if self.linked and change > allowed else 0)
        step = pace(span, _READING_MEMORY)
        if turned or not self.linked:
            step, self.linked, self.recent[0], self.recent[1], self.recent[2] = 1.0, True, 0.0, 0.0, 0.0
        reading[0] += (mag.x - reading[0]) * step
        reading[1] += (mag.y - reading[1]) * step
        reading[2] += (mag.z - reading[2]) * step

    def _judge_iron(self, estimate: Filter, earth: float) -> None:
        iron, anchor, wander, size, new = estimate.hard_iron, self.anchor, 0.0, 0.0, 0.0
        for i in range(3):
            wander += square(iron[i] - anchor[i])
            size += square(iron[i] - self.given[i])
            new += square(iron[i] - self.iron[i])
        large = size > square(_LARGE_IRON * earth)
        from_start = large and self._explains_first(estimate, earth)
        if wander > square(_IRON_WANDER * earth):
            anchor[0], anchor[1], anchor[2], self.steady_legs = iron[0], iron[1], iron[2], 0
            if from_start and new > square(_LARGE_IRON * earth):
                self.legs, self.sound_legs = 0, 0
                self.disturbed.reset()
        settled = self.steady_legs >= (_LEGS_TO_KNOW if large and not from_start else _LEGS_TO_TRUST)
        if settled and (not large or self._has_swung(estimate, earth)):
            self.iron_share = sqrt(size) / earth if large else 0.0
            self.iron[0], self.iron[1], self.iron[2] = iron[0], iron[1], iron[2]

    def _has_swung(self, estimate: Filter, earth: float) -> bool:
        """Whether turning has swung the iron about. Along the one axis of all turns, it is only a guess."""
        iron, mean_attitude = estimate.hard_iron, estimate.heading.compass.features.past_axes
        variance = dot(iron, 0, iron, 0)
        for i in range(3):
            variance -= square(dot(mean_attitude, 3 * i, iron, 0))
        return variance > square(_IRON_WANDER * earth)

    def _explains_first(self, estimate: Filter, earth: float) -> bool:
        """Whether the first reading, less today's iron, has the strength and the dip of the Earth's field."""
        compass, power, up = estimate.heading.compass, 0.0, 0.0
        for i in range(3):
            part = self.first[i] - estimate.hard_iron[i]
            power, up = power + part * part, up + part * self.first_up[i]
        earth_up = compass.unit * compass.earth[2]
        level = sqrt(max(power - up * up, 0.0)) - sqrt(max(earth * earth - earth_up * earth_up, 0.0))
        return square(level) + square(up - earth_up) < square(_FIELD_TOLERANCE * earth)
