"""The attitude filter: an error-state Kalman filter at two speeds. docs/filter.md explains the model."""

from .alignment import align, align_in_turn
from .estimator import Estimator
from .intake.clipping import LOWEST_RANGE, GyroRange
from .maths.floats import Floats, zeros
from .maths.gravity import GRAVITY
from .maths.rotation import dot, fill_matrix, turn_in_body, turn_in_world
from .maths.scalars import clamp, square, wrap_angle
from .states import ACCEL_BIAS, ANGLE, GYRO_BIAS, VELOCITY
from .status import HEADING_USED, MAG_DISTURBED, MAG_USED, NO_TILT, SATURATED
from .trace import TRACE_END
from .uncertainty import fill_covariance

# A correction costs as much as twenty samples, so a slow IMU gets fewer of them. The times are just under
# 0.1, 0.2 and 0.25 s, so that rounding does not decide on which sample a block ends.
_SHORTEST_PERIOD = 0.0973  # s between corrections
_LONGEST_PERIOD = 0.1973  # s
_REDUCED_PERIOD = 0.2473  # s
_FULL_BLOCK = 28  # samples
_LARGEST_BLOCK = 2000  # samples, for steps so short that they must be wrong

_WEAKEST_GRAVITY = 0.1 * GRAVITY  # a first reading below this is free fall
_STEEPEST_HEADING = 0.99  # the sine of a slope at which the forward axis has no heading to speak of
_RESTORED_BIAS_SIGMA = 0.004  # rad/s: about what a power cycle changes
_RESTORED_ANGLE_SIGMA = 0.02  # rad: what a settled filter has in ordinary motion
_RESTORED_AGE = 2.0  # s: past the start, when the first aids may move the output in one step
_UNSEEN_RATE = 0.3  # rad/s: how fast the body may have turned in a gap, beyond its last rate
_UNSEEN_ACCELERATION = 1.0  # m/s²
_LONGEST_GAP = 10.0  # s: after this, nothing more is left to forget

