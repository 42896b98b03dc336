"""Heading from the magnetometer, trusted by how steady the field's strength and dip are."""

from math import atan2, cos, sin, sqrt

from .kalman import Kalman
from .maths.floats import Floats, zeros
from .maths.rotation import dot
from .maths.scalars import clamp, excess, follow, square, wrap_angle
from .states import ANGLE, DEVIATION, FIELD_NORTH, FIELD_UP, HARD_IRON, MAG_DELAY
from .strapdown import Strapdown

# Fields are in units of the first reading's strength, so the magnetometer's own unit does not matter.
_LARGEST_FIELD = 1000.0
_WEAKEST_NORTH = 0.05  # near a magnetic pole the field gives no heading

# The first readings are averaged, for a second at least, and until the tilt is known.
_SHORTEST_SETTLING = 1.0  # s
_LONGEST_SETTLING = 5.0  # s
_SETTLING_MEMORY = 0.7  # s
_SETTLED_TILT = 0.07  # rad
_FIRST_YAW_SIGMA = 0.3  # rad
_FIRST_FIELD_SIGMA = 0.2
_MAG_DELAY_SIGMA = 0.04  # s
HARD_IRON_SIGMA = 0.216
HARD_IRON_WALK = 0.00017  # 1/√s
FIELD_WALK = 0.005  # 1/√s

# Indoors, north itself differs from place to place. That deviation changes only while the sensor moves.
DEVIATION_SIGMA = 0.0291
FIRST_DEVIATION_SIGMA = 0.0354
DEVIATION_PER_UNEVENNESS = 1.72
DEVIATION_TIME = 0.41  # s
_DEVIATION_PACE_AT_REST = 0.025

# The change is the field's squared distance from the known one, in the plane of north and up.
CHANGE_KNOWN_SHARE = 0.518  # how much of the filter's own uncertainty excuses a change
CHANGE_TILT_SHARE = 4.4
DISTURBANCE_MEMORY = 0.261  # s
UNEVENNESS_MEMORY = 102.0  # s
LARGEST_UNEVENNESS = 0.0155
# The spectral density of the field's error, 1/Hz, is the sum of these terms.
FIELD_NOISE = 0.000991  # 1/√Hz
FIELD_NOISE_PER_RATE = 0.00179  # for each rad/s
DISTURBANCE_TIME = 0.706  # s
DISTURBANCE_KNEE = 0.00736  # above this, the density grows with the disturbance's square
UNEVENNESS_TIME = 0.194  # s
TILT_TIME = 0.0129  # s: the tilt's error counts as noise, so that the field has no direct hold on it
STRENGTH_NOISE = 0.0245  # 1/√Hz, more on strength and dip than on heading
OUTLIER_SHARE = 0.925  # of a heading's squared innovation, which counts as noise

_DISTURBED = 0.02  # a change of 14 % in strength or 8° in dip
_RESTING_SWERVE = 0.1  # rad from north that are no sign of a disturbance yet
_MOVING_SWERVE = 0.35  # rad
# A field that stays disturbed while the sensor turns is iron that it carries...
_IRON_WAIT = 12.0  # s
_NEW_IRON_SIGMA = 0.3
# ...unless it is steady in the world: then it is the field here now. Standing still proves that slowly.
_NEW_FIELD_WAIT = 20.0  # s
_CLEAN_WEIGHT = (
    3.0  # a field that was seen only briefly is given up sooner: it may have been the disturbed one
)
_NEW_FIELD_PACE_AT_REST = 0.4
_CANDIDATE_MEMORY = 3.0  # s
_STALE_FRAME = 0.005  # twice the squared angle: about 3°


