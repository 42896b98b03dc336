"""The attitude filter: an error-state Kalman filter at two speeds. docs/filter.md explains the model."""

from math import atan2, cos, sin, sqrt

from .clipping import LOWEST_RANGE, Clipping
from .compass import Compass
from .floats import Floats, zeros
from .heading import Heading
from .kalman import Kalman
from .motion import Motion
from .prior import Prior
from .process import Process, forget_calibration
from .rest import Rest
from .rotation import dot, fill_level, fill_matrix, turn_in_body, turn_in_world, turn_pair
from .scalars import PI, clamp, square, wrap_angle
from .states import (
    ACCEL_BIAS,
    ANGLE,
    GRAVITY,
    GYRO_BIAS,
    REDUCED_STATES,
    STATES,
    VELOCITY,
)
from .status import HEADING_USED, MAG_DISTURBED, MAG_USED, NO_TILT, REST, SATURATED
from .strapdown import Strapdown
from .trace import TRACE_END, Trace
from .watchdog import Watchdog

# Just under 0.1 and 0.25 s, so that rounding does not decide on which sample a block ends.
_PERIOD = 0.0973  # s between corrections
_REDUCED_PERIOD = 0.2473  # s
_LONGEST_BLOCK = 2000  # samples

FIRST_TILT_SIGMA = 0.6  # rad: the first sample may be taken in motion
_FIRST_YAW_SIGMA = 0.001  # rad: with no heading source, yaw counts from the start
_RESTORED_BIAS_SIGMA = 0.004  # rad/s: about what a power cycle changes
_UNSEEN_RATE = (
    0.3  # rad/s: how fast the body may have turned while samples were missing, beyond its last rate
)

# A heading that comes late is turned to at this rate, so that the output has no step.
_SLEW_RATE = 0.7  # rad/s
_SLEW_AFTER = 1.5  # s from the first sample

# Errors that the filter cannot see: the accelerometer's misalignment, and the stamps' offset in time.
_LEVEL_SIGMA = 0.002  # rad
_STAMP_SIGMA = 0.002  # s

TRACE_SIZE = TRACE_END


