"""The model of heading: its states, its noises, and how the offset from tilt's frame moves.

With compass.py, this is its only statement, since the fit runs this code too. After a change, run
`python -m fit`.
"""

from math import atan2, cos, sin

from ..maths.fitting import exceeds
from ..maths.floats import Floats, table, zeros
from ..maths.kalman import Kalman
from ..maths.scalars import square

# The states. Fields are in units of the first reading's strength.
OFFSET = 0  # rad: the turn from tilt's frame to ENU, beyond the bearing of the Earth's field
DRIFT = OFFSET + 1  # rad/s: the gyro's bias about the vertical that the yaw stage has left
TURN_GAIN = DRIFT + 1  # the share of a turn about the vertical that the gyro misses
GYRO_STATES = TURN_GAIN + 1
EARTH = GYRO_STATES  # 3: the Earth's field, in tilt's frame
IRON = EARTH + 3  # 3: the hard iron, in the sensor's axes
LOCAL = IRON + 3  # 3: a disturbance that fades, in tilt's frame
FIELD_DELAY = LOCAL + 3  # s: of the magnetometer against the gyro
COMPASS_STATES = FIELD_DELAY + 1

# The network's outputs. The field's noises are shares of its squared strength.
TURN_NOISE = 0  # rad²/s, on top of the yaw stage's
DRIFT_NOISE = 1  # (rad/s)²/s
EARTH_NOISE = 2  # 1/s
IRON_NOISE = 3  # 1/s
LOCAL_NOISE = 4  # 1/s
LOCAL_FADING = 5  # 1/s
READING_NOISE = 6  # s
SPLIT_ODDS = 7  # that new iron was there all along
CALIBRATED_NOISE = 8  # s: how far the iron is from zero
FOLLOW_ODDS = 9  # that the Earth's field was learnt with the tilt error that has just been corrected
YAW_SPREAD = 10  # scales the variance that users get
HEADING_OUTPUTS = 11
# Where a fit starts. With no compass, the first two are used as they are.
USUAL_NOISES = table((1e-7, 2.5e-9, 1e-7, 1e-7, 1e-4, 0.04, 1e-4, 1.0, 100.0, 1.0, 1.0))

_GAIN_WALK = 2e-9  # 1/s
_SURPRISE = 9.0  # variances, beyond which a step in the yaw stage's bias is a change of its mind
_OWN_DRIFT = 0.1  # of the squared drift: once a source has shown it, the yaw stage's word counts for less


class Motion:
    """What heading takes from the stages before it, for one block."""

    def __init__(self) -> None:
        self.seconds: float = 0.0
        self.rate: Floats = zeros(3)  # rad/s about the axes of tilt's frame
        self.axes: Floats = zeros(9)
        self.correction: Floats = zeros(2)  # rad: tilt's
        self.tilt_variance: float = 0.0
        self.step: float = 0.0  # rad that the gyro shows the offset to have moved
        self.step_variance: float = 0.0
        self.bias_step: float = 0.0  # rad/s by which the yaw stage has changed its bias
        self.bias_variance: float = 0.0  # of that bias
        self.gain_variance: float = 0.0  # of the gyro's scale
        self.resting: float = 0.0  # 1 or 0


