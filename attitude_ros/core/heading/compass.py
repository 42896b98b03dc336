"""The magnetometer. The Earth's field, the hard iron and a fading local field enter its reading linearly."""

from math import atan2, sqrt

from ..maths.floats import Floats, zeros
from ..maths.kalman import CONSTANT_WALK, Kalman
from ..maths.rotation import dot
from ..maths.scalars import clamp, follow, pace, square
from ..maths.schedule import Schedule, share
from ..tilt.tilt import Tilt
from .features import FieldFeatures
from .noises import (
    CALIBRATED_NOISE,
    EARTH_NOISE,
    FOLLOW_ODDS,
    IRON_NOISE,
    LOCAL_FADING,
    LOCAL_NOISE,
    NO_IRON_ODDS,
    READING_NOISE,
    SPLIT_ODDS,
)
from .states import COMPASS_STATES, EARTH, FIELD_DELAY, GYRO_STATES, IRON, LOCAL
from .weights import PRIORS

_STRONGEST = 1e3  # of the first reading: the filter's arithmetic holds up to this
_SHIFT_TIME = 2.0  # s: so that north makes no step when the iron does
# These decide only what the status says.
_DISTURBED = 0.14  # of the Earth's field
_TILT_SIGMAS = 2.0  # a tilt error of so many sigmas turns the field too
_IRON_TIME = 5.0  # s of turning for which new iron counts as a disturbance
_FULL_TURNING = 0.05  # as the features measure it: about 30° from the recent attitude
_STILL_SETTLING = 0.015  # of the field: the most that settles in _IRON_TIME if the sensor does not turn