class Compass:
    """The block's field, and what is known of the Earth's."""

    def __init__(self) -> None:
        self.scale: float = 0.0  # 1 / the first reading's strength; 0 before it
        self.sum: Floats = zeros(3)  # of this block's readings, along the world's axes
        self.count: int = 0
        self.span: float = 0.0  # s since the last block that had a reading
        self.field: Floats = zeros(3)  # the block's mean, less hard iron and delay
        self.swing: Floats = zeros(3)  # how the field moves for each second of delay
        self.frame: Floats = zeros(9)  # the attitude at which hard iron is linearised
        self.north: float = 0.0  # the field's horizontal strength
        self.bearing: float = 0.0  # where it points, clockwise from the estimated north
        self.offset: float = 0.0  # where it should point
        self.offset_sine: float = 0.0
        self.offset_cosine: float = 1.0
        self.age: float = 0.0  # s of readings
        self.settled: bool = False
        self.disturbance: float = 0.0
        self.unevenness: float = 0.0
        self.disturbed: bool = False
        self.agreed: bool = False  # the field has pointed north during this rest
        self.disturbed_time: float = 0.0
        self.clean_time: float = 0.0
        self.candidate: Floats = zeros(2)  # north and up of a field that may have come to stay
        self.candidate_time: float = 0.0
        self.observes_up: bool = False

    def reset(self, kalman: Kalman) -> None:
        """Forget the magnetometer's errors too."""
        for state in range(MAG_DELAY, DEVIATION + 1):
            kalman.forget(state, 0.0, 0.0)
        self.scale = 0.0
        self.restart()

    def restart(self) -> None:
        """Take the field and the heading afresh."""
        self.age, self.span, self.settled, self.disturbed = 0.0, 0.0, False, False
        self.disturbance, self.unevenness = 0.0, 0.0
        self.disturbed_time, self.candidate_time, self.clean_time = 0.0, 0.0, 0.0
        self.clear()

    def clear(self) -> None:
        self.sum[0], self.sum[1], self.sum[2] = 0.0, 0.0, 0.0
        self.count = 0

    def set_offset(self, offset: float) -> None:
        """Say where magnetic north lies, clockwise from the output's north."""
        self.offset, self.offset_sine, self.offset_cosine = offset, sin(offset), cos(offset)

    def take(self, kalman: Kalman, matrix: Floats, x: float, y: float, z: float) -> None:
        if self.scale == 0.0:
            self._calibrate(kalman, x, y, z)
        total = self.sum
        total[0] += matrix[0] * x + matrix[1] * y + matrix[2] * z
        total[1] += matrix[3] * x + matrix[4] * y + matrix[5] * z
        total[2] += matrix[6] * x + matrix[7] * y + matrix[8] * z
        self.count += 1

    def measure(self, kalman: Kalman, matrix: Floats, turn: Floats) -> bool:
        """Work out the field from the readings so far, given their mean attitude and world rate."""
        field, swing, scale = self.field, self.swing, self.scale / self.count
        for i in range(3):
            field[i] = clamp(self.sum[i] * scale, _LARGEST_FIELD) - dot(
                matrix, 3 * i, kalman.state, HARD_IRON
            )
        swing[0] = turn[1] * field[2] - turn[2] * field[1]
        swing[1] = turn[2] * field[0] - turn[0] * field[2]
        swing[2] = turn[0] * field[1] - turn[1] * field[0]
        for i in range(3):
            field[i] -= kalman.state[MAG_DELAY] * swing[i]
        self.north = sqrt(square(field[0]) + square(field[1]))
        self.bearing = atan2(field[0], field[1])
        return self.north > _WEAKEST_NORTH * max(abs(field[2]), 0.1)

    def settle(self, kalman: Kalman, resting: bool) -> float:
        """Average the first readings. Gives the angle by which to turn the estimate."""
        state, share = kalman.state, self.span / (min(self.age, _SETTLING_MEMORY) + self.span)
        kalman.forget(
            FIELD_NORTH, state[FIELD_NORTH] + share * (self.north - state[FIELD_NORTH]), _FIRST_FIELD_SIGMA
        )
        kalman.forget(
            FIELD_UP, state[FIELD_UP] + share * (self.field[2] - state[FIELD_UP]), _FIRST_FIELD_SIGMA
        )
        kalman.forget(DEVIATION, 0.0, FIRST_DEVIATION_SIGMA / self._known_north(kalman))
        kalman.forget(ANGLE + 2, 0.0, _FIRST_YAW_SIGMA)
        self.age += self.span
        tilted = kalman.tilt_variance() > square(_SETTLED_TILT)
        self.settled = self.age > (_LONGEST_SETTLING if tilted and not resting else _SHORTEST_SETTLING)
        return share * wrap_angle(self.bearing - self.offset)

    def judge(self, kalman: Kalman, block: Strapdown, resting: bool) -> None:
        """Measure the disturbance, and let the field's states wander."""
        state, span = kalman.state, self.span
        self._hold_frame(block.mean_matrix, resting)
        change = square(self.north - state[FIELD_NORTH]) + square(self.field[2] - state[FIELD_UP])
        change = min(change / (square(state[FIELD_NORTH]) + square(state[FIELD_UP]) + 1e-6), 1.0)
        self._begin_north(kalman, block)
        tilt = kalman.tilt_variance()
        change = excess(change, CHANGE_KNOWN_SHARE * kalman.spread() + CHANGE_TILT_SHARE * tilt)
        worst = max(change, self._swerve(kalman, resting))
        self.disturbance = max(worst, follow(self.disturbance, worst, span, DISTURBANCE_MEMORY))
        self.age = min(self.age + span, 1000.0)
        memory = min(self.age, UNEVENNESS_MEMORY)
        self.unevenness = follow(self.unevenness, min(change, LARGEST_UNEVENNESS), span, memory)
        self.disturbed = self.disturbance > _DISTURBED + square(0.01) * block.spin

        keep = DEVIATION_TIME / (DEVIATION_TIME + span * (_DEVIATION_PACE_AT_REST if resting else 1.0))
        kalman.fade(DEVIATION, keep)
        state[DEVIATION] *= keep
        deviation = square(DEVIATION_SIGMA) + DEVIATION_PER_UNEVENNESS * self.unevenness
        kalman.add_noise(DEVIATION, (1.0 - keep * keep) * deviation / square(self._known_north(kalman)))
        for i in range(3):
            kalman.wander(HARD_IRON + i, span * square(HARD_IRON_WALK), HARD_IRON_SIGMA)
        for i in range(2):
            kalman.wander(FIELD_NORTH + i, span * square(FIELD_WALK), _FIRST_FIELD_SIGMA)
        self._outlast(kalman, block)

    def observe(self, kalman: Kalman, block: Strapdown) -> None:
        """Observe the heading, and the field's strength north or up, by turns."""
        state, span, field = kalman.state, self.span, self.field
        density = (
            square(FIELD_NOISE)
            + square(FIELD_NOISE_PER_RATE) * block.spin
            + DISTURBANCE_TIME * self.disturbance * (1.0 + self.disturbance / DISTURBANCE_KNEE)
            + UNEVENNESS_TIME * self.unevenness
            + TILT_TIME * kalman.tilt_variance()
        )
        self.observes_up = not self.observes_up
        if self.observes_up:
            self._begin(kalman, block, FIELD_UP, 0.0, 0.0, 1.0)
            residual = field[2] - state[FIELD_UP]
        else:
            self._begin_north(kalman, block)
            residual = self.north - state[FIELD_NORTH]
        kalman.update(residual - kalman.expected(), 0.5 * (density + square(STRENGTH_NOISE)) / span)

        north = self._known_north(kalman)
        self._begin(kalman, block, ANGLE + 2, self.offset_cosine / north, -self.offset_sine / north, 0.0)
        kalman.add(DEVIATION, 1.0)
        innovation = wrap_angle(self.bearing - self.offset - state[DEVIATION] - kalman.expected())
        kalman.update(innovation, density / (square(north) * span) + OUTLIER_SHARE * square(innovation))

    def _hold_frame(self, matrix: Floats, resting: bool) -> None:
        """At rest the estimate's own jitter would pass for turning, and make hard iron seem observable."""
        moved = 0.0
        for i in range(9):
            moved += square(matrix[i] - self.frame[i])
        if not resting or moved > _STALE_FRAME:
            for i in range(9):
                self.frame[i] = matrix[i]

    def _swerve(self, kalman: Kalman, resting: bool) -> float:
        """The change that a field shows by pointing far from north, when the gyro saw no such turn."""
        doubt = 0.0 if resting and self.agreed else 3.0 * sqrt(kalman.variance(ANGLE + 2))
        angle = abs(wrap_angle(self.bearing - self.offset))
        self.agreed = angle < _RESTING_SWERVE or (resting and self.agreed)
        beyond = angle - doubt - (_RESTING_SWERVE if resting else _MOVING_SWERVE)
        return min(square(max(beyond, 0.0)), 1.0)

    def _begin(
        self, kalman: Kalman, block: Strapdown, state: int, east: float, north: float, up: float
    ) -> None:
        """Start an observation of `state` plus the field's error along a world direction.

        The direction is the expected field's. The measured one's would carry the reading's noise, and make
        hard iron seem observable at rest.
        """
        c, swing = self.frame, self.swing
        kalman.begin()
        kalman.add(state, 1.0)
        kalman.add(MAG_DELAY, east * swing[0] + north * swing[1] + up * swing[2])
        for i in range(3):
            kalman.add(HARD_IRON + i, east * c[i] + north * c[3 + i] + up * c[6 + i])

    def _begin_north(self, kalman: Kalman, block: Strapdown) -> None:
        self._begin(kalman, block, FIELD_NORTH, self.offset_sine, self.offset_cosine, 0.0)

    def _known_north(self, kalman: Kalman) -> float:
        return max(kalman.state[FIELD_NORTH], _WEAKEST_NORTH)

    def _calibrate(self, kalman: Kalman, x: float, y: float, z: float) -> None:
        largest = max(max(abs(x), abs(y)), abs(z))  # squares of tiny units would underflow
        self.scale = 1.0 / (largest * sqrt(square(x / largest) + square(y / largest) + square(z / largest)))
        kalman.forget(MAG_DELAY, 0.0, _MAG_DELAY_SIGMA)
        for i in range(3):
            kalman.forget(HARD_IRON + i, 0.0, HARD_IRON_SIGMA)

    def _outlast(self, kalman: Kalman, block: Strapdown) -> None:
        """Accept a disturbance that does not pass."""
        span, candidate = self.span, self.candidate
        if not self.disturbed:
            self.clean_time = min(self.clean_time + _CLEAN_WEIGHT * span, _NEW_FIELD_WAIT)
            self.disturbed_time = max(self.disturbed_time - 3.0 * span, 0.0)
            self.candidate_time = max(self.candidate_time - 3.0 * span, 0.0)
            return
        step = square(self.north - candidate[0]) + square(self.field[2] - candidate[1])
        steady = step < _DISTURBED * (square(candidate[0]) + square(candidate[1]))
        memory = min(self.candidate_time, _CANDIDATE_MEMORY)
        candidate[0] = follow(candidate[0], self.north, span, memory)
        candidate[1] = follow(candidate[1], self.field[2], span, memory)
        pace = 1.0 if block.spin > square(0.1) else _NEW_FIELD_PACE_AT_REST
        self.candidate_time = self.candidate_time + pace * span if steady else 0.5 * self.candidate_time + 0.5
        self.disturbed_time += span if pace == 1.0 and self.candidate_time < _CANDIDATE_MEMORY else 0.0
        if self.candidate_time > min(self.clean_time + _CANDIDATE_MEMORY, _NEW_FIELD_WAIT):
            self.reset(kalman)
        elif self.disturbed_time > _IRON_WAIT:
            self.disturbed_time, self.disturbance = 0.0, 0.0
            for i in range(3):
                kalman.add_noise(HARD_IRON + i, square(_NEW_IRON_SIGMA))
