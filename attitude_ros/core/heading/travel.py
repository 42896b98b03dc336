"""The tests of a speed and of a GNSS velocity against the IMU. They come before tilt takes either."""

from math import cos, sin, sqrt

from ..intake.frozen import FreezeCheck
from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.rotation import dot, turn_pair
from ..maths.scalars import square
from ..maths.vectors import clear
from ..tilt.aid import GAINED, LAG, VALUE, Aid
from ..tilt.tilt import Tilt
from .trust import FAILS, FITS, MIRRORED, OTHER_FRAME, OTHER_UNIT, SHOWN, STUCK, Trust

_PUSH_WINDOW = 2.0  # s: over longer, a tilt error hides any change of the velocity
_TURN_WINDOW = 60.0  # s
_LEAST_TILT_ERROR = 0.01  # rad
_LEVER = 0.5  # m between the IMU and the point whose velocity is measured
_SHARE = 0.12  # of a change, that latency and slip can add to it
_CLIMB_SHARE = 0.2  # of the vertical push, that pitching up or down can put along the forward axis
_SLIP = 0.02  # rad between where a vehicle points and where it goes
_SIDEWAYS = 0.25  # the squared sine of 30°
_FULL_TURN = 0.4  # rad that a turn must have for a whole vote
# Freedom gains 1 in a window that steering does not explain, and loses a quarter in one that it does.
_STEERED = 0.6  # so after one of the first kind, it takes two of the second for turns to count again
_MOST_FREEDOM = 5.0
_LEAST_RATIO = 1.6  # knots are 1.94 of m/s, and km/h 3.6
_STUCK_ERROR = 0.25  # m/s: a reading that repeats itself while it is this far off is left out until it moves
_LEAST_NOISE = 1e-4  # m/s


class Window:
    """What the IMU has seen since an earlier reading of an aid."""

    def __init__(self) -> None:
        self.seconds: float = -1.0  # negative before the first reading
        self.first: Floats = zeros(2)  # that reading
        self.push: Floats = zeros(3)  # m/s gained, in tilt's frame
        self.turn: float = 0.0  # rad about the vertical
        self.variance: float = 0.0  # of that
        self.first_rate: float = 0.0

    def begin(self, aid: Aid, tilt: Tilt) -> None:
        self.first[0], self.first[1], self.first_rate = (
            aid.means[VALUE],
            aid.means[VALUE + 1],
            tilt.block.rate[2],
        )
        self.seconds, self.turn, self.variance = 0.0, 0.0, 0.0
        clear(self.push, 3)
        self.shift(aid, tilt, 1.0)

    def follow(self, tilt: Tilt, step: float) -> None:
        block = tilt.block
        if self.seconds >= 0.0:
            self.seconds, self.variance = (
                self.seconds + block.seconds,
                self.variance + block.lost_tilt + block.lost_yaw,
            )
            self.turn += block.rate[2] * block.seconds + step
            for i in range(3):
                self.push[i] += block.force[i] * block.seconds

    def shift(self, aid: Aid, tilt: Tilt, sign: float) -> None:
        """Add the motion from the aid's time to the block's end, or take it off."""
        self.seconds, self.turn = (
            self.seconds + sign * aid.means[LAG],
            self.turn + sign * aid.means[LAG] * tilt.block.rate[2],
        )
        for i in range(2):
            self.push[i] += sign * tilt.block.velocity_gained(i, aid.means[GAINED + i], aid.means[LAG])

    def level_push(self) -> float:
        return sqrt(square(self.push[0]) + square(self.push[1]))

    def push_variance(self, aid: Aid, tilt: Tilt) -> float:
        """Of the difference between the aid's change and the IMU's, along any one axis."""
        tilted = (0.5 * tilt.variance + square(_LEAST_TILT_ERROR) + self.variance) * square(
            GRAVITY * self.seconds
        )
        lever = square(_LEVER) * (
            square(tilt.block.rate[2] - self.first_rate) + square(self.first_rate * self.turn)
        )
        return 2.0 * aid.variance + tilted + lever + square(_SHARE * self.level_push())


