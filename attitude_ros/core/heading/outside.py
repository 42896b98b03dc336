"""An outside heading, such as two antennas, SLAM or motion capture give, and its test against the gyro."""

from ..maths.counts import increment
from ..maths.scalars import PI, square, wrap_angle
from .gyro_scale import BY_HEADING, LEAST_RATIO, MOST_RATIO, GyroScale
from .model import DRIFT, Model
from .trust import FAILS, JUMPING, MIRRORED, OTHER_UNIT, SHOWN, STUCK, Trust

_GAIN_ERROR = 0.05  # of a turn, between the gyro and the heading
_LATENCY = 0.1  # s that a heading may have beyond its stated age
_SHORTEST_WINDOW = 1.0  # s, if the gyro has shown no turn in it
_LONGEST_WINDOW = 60.0
# A heading that is this far off has jumped. If it stays there, as when a map closes a loop, it is followed.
_JUMP = 0.05  # rad
_JUMP_TIME = 1.5  # s
# But half a turn is a course over ground in reverse. That is followed only once it has lasted the longer.
_HALF_TURN = 0.8 * PI
_LONGEST_REVERSE = 60.0  # s
_FORGIVING_TIME = 20.0  # s in which one jump is forgotten
_VOTE_PER_JUMP = 0.45  # so a heading that has passed the test is left out at its third jump in a row


