"""The correction: five to ten times a second, it folds a block of samples into the estimate."""

from math import atan2, cos, sin, sqrt

from .compass import Compass
from .heading import Heading
from .kalman import Kalman
from .maths.gravity import GRAVITY
from .maths.rotation import fill_level, turn_pair
from .maths.scalars import PI, wrap_angle
from .motion import Motion
from .prior import Prior
from .process import Process, forget_calibration
from .rest import Rest
from .states import ANGLE, REDUCED_STATES, STATES, VELOCITY
from .status import HEADING_USED, MAG_DISTURBED, MAG_USED, REST
from .strapdown import Strapdown
from .trace import Trace
from .watchdog import Watchdog

_LARGEST_STATE = 1e4  # the sum of all states' sizes; only samples that no real motion gives can pass it
# Blocks of 0.1 s add up to a limit such as 1.5 s exactly, and then rounding decides which side they are on.
# Stretching them a little makes single and double precision decide alike.
_OFF_GRID = 1.00007
_MAG_TIMEOUT = 2.0  # s


class Estimator:
    """The Kalman filter, and the models that feed it."""

    def __init__(self) -> None:
        self.kalman: Kalman = Kalman()
        self.block: Strapdown = Strapdown()
        self.process: Process = Process()
        self.prior: Prior = Prior()
        self.rest: Rest = Rest()
        self.motion: Motion = Motion()
        self.compass: Compass = Compass()
        self.heading: Heading = Heading()
        self.watchdog: Watchdog = Watchdog()
        self.trace: Trace = Trace()
        self.gyro_noise: float = 0.0
        self.mag_age: float = 0.0  # s since the magnetometer last gave a heading
        self.jump: float = 0.0  # rad by which the last correction turned to a heading source's first readings
        self.diverged: bool = False

    def reset(self, reduced: bool, gyro_noise: float) -> None:
        """Forget what was learnt of the sensors."""
        kalman = self.kalman
        kalman.size = REDUCED_STATES if reduced else STATES
        self.block.calibrated, self.gyro_noise = not reduced, gyro_noise
        for i in range(STATES * STATES):
            kalman.p[i] = 0.0
        for i in range(STATES):
            kalman.error[i] = 0.0
        forget_calibration(kalman)
        self.compass.reset(kalman)
        self.prior.reset()
        self.diverged = False

    def restart(self, yaw: float) -> None:
        """Forget the attitude and the motion."""
        block = self.block
        fill_level(block.q, 0.0, 0.0, 1.0)
        block.turn(0.0, 0.0, yaw)
        block.clear()
        block.age, self.prior.yaw_relief, self.trace.restarted = 0.0, 0.0, True
        for i in range(3):
            block.now[i] = 0.0
            self.kalman.forget(ANGLE + i, 0.0, PI)
        self.rest.restart()
        self.motion.restart(self.kalman)
        self.compass.restart()
        self.heading.restart()
        self.watchdog.restart()

    def correct(self) -> None:
        """Fold the samples since the last correction into the estimate."""
        kalman, block, motion = self.kalman, self.block, self.motion
        block.close(kalman.state)
        block.elapsed *= _OFF_GRID
        self._judge_motion()
        self._watch_tilt()
        has_field = self._judge_heading()
        self.process.propagate(kalman, block, motion.driving, self.gyro_noise)
        self.rest.observe(kalman, block, not motion.driving)
        motion.observe(kalman, block)
        self.heading.observe(kalman, block.elapsed, block.world_rate[2])
        if has_field:
            self.compass.observe(kalman, block)
        self.prior.weigh(
            kalman, block, bool(self.status() & (REST | MAG_USED | HEADING_USED)), self.compass.settled
        )
        self._apply_error()

    def start_block(self) -> None:
        block = self.block
        if self.mag_age == 0.0:
            self.compass.span = 0.0
        self.compass.clear()
        block.age = min(block.age + block.elapsed, 1000.0)
        block.clear()

    def status(self) -> int:
        """The status bits that the last correction set."""
        status = self.motion.status | (REST if self.rest.detected else 0)
        if self.heading.is_fresh():
            return status | HEADING_USED
        if self.compass.age > 0.0 and self.mag_age < _MAG_TIMEOUT:
            return status | (MAG_DISTURBED if self.compass.disturbed else MAG_USED)
        return status

    def yaw(self) -> float:
        """The heading of the forward axis."""
        vehicle = self.motion.vehicle
        return atan2(vehicle.heading_axis(self.block, 1), vehicle.heading_axis(self.block, 0))

    def turn_world(self, angle: float) -> None:
        """Turn the estimate, and all that is held along the world's axes, about the vertical."""
        block, cosine, sine = self.block, cos(angle), sin(angle)
        block.turn(0.0, 0.0, angle)
        self.kalman.turn_world(cosine, sine)
        self.motion.sway.quick.turn_world(cosine, sine)
        self.motion.sway.slow.turn_world(cosine, sine)
        turn_pair(block.force, 0, 1, cosine, sine)
        turn_pair(block.world_rate, 0, 1, cosine, sine)
        turn_pair(self.watchdog.force, 0, 1, cosine, sine)
        turn_pair(self.compass.sum, 0, 1, cosine, sine)
        for i in range(3):
            turn_pair(block.mean_matrix, i, 3 + i, cosine, sine)
            turn_pair(self.prior.attitude, i, 3 + i, cosine, sine)
        self.trace.turned = wrap_angle(self.trace.turned + angle)

    def adopt_heading(self) -> float:
        """Replace the yaw with the outside heading. Gives the angle turned."""
        heading = self.heading
        turn = heading.residual
        self.turn_world(turn)
        self.kalman.forget(ANGLE + 2, 0.0, min(1.0 / sqrt(heading.weight), PI))
        self.compass.restart()
        self.prior.yaw_relief = 0.0
        heading.follow()
        return turn

    def _judge_motion(self) -> None:
        kalman, block, motion = self.kalman, self.block, self.motion
        motion.sway.take(block)
        self.rest.judge(kalman, block, motion.sway.quick.lean())
        motion.choose(kalman, block, self.rest)

    def _watch_tilt(self) -> None:
        kalman, block, motion, watchdog = self.kalman, self.block, self.motion, self.watchdog
        still = self.rest.is_still(block)
        if watchdog.is_lost(kalman, block, still, motion.driving):
            watchdog.recover(kalman, block, still)
            motion.free(kalman)
            motion.sway.restart()
            block.force[0], block.force[1], block.force[2] = 0.0, 0.0, GRAVITY
            self.compass.clear()
            self.trace.restarted = True

    def _judge_heading(self) -> bool:
        """Show the heading sources to the rest detector. True if this block has a field to observe."""
        compass, block, rest = self.compass, self.block, self.rest
        compass.span = min(compass.span + block.elapsed, 1.0)
        self.mag_age, self.jump = min(self.mag_age + block.elapsed, 1000.0), 0.0
        if self.heading.weight > 0.0 and not self.heading.followed:
            self.jump = self.adopt_heading()
        if self.heading.weight > 0.0 and rest.steady > 0.0:
            rest.heading.take(self.yaw() + self.heading.residual)
        if compass.count == 0 or not compass.measure(self.kalman, block.mean_matrix, block.world_rate):
            return False
        self.mag_age = 0.0
        if not compass.settled:
            self.jump = compass.settle(self.kalman, rest.detected)
            self.turn_world(self.jump)
            return False
        compass.judge(self.kalman, block, rest.detected)
        if rest.steady > 0.0 and not compass.disturbed:
            rest.heading.take(self.yaw() + compass.bearing)
        return compass.settled

    def _apply_error(self) -> None:
        """Move the state to the output's estimate. What is left of the error leads to the filter's own."""
        state, error, shift = self.kalman.state, self.kalman.error, self.prior.shift
        x = error[ANGLE] + shift[ANGLE]
        y = error[ANGLE + 1] + shift[ANGLE + 1]
        z = error[ANGLE + 2] + shift[ANGLE + 2]
        if self.motion.driving:  # the velocity turns with the attitude
            east, north, up = state[VELOCITY], state[VELOCITY + 1], state[VELOCITY + 2]
            state[VELOCITY] += y * up - z * north - 0.5 * z * z * east
            state[VELOCITY + 1] += z * east - x * up - 0.5 * z * z * north
            state[VELOCITY + 2] += x * north - y * east
        size = abs(x) + abs(y) + abs(z)
        for i in range(VELOCITY, self.kalman.size):
            state[i] += error[i] + shift[i]
            size += abs(state[i])
        for i in range(self.kalman.size):
            error[i] = -shift[i]
        self.diverged = not size < _LARGEST_STATE
        if not self.diverged:
            self.block.turn(x, y, z)
            self.motion.tilt(x, y, self.block.elapsed)
            self.watchdog.tilt(x, y)