class Compass:
    """The readings of this block, and the field's part of the heading filter."""

    def __init__(self) -> None:
        self.known_iron: Floats = zeros(3)  # in the reading's unit: what was learnt before this start
        self.unit: float = 0.0  # the first reading's strength; 0 before it
        self.started: bool = False  # the field's states are in use
        self.count: int = 0
        # Sums over the block's readings, and then their means.
        self.field: Floats = zeros(3)  # in tilt's frame
        self.axes: Floats = zeros(9)
        # As the block ended.
        self.earth: Floats = zeros(3)
        self.power: float = 1.0  # its square
        self.lag: Floats = zeros(3)  # how the field changes for each second of delay
        self.off: Floats = zeros(3)  # the field less the Earth's and the iron
        self.shift: float = 0.0  # rad that north turns if some of the iron is the Earth's field after all
        self.features: FieldFeatures = FieldFeatures()
        self.settled_iron: Floats = zeros(3)
        self.disturbed: bool = False
        self.silence: float = 0.0  # s since the last block that had a reading

    def restart(self, kalman: Kalman) -> None:
        """Take the Earth's field afresh, and keep the iron."""
        for i in range(3):
            self.known_iron[i], self.settled_iron[i] = self.iron(kalman, i), 0.0
        for i in range(GYRO_STATES, COMPASS_STATES):
            kalman.forget(i, 0.0, 0.0)
        kalman.size, self.unit, self.started, self.disturbed = GYRO_STATES, 0.0, False, False
        self.shift = 0.0
        self.features.restart()
        self.clear()

    def iron(self, kalman: Kalman, axis: int) -> float:
        """The whole hard iron, in the reading's unit."""
        return self.known_iron[axis] + self.unit * kalman.x[IRON + axis]

    def take(self, c: Floats, x: float, y: float, z: float) -> None:
        """Take a reading, at the attitude `c`."""
        field, axes = self.field, self.axes
        x, y, z = x - self.known_iron[0], y - self.known_iron[1], z - self.known_iron[2]
        if self.unit == 0.0:
            self.unit = max(sqrt(x * x + y * y + z * z), 1e-18)
        for i in range(3):
            k = 3 * i
            field[i] += c[k] * x + c[k + 1] * y + c[k + 2] * z
            axes[k], axes[k + 1], axes[k + 2] = axes[k] + c[k], axes[k + 1] + c[k + 1], axes[k + 2] + c[k + 2]
        self.count += 1

    def bearing(self) -> float:
        """Of this block's readings."""
        return atan2(self.field[0], self.field[1])

    def close(self, kalman: Kalman, rate: Floats) -> None:
        """Turn the sums into means. The first of them starts the field's states."""
        x, earth, lag = kalman.x, self.earth, self.lag
        if self.count > 0:
            per_reading = 1.0 / self.count
            for i in range(3):
                self.field[i] = max(-_STRONGEST, min(self.field[i] * per_reading / self.unit, _STRONGEST))
            for i in range(9):
                self.axes[i] *= per_reading
            if not self.started:
                self._start(kalman)
        earth[0], earth[1], earth[2] = x[EARTH], x[EARTH + 1], x[EARTH + 2]
        self.power = dot(earth, 0, earth, 0) + 1e-4
        lag[0] = rate[1] * earth[2] - rate[2] * earth[1]
        lag[1] = rate[2] * earth[0] - rate[0] * earth[2]
        lag[2] = rate[0] * earth[1] - rate[1] * earth[0]
        for i in range(3):
            self.off[i] = self.field[i] - earth[i] - dot(self.axes, 3 * i, x, IRON) - lag[i] * x[FIELD_DELAY]

    def describe(self, schedule: Schedule, kalman: Kalman, tilt: Tilt, variance: float) -> None:
        self.features.follow(kalman.x, self.field, self.axes, self.off, self.power, tilt.block.seconds)
        self.features.describe(schedule, kalman, tilt, self.power, variance)

    def propagate(self, kalman: Kalman, tilt: Tilt, noises: Floats, trace: Floats) -> None:
        """All but the turn of tilt's frame about the vertical."""
        x, earth, seconds, followed = kalman.x, self.earth, tilt.block.seconds, share(noises[FOLLOW_ODDS])
        a, b = followed * tilt.correction[0], followed * tilt.correction[1]
        x[EARTH], x[EARTH + 1] = x[EARTH] + b * earth[2], x[EARTH + 1] - a * earth[2]
        x[EARTH + 2] += a * earth[1] - b * earth[0]
        kalman.scale(LOCAL, 3, 1.0 / (1.0 + seconds * noises[LOCAL_FADING]), trace)
        kalman.widen(EARTH, 3, seconds * noises[EARTH_NOISE] * self.power)
        kalman.widen(LOCAL, 3, seconds * noises[LOCAL_NOISE] * self.power)
        kalman.widen(FIELD_DELAY, 1, seconds * CONSTANT_WALK * PRIORS[FIELD_DELAY])
        # New uncertainty of the iron is partly that of how the readings so far were split.
        self._widen_iron(
            kalman, tilt.block.axes, seconds * noises[IRON_NOISE] * self.power, share(noises[SPLIT_ODDS])
        )

    def observe(self, kalman: Kalman, noises: Floats, seconds: float) -> None:
        for i in range(3):
            kalman.add(EARTH + i, 1.0)
            kalman.add_axis(IRON, 1.0, self.axes, 3 * i)
            kalman.add(LOCAL + i, 1.0)
            kalman.add(FIELD_DELAY, self.lag[i])
            kalman.observe(
                self.field[i] - kalman.expected(), (noises[READING_NOISE] + 1e-7) * self.power / seconds, 1.0
            )
        for i in range(3):  # the way back: most magnetometers have been calibrated
            kalman.add(IRON + i, 1.0)
            kalman.observe(-kalman.x[IRON + i], noises[CALIBRATED_NOISE] * self.power / seconds, 1.0)
        self._shift_north(kalman.x, share(noises[NO_IRON_ODDS]), seconds)

    def check_disturbance(self, x: Floats, seconds: float, tilt_variance: float) -> None:
        """Say whether the field is the one that we know."""
        if self.count == 0:
            self.silence = min(self.silence + seconds, 1e3)
            return
        step, distance = pace(seconds, _IRON_TIME), 0.0
        turning = min(self.features.turning() / _FULL_TURNING, 1.0)
        for i in range(3):
            new = x[IRON + i] - self.settled_iron[i]
            self.settled_iron[i] += (turning * new + (1.0 - turning) * clamp(new, _STILL_SETTLING)) * step
        for i in range(3):
            known = x[EARTH + i] + dot(self.axes, 3 * i, self.settled_iron, 0) + self.lag[i] * x[FIELD_DELAY]
            distance += square(self.field[i] - known)
        allowed = square(_DISTURBED) + square(_TILT_SIGMAS) * tilt_variance
        self.silence, self.disturbed = 0.0, distance > allowed * self.power

    def clear(self) -> None:
        self.count, self.field[0], self.field[1], self.field[2] = 0, 0.0, 0.0, 0.0
        for i in range(9):
            self.axes[i] = 0.0

    def _shift_north(self, x: Floats, belief: float, seconds: float) -> None:
        """Slight turns fit a false iron. The states keep it, in case it is real; north discounts it."""
        east, north = x[EARTH], x[EARTH + 1]
        a, b = belief * self.features.hidden_iron(x, 0), belief * self.features.hidden_iron(x, 1)
        shift = atan2(north * a - east * b, east * (east + a) + north * (north + b) + 1e-4)
        self.shift = follow(self.shift, shift, seconds, _SHIFT_TIME)

    def _start(self, kalman: Kalman) -> None:
        """The first reading fixes the sum of the three fields."""
        self.started, kalman.size = True, COMPASS_STATES
        for i in range(3):
            kalman.forget(EARTH + i, self.field[i], PRIORS[LOCAL] + 1e-5)
            kalman.forget(LOCAL + i, 0.0, PRIORS[LOCAL])
            kalman.add_covariance(EARTH + i, LOCAL + i, -PRIORS[LOCAL])
        self._widen_iron(kalman, self.axes, PRIORS[IRON], 1.0)
        kalman.widen(FIELD_DELAY, 1, PRIORS[FIELD_DELAY])

    def _widen_iron(self, kalman: Kalman, axes: Floats, variance: float, split: float) -> None:
        """The Earth's field takes the share `split` of the same variance, with the other sign."""
        kalman.widen(IRON, 3, variance)
        for j in range(3):
            kalman.widen_along(EARTH, variance * split * split, axes[j], axes[3 + j], axes[6 + j])
            for i in range(3):
                kalman.add_covariance(EARTH + i, IRON + j, -variance * split * axes[3 * i + j])
