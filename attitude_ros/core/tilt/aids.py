"""What tilt can be given besides the IMU: a forward speed, a GNSS velocity and odometry's yaw rate."""

from math import atan2, cos, sin, sqrt

from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.kalman import Kalman
from ..maths.rotation import dot
from ..maths.scalars import follow, square
from ..maths.schedule import Schedule, level
from .history import History
from .noises import COURSE_NOISE, GNSS_NOISE, NOSE_NOISE, SLIP_NOISE, SPEED_NOISE, YAW_RATE_NOISE
from .states import ANGLE, BIAS, COURSE, CRUISE, LATENCY, LEVER, NOSE, SPEED_LATENCY, SPEED_SCALE, TRANSIENT
from .strapdown import Strapdown
from .weights import PRIORS

_MEMORY = 1.5  # s after which a silent aid's features are gone
_MOST_FEATURES = 6
_GENTLE_TURN = 0.1  # rad/s: wheels hardly skid below this
_NOSE_TIME = 60.0  # s in which the nose's length returns to 1
# What each aid must show to rule rest out: more than its noise, or an encoder's stray tick.
_LEAST_SPEED = 0.1  # m/s
_LEAST_VELOCITY = 0.6  # m/s
_LEAST_YAW_RATE = 0.004  # rad/s
# An aid's means: when it held in the block, the block's integral then, and its own values.
_TIME = 0
_DELTA_V = 1
_VALUE = 3
_SPEED_AXES = 4  # 6: the speed times the first two rows of the attitude
_MEANS = 10


class Aid:
    """The readings of one aid in this block, as means that are weighted by their variances."""

    def __init__(self) -> None:
        self.weight: float = 0.0  # the sum of 1 / sigma²
        self.step: float = 0.0  # the latest reading's share of that
        self.means: Floats = zeros(_MEANS)
        self.fresh: float = 0.0  # 1 in a block that has it, and fading to 0
        self.moving: float = 0.0  # the square of its last value over the least that shows motion
        self.misfit: float = 0.0  # the running mean of its squared residual
        self.features: Floats = zeros(_MOST_FEATURES)  # of the last block that had it

    def restart(self) -> None:
        self.weight, self.fresh, self.moving, self.misfit = 0.0, 0.0, 0.0, 0.0
        for i in range(_MEANS):
            self.means[i], self.features[i % _MOST_FEATURES] = 0.0, 0.0

    def begin(self, history: History, block: Strapdown, sigma: float) -> None:
        weight = 1.0 / (sigma * sigma)
        self.weight += weight
        self.step = weight / self.weight
        self.take(_TIME, block.seconds - history.age)
        self.take(_DELTA_V, history.delta_v[0])
        self.take(_DELTA_V + 1, history.delta_v[1])

    def take(self, index: int, value: float) -> None:
        self.means[index] += (value - self.means[index]) * self.step

    def lag(self, block: Strapdown) -> float:
        return block.seconds - self.means[_TIME]

    def velocity_then(self, x: Floats, block: Strapdown, axis: int) -> float:
        lag = self.lag(block)
        tilted = GRAVITY * lag * (x[ANGLE + 1] if axis == 0 else -x[ANGLE])
        return (
            x[TRANSIENT + axis]
            + x[CRUISE + axis]
            - block.gained(axis, self.means[_DELTA_V + axis], lag)
            - tilted
        )

    def add_velocity_then(self, kalman: Kalman, block: Strapdown, x: float, y: float) -> None:
        """Add the velocity along (x, y) at the aid's time to the row."""
        lift = GRAVITY * self.lag(block)
        kalman.add_three(ANGLE, lift * y, -lift * x, x)
        kalman.add_three(TRANSIENT + 1, y, x, y)

    def note(self, moving: float, misfit: float, seconds: float) -> None:
        self.moving = min(moving, 10.0)
        self.misfit = follow(self.misfit, misfit, seconds, 2.0)

    def describe(self, schedule: Schedule, seconds: float, count: int) -> None:
        self.fresh = 1.0 if self.weight > 0.0 else max(self.fresh - seconds / _MEMORY, 0.0)
        schedule.add(self.fresh)
        for i in range(count):
            schedule.add(self.fresh * self.features[i])


