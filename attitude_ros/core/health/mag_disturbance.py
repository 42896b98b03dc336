"""Tells a field that was disturbed from hard iron, which was there from the start.

Until the body has turned, iron looks like part of the Earth's field. So the filter's flag for a disturbed
field counts only once its model has held through some turning. Before that, only a reading that moves while
the body does not is a disturbance.
"""

from math import sqrt

from ..filter import Filter
from ..heading.model import IRON
from ..intake.sensor import Sensor
from ..maths.floats import Floats, zeros
from ..maths.scalars import pace, square
from ..maths.vectors import clear, distance_squared, norm_squared
from .episodes import Episodes
from .hard_iron import ARC, ARCS_TO_KNOW, ARCS_TO_TRUST, FIELD_TOLERANCE, HardIronCheck
from .sphere import SphereCheck

# Iron can cancel most of the field, so a turn may move the reading by this many times its angle.
_TURN_LEVERAGE = 3.0
_READING_LAG = 2.0  # s for which a turn may still show in a slow magnetometer
_READING_MEMORY = 4.0  # s: a slower change may be a turn that was taken for the gyro's offset
# A phone in a quiet room is often this far from the filter's model, by its soft iron and its own calibration.
_USUAL_MISFIT = 0.2  # of the Earth's field
_TILT_SIGMAS = 4.0  # a tilt error turns the field too, and the compass is not to blame for that
_FASTEST_RATE = 10.0  # rad/s at which a sensor's delay of 20 ms adds as much again


class FieldCheck:
    def __init__(self) -> None:
        self.arc: Floats = zeros(3)  # rad turned in this arc
        self.reading: Floats = zeros(3)  # its running mean in this arc
        self.turned: Floats = zeros(3)  # rad from the attitude of that mean
        self.most_turned: float = 0.0  # rad: the largest size of that, fading
        self.continuous: bool = False  # no turning has gone unseen since `reading`
        self.arcs: int = 0  # since iron was last being learnt
        self.clean_arcs: int = 0  # those of them in which the field was as expected
        self.moved: Episodes = Episodes()  # the reading moved, and the body did not
        self.disturbed: Episodes = Episodes()  # the filter said so, and iron was not the cause
        self.hard_iron: HardIronCheck = HardIronCheck()
        self.sphere: SphereCheck = SphereCheck()

    def reset(self) -> None:
        self.continuous, self.most_turned, self.arcs, self.clean_arcs = False, 0.0, 0, 0
        clear(self.arc, 3)
        clear(self.turned, 3)
        self.moved.reset()
        self.disturbed.reset()
        self.hard_iron.reset()
        self.sphere.reset()

    def check(self, span: float, rate: Floats, mag: Sensor, estimate: Filter, flagged: bool) -> None:
        """Take a block with a fresh reading and this mean `rate`. `flagged`: the filter set MAG_DISTURBED."""
        compass = estimate.stages.heading.compass
        if not estimate.stages.heading.model.has_field:
            self.continuous = False
            return
        earth = compass.field.unit * sqrt(compass.power)
        if estimate.fixed_iron:
            self.sphere.check(
                mag, compass.field.unit, span * sqrt(distance_squared(rate, estimate.gyro_bias))
            )
        arc_ended = self._follow_turn(span, rate, estimate.gyro_bias)
        self._compare_reading(span, mag, earth, arc_ended)
        if arc_ended:
            self.arcs = min(self.arcs + 1, ARCS_TO_KNOW)
            self.clean_arcs = self.clean_arcs if flagged else min(self.clean_arcs + 1, ARCS_TO_TRUST)
        if self.hard_iron.check(mag, estimate, earth, arc_ended and not flagged):
            self.arcs, self.clean_arcs = 0, 0
            self.disturbed.reset()
        trusted = self.clean_arcs == ARCS_TO_TRUST or self.arcs == ARCS_TO_KNOW
        certain = flagged and (self.moved.hold_off > 0.0 or (trusted and self._is_far(rate, estimate)))
        self.disturbed.update(span, certain)

    def _is_far(self, rate: Floats, estimate: Filter) -> bool:
        """Whether the field is further from the model than a sound sensor gets, counting new iron in."""
        heading = estimate.stages.heading
        compass, x, iron = heading.compass, heading.model.kalman.x, 0.0
        for i in range(3):
            iron += square(x[IRON + i] - heading.disturbance.settled_iron[i])
        misfit = sqrt(norm_squared(compass.off)) + sqrt(iron)
        allowed = square(_USUAL_MISFIT) + square(_TILT_SIGMAS) * estimate.stages.tilt.variance
        return square(misfit) > allowed * compass.power and norm_squared(rate) < square(_FASTEST_RATE)

    def _follow_turn(self, span: float, rate: Floats, bias: Floats) -> bool:
        """True if this block ends an arc."""
        arc, turned, step = self.arc, self.turned, pace(span, _READING_MEMORY)
        for i in range(3):
            turn = (rate[i] - bias[i]) * span
            arc[i], turned[i] = arc[i] + turn, turned[i] + turn - turned[i] * step
        fading = self.most_turned * (1.0 - pace(span, _READING_LAG))
        self.most_turned = max(sqrt(norm_squared(turned)), fading)
        if norm_squared(arc) < square(ARC):
            return False
        clear(arc, 3)
        return True

    def _compare_reading(self, span: float, mag: Sensor, earth: float, arc_ended: bool) -> None:
        reading, step = self.reading, pace(span, _READING_MEMORY)
        x, y, z = mag.x - reading[0], mag.y - reading[1], mag.z - reading[2]
        allowed = earth * (FIELD_TOLERANCE + _TURN_LEVERAGE * self.most_turned)
        self.moved.update(span, self.continuous and x * x + y * y + z * z > square(allowed))
        if arc_ended or not self.continuous:
            step, self.continuous = 1.0, True
            clear(self.turned, 3)
        reading[0] += x * step
        reading[1] += y * step
        reading[2] += z * step
