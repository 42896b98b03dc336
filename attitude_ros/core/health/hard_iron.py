"""A large hard-iron offset, once the filter's estimate of it has held through some turning."""

from math import sqrt

from ..filter import Filter
from ..heading.model import EARTH
from ..intake.sensor import Sensor
from ..maths.floats import Floats, zeros
from ..maths.rotation import dot
from ..maths.scalars import square
from ..maths.vectors import copy, distance_squared, norm_squared, store

# Turning is counted in arcs of this net angle, so that rocking on the spot counts for nothing.
ARC = 0.4  # rad
ARCS_TO_TRUST = 4  # a quarter turn, through which the model has held
ARCS_TO_KNOW = 32  # two whole turns, after which any iron has been learnt
# Shares of the Earth's field.
LARGE_IRON = 0.2  # less is common after a calibration
_IRON_WANDER = 0.1
FIELD_TOLERANCE = 0.14


class HardIronCheck:
    def __init__(self) -> None:
        self.started: bool = False
        self.first: Floats = zeros(3)  # the first reading
        self.first_up: Floats = zeros(3)
        self.given: Floats = zeros(3)  # the iron that the filter started with
        self.anchor: Floats = zeros(3)  # the filter's iron, `steady_arcs` ago
        self.steady_arcs: int = 0
        self.offset: Floats = zeros(3)  # in the reading's unit, when it was last certain
        self.share: float = 0.0  # what of it was not given, over the Earth's field; 0 if it is small

    def reset(self) -> None:
        self.started, self.steady_arcs, self.share = False, 0, 0.0

    def check(self, mag: Sensor, estimate: Filter, earth: float, clean_arc: bool) -> bool:
        """True if the filter is learning iron that was there from the start. `earth`: the field's size."""
        if not self.started:
            self._start(mag, estimate)
        if clean_arc:
            self.steady_arcs = min(self.steady_arcs + 1, ARCS_TO_KNOW)
        iron, least = estimate.hard_iron, square(LARGE_IRON * earth)
        size, learning = distance_squared(iron, self.given), False
        large = size > least
        from_start = large and self._explains_first(estimate, earth)
        if distance_squared(iron, self.anchor) > square(_IRON_WANDER * earth):
            copy(self.anchor, iron)
            self.steady_arcs = 0
            learning = from_start and distance_squared(iron, self.offset) > least
        settled = self.steady_arcs >= (ARCS_TO_KNOW if large and not from_start else ARCS_TO_TRUST)
        if settled and (not large or self._is_observable(estimate, earth)):
            self.share = sqrt(size) / earth if large else 0.0
            copy(self.offset, iron)
        return learning

    def _start(self, mag: Sensor, estimate: Filter) -> None:
        matrix = estimate.strapdown.matrix
        self.started = True
        store(self.first, mag.x, mag.y, mag.z)
        store(self.first_up, matrix[6], matrix[7], matrix[8])
        copy(self.given, estimate.stages.heading.compass.field.known_iron)
        copy(self.anchor, self.given)
        copy(self.offset, self.given)

    def _is_observable(self, estimate: Filter, earth: float) -> bool:
        """Whether turning has swung the iron about. Along the one axis of all turns, it is only a guess."""
        iron, mean_attitude = estimate.hard_iron, estimate.stages.heading.compass.features.past_axes
        variance = norm_squared(iron)
        for i in range(3):
            variance -= square(dot(mean_attitude, 3 * i, iron, 0))
        return variance > square(_IRON_WANDER * earth)

    def _explains_first(self, estimate: Filter, earth: float) -> bool:
        """Whether the first reading, less today's iron, has the strength and the dip of the Earth's field."""
        compass, iron = estimate.stages.heading.compass, estimate.hard_iron
        up = dot(self.first, 0, self.first_up, 0) - dot(iron, 0, self.first_up, 0)
        earth_up = compass.field.unit * estimate.stages.heading.model.kalman.x[EARTH + 2]
        level = sqrt(max(distance_squared(self.first, iron) - up * up, 0.0))
        earth_level = sqrt(max(earth * earth - earth_up * earth_up, 0.0))
        return square(level - earth_level) + square(up - earth_up) < square(FIELD_TOLERANCE * earth)