class Outside:
    """Its values are turns from tilt's frame, like the heading filter's own offset."""

    def __init__(self) -> None:
        # Of the open block.
        self.open_weight: float = 0.0  # the sum of 1 / sigma²
        self.open_value: float = 0.0  # the weighted mean, rad
        self.open_reading: float = 0.0  # the latest heading itself
        self.open_latest: float = 0.0  # and its value
        self.open_sigma: float = 0.0
        # Of the last block that had one.
        self.given: bool = False  # that is the one being corrected
        self.value: float = 0.0
        self.variance: float = 0.0
        self.reading: float = 0.0
        self.latest: float = 0.0
        self.sigma: float = 0.0
        self.silence: float = 0.0  # s since it
        # The test's window.
        self.trust: Trust = Trust()
        self.window_time: float = -1.0  # s; negative before the first reading
        self.first_reading: float = 0.0
        self.first_rate: float = 0.0
        self.expected: float = 0.0  # the first value, moved on by the gyro
        self.unseen: float = 0.0  # rad² that the gyro may have missed
        self.agreed: bool = False  # a window has just ended well
        self.suspect: bool = False  # the last one ended with a vote for a fault
        # Jumps.
        self.held_time: float = 0.0  # s for which it has held the heading, up to _LONGEST_REVERSE
        self.far_time: float = 0.0  # s for which it has been far from the estimate
        self.reversed: bool = False  # by half a turn
        self.reversals: int = 0  # how often that has lasted

    def reset(self) -> None:
        self.trust.reset()
        self.trust.vote(JUMPING, -1.0)
        self.reversals = 0
        self.restart()

    def restart(self) -> None:
        self.open_weight, self.given, self.silence, self.window_time = 0.0, False, 1e3, -1.0
        self.held_time, self.far_time, self.reversed, self.suspect = 0.0, 0.0, False, False

    def take(self, reading: float, value: float, sigma: float) -> None:
        weight = 1.0 / (sigma * sigma)
        self.open_weight += weight
        self.open_value = wrap_angle(
            self.open_value + wrap_angle(value - self.open_value) * weight / self.open_weight
        )
        self.open_reading, self.open_latest, self.open_sigma = reading, value, sigma

    def turn(self, angle: float) -> None:
        """The values so far were taken with another declination."""
        self.open_value, self.open_latest = self.open_value + angle, self.open_latest + angle
        self.value, self.latest, self.expected = (
            self.value + angle,
            self.latest + angle,
            self.expected + angle,
        )

    def close(self, seconds: float) -> None:
        self.given = self.open_weight > 0.0
        self.silence = 0.0 if self.given else min(self.silence + seconds, 1e3)
        if self.given:
            self.value, self.variance, self.open_weight = self.open_value, 1.0 / self.open_weight, 0.0
            self.reading, self.latest, self.sigma = self.open_reading, self.open_latest, self.open_sigma

    def follow_gyro(self, model: Model) -> None:
        """Move over a block."""
        motion = model.motion
        self.agreed = False
        if self.window_time >= 0.0:
            self.window_time, self.unseen = (
                self.window_time + motion.seconds,
                self.unseen + motion.step_variance,
            )
            self.expected += motion.step - model.kalman.x[DRIFT] * motion.seconds
            self.trust.vote(JUMPING, -motion.seconds / _FORGIVING_TIME)

    def is_far(self, model: Model) -> bool:
        """Ask in each block while it holds the heading. A reading that is far off is not used."""
        motion = model.motion
        far = self.far_time > 0.0
        if self.given:
            off = abs(wrap_angle(self.value - model.offset()))
            far = square(off) > square(_JUMP + _LATENCY * abs(motion.rate[2])) + SHOWN * (
                self.variance + model.offset_variance()
            )
            self.reversed = far and off > _HALF_TURN
        if self.reversed and self.far_time <= _JUMP_TIME < self.far_time + motion.seconds:
            self.reversals = increment(self.reversals)
        self.far_time = min(self.far_time + motion.seconds, 1e3) if far else 0.0
        self.held_time = self.held_time if far else min(self.held_time + motion.seconds, _LONGEST_REVERSE)
        return far

    def has_moved(self) -> bool:
        """Whether it has stayed far off for so long that it must be taken afresh."""
        return (
            self.given
            and not self.suspect
            and self.far_time > max(_JUMP_TIME, self.held_time if self.reversed else 0.0)
        )

    def test(self, model: Model, bias_variance: float, scale: GyroScale) -> None:
        """Compare its turn with the gyro's, once either is large enough. A stray reading ends no window."""
        if not self.given or 0.0 < self.far_time < _SHORTEST_WINDOW:
            return
        if self.window_time >= 0.0:
            turn, off = wrap_angle(self.reading - self.first_reading), wrap_angle(self.latest - self.expected)
            by_gyro = wrap_angle(turn - off)
            variance = 2.0 * square(self.sigma) + self.unseen + bias_variance * square(self.window_time)
            variance += (
                square(_LATENCY * (model.motion.rate[2] - self.first_rate))
                + square(_GAIN_ERROR * by_gyro)
                + 1e-4
            )
            shown = square(by_gyro) > SHOWN * variance
            if not (
                shown
                or self.window_time > (_SHORTEST_WINDOW if off * off > SHOWN * variance else _LONGEST_WINDOW)
            ):
                return
            self._weigh(turn, by_gyro, variance, scale)
        self.first_reading, self.expected, self.first_rate = self.reading, self.latest, model.motion.rate[2]
        self.window_time, self.unseen = 0.0, 0.0

    def _weigh(self, turn: float, by_gyro: float, variance: float, scale: GyroScale) -> None:
        trust, misfit = self.trust, square(wrap_angle(turn - by_gyro)) / variance
        degrees = wrap_angle((self.reading - self.first_reading) * (PI / 180.0))
        self.agreed, self.suspect = misfit < FAILS, False
        if square(by_gyro) > 0.5 * FAILS * variance and LEAST_RATIO < turn / by_gyro < MOST_RATIO:
            scale.note(turn, by_gyro, BY_HEADING)
            misfit = 0.0  # if either is off by a factor, it is the gyro
        if trust.weigh(MIRRORED, misfit, square(wrap_angle(turn + by_gyro)) / variance, 1.0):
            self.suspect = True
        if square(by_gyro) > FAILS * variance:
            if trust.weigh(STUCK, misfit, 0.0 if turn == 0.0 or square(turn) < variance else SHOWN, 1.0):
                self.suspect = True
            if trust.weigh(OTHER_UNIT, misfit, square(abs(degrees) - abs(by_gyro)) / variance, 1.0):
                self.suspect = True
        if misfit > SHOWN and not self.suspect:
            trust.vote(JUMPING, _VOTE_PER_JUMP)
        trust.decide()