# A heading that comes late is turned to at this rate, so that the output has no step.
_SLEW_RATE = 0.6  # rad/s
_SLEW_AFTER = 1.5  # s from the first sample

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

        self.estimator: Estimator = Estimator()
        self.range: GyroRange = GyroRange()
        self.shortest_period: float = 0.0
        self.longest_period: float = 0.0
        self.declination: float = 0.0
        self.yaw_shift: float = 0.0  # rad that `set_yaw` has added to every heading source
        self.slew: float = 0.0  # rad by which the output's yaw is still behind
        self.field_forgotten: bool = False  # the yaw is known to be wrong, so it need not be left smoothly
        self.no_turn: Floats = zeros(3)
        self.mount[0] = 1.0
        self.reset()

    def reset(self) -> None:
        """Forget everything but the settings."""
        self.estimator.reset(self.reduced, self.gyro_noise)
        self.estimator.compass.set_offset(self.declination)
        self.range.reset(self.gyro_range)
        self.shortest_period = _REDUCED_PERIOD if self.reduced else _SHORTEST_PERIOD
        self.longest_period = _REDUCED_PERIOD if self.reduced else _LONGEST_PERIOD
        self.yaw_shift, self.field_forgotten = 0.0, False
        self.restart()

    def restart(self) -> None:
        """Forget the attitude, and keep what was learnt of the sensors."""
        self.estimator.restart(self.initial_yaw - self.declination)
        self.remount()
        self.status, self.slew = NO_TILT, 0.0
        self._publish()

    def remount(self) -> None:
        """Apply `wheeled`, `mounted`, `mount` and `lever`."""
        motion = self.estimator.motion
        vehicle = motion.vehicle
        vehicle.wheeled, vehicle.mounted = self.wheeled, self.mounted
        fill_matrix(vehicle.axes, self.mount)
        for i in range(3):
            vehicle.nose[i], vehicle.lever[i] = vehicle.axes[i], self.lever[i]
        motion.free(self.estimator.kalman)
        motion.pardon()

    def forget_field(self) -> None:
        """The magnetometer's conversion has changed: learn the field and take the heading afresh."""
        self.estimator.compass.reset(self.estimator.kalman)
        self.slew, self.field_forgotten = 0.0, True
        self.status &= ~(MAG_USED | MAG_DISTURBED)

    def restore_biases(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Start from the biases that an earlier run learnt."""
        kalman = self.estimator.kalman
        for i in range(3):
            kalman.forget(GYRO_BIAS + i, gx if i == 0 else gy if i == 1 else gz, _RESTORED_BIAS_SIGMA)
            kalman.state[ACCEL_BIAS + i] = ax if i == 0 else ay if i == 1 else az
        self.estimator.prior.bias_restored = True
        self._publish()

    def restore_attitude(self, w: float, x: float, y: float, z: float) -> None:
        """Carry on from the unit quaternion that an earlier run ended with, after `restore_biases`."""
        estimator, block = self.estimator, self.estimator.block
        block.q[0], block.q[1], block.q[2], block.q[3] = w, x, y, z
        fill_matrix(block.matrix, block.q)
        block.age = _RESTORED_AGE
        for i in range(3):
            estimator.kalman.forget(ANGLE + i, 0.0, _RESTORED_ANGLE_SIGMA)
            estimator.rest.accel[i] = GRAVITY * block.matrix[6 + i] + self.accel_bias[i]
        self.status, self.slew = self.status & ~NO_TILT, 0.0
        self._publish()

    def set_declination(self, declination: float) -> None:
        """True yaw is magnetic yaw less this. It turns the output, unless an outside heading holds that."""
        if not self.estimator.heading.is_fresh():
            self.estimator.turn_world(self.declination - declination)
        self.estimator.compass.set_offset(declination - self.yaw_shift)
        self.declination = declination
        self._publish()

    def set_yaw(self, yaw: float) -> None:
        """Turn the output so that its yaw is this now, and turn the heading sources with it."""
        turn = wrap_angle(yaw - self.estimator.yaw())
        self.yaw_shift, self.slew = wrap_angle(self.yaw_shift + turn), 0.0
        self.estimator.compass.set_offset(self.declination - self.yaw_shift)
        self.estimator.turn_world(turn)
        self._publish()

    def skip(self, seconds: float) -> None:
        """Time has passed unseen: hold the attitude, and doubt it."""
        estimator, gap = self.estimator, min(seconds, _LONGEST_GAP)
        rate = square(_UNSEEN_RATE) + dot(estimator.block.now, 0, estimator.block.now, 0)
        for i in range(3):
            estimator.kalman.add_noise(ANGLE + i, min(rate * gap * gap, 1.0))
            if i < 2 or estimator.motion.driving:
                estimator.kalman.add_noise(VELOCITY + i, square(_UNSEEN_ACCELERATION * gap))
        estimator.motion.sway.age = 0.0
        self._publish()

    def turn(self, x: float, y: float, z: float) -> None:
        """Turn by a rotation vector about the body's axes, with no time passing."""
        turn_in_body(self.estimator.block.q, x, y, z)
        self.estimator.block.turn(0.0, 0.0, 0.0)
        self._publish_attitude()

    def note_turning(self) -> None:
        """Odometry says that the robot turns, so this is not rest however steady it looks."""
        self.estimator.rest.rule_out()

    def update(self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take a sample. The rate holds over the `dt` that ends at it; the first one sets the tilt."""
        block = self.estimator.block
        if not self.status & NO_TILT:
            block.integrate(self.estimator.kalman.state, dt, gx, gy, gz, ax, ay, az)
            self._finish_sample(dt, gx, gy, gz)
        elif ax * ax + ay * ay + az * az > square(_WEAKEST_GRAVITY):
            align(self.estimator, ax, ay, az)
            block.now[0], block.now[1], block.now[2] = gx, gy, gz
            self.status = 0
            self._publish()
        else:
            self.update_gyro(dt, gx, gy, gz)

    def update_gyro(self, dt: float, gx: float, gy: float, gz: float) -> None:
        """Take a sample that has no usable accelerometer reading."""
        if self.status & NO_TILT:
            bias = self.gyro_bias
            self.turn((gx - bias[0]) * dt, (gy - bias[1]) * dt, (gz - bias[2]) * dt)
        else:
            self.estimator.block.integrate_gyro(self.estimator.kalman.state, dt, gx, gy, gz)
            self._finish_sample(dt, gx, gy, gz)

    def update_mag(self, x: float, y: float, z: float) -> None:
        """Take the field, in any one unit, after the `update` of the same instant."""
        if self.status & (NO_TILT | HEADING_USED):
            return
        estimator = self.estimator
        compass = estimator.compass
        compass.take(estimator.kalman, estimator.block.matrix, x, y, z)
        if compass.age == 0.0 and not self.status & MAG_USED and not estimator.kalman.tracing:
            self._face_north()

    def update_speed(self, forward: float, sigma: float) -> None:
        """Take the base's forward speed, after the `update` of the same instant."""
        if self.status & NO_TILT:
            return
        estimator, odometer = self.estimator, self.estimator.motion.odometer
        if estimator.block.age == 0.0 and not odometer.is_fresh():
            align_in_turn(estimator, forward)
            self._publish_attitude()
        odometer.take(estimator.kalman, estimator.block, estimator.motion.vehicle, forward, sigma)
        if odometer.shows_motion():
            estimator.rest.rule_out()

    def update_heading(self, yaw: float, sigma: float) -> None:
        """Take the true yaw of the forward axis, after the `update` of the same instant."""
        estimator = self.estimator
        if (
            self.status & NO_TILT
            or abs(estimator.motion.vehicle.heading_axis(estimator.block, 2)) > _STEEPEST_HEADING
        ):
            return
        estimator.heading.take(wrap_angle(yaw + self.yaw_shift - estimator.yaw()), sigma)
        if not estimator.heading.followed and not estimator.kalman.tracing:
            turn = estimator.adopt_heading()
            self._ease(turn)
            self.status = self.status & ~(MAG_USED | MAG_DISTURBED) | HEADING_USED
            self._publish()

    def write_trace(self, out: Floats) -> None:
        """Write what the smoother needs of the last correction."""
        estimator = self.estimator
        estimator.trace.write(out, estimator.kalman, estimator.process, estimator.prior.pull)

    def _finish_sample(self, dt: float, gx: float, gy: float, gz: float) -> None:
        kalman, block = self.estimator.kalman, self.estimator.block
        if self.range.watching or gx * gx + gy * gy + gz * gz > LOWEST_RANGE * LOWEST_RANGE:
            self.range.watch(kalman, block, dt, gx, gy, gz)
            self.status = self.status | SATURATED if self.range.clipped else self.status & ~SATURATED
        if self.slew != 0.0:
            self.slew -= clamp(self.slew, _SLEW_RATE * dt)
        period = self.longest_period if block.count < _FULL_BLOCK else self.shortest_period
        if block.elapsed > period or (block.count >= _LARGEST_BLOCK and block.elapsed > 1e-6):
            self._correct()
        self._publish_attitude()

    def _correct(self) -> None:
        estimator = self.estimator
        if estimator.kalman.tracing:
            estimator.trace.begin(estimator.kalman, estimator.block.q, estimator.block.count)
        estimator.correct()
        self.corrections = (self.corrections + 1) & 0xFFFFFF
        if estimator.diverged:
            self.reset()
            return
        self._ease(estimator.jump)
        self.field_forgotten = self.field_forgotten and not estimator.compass.settled
        self.status = self.status & SATURATED | estimator.status()
        self._publish()
        estimator.start_block()

    def _face_north(self) -> None:
        """Take the heading from the first reading at once, so that the first outputs have it."""
        estimator = self.estimator
        compass = estimator.compass
        if compass.measure(estimator.kalman, estimator.block.matrix, self.no_turn):
            turn = wrap_angle(compass.bearing - compass.offset)
            estimator.turn_world(turn)
            self._ease(turn)
            self.status |= MAG_USED
            self._publish()

    def _ease(self, turn: float) -> None:
        """The estimate has turned to a new heading: let the output follow gently, except at the start.

        The smoother takes the steps out itself. It needs each whole, and at a correction.
        """
        estimator = self.estimator
        if estimator.block.age > _SLEW_AFTER and not self.field_forgotten and not estimator.kalman.tracing:
            self.slew = wrap_angle(self.slew + turn)

    def _publish_attitude(self) -> None:
        q, wxyz = self.estimator.block.q, self.wxyz
        wxyz[0], wxyz[1], wxyz[2], wxyz[3] = q[0], q[1], q[2], q[3]
        if self.slew != 0.0:
            turn_in_world(wxyz, 0.0, 0.0, -self.slew)

    def _publish(self) -> None:
        state = self.estimator.kalman.state
        for i in range(3):
            self.gyro_bias[i], self.accel_bias[i] = state[GYRO_BIAS + i], state[ACCEL_BIAS + i]
        fill_covariance(self.attitude_covariance, self.estimator, self.slew)
        self._publish_attitude()