class Aids:
    """The three aids, and their observations."""

    def __init__(self) -> None:
        self.history: History = History()
        self.speed: Aid = Aid()
        self.velocity: Aid = Aid()
        self.yaw_rate: Aid = Aid()
        self.given: bool = False  # any of them, ever
        self.measured: bool = False  # a speed or a velocity has been observed
        self.ahead: Floats = zeros(2)  # the level direction of the nose
        self.lasting: float = (
            0.0  # rad/s: the slow mean of the yaw rate's residual, most of all on the straight
        )
        self.speed_error: float = 0.0  # m/s: the last speed's residual along the nose
        self.bias: Floats = zeros(3)  # the gyro's, as the block's samples had it

    def restart(self) -> None:
        self.history.reset()
        self.speed.restart()
        self.velocity.restart()
        self.yaw_rate.restart()
        self.given, self.measured, self.lasting = False, False, 0.0

    def take_speed(self, block: Strapdown, state: Floats, forward: float, sigma: float, age: float) -> None:
        speed, c = self.speed, block.matrix
        if not self._begin(speed, block, state, sigma, age):
            return
        speed.take(_VALUE, forward)
        cosine, sine = forward, 0.0
        if age > 0.0:
            cosine, sine = forward * cos(self.history.turned), forward * sin(self.history.turned)
        for i in range(3):
            speed.take(_SPEED_AXES + i, cosine * c[i] + sine * c[3 + i])
            speed.take(_SPEED_AXES + 3 + i, cosine * c[3 + i] - sine * c[i])

    def take_velocity(
        self, block: Strapdown, state: Floats, east: float, north: float, sigma: float, age: float
    ) -> None:
        if not self._begin(self.velocity, block, state, sigma, age):
            return
        self.velocity.take(_VALUE, east)
        self.velocity.take(_VALUE + 1, north)

    def take_yaw_rate(self, block: Strapdown, state: Floats, rate: float, sigma: float, age: float) -> None:
        if not self._begin(self.yaw_rate, block, state, sigma, age):
            return
        self.yaw_rate.take(_VALUE, rate)
        self.yaw_rate.take(_VALUE + 1, self.history.rate - rate)

    def describe(self, schedule: Schedule, kalman: Kalman, block: Strapdown) -> None:
        speed, velocity, yaw_rate, seconds = self.speed, self.velocity, self.yaw_rate, block.seconds
        shared = kalman.covariance(TRANSIENT, CRUISE) + kalman.covariance(TRANSIENT + 1, CRUISE + 1)
        uncertainty = level(0.1 * (kalman.total_variance(TRANSIENT, 4) + 2.0 * shared))
        for i in range(3):
            self.bias[i] = kalman.x[BIAS + i]
        if speed.weight > 0.0:
            self._face(kalman.x, block)
            self.speed_error = self._speed_residual(kalman.x, block, 0)
            along = 0.1 * square(self.speed_error)
            across = 0.1 * square(self._speed_residual(kalman.x, block, 1))
            speed.note(square(speed.means[_VALUE] / _LEAST_SPEED), along + across, seconds)
            out = speed.features
            out[0], out[1], out[2] = level(0.01 * square(speed.means[_VALUE])), level(along), level(across)
            out[3], out[4], out[5] = level(speed.misfit), level(1.0 / speed.weight), uncertainty
        if velocity.weight > 0.0:
            misfit = 0.1 * (
                square(self._velocity_residual(kalman.x, block, 0))
                + square(self._velocity_residual(kalman.x, block, 1))
            )
            power = square(velocity.means[_VALUE]) + square(velocity.means[_VALUE + 1])
            velocity.note(power / square(_LEAST_VELOCITY), misfit, seconds)
            out = velocity.features
            out[0] = level(0.01 * power)
            out[1], out[2], out[3] = level(misfit), level(velocity.misfit), level(1.0 / velocity.weight)
            out[4], out[5] = uncertainty, level(0.1 * kalman.total_variance(COURSE, 2))
        if yaw_rate.weight > 0.0:
            misfit = 10.0 * square(yaw_rate.means[_VALUE + 1])
            yaw_rate.note(square(yaw_rate.means[_VALUE] / _LEAST_YAW_RATE), misfit, seconds)
            out = yaw_rate.features
            out[0], out[1] = level(square(yaw_rate.means[_VALUE])), level(misfit)
            out[2], out[3] = level(yaw_rate.misfit), level(10.0 / yaw_rate.weight)
            straight = seconds / (1.0 + square(yaw_rate.means[_VALUE] / _GENTLE_TURN))
            self.lasting = follow(self.lasting, yaw_rate.means[_VALUE + 1], straight, 3.0)
            out[4] = level(10.0 * square(self.lasting))
        speed.describe(schedule, seconds, 6)
        velocity.describe(schedule, seconds, 6)
        yaw_rate.describe(schedule, seconds, 5)

    def allow_for_motion(self, kalman: Kalman) -> None:
        """A body may be under way when its first velocity comes."""
        speed, velocity = self.speed, self.velocity
        if not self.measured:
            self.measured = speed.weight > 0.0 or velocity.weight > 0.0
            power = (
                square(speed.means[_VALUE])
                + square(velocity.means[_VALUE])
                + square(velocity.means[_VALUE + 1])
            )
            kalman.widen(CRUISE, 2, power)
            if speed.weight > 0.0:
                for i in range(2):
                    kalman.x[CRUISE + i] = (
                        dot(speed.means, _SPEED_AXES + 3 * i, kalman.x, NOSE) - kalman.x[TRANSIENT + i]
                    )

    def add_noises(self, kalman: Kalman, noises: Floats, seconds: float) -> None:
        if self.speed.weight > 0.0:
            x, noise = kalman.x, seconds * noises[NOSE_NOISE]
            kalman.widen(NOSE, 3, noise)  # it swings, and keeps its length
            kalman.widen_along(
                NOSE, -noise / (dot(x, NOSE, x, NOSE) + 1e-6), x[NOSE], x[NOSE + 1], x[NOSE + 2]
            )
        if self.velocity.weight > 0.0:
            kalman.widen(COURSE, 2, seconds * noises[COURSE_NOISE])

    def observe(self, kalman: Kalman, block: Strapdown, noises: Floats) -> None:
        if self.yaw_rate.weight > 0.0:
            self._observe_yaw_rate(kalman, block, noises)
        if self.speed.weight > 0.0:
            self._observe_speed(kalman, block, noises)
        if self.velocity.weight > 0.0:
            self._observe_velocity(kalman, block, noises)

    def motion(self) -> float:
        """1 or more if the aids show that the body moves."""
        speed, velocity, yaw_rate = self.speed, self.velocity, self.yaw_rate
        return (
            speed.fresh * speed.moving + velocity.fresh * velocity.moving + yaw_rate.fresh * yaw_rate.moving
        )

    def clear(self) -> None:
        self.speed.weight, self.velocity.weight, self.yaw_rate.weight = 0.0, 0.0, 0.0

    def speed_conflicts(self) -> bool:
        """Whether the last speed was too far from the prediction to be a wheel's ordinary error."""
        return abs(self.speed_error) > 0.5 + 0.15 * abs(self.speed.means[_VALUE])

    def course(self, kalman: Kalman) -> float:
        """The turn from this frame to ENU that the GNSS velocity shows, rad."""
        return -atan2(kalman.x[COURSE + 1], kalman.x[COURSE] + 1e-12)

    def course_variance(self, kalman: Kalman) -> float:
        cosine, sine = kalman.x[COURSE], kalman.x[COURSE + 1]
        power = cosine * cosine + sine * sine
        kalman.add(COURSE, -sine)
        kalman.add(COURSE + 1, cosine)
        variance = kalman.variance()
        variance = variance / (power * power + 1e-12) + 1e-4 / (power + 1e-6)
        return min(variance * (1.0 + 10.0 * variance), 1e4)

    def _begin(self, aid: Aid, block: Strapdown, state: Floats, sigma: float, age: float) -> bool:
        """False if the reading is from before the history began."""
        self.given = True
        known = self.history.look_back(block, state, age)
        if known:
            aid.begin(self.history, block, sigma)
        return known

    def _face(self, x: Floats, block: Strapdown) -> None:
        east, north = dot(block.axes, 0, x, NOSE), dot(block.axes, 3, x, NOSE)
        scale = 1.0 / sqrt(east * east + north * north + 0.01)
        self.ahead[0], self.ahead[1] = east * scale, north * scale

    def _speed_residual(self, x: Floats, block: Strapdown, across: int) -> float:
        """Along the nose, or to its left."""
        speed, total = self.speed, 0.0
        for i in range(2):
            wheels = dot(speed.means, _SPEED_AXES + 3 * i, x, NOSE) + dot(block.swing, 3 * i, x, LEVER)
            wheels += block.force[i] * x[SPEED_LATENCY]
            total += self._direction(across, i) * (wheels - speed.velocity_then(x, block, i))
        return total

    def _direction(self, across: int, axis: int) -> float:
        if across == 0:
            return self.ahead[axis]
        return self.ahead[0] if axis == 1 else -self.ahead[1]

    def _velocity_residual(self, x: Floats, block: Strapdown, axis: int) -> float:
        means = self.velocity.means
        turned = (
            means[_VALUE + axis] * x[COURSE]
            + (-means[_VALUE + 1] if axis == 0 else means[_VALUE]) * x[COURSE + 1]
        )
        return turned + block.force[axis] * x[LATENCY] - self.velocity.velocity_then(x, block, axis)

    def _observe_yaw_rate(self, kalman: Kalman, block: Strapdown, noises: Floats) -> None:
        kalman.add_axis(BIAS, 1.0, block.axes, 6)
        residual = self.yaw_rate.means[_VALUE + 1] - kalman.expected() + dot(block.axes, 6, self.bias, 0)
        kalman.observe(residual, noises[YAW_RATE_NOISE] / self.yaw_rate.weight + 1e-9, 1.0)

    def _observe_speed(self, kalman: Kalman, block: Strapdown, noises: Floats) -> None:
        speed = self.speed
        kalman.add_axis(NOSE, 1.0 / sqrt(dot(kalman.x, NOSE, kalman.x, NOSE) + 1e-6), kalman.x, NOSE)
        kalman.observe(1.0 - kalman.expected(), PRIORS[SPEED_SCALE] * _NOSE_TIME / block.seconds, 1.0)
        self._face(kalman.x, block)
        for across in range(2):
            x, y = self._direction(across, 0), self._direction(across, 1)
            speed.add_velocity_then(kalman, block, x, y)
            for i in range(3):
                kalman.add(NOSE + i, -x * speed.means[_SPEED_AXES + i] - y * speed.means[_SPEED_AXES + 3 + i])
                kalman.add(LEVER + i, -x * block.swing[i] - y * block.swing[3 + i])
            kalman.add(SPEED_LATENCY, -x * block.force[0] - y * block.force[1])
            variance = (
                noises[SPEED_NOISE] / speed.weight + 1e-6
                if across == 0
                else noises[SLIP_NOISE] / block.seconds
            )
            kalman.observe(self._speed_residual(kalman.x, block, across), variance, 1.0)

    def _observe_velocity(self, kalman: Kalman, block: Strapdown, noises: Floats) -> None:
        velocity, means = self.velocity, self.velocity.means
        for axis in range(2):
            velocity.add_velocity_then(kalman, block, float(1 - axis), float(axis))
            by_sine = means[_VALUE + 1] if axis == 0 else -means[_VALUE]
            kalman.add_three(COURSE, -means[_VALUE + axis], by_sine, -block.force[axis])
            variance = noises[GNSS_NOISE] / velocity.weight + 1e-6
            kalman.observe(self._velocity_residual(kalman.x, block, axis), variance, 1.0)