class Filter:
    """Attitude, its covariance and the sensor's biases, from finite samples in SI units."""

    def __init__(self) -> None:
        # Settings. `reset` applies them; the first four may also change later, followed by `remount`.
        self.wheeled: bool = False
        self.mounted: bool = False
        self.mount: Floats = zeros(4)  # q_base_imu
        self.lever: Floats = zeros(3)  # the IMU's position in the base frame, m
        self.initial_yaw: float = 0.0
        self.gyro_noise: float = 0.0  # rad/s/√Hz; 0 for the default
        self.gyro_range: float = 0.0  # rad/s; 0 to find it from the readings
        self.reduced: bool = False  # fewer states and corrections, for a slow board
        # Outputs.
        self.wxyz: Floats = zeros(4)
        self.attitude_covariance: Floats = zeros(9)
        self.gyro_bias: Floats = zeros(3)
        self.accel_bias: Floats = zeros(3)
        self.status: int = 0
        self.corrections: int = 0  # counts them, and wraps

        self.kalman: Kalman = Kalman()
        self.block: Strapdown = Strapdown()
        self.process: Process = Process()
        self.prior: Prior = Prior()
        self.rest: Rest = Rest()
        self.motion: Motion = Motion()
        self.compass: Compass = Compass()
        self.heading: Heading = Heading()
        self.watchdog: Watchdog = Watchdog()
        self.clipping_x: Clipping = Clipping()
        self.clipping_y: Clipping = Clipping()
        self.clipping_z: Clipping = Clipping()
        self.period: float = _PERIOD
        self.fast: bool = False  # the last sample was near enough to a gyro's range to be watched
        self.declination: float = 0.0
        self.yaw_shift: float = 0.0  # rad that `set_yaw` has added to every heading source
        self.slew: float = 0.0  # rad by which the output's yaw is still behind
        self.field_forgotten: bool = False  # the yaw is known to be wrong, so it need not be left smoothly
        self.mag_age: float = 0.0  # s since the magnetometer last gave a heading
        self.scratch: Floats = zeros(3)
        self.trace: Trace = Trace()
        self.mount[0] = 1.0
        self.reset()

    def reset(self) -> None:
        """Forget everything but the settings."""
        kalman = self.kalman
        kalman.size = REDUCED_STATES if self.reduced else STATES
        self.period = _REDUCED_PERIOD if self.reduced else _PERIOD
        self.block.calibrated = not self.reduced
        for i in range(STATES * STATES):
            kalman.p[i] = 0.0
        for i in range(STATES):
            kalman.error[i] = 0.0
        forget_calibration(kalman)
        self.compass.reset(kalman)
        self.compass.set_offset(self.declination)
        self.clipping_x.reset(self.gyro_range)
        self.clipping_y.reset(self.gyro_range)
        self.clipping_z.reset(self.gyro_range)
        self.yaw_shift, self.prior.bias_restored, self.fast = 0.0, False, False
        self.restart()

    def restart(self) -> None:
        """Forget the attitude, and keep what was learnt of the sensors."""
        block = self.block
        fill_level(block.q, 0.0, 0.0, 1.0)
        block.turn(0.0, 0.0, self.initial_yaw - self.declination)
        block.clear()
        block.age, self.slew, self.trace.restarted = 0.0, 0.0, True
        block.now[0], block.now[1], block.now[2] = 0.0, 0.0, 0.0
        for i in range(3):
            self.kalman.forget(ANGLE + i, 0.0, PI)
        self.rest.restart()
        self.motion.restart(self.kalman)
        self.compass.restart()
        self.heading.restart()
        self.watchdog.restart()
        self.prior.yaw_relief = 0.0
        self.remount()
        self.status = NO_TILT
        self._publish()

    def remount(self) -> None:
        """Apply `wheeled`, `mounted`, `mount` and `lever`."""
        vehicle = self.motion.vehicle
        vehicle.wheeled, vehicle.mounted = self.wheeled, self.mounted
        fill_matrix(vehicle.axes, self.mount)
        for i in range(3):
            vehicle.nose[i], vehicle.lever[i] = vehicle.axes[i], self.lever[i]
        self.motion.free(self.kalman)
        self.motion.pardon()

    def forget_field(self) -> None:
        """The magnetometer's conversion has changed: learn the field and take the heading afresh."""
        self.compass.reset(self.kalman)
        self.slew, self.field_forgotten = 0.0, True
        self.status &= ~(MAG_USED | MAG_DISTURBED)

    def restore_biases(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Start from the biases that an earlier run learnt."""
        for i in range(3):
            self.kalman.forget(GYRO_BIAS + i, gx if i == 0 else gy if i == 1 else gz, _RESTORED_BIAS_SIGMA)
            self.kalman.state[ACCEL_BIAS + i] = ax if i == 0 else ay if i == 1 else az
        self.prior.bias_restored = True
        self._publish()

    def set_declination(self, declination: float) -> None:
        """True yaw is magnetic yaw less this. It turns the output, unless an outside heading holds that."""
        if not self.heading.is_fresh():
            self._turn_world(self.declination - declination)
        self.compass.set_offset(declination - self.yaw_shift)
        self.declination = declination
        self._publish()

    def set_yaw(self, yaw: float) -> None:
        """Turn the output so that its yaw is this now, and turn the heading sources with it."""
        turn = wrap_angle(yaw - self._yaw())
        self.yaw_shift, self.slew = wrap_angle(self.yaw_shift + turn), 0.0
        self.compass.set_offset(self.declination - self.yaw_shift)
        self._turn_world(turn)
        self._publish()

    def skip(self, seconds: float) -> None:
        """Time has passed unseen: hold the attitude, and doubt it."""
        rate = square(_UNSEEN_RATE) + dot(self.block.now, 0, self.block.now, 0)
        for i in range(3):
            self.kalman.add_noise(ANGLE + i, min(rate * square(min(seconds, 10.0)), 1.0))
            if i < 2 or self.motion.driving:
                self.kalman.add_noise(VELOCITY + i, square(min(seconds, 10.0)))
        self.motion.sway.age = 0.0
        self._publish()

    def turn(self, x: float, y: float, z: float) -> None:
        """Turn by a rotation vector about the body's axes, with no time passing."""
        turn_in_body(self.block.q, x, y, z)
        self.block.turn(0.0, 0.0, 0.0)
        self._publish_attitude()

    def note_turning(self) -> None:
        """Odometry says that the robot turns, so this is not rest however steady it looks."""
        self.rest.rule_out()

    def update(self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take a sample. The rate holds over the `dt` that ends at it; the first one sets the tilt."""
        if self.status & NO_TILT:
            if ax * ax + ay * ay + az * az > square(0.1 * GRAVITY):
                self._align(ax, ay, az)
                self.block.now[0], self.block.now[1], self.block.now[2] = gx, gy, gz
            else:
                self.update_gyro(dt, gx, gy, gz)
        else:
            self.block.integrate(self.kalman.state, dt, gx, gy, gz, ax, ay, az)
            self._finish_sample(dt, gx, gy, gz)

    def update_gyro(self, dt: float, gx: float, gy: float, gz: float) -> None:
        """Take a sample that has no usable accelerometer reading."""
        if self.status & NO_TILT:
            bias = self.gyro_bias
            self.turn((gx - bias[0]) * dt, (gy - bias[1]) * dt, (gz - bias[2]) * dt)
        else:
            self.block.integrate_gyro(self.kalman.state, dt, gx, gy, gz)
            self._finish_sample(dt, gx, gy, gz)

    def update_mag(self, x: float, y: float, z: float) -> None:
        """Take the field, in any one unit, after the `update` of the same instant."""
        if self.status & (NO_TILT | HEADING_USED):
            return
        compass = self.compass
        compass.take(self.kalman, self.block.matrix, x, y, z)
        if compass.age == 0.0 and compass.count == 1:
            self._face_north()

    def update_speed(self, forward: float, sigma: float) -> None:
        """Take the base's forward speed, after the `update` of the same instant."""
        if self.status & NO_TILT:
            return
        if self.block.age == 0.0 and not self.motion.is_aided():
            self._level_in_turn(forward)
        self.motion.take_speed(self.kalman, self.block, self.rest, forward, sigma)

    def update_heading(self, yaw: float, sigma: float) -> None:
        """Take the true yaw of the forward axis, after the `update` of the same instant."""
        if self.status & NO_TILT or abs(self.motion.vehicle.heading_axis(self.block, 2)) > 0.99:
            return
        residual = wrap_angle(yaw + self.yaw_shift - self._yaw())
        if self.heading.is_followed():
            self.heading.take(residual, sigma)
        else:
            self._adopt_heading(residual)
            self.kalman.forget(ANGLE + 2, 0.0, min(sigma, PI))
            self.heading.start()
            self.compass.restart()
            self.status = self.status & ~(MAG_USED | MAG_DISTURBED) | HEADING_USED
            self._publish()

    def write_trace(self, out: Floats) -> None:
        """Write what the smoother needs of the last correction. estimation/smoother.py reads it."""
        self.trace.write(out, self.kalman, self.process, self.prior.pull)

    def _finish_sample(self, dt: float, gx: float, gy: float, gz: float) -> None:
        if self.fast or gx * gx + gy * gy + gz * gz > LOWEST_RANGE * LOWEST_RANGE:
            self._watch_range(dt, gx, gy, gz)
        block = self.block
        due = block.elapsed > self.period or (block.count >= _LONGEST_BLOCK and block.elapsed > 1e-6)
        if self.kalman.tracing:
            if due:
                self._correct_for_smoother()
        else:
            if self.slew != 0.0:
                self.slew -= clamp(self.slew, _SLEW_RATE * dt)
            if due:
                self._correct()
        self._publish_attitude()

    def _correct_for_smoother(self) -> None:
        """The smoother takes the steps out itself. It needs them all at corrections, so they wait till then."""
        self._publish_attitude()
        self.trace.begin(self.wxyz, self.block.count)
        self.kalman.entries = 0
        self._correct()
        self.slew = 0.0

    def _correct(self) -> None:
        """Fold the samples since the last correction into the estimate."""
        kalman, block, motion = self.kalman, self.block, self.motion
        block.close(kalman.state)
        self._judge_motion()
        has_field = self._measure_field()
        self.process.propagate(kalman, block, motion.driving, self.gyro_noise)
        self.rest.observe(kalman, block, not motion.driving)
        motion.observe(kalman, block)
        self.heading.observe(kalman, block.elapsed, block.world_rate[2])
        if has_field:
            self.compass.observe(kalman, block)
        self.prior.weigh(
            kalman, block, bool(self.status & (REST | MAG_USED | HEADING_USED)), self.compass.settled
        )
        self._apply_error()
        self._end_block()

    def _measure_field(self) -> bool:
        """Whether this block has a field to observe."""
        compass, block = self.compass, self.block
        compass.span = min(compass.span + block.elapsed, 1.0)
        self.mag_age = min(self.mag_age + block.elapsed, 1000.0)
        if self.heading.weight > 0.0 and self.rest.steady > 0.0:
            self.rest.heading.take(self._yaw() + self.heading.residual)
        if compass.count == 0 or not compass.measure(self.kalman, block.mean_matrix, block.world_rate):
            compass.clear()
            return False
        self.mag_age = 0.0
        if not compass.settled:
            self._adopt_heading(compass.settle(self.kalman))
            return False
        self.field_forgotten = False
        compass.judge(self.kalman, block, self.rest.detected)
        if self.rest.steady > 0.0 and not compass.disturbed:
            self.rest.heading.take(self._yaw() + compass.bearing)
        return compass.settled

    def _judge_motion(self) -> None:
        kalman, block, motion = self.kalman, self.block, self.motion
        motion.sway.take(block)
        self.rest.judge(kalman, block, motion.sway.quick.lean())
        motion.choose(kalman, block, self.rest)
        still = self.rest.is_still(block)
        if motion.driving and self.watchdog.suspicion == 0.0:
            self.watchdog.lost = 0.0  # a vehicle's model explains a lasting force, or gives itself up
        if self.watchdog.is_lost(kalman, block, still):
            self.watchdog.recover(kalman, block, still)
            motion.free(kalman)
            motion.sway.restart()
            block.force[0], block.force[1], block.force[2] = 0.0, 0.0, GRAVITY
            self.compass.clear()
            self.trace.restarted = True

    def _apply_error(self) -> None:
        """Move the state to the output's estimate. What is left of the error leads to the filter's own."""
        state, error, shift = self.kalman.state, self.kalman.error, self.prior.shift
        x, y, z = (
            error[ANGLE] + shift[ANGLE],
            error[ANGLE + 1] + shift[ANGLE + 1],
            error[ANGLE + 2] + shift[ANGLE + 2],
        )
        east, north, up = state[VELOCITY], state[VELOCITY + 1], state[VELOCITY + 2]
        if self.motion.driving:
            state[VELOCITY] += y * up - z * north - 0.5 * z * z * east
            state[VELOCITY + 1] += z * east - x * up - 0.5 * z * z * north
            state[VELOCITY + 2] += x * north - y * east
        size = 0.0
        for i in range(VELOCITY, self.kalman.size):
            state[i] += error[i] + shift[i]
            size += abs(state[i])
        for i in range(self.kalman.size):
            error[i] = -shift[i]
        if size + abs(x) + abs(y) + abs(z) < 1e4:
            self.block.turn(x, y, z)
            self.motion.tilt(x, y)
            self.watchdog.tilt(x, y)
        else:  # only samples that no real motion gives can do this
            self.reset()

    def _end_block(self) -> None:
        block, compass = self.block, self.compass
        status = (
            self.status & (SATURATED | NO_TILT) | self.motion.status | (REST if self.rest.detected else 0)
        )
        if self.heading.is_fresh():
            status |= HEADING_USED
        elif compass.age > 0.0 and self.mag_age < 2.0:
            status |= MAG_DISTURBED if compass.disturbed else MAG_USED
        self.status = status
        self._publish()
        if self.mag_age == 0.0:
            compass.span = 0.0
        compass.clear()
        block.age = min(block.age + block.elapsed, 1000.0)
        block.clear()
        self.corrections = (self.corrections + 1) & 0xFFFFFF

    def _align(self, ax: float, ay: float, az: float) -> None:
        """Take the tilt from one accelerometer reading, and keep the yaw."""
        block, kalman, bias = self.block, self.kalman, self.accel_bias
        yaw = atan2(block.matrix[3], block.matrix[0])
        self._level(ax - bias[0], ay - bias[1], az - bias[2], yaw)
        for i in range(3):
            kalman.forget(ANGLE + i, 0.0, FIRST_TILT_SIGMA if i < 2 else _FIRST_YAW_SIGMA)
        self.rest.accel[0], self.rest.accel[1], self.rest.accel[2] = ax, ay, az
        self.status = 0
        self._publish()

    def _level(self, x: float, y: float, z: float, yaw: float) -> None:
        block = self.block
        fill_level(block.q, x, y, z)
        fill_matrix(block.matrix, block.q)
        upright = abs(self.motion.vehicle.heading_axis(block, 2)) > 0.9999
        block.turn(0.0, 0.0, yaw if upright else yaw - self._yaw())

    def _level_in_turn(self, speed: float) -> None:
        """The first sample's tilt was taken in a turn at this speed: take its centripetal force out."""
        block, axes, accel, rate = self.block, self.motion.vehicle.nose, self.rest.accel, self.block.now
        self._level(
            accel[0] - speed * (rate[1] * axes[2] - rate[2] * axes[1]),
            accel[1] - speed * (rate[2] * axes[0] - rate[0] * axes[2]),
            accel[2] - speed * (rate[0] * axes[1] - rate[1] * axes[0]),
            self._yaw(),
        )
        block.clear()
        self.compass.clear()
        self._publish_attitude()

    def _face_north(self) -> None:
        """Take the heading from the first reading at once, so that the first outputs have it."""
        compass, still = self.compass, self.scratch
        still[0], still[1], still[2] = 0.0, 0.0, 0.0
        if compass.measure(self.kalman, self.block.matrix, still):
            self._adopt_heading(wrap_angle(compass.bearing - compass.offset))
            self.status |= MAG_USED
            self._publish()

    def _adopt_heading(self, turn: float) -> None:
        if self.kalman.tracing or (self.block.age > _SLEW_AFTER and not self.field_forgotten):
            self.slew = wrap_angle(self.slew + turn)
        self._turn_world(turn)

    def _turn_world(self, angle: float) -> None:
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
        self.trace.turned = wrap_angle(self.trace.turned + angle)

    def _watch_range(self, dt: float, gx: float, gy: float, gz: float) -> None:
        self.fast = False
        self.status &= ~SATURATED
        self._watch_axis(self.clipping_x, 0, gx, dt)
        self._watch_axis(self.clipping_y, 1, gy, dt)
        self._watch_axis(self.clipping_z, 2, gz, dt)

    def _watch_axis(self, clipping: Clipping, axis: int, reading: float, dt: float) -> None:
        if clipping.last == 0.0 and abs(reading) <= LOWEST_RANGE:
            return
        self.fast = True
        clipping.take(reading, dt)
        if clipping.clipped:
            self.status |= SATURATED
        if clipping.sigma > 0.0:
            c, sigma, missed = self.block.matrix, min(clipping.sigma, 1.0), clipping.missed
            x, y, z = c[axis], c[3 + axis], c[6 + axis]
            self.kalman.add_noise_along(ANGLE, sigma * x, sigma * y, sigma * z)
            self.block.turn(missed * x, missed * y, missed * z)

    def _yaw(self) -> float:
        """The heading of the forward axis."""
        vehicle = self.motion.vehicle
        return atan2(vehicle.heading_axis(self.block, 1), vehicle.heading_axis(self.block, 0))

    def _publish_attitude(self) -> None:
        q, wxyz = self.block.q, self.wxyz
        wxyz[0], wxyz[1], wxyz[2], wxyz[3] = q[0], q[1], q[2], q[3]
        if self.slew != 0.0:
            turn_in_world(wxyz, 0.0, 0.0, -self.slew)

    def _publish(self) -> None:
        kalman, covariance = self.kalman, self.attitude_covariance
        unseen = square(_LEVEL_SIGMA) + square(_STAMP_SIGMA) * self.block.spin / 3.0
        for i in range(3):
            self.gyro_bias[i] = kalman.state[GYRO_BIAS + i]
            self.accel_bias[i] = kalman.state[ACCEL_BIAS + i]
            for j in range(3):
                covariance[3 * i + j] = kalman.covariance(ANGLE + i, ANGLE + j)
            covariance[4 * i] = kalman.variance(ANGLE + i) + unseen
        relief = min(self.prior.yaw_relief, kalman.variance(ANGLE + 2))
        if relief > 0.0:
            shrink = sqrt(1.0 - relief / covariance[8])
            for i in range(2):
                covariance[6 + i] *= shrink
                covariance[3 * i + 2] = covariance[6 + i]
        covariance[8] += square(self.slew) - relief
        self._publish_attitude()
