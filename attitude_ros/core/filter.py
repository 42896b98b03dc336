"""The attitude filter: samples and aids go into blocks, and each block through the stages.

See docs/filter.md.
"""

from math import atan2

from .alignment import align, forward_yaw
from .heading.heading import NO_NORTH, OUTSIDE_NORTH
from .maths.angles import fill_from_angles, pitch_of, roll_of, yaw_of
from .maths.floats import Floats, zeros
from .maths.gravity import GRAVITY
from .maths.rotation import dot, fill_matrix, turn_in_body
from .maths.scalars import PI, square, wrap_angle
from .output import Output
from .stages import HEADING_CORRECTION, IDLE, TILT_CORRECTION, TILT_FEATURES, Stages
from .status import HEADING_USED, MAG_DISTURBED, MAG_USED, NO_TILT, NORTH_KNOWN
from .tilt.block import PERIOD, REDUCED_PERIOD
from .tilt.history import History
from .tilt.model import ACCEL_BIAS, ANGLE, BIAS, SCALE
from .tilt.readings import Readings
from .tilt.strapdown import Strapdown
from .trace import TAIL_CUT_SHORT, TAIL_GAP_AFTER, TAIL_SAMPLES, TAIL_SHIFT, TRACE_TAIL
from .tracing import write_tail

_LARGEST_BLOCK = 4000  # samples, for steps so short that they must be wrong
_STEP_TIME = 0.003  # s of samples for which one step of a correction is taken; a shorter sample gets one too
_WEAKEST_GRAVITY = 0.1 * GRAVITY  # a first reading below this is free fall
_STEEPEST_HEADING = 0.99  # the sine of a slope at which the forward axis has no heading to speak of
_RESTORED_BIAS_VARIANCE = 1.6e-5  # (rad/s)²: about what a power cycle changes
_RESTORED_ANGLE_VARIANCE = 4e-4  # rad²: what a settled filter has in ordinary motion
_UNSEEN_RATE = 0.3  # rad/s: how fast the body may have turned in a gap, beyond its last rate
_LONGEST_GAP = 10.0  # s: after this, nothing more is left to forget
_SETTLING_TIME = 1.5  # s from the first sample, in which corrections are shown at once