class Travel:
    """The test of one of the two. A speed is a velocity along the forward axis alone."""

    def __init__(self) -> None:
        self.trust: Trust = Trust()
        self.pushed: Window = Window()
        self.turned: Window = Window()
        self.last: Floats = zeros(2)  # the previous reading
        self.withheld: bool = False  # it has not moved since it was far off
        self.freeze: FreezeCheck = FreezeCheck()
        self.ratio: float = 0.0  # of its change to the IMU's, in the last window that had one
        self.change: Floats = zeros(2)  # its change in that window
        self.push: Floats = zeros(2)  # and the IMU's
        self.freedom: float = 0.0  # of late it has not gone where it points, so its turns say nothing
        self.sideways: bool = False  # it has lain well off its x axis, as a vehicle's own velocity never does
        self.work: Floats = zeros(2)

    def reset(self) -> None:
        self.trust.reset()
        self.freeze.reset()
        self.freedom, self.sideways = 0.0, False
        self.restart()

    def restart(self) -> None:
        self.pushed.seconds, self.turned.seconds, self.withheld, self.ratio = -1.0, -1.0, False, 0.0

    def check_speed(self, tilt: Tilt, step: float, resting: bool) -> None:
        aid, window = tilt.speed.aid, self.pushed
        window.follow(tilt, step)
        if aid.weight == 0.0:
            return
        self._check_repeat(aid, tilt, square(tilt.speed.error), resting)
        if window.seconds >= 0.0:
            window.shift(aid, tilt, -1.0)
            push, variance = 0.0, window.push_variance(aid, tilt) + square(_CLIMB_SHARE * window.push[2])
            for i in range(3):
                push += dot(tilt.block.axes, 3 * i, tilt.speed.forward, 0) * window.push[i]
            # The forward axis has turned meanwhile.
            change = aid.means[VALUE] - window.first[0] * cos(window.turn)
            if max(change * change, push * push) > SHOWN * variance or window.seconds > _PUSH_WINDOW:
                misfit = square(change - push) / variance
                self.trust.weigh(MIRRORED, misfit, square(change + push) / variance, 1.0)
                self._weigh_size(
                    aid, abs(change) if change * push > 0.0 else 0.0, abs(push), misfit, variance
                )
                window.seconds = -1.0
        self._conclude(aid, tilt)

    def check_velocity(self, tilt: Tilt, step: float, resting: bool, bias_variance: float) -> None:
        aid = tilt.velocity.aid
        self.pushed.follow(tilt, step)
        self.turned.follow(tilt, step)
        if aid.weight == 0.0:
            return
        self._check_repeat(aid, tilt, tilt.velocity.misfit, resting)
        across = square(aid.means[VALUE + 1])
        self.sideways = self.sideways or across > SHOWN * aid.variance + _SIDEWAYS * tilt.velocity.power()
        if self.pushed.seconds >= 0.0:
            self._compare_push(aid, tilt)
        if self.turned.seconds >= 0.0:
            self._compare_turn(aid, tilt, bias_variance)
        if self.turned.seconds < 0.0:
            self.turned.begin(aid, tilt)
        else:
            self.turned.shift(aid, tilt, 1.0)
        # A receiver that repeats a velocity has no new fix. Many hold it at zero while they stand.
        self.withheld = self.withheld or (self.freeze.repeats > 0 and tilt.velocity.power() > 0.0)
        self._conclude(aid, tilt)

    def _conclude(self, aid: Aid, tilt: Tilt) -> None:
        if self.pushed.seconds < 0.0:
            self.pushed.begin(aid, tilt)
        else:
            self.pushed.shift(aid, tilt, 1.0)
        self.trust.decide()
        if self.withheld or not self.trust.believed:
            aid.weight = 0.0

    def _check_repeat(self, aid: Aid, tilt: Tilt, misfit: float, resting: bool) -> None:
        """`misfit` is the aid's last squared residual in tilt's filter."""
        reading = aid.means[VALUE] + 0.7 * aid.means[VALUE + 1]
        stands = abs(reading) < _LEAST_NOISE  # a rolling mean leaves a residue
        self.freeze.observe(0.0 if stands else reading)
        self.freeze.check(tilt.block.seconds, _LEAST_NOISE)
        far = misfit > square(_STUCK_ERROR) + tilt.variance * square(GRAVITY)
        self.withheld = self.freeze.repeats > 0 and (far or self.withheld) and not (resting and stands)
        if self.freeze.repeats == 0:
            self.trust.vote(STUCK, -0.5)
        elif self.freeze.frozen:
            self.trust.vote(STUCK, 0.1)

    def _weigh_size(self, aid: Aid, change: float, push: float, misfit: float, variance: float) -> None:
        """Take the sizes of the aid's change and the IMU's."""
        if self.freeze.repeats > 0 and push * push > FAILS * variance:
            self.trust.vote(STUCK, 1.5)
        if push * push > FITS * variance:
            cured = square(change / self.ratio - push) / variance if self.ratio > _LEAST_RATIO else SHOWN
            self.trust.weigh(OTHER_UNIT, misfit, cured if misfit > FITS else SHOWN, 1.0)
            self.ratio = change / push

    def _compare_push(self, aid: Aid, tilt: Tilt) -> None:
        """The turn from ENU is not known. But it is the same as in the window before."""
        window, push, before, work = self.pushed, self.pushed.push, self.change, self.work
        window.shift(aid, tilt, -1.0)
        east, north = aid.means[VALUE] - window.first[0], aid.means[VALUE + 1] - window.first[1]
        change, pushed = sqrt(east * east + north * north), window.level_push()
        variance = window.push_variance(aid, tilt)
        if square(max(change, pushed)) < SHOWN * variance and window.seconds < _PUSH_WINDOW:
            return
        misfit = square(change - pushed) / variance
        self._weigh_size(aid, change, pushed, misfit, variance)
        work[0], work[1] = aid.means[VALUE], aid.means[VALUE + 1]
        turn_pair(work, 0, 1, cos(window.turn), sin(window.turn))
        in_world = sqrt(square(work[0] - window.first[0]) + square(work[1] - window.first[1]))
        self.trust.weigh(OTHER_FRAME, misfit, square(in_world - pushed) / variance, 1.0)
        if misfit < FAILS and pushed * pushed > FAILS * variance:
            # The cosines and sines of the angles from the earlier changes to these.
            cosine, sine = (
                (before[0] * east + before[1] * north) / change,
                (before[0] * north - before[1] * east) / change,
            )
            along, across = (
                self.push[0] * push[0] + self.push[1] * push[1],
                self.push[0] * push[1] - self.push[1] * push[0],
            )
            scale = 0.5 / variance
            shared = square(cosine * pushed - along)
            self.trust.weigh(
                MIRRORED,
                (shared + square(sine * pushed - across)) * scale,
                (shared + square(sine * pushed + across)) * scale,
                1.0,
            )
            before[0], before[1], self.push[0], self.push[1] = (
                east / change,
                north / change,
                push[0] / pushed,
                push[1] / pushed,
            )
        window.seconds = -1.0

    def _compare_turn(self, aid: Aid, tilt: Tilt, bias_variance: float) -> None:
        """A vehicle's course turns with it. That shows a fault in bends too gentle for the accelerometer."""
        window, first = self.turned, self.turned.first
        window.shift(aid, tilt, -1.0)
        east, north = aid.means[VALUE], aid.means[VALUE + 1]
        power, first_power = east * east + north * north, square(first[0]) + square(first[1])
        if (
            min(power, first_power) < SHOWN * aid.variance
            or window.seconds > _TURN_WINDOW
            or abs(window.turn) > 2.0
        ):
            window.seconds = -1.0
            return
        noise = aid.variance / power
        variance = (
            noise
            + aid.variance / first_power
            + square(_SLIP)
            + square(_SHARE * window.turn)
            + window.variance
        )
        variance += bias_variance * square(window.seconds)
        # The sine of the course's turn, which is the same in reverse.
        along, across = first[0] * east + first[1] * north, first[0] * north - first[1] * east
        course, by_gyro = (across if along > 0.0 else -across) / sqrt(power * first_power), sin(window.turn)
        if max(square(window.turn), 0.5 * course * course) < FAILS * variance:
            if aid.variance / first_power > 2.0 * (
                noise + square(_SLIP)
            ):  # a faster reading has a surer course
                window.seconds = -1.0
            return
        misfit, mirrored = (
            2.0 * square(course - by_gyro) / variance,
            2.0 * square(course + by_gyro) / variance,
        )
        # In the body's frame, a vehicle's velocity lies along x.
        in_body = SHOWN if self.sideways else north * north / power / (noise + square(_SLIP))
        # If it goes where it points, its speeds and its turn give the push, whatever the fault.
        bent = sqrt(abs(power + first_power - 2.0 * sqrt(power * first_power) * cos(window.turn)))
        steered = square(bent - window.level_push()) < FITS * window.push_variance(aid, tilt)
        explained = steered and min(min(misfit, mirrored), in_body) < FAILS
        self.freedom = max(self.freedom - 0.25, 0.0) if explained else min(self.freedom + 1.0, _MOST_FREEDOM)
        weight = (
            min(abs(window.turn) / _FULL_TURN, 1.0)
            if self.freedom < _STEERED and self.freeze.repeats == 0
            else 0.0
        )
        self.trust.weigh(MIRRORED, misfit, mirrored, weight)
        self.trust.weigh(OTHER_FRAME, misfit, in_body, weight)
        window.seconds = -1.0