class Model:
    """The Kalman filter of the states above."""

    def __init__(self) -> None:
        self.kalman: Kalman = Kalman()
        self.motion: Motion = Motion()
        self.has_field: bool = False  # the field's states are in use
        self.shift: float = 0.0  # rad that north turns if some of the iron is the Earth's field after all
        self.turn: float = 0.0  # rad that the offset was taken to move in the last block
        self.bias_variance: float = 0.0  # the motion's, a block ago
        self.gain_variance: float = 0.0

    def forget_gyro(self) -> None:
        """Know no more of it than the yaw stage does."""
        self.bias_variance, self.gain_variance = self.motion.bias_variance, self.motion.gain_variance
        self.kalman.forget(DRIFT, 1, self.bias_variance)
        self.kalman.forget(TURN_GAIN, 1, self.gain_variance)

    def offset(self) -> float:
        x = self.kalman.x
        return x[OFFSET] + self.shift + atan2(x[EARTH], x[EARTH + 1]) if self.has_field else x[OFFSET]

    def add_offset(self) -> None:
        """Make the offset's derivatives the row."""
        kalman, x = self.kalman, self.kalman.x
        kalman.add(OFFSET, 1.0)
        if self.has_field:
            scale = 1.0 / (square(x[EARTH]) + square(x[EARTH + 1]) + 1e-4)
            kalman.add(EARTH, scale * x[EARTH + 1])
            kalman.add(EARTH + 1, -scale * x[EARTH])

    def offset_variance(self) -> float:
        kalman, x = self.kalman, self.kalman.x
        variance = kalman.covariance(OFFSET, OFFSET)
        if self.has_field:
            scale = 1.0 / (square(x[EARTH]) + square(x[EARTH + 1]) + 1e-4)
            a, b = scale * x[EARTH + 1], -scale * x[EARTH]
            variance += a * (a * kalman.covariance(EARTH, EARTH) + 2.0 * kalman.covariance(OFFSET, EARTH))
            variance += b * (
                b * kalman.covariance(EARTH + 1, EARTH + 1) + 2.0 * kalman.covariance(OFFSET, EARTH + 1)
            )
            variance += 2.0 * a * b * kalman.covariance(EARTH, EARTH + 1)
        return max(variance, 0.0)

    def turn_rate(self) -> float:
        """The part of the offset's rate that the yaw stage does not know of, rad/s."""
        x, motion = self.kalman.x, self.motion
        return x[TURN_GAIN] * (motion.rate[2] + motion.step / (motion.seconds + 1e-9)) - x[DRIFT]

    def propagate(self, noises: Floats, trace: Floats) -> None:
        """Tilt's frame turns by the errors of the gyro that tilt has left."""
        kalman, motion, x = self.kalman, self.motion, self.kalman.x
        self.turn = motion.step + self.turn_rate() * motion.seconds
        noise = motion.step_variance + motion.seconds * noises[TURN_NOISE]
        if self.has_field:
            kalman.turn(EARTH, cos(self.turn), -sin(self.turn), trace)
            east, north = x[EARTH], x[EARTH + 1]
            self._couple_turn(EARTH, north, trace)
            self._couple_turn(EARTH + 1, -east, trace)
            kalman.add_variance_along(EARTH, noise, north, -east, 0.0)
        else:
            x[OFFSET] += self.turn
            self._couple_turn(OFFSET, 1.0, trace)
            kalman.add_variance(OFFSET, 1, noise)
        # What the yaw stage has learnt of the bias is no longer left over.
        x[DRIFT] -= motion.bias_step
        changed = square(motion.bias_step) * exceeds(square(motion.bias_step), _SURPRISE * self.bias_variance)
        grown = max(motion.bias_variance - self.bias_variance, 0.0)
        kalman.add_variance(DRIFT, 1, grown + changed + motion.seconds * noises[DRIFT_NOISE])
        grown = max(motion.gain_variance - self.gain_variance, 0.0)
        kalman.add_variance(TURN_GAIN, 1, grown + motion.seconds * _GAIN_WALK)
        self.bias_variance, self.gain_variance = (
            motion.bias_variance,
            max(self.gain_variance, motion.gain_variance),
        )

    def observe_drift(self) -> None:
        """The yaw stage's bias is right, as far as that stage is surer of it than this one."""
        kalman = self.kalman
        own, other = (
            kalman.covariance(DRIFT, DRIFT),
            self.bias_variance + _OWN_DRIFT * square(kalman.x[DRIFT]) + 1e-12,
        )
        kalman.add(DRIFT, 1.0)
        kalman.observe(0.0, other * own / max(own - other, 1e-3 * other) + 1e-14, exceeds(own, other))

    def _couple_turn(self, state: int, factor: float, trace: Floats) -> None:
        motion = self.motion
        self.kalman.add(DRIFT, -factor * motion.seconds)
        self.kalman.add(TURN_GAIN, factor * (motion.rate[2] * motion.seconds + motion.step))
        self.kalman.couple(state, trace)