class Filter:
    """Attitude, its covariance and the sensor's biases, from finite samples in SI units."""

    def __init__(self) -> None:
        # Settings. `reset` applies them; the first three may also change later, followed by `remount`.
        self.wheeled: bool = False
        self.mount: Floats = zeros(4)  # q_base_imu
        self.lever: Floats = zeros(3)  # the IMU's position in the base frame, m
        self.initial_yaw: float = 0.0
        self.gyro_noise: float = 0.0  # rad/s/√Hz; 0 for the default
        self.gyro_range: float = 0.0  # rad/s; 0 to find it from the readings
        self.fixed_bias: bool = False  # the gyro's bias is not estimated
        self.fixed_iron: bool = False  # nor is the hard iron
        self.reduced: bool = False  # fewer states and corrections, for a slow board
        self.unturned: bool = False  # `wxyz` stays in tilt's frame, for the smoother
        # Outputs.
        self.wxyz: Floats = zeros(4)
        self.attitude_covariance: Floats = zeros(9)
        self.gyro_bias: Floats = zeros(3)
        self.accel_bias: Floats = zeros(3)
        self.hard_iron: Floats = zeros(3)  # in the magnetometer's unit, beyond its calibration
        self.bias_known: bool = False  # the gyro's bias is beyond doubt, and worth saving
        self.status: int = 0
        self.corrections: int = 0  # counts them, and wraps

        self.strapdown: Strapdown = Strapdown()
        self.history: History = History()
        self.speeds: Readings = Readings()
        self.velocities: Readings = Readings()
        self.stages: Stages = Stages()
        self.output: Output = Output()
        self.due: bool = False  # the block is full. It is closed with the next sample, so its aids are in.
        self.age: float = 0.0  # s from the first sample to this block, up to a little over _SETTLING_TIME
        self.yaw_shift: float = 0.0  # rad that `set_yaw` has added to every heading source
        self.field_forgotten: bool = False  # the yaw is known to be wrong, so it need not be left smoothly
        # For the trace.
        self.cut_short: int = 0  # samples from the last correction to a restart; -1 if there has been none
        self.gap_after: int = -1  # samples of this block before time passed unseen; -1 if none has
        self.work: Floats = zeros(9)
        self.mount[0] = 1.0
        self.reset()

    def reset(self) -> None:
        """Forget everything but the settings."""
        stages, tilt = self.stages, self.stages.tilt
        tilt.fixed_bias, tilt.gyro_noise, tilt.model.full = (
            self.fixed_bias,
            self.gyro_noise,
            0.0 if self.reduced else 1.0,
        )
        stages.yaw.fixed_bias, stages.yaw.span.gyro_noise = self.fixed_bias, self.gyro_noise
        stages.heading.compass.free_iron = 0.0 if self.fixed_iron else 1.0
        stages.reset()
        self.output.period = REDUCED_PERIOD if self.reduced else PERIOD
        self.yaw_shift, self.field_forgotten = 0.0, False
        self.restart()

    def restart(self) -> None:
        """Forget the attitude, and keep what was learnt of the sensors."""
        strapdown, q = self.strapdown, self.strapdown.q
        if self.cut_short < 0:
            self.cut_short = strapdown.count
        q[0], q[1], q[2], q[3] = 1.0, 0.0, 0.0, 0.0
        strapdown.turn(0.0, 0.0, self.initial_yaw - self.yaw_shift)
        self.output.restart()
        self.stages.restart()
        self.drop_block()
        self.remount()
        self.status, self.age, self.gap_after = NO_TILT, 0.0, -1
        self.use_gyro_errors()
        self._publish(False)

    def set_mount(self, roll: float, pitch: float, yaw: float, x: float, y: float, z: float) -> None:
        """The IMU's place on the base, as in a URDF joint: rad and m."""
        fill_from_angles(self.mount, roll, pitch, yaw)
        self.lever[0], self.lever[1], self.lever[2] = x, y, z
        self.remount()

    def remount(self) -> None:
        """Apply `wheeled`, `mount` and `lever`."""
        tilt, mount, lever = self.stages.tilt, self.work, self.lever
        fill_matrix(mount, self.mount)
        for i in range(3):
            tilt.speed.forward[i] = mount[i]
            tilt.model.lever[i] = mount[i] * lever[0] + mount[3 + i] * lever[1] + mount[6 + i] * lever[2]
        tilt.wheeled = 1.0 if self.wheeled else 0.0
        tilt.model.forget_lever()
        tilt.speed.forget(tilt.model)

    def expect_north(self) -> None:
        """An outside heading or a GNSS velocity is to come. Until it shows north, the sigma says so."""
        heading = self.stages.heading
        if not heading.expected:
            heading.expected = True
            self._publish_covariance()

    def forget_field(self) -> None:
        """The magnetometer's conversion has changed: learn the field and take the heading afresh."""
        self.stages.heading.forget_iron()
        self.field_forgotten = True
        self.status &= ~(MAG_USED | MAG_DISTURBED)
        self._publish(False)

    def restore_biases(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Start from the biases that an earlier run learnt."""
        kalman = self.stages.tilt.model.kalman
        for i in range(3):
            kalman.set_state(BIAS + i, gx if i == 0 else gy if i == 1 else gz, _RESTORED_BIAS_VARIANCE)
            kalman.x[ACCEL_BIAS + i] = ax if i == 0 else ay if i == 1 else az
        self.stages.yaw.restore(gx, gy, gz)
        self.use_gyro_errors()
        self._publish(True)

    def restore_iron(self, x: float, y: float, z: float) -> None:
        """Start from an earlier run's `hard_iron`, unless the compass is taken as calibrated."""
        if not self.fixed_iron:
            self.forget_field()
            known = self.stages.heading.compass.field.known_iron
            known[0], known[1], known[2] = x, y, z
            self._publish(False)

    def restore_attitude(self, w: float, x: float, y: float, z: float) -> None:
        """Carry on from the unit quaternion that an earlier run ended with, after `restore_biases`."""
        strapdown, q, last = self.strapdown, self.strapdown.q, self.strapdown.last
        q[0], q[1], q[2], q[3] = w, x, y, z
        strapdown.turn(0.0, 0.0, -self._turn())
        strapdown.begin()
        for i in range(3):
            last[i], last[3 + i] = self.gyro_bias[i], GRAVITY * strapdown.matrix[6 + i] + self.accel_bias[i]
        self.stages.tilt.model.kalman.forget(ANGLE, 2, _RESTORED_ANGLE_VARIANCE)
        self.status, self.age = self.status & ~NO_TILT, 2.0 * _SETTLING_TIME
        self._publish(False)

    def set_declination(self, declination: float) -> None:
        """True yaw is magnetic yaw less this. It turns the output, unless a true source holds that."""
        stages, change = self.stages, declination - self.stages.declination
        if stages.heading.is_true():
            stages.heading.turn(change)
        else:
            self.output.show(self.output.turn - change)
        stages.declination = declination
        self._publish(True)

    def set_yaw(self, yaw: float) -> None:
        """Turn the output so that its yaw is this now, and turn the heading sources with it."""
        heading = self.stages.heading
        self.yaw_shift = wrap_angle(self.yaw_shift + yaw - self._forward_yaw() - self._turn())
        self.stages.yaw.anchor()
        if heading.source == NO_NORTH:
            heading.variance = 0.0
        self._publish(False)

    def roll(self) -> float:
        """Of `wxyz`, about the fixed axes x, y and z in turn, rad."""
        return roll_of(self.wxyz)

    def pitch(self) -> float:
        return pitch_of(self.wxyz)

    def yaw(self) -> float:
        return yaw_of(self.wxyz)

    def rate(self, axis: int) -> float:
        """The last gyro reading less its bias, about one of the sensor's axes, rad/s."""
        return self.strapdown.last[axis] - self.gyro_bias[axis]

    def skip(self, seconds: float) -> None:
        """Time has passed unseen: hold the attitude, and widen its covariance."""
        power = square(_UNSEEN_RATE) + square(self.rate(0)) + square(self.rate(1)) + square(self.rate(2))
        variance = min(power * square(min(seconds, _LONGEST_GAP)), 1.0)
        self.strapdown.add_unseen(variance, variance, variance)
        self.gap_after = self.strapdown.count
        self._publish_covariance()

    def turn(self, x: float, y: float, z: float) -> None:
        """Turn by a rotation vector about the body's axes, with no time passing."""
        turn_in_body(self.strapdown.q, x, y, z)
        self.strapdown.turn(0.0, 0.0, 0.0)
        self._publish_attitude()

    def update(self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take a sample. The rate holds over the `dt` that ends at it; the first one sets the tilt."""
        strapdown = self.strapdown
        if self.due or self.stages.next != IDLE:
            self._work(dt)
        if not self.status & NO_TILT:
            strapdown.integrate(dt, gx, gy, gz, ax, ay, az)
            if self.history.kept:
                self.history.note(strapdown, dt)
            self.due = strapdown.seconds > self.output.period or (
                strapdown.count >= _LARGEST_BLOCK and strapdown.seconds > 1e-6
            )
            self.output.advance(dt)
            self._publish_attitude()
            return
        last, bias = strapdown.last, strapdown.bias
        last[0], last[1], last[2], last[3], last[4], last[5] = gx, gy, gz, ax, ay, az
        if ax * ax + ay * ay + az * az > square(_WEAKEST_GRAVITY):
            self._align(0.0, atan2(strapdown.matrix[3], strapdown.matrix[0]))
        else:
            self.turn((gx - bias[0]) * dt, (gy - bias[1]) * dt, (gz - bias[2]) * dt)

    def update_gyro(self, dt: float, gx: float, gy: float, gz: float) -> None:
        """Take a sample that has no usable accelerometer reading, as if the body did not accelerate."""
        c, bias, seen = self.strapdown.matrix, self.accel_bias, 0.0 if self.status & NO_TILT else 1.0
        gravity = seen * GRAVITY / self.stages.tilt.block.gain
        self.update(
            dt,
            gx,
            gy,
            gz,
            gravity * c[6] + seen * bias[0],
            gravity * c[7] + seen * bias[1],
            gravity * c[8] + seen * bias[2],
        )

    def update_mag(self, x: float, y: float, z: float) -> None:
        """Take the field, in any one unit, after the `update` of the same instant."""
        heading = self.stages.heading
        if not self.status & NO_TILT:
            heading.compass.field.take(self.strapdown.matrix, x, y, z)
            if not heading.model.has_field and heading.adopt_field():
                self.status |= MAG_USED | NORTH_KNOWN
                self._publish(not self.field_forgotten)

    def update_speed(self, forward: float, sigma: float, age: float) -> None:
        """Take the base's forward speed, as it was `age` seconds before the last sample."""
        if self.status & NO_TILT:
            return
        if self.age == 0.0 and self.strapdown.count == 0 and not self.history.kept:
            self._align(forward, self._forward_yaw())
        if self.history.look_back(self.strapdown, age):
            self.speeds.take_speed(self.history, self.strapdown, forward, sigma)

    def update_velocity(self, east: float, north: float, sigma: float, age: float) -> None:
        """Take a GNSS velocity, likewise."""
        self.expect_north()
        if not self.status & NO_TILT and self.history.look_back(self.strapdown, age):
            self.velocities.take(self.history, self.strapdown, east, north, sigma)

    def update_yaw_rate(self, rate: float, sigma: float) -> None:
        """Take odometry's rate about the vertical.

        Only its steady spells count, so its age does not matter.
        """
        if not self.status & NO_TILT:
            self.stages.yaw.wheels.take(rate, sigma)

    def update_heading(self, yaw: float, sigma: float, age: float) -> None:
        """Take the true yaw of the forward axis, as it was `age` seconds before the last sample."""
        heading, history = self.stages.heading, self.history
        self.expect_north()
        if (
            self.status & NO_TILT
            or abs(dot(self.strapdown.matrix, 6, self.stages.tilt.speed.forward, 0)) > _STEEPEST_HEADING
        ):
            return
        if age > 0.0 and not history.look_back(self.strapdown, age):
            return
        offset = wrap_angle(
            yaw + (history.turned if age > 0.0 else 0.0) + self.stages.declination - self._forward_yaw()
        )
        first = (
            heading.source != OUTSIDE_NORTH
            and heading.outside.open_weight == 0.0
            and not heading.outside.given
        )
        heading.outside.take(yaw, offset, sigma)
        if first and heading.outside.trust.believed:
            heading.adopt(offset - self.output.rate * self.strapdown.seconds, sigma * sigma)
            self.status = self.status & ~(MAG_USED | MAG_DISTURBED) | HEADING_USED | NORTH_KNOWN
            self._publish(True)

    def correct(self, trace: Floats, tracing: bool) -> None:
        """Fold in the block that is `due`, at once. If `tracing`, write it into `trace`: TRACE_SIZE zeros."""
        samples, cut_short, gap_after = self.strapdown.count, self.cut_short, self.gap_after
        self._close_block()
        while self.stages.next != IDLE:
            self._run_step(trace, tracing)
        if tracing and not self.status & NO_TILT:
            write_tail(self.stages, trace)
            trace[TRACE_TAIL + TAIL_SAMPLES], trace[TRACE_TAIL + TAIL_SHIFT] = (
                float(samples),
                self.yaw_shift - self.stages.declination,
            )
            trace[TRACE_TAIL + TAIL_CUT_SHORT], trace[TRACE_TAIL + TAIL_GAP_AFTER] = (
                float(cut_short),
                float(gap_after),
            )

    def finish_correction(self) -> None:
        """Take the steps of a correction that are still left."""
        while self.stages.next != IDLE:
            self._run_step(self.work, False)

    def drop_block(self) -> None:
        """Forget the open block's samples and aids."""
        self.strapdown.begin()
        self.history.reset()
        self.stages.heading.drop_block()
        self.speeds.weight, self.velocities.weight, self.due = 0.0, 0.0, False

    def use_gyro_errors(self) -> None:
        """Have the strapdown take off the gyro's errors as tilt now has them."""
        x, strapdown = self.stages.tilt.model.kalman.x, self.strapdown
        for i in range(3):
            strapdown.bias[i], strapdown.gains[i] = x[BIAS + i], 1.0 - x[SCALE + i]

    def _work(self, dt: float) -> None:
        """Go on with the correction, for as long as a sample of `dt` allows."""
        if self.due:
            self.finish_correction()
        if self.due:
            self._close_block()
        while self.stages.next != IDLE:
            self._run_step(self.work, False)
            dt -= _STEP_TIME
            if dt < _STEP_TIME:
                break

    def _close_block(self) -> None:
        stages, tilt = self.stages, self.stages.tilt
        self.strapdown.close(tilt.block)
        tilt.aided = tilt.aided or self.speeds.weight + self.velocities.weight > 0.0
        self.speeds.close(tilt.speed.aid, tilt.block)
        self.velocities.close(tilt.velocity.aid, tilt.block)
        stages.heading.close(tilt.block.seconds)
        self.age = min(self.age + tilt.block.seconds, 2.0 * _SETTLING_TIME)
        stages.next, self.due, self.cut_short, self.gap_after = TILT_FEATURES, False, -1, -1

    def _run_step(self, trace: Floats, tracing: bool) -> None:
        stages, correction = self.stages, self.stages.tilt.correction
        step = stages.run_step(trace, tracing)
        if step >= TILT_CORRECTION and stages.is_wrecked():
            self.reset()
        elif step == TILT_CORRECTION and stages.is_upside_down():
            self._turn_over()
        elif step == TILT_CORRECTION and self.age < _SETTLING_TIME and stages.take_large_offset():
            self.restart()
            self.strapdown.turn(0.0, 0.0, self.yaw_shift)
        elif step == TILT_CORRECTION:
            self.strapdown.level(correction[0], correction[1])
            self.use_gyro_errors()
            self.output.rate = stages.offset_rate()
            if self.age > _SETTLING_TIME:
                self.output.ease_tilt(correction[0], correction[1])
        elif step == HEADING_CORRECTION:
            self.corrections = (self.corrections + 1) & 0xFFFFFF
            self.status = self.status if stages.heading.provisional else stages.status()
            self.output.rate = stages.offset_rate()
            if stages.heading.source == NO_NORTH:
                self.output.behind += stages.yaw.given_back
            self._publish(not self.field_forgotten)
            self.field_forgotten = self.field_forgotten and not stages.heading.model.has_field

    def _turn_over(self) -> None:
        """Take the attitude afresh. The accelerometer's errors have stood in for being upside down."""
        self.stages.tilt.model.forget_constants()
        self.restart()
        self.skip(_LONGEST_GAP)

    def _align(self, speed: float, yaw: float) -> None:
        align(self.strapdown, self.stages.tilt.speed.forward, self.accel_bias, speed, yaw)
        self.status &= ~NO_TILT
        self._publish(False)

    def _forward_yaw(self) -> float:
        return forward_yaw(self.strapdown, self.stages.tilt.speed.forward)

    def _turn(self) -> float:
        """The estimate of the turn from tilt's frame to the output's."""
        offset = self.stages.heading.offset + self.output.rate * self.strapdown.seconds
        return offset + self.yaw_shift - self.stages.declination

    def _publish(self, gradually: bool) -> None:
        stages, x, up = self.stages, self.stages.tilt.model.kalman.x, self.stages.tilt.block.axes
        # Tilt has the bias about the level axes, and the later stages have it about the vertical.
        vertical = stages.vertical_bias() - dot(up, 6, x, BIAS)
        for i in range(3):
            self.gyro_bias[i], self.accel_bias[i] = x[BIAS + i] + vertical * up[6 + i], x[ACCEL_BIAS + i]
            self.hard_iron[i] = stages.heading.iron(i)
        self.bias_known = stages.is_bias_known(self.gyro_bias)
        if gradually and self.age > _SETTLING_TIME:
            self.output.ease(self._turn(), stages.yaw.resting)
        else:
            self.output.show(self._turn())
        self._publish_attitude()
        self._publish_covariance()

    def _publish_attitude(self) -> None:
        if self.unturned:
            for i in range(4):
                self.wxyz[i] = self.strapdown.q[i]
        else:
            self.output.write_attitude(self.wxyz, self.strapdown.q)

    def _publish_covariance(self) -> None:
        stages, out, strapdown = self.stages, self.attitude_covariance, self.strapdown
        yaw = stages.heading.stated_variance() + strapdown.lost_yaw
        unseen = strapdown.lost_tilt + stages.tilt.unseen_variance() + stages.yaw.hidden_tilt(stages.tilt)
        self.output.write_covariance(out, stages.tilt.model.kalman, stages.tilt.spread, unseen, yaw)
        if self.status & NO_TILT:
            out[0], out[1], out[3], out[4] = PI * PI, 0.0, 0.0, PI * PI
