"""The attitude filter: tilt, then heading, and what users get of the two. See docs/filter.md."""

from math import atan2, cos, sin

from .heading.heading import Heading
from .heading.states import RESIDUAL_BIAS
from .intake.clipping import LOWEST_RANGE, GyroRange
from .maths.angles import fill_from_angles, pitch_of, roll_of, yaw_of
from .maths.floats import Floats, zeros
from .maths.gravity import GRAVITY
from .maths.rotation import dot, fill_level, fill_matrix, turn_in_body
from .maths.scalars import PI, clamp, square, wrap_angle
from .status import (
    HEADING_USED,
    MAG_DISTURBED,
    MAG_USED,
    NO_TILT,
    REST,
    SATURATED,
    SPEED_REJECTED,
    SPEED_USED,
    VEHICLE,
    VELOCITY_USED,
)
from .tilt.states import ACCEL_BIAS, ANGLE, BIAS
from .tilt.strapdown import PERIOD, REDUCED_PERIOD
from .tilt.tilt import LEAST_TILT_VARIANCE, UNSEEN_TILT_VARIANCE, Tilt
from .trace import (
    TAIL_COMPASS,
    TAIL_CUT_SHORT,
    TAIL_DRIFT,
    TAIL_FOLLOWED,
    TAIL_GAP_AFTER,
    TAIL_LOST_YAW,
    TAIL_NORTH,
    TAIL_NORTH_SHIFT,
    TAIL_SAMPLES,
    TAIL_SHIFT,
    TAIL_TILT_SPREAD,
    TAIL_TILT_STATES,
    TAIL_YAW_SPREAD,
    TRACE_HEADING,
    TRACE_TAIL,
)

_LARGEST_BLOCK = 4000  # samples, for steps so short that they must be wrong
_WEAKEST_GRAVITY = 0.1 * GRAVITY  # a first reading below this is free fall
_STEEPEST_HEADING = 0.99  # the sine of a slope at which the forward axis has no heading to speak of
_UPRIGHT = 0.9999  # and at which it has none at all
_RESTORED_BIAS_SIGMA = 0.004  # rad/s: about what a power cycle changes
_RESTORED_ANGLE_SIGMA = 0.02  # rad: what a settled filter has in ordinary motion
_UNSEEN_RATE = 0.3  # rad/s: how fast the body may have turned in a gap, beyond its last rate
_LONGEST_GAP = 10.0  # s: after this, nothing more is left to forget
_LARGEST_STATE = 1e6  # beyond this, in any unit, input that no sensor gives has wrecked the filter
_MAG_SILENCE = 1.0  # s with no reading after which the compass no longer holds the heading

# A heading that comes late is turned to at this rate, so that the output has no step.
_SLEW_RATE = 0.6  # rad/s
_SLEW_AFTER = 1.5  # s from the first sample
_SMALL_TURN = 0.002  # rad: up to this half angle, two terms of the series are exact enough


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
        self.reduced: bool = False  # fewer states and corrections, for a slow board
        self.unturned: bool = False  # `wxyz` stays in tilt's frame, for the smoother
        # Outputs.
        self.wxyz: Floats = zeros(4)
        self.attitude_covariance: Floats = zeros(9)
        self.gyro_bias: Floats = zeros(3)
        self.accel_bias: Floats = zeros(3)
        self.hard_iron: Floats = zeros(3)  # in the magnetometer's unit, beyond its calibration
        self.status: int = 0
        self.corrections: int = 0  # counts them, and wraps

        self.tilt: Tilt = Tilt()
        self.heading: Heading = Heading()
        self.range: GyroRange = GyroRange()
        self.period: float = 0.0  # s between corrections
        self.due: bool = False  # the block is full. It is corrected with the next sample, so its aids are in.
        self.age: float = 0.0  # s from the first sample to this block, up to a little over _SLEW_AFTER
        self.declination: float = 0.0
        self.yaw_shift: float = 0.0  # rad that `set_yaw` has added to every heading source
        self.slew: float = 0.0  # rad by which the output's yaw is still behind
        self.field_forgotten: bool = False  # the yaw is known to be wrong, so it need not be left smoothly
        self.yaw_rate: float = 0.0  # rad/s at which the output turns away from tilt's frame
        self.half_cosine: float = 1.0  # of half the turn between the two
        self.half_sine: float = 0.0
        # For the trace.
        self.cut_short: int = 0  # samples from the last correction to a restart; -1 if there has been none
        self.gap_after: int = -1  # samples of this block before time passed unseen; -1 if none has
        self.north: int = 0  # the best source since the restart: 0 none, 1 the compass, 2 an outside one
        self.work: Floats = zeros(9)
        self.mount[0] = 1.0
        self.reset()

    def reset(self) -> None:
        """Forget everything but the settings."""
        self.tilt.fixed_bias = self.fixed_bias
        self.tilt.reset(self.reduced, self.gyro_noise)
        self.heading.reset()
        self.range.reset(self.gyro_range)
        self.period = REDUCED_PERIOD if self.reduced else PERIOD
        self.yaw_shift, self.field_forgotten = 0.0, False
        self.restart()

    def restart(self) -> None:
        """Forget the attitude, and keep what was learnt of the sensors."""
        block = self.tilt.block
        if self.cut_short < 0:
            self.cut_short = block.count
        self.gap_after, self.north = -1, 0
        block.q[0], block.q[1], block.q[2], block.q[3] = 1.0, 0.0, 0.0, 0.0
        block.turn(0.0, 0.0, self.initial_yaw - self.yaw_shift)
        self.tilt.restart()
        self.heading.restart()
        self.remount()
        self.status, self.slew, self.age, self.yaw_rate, self.due = NO_TILT, 0.0, 0.0, 0.0, False
        self._publish()

    def set_mount(self, roll: float, pitch: float, yaw: float, x: float, y: float, z: float) -> None:
        """The IMU's place on the base, as in a URDF joint: rad and m."""
        fill_from_angles(self.mount, roll, pitch, yaw)
        self.lever[0], self.lever[1], self.lever[2] = x, y, z
        self.remount()

    def remount(self) -> None:
        """Apply `wheeled`, `mount` and `lever`."""
        fill_matrix(self.work, self.mount)
        self.tilt.remount(self.wheeled, self.work, self.lever)

    def forget_field(self) -> None:
        """The magnetometer's conversion has changed: learn the field and take the heading afresh."""
        self.heading.forget_iron()
        self.slew, self.field_forgotten = 0.0, True
        self.status &= ~(MAG_USED | MAG_DISTURBED)
        self._publish()

    def restore_biases(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Start from the biases that an earlier run learnt."""
        kalman, variance = self.tilt.kalman, square(_RESTORED_BIAS_SIGMA)
        for i in range(3):
            kalman.forget(BIAS + i, gx if i == 0 else gy if i == 1 else gz, variance)
            kalman.x[ACCEL_BIAS + i] = ax if i == 0 else ay if i == 1 else az
            self.heading.kalman.forget(RESIDUAL_BIAS + i, 0.0, variance)
        self._publish()

    def restore_iron(self, x: float, y: float, z: float) -> None:
        """Start from the `hard_iron` that an earlier run learnt."""
        self.forget_field()
        known = self.heading.compass.known_iron
        known[0], known[1], known[2] = x, y, z
        self._publish()

    def restore_attitude(self, w: float, x: float, y: float, z: float) -> None:
        """Carry on from the unit quaternion that an earlier run ended with, after `restore_biases`."""
        block = self.tilt.block
        block.q[0], block.q[1], block.q[2], block.q[3] = w, x, y, z
        self.slew, self.age = 0.0, 2.0 * _SLEW_AFTER
        block.turn(0.0, 0.0, -self._output_turn())
        block.clear()
        for i in range(3):
            block.last[i], block.last[3 + i] = (
                self.gyro_bias[i],
                GRAVITY * block.matrix[6 + i] + self.accel_bias[i],
            )
        for i in range(2):
            self.tilt.kalman.forget(ANGLE + i, 0.0, square(_RESTORED_ANGLE_SIGMA))
        self.status &= ~NO_TILT
        self._publish()

    def set_declination(self, declination: float) -> None:
        """True yaw is magnetic yaw less this. It turns the output, unless an outside source holds that."""
        if self.heading.is_outside():
            self.heading.turn(declination - self.declination)
        self.declination = declination
        self._publish()

    def set_yaw(self, yaw: float) -> None:
        """Turn the output so that its yaw is this now, and turn the heading sources with it."""
        self.slew = 0.0
        self.yaw_shift = wrap_angle(self.yaw_shift + yaw - self._frame_yaw() - self._output_turn())
        self._publish()

    def roll(self) -> float:
        """Of `wxyz`, about the fixed axes x, y and z in turn, rad."""
        return roll_of(self.wxyz)

    def pitch(self) -> float:
        return pitch_of(self.wxyz)

    def yaw(self) -> float:
        return yaw_of(self.wxyz)

    def rate(self, axis: int) -> float:
        """The last gyro reading less its bias, about one of the sensor's axes, rad/s."""
        return self.tilt.block.last[axis] - self.gyro_bias[axis]

    def skip(self, seconds: float) -> None:
        """Time has passed unseen: hold the attitude, and widen its covariance."""
        block, rate = self.tilt.block, square(_UNSEEN_RATE)
        for i in range(3):
            rate += square(block.last[i] - self.gyro_bias[i])
        variance = min(rate * square(min(seconds, _LONGEST_GAP)), 1.0)
        block.lost_tilt, block.lost_yaw = block.lost_tilt + 2.0 * variance, block.lost_yaw + variance
        self.gap_after = block.count
        self._publish()

    def turn(self, x: float, y: float, z: float) -> None:
        """Turn by a rotation vector about the body's axes, with no time passing."""
        turn_in_body(self.tilt.block.q, x, y, z)
        self.tilt.block.turn(0.0, 0.0, 0.0)
        self._publish_attitude()

    def update(self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take a sample. The rate holds over the `dt` that ends at it; the first one sets the tilt."""
        if self.due:
            self.correct(self.work, False)
        if not self.status & NO_TILT:
            self.tilt.block.integrate(self.tilt.kalman.x, dt, gx, gy, gz, ax, ay, az)
            self._finish_sample(dt, gx, gy, gz)
        elif ax * ax + ay * ay + az * az > square(_WEAKEST_GRAVITY):
            self._align(gx, gy, gz, ax, ay, az)
        else:
            self.update_gyro(dt, gx, gy, gz)

    def update_gyro(self, dt: float, gx: float, gy: float, gz: float) -> None:
        """Take a sample that has no usable accelerometer reading."""
        if self.due:
            self.correct(self.work, False)
        if self.status & NO_TILT:
            bias, last = self.gyro_bias, self.tilt.block.last
            last[0], last[1], last[2] = gx, gy, gz
            self.turn((gx - bias[0]) * dt, (gy - bias[1]) * dt, (gz - bias[2]) * dt)
        else:
            self.tilt.block.integrate_gyro(self.tilt.kalman.x, dt, gx, gy, gz)
            self._finish_sample(dt, gx, gy, gz)

    def update_mag(self, x: float, y: float, z: float) -> None:
        """Take the field, in any one unit, after the `update` of the same instant."""
        if not self.status & NO_TILT:
            turn = self.heading.take_field(self.tilt.block.matrix, x, y, z)
            if not (self.heading.compass.started or self.status & MAG_USED or self.heading.is_outside()):
                self.status |= MAG_USED
                self._ease(turn)
                self._publish()

    def update_speed(self, forward: float, sigma: float, age: float) -> None:
        """Take the base's forward speed, as it was `age` seconds before the last sample."""
        tilt = self.tilt
        if self.status & NO_TILT:
            return
        if self.age == 0.0 and tilt.block.count == 0 and not tilt.aids.given:
            self._align_in_turn(forward)
        tilt.aids.take_speed(tilt.block, tilt.kalman.x, forward, sigma, age)

    def update_velocity(self, east: float, north: float, sigma: float, age: float) -> None:
        """Take a GNSS velocity, likewise."""
        if not self.status & NO_TILT:
            self.tilt.aids.take_velocity(self.tilt.block, self.tilt.kalman.x, east, north, sigma, age)

    def update_yaw_rate(self, rate: float, sigma: float, age: float) -> None:
        """Take odometry's rate about the vertical, likewise."""
        if not self.status & NO_TILT:
            self.tilt.aids.take_yaw_rate(self.tilt.block, self.tilt.kalman.x, rate, sigma, age)

    def update_heading(self, yaw: float, sigma: float, age: float) -> None:
        """Take the true yaw of the forward axis, likewise."""
        tilt, heading = self.tilt, self.heading
        if self.status & NO_TILT or abs(dot(tilt.block.matrix, 6, tilt.nose, 0)) > _STEEPEST_HEADING:
            return
        turned = 0.0
        if age > 0.0:
            if not tilt.aids.history.look_back(tilt.block, tilt.kalman.x, age):
                return
            turned = tilt.aids.history.turned
        turn = heading.take_outside(wrap_angle(yaw + turned + self.declination - self._frame_yaw()), sigma)
        if not self.status & HEADING_USED:
            self.status = self.status & ~(MAG_USED | MAG_DISTURBED) | HEADING_USED
            self._ease(turn)
            self._publish()

    def correct(self, trace: Floats, tracing: bool) -> None:
        """Fold in the block that is `due`. If `tracing`, write it into `trace`, which is TRACE_SIZE zeros."""
        tilt, heading = self.tilt, self.heading
        tilt.correct(trace, 0 if tracing else -1)
        self.range.measure_noise(tilt.block)
        heading.correct(tilt, self.declination, trace, TRACE_HEADING if tracing else -1)
        self.corrections, self.due = (self.corrections + 1) & 0xFFFFFF, False
        if not (
            tilt.kalman.magnitude() + heading.kalman.magnitude() < _LARGEST_STATE and heading.variance >= 0.0
        ):
            self.reset()
            return
        self.yaw_rate = heading.rate
        self.age = min(self.age + tilt.block.seconds, 2.0 * _SLEW_AFTER)
        self._ease(heading.jump)
        self.field_forgotten = self.field_forgotten and not heading.compass.started
        self.status = self.status & SATURATED | self._tilt_status() | self._heading_status()
        self.north = max(self.north, 2 if heading.is_outside() else 1 if heading.compass.started else 0)
        if tracing:
            self._write_tail(trace)
        self.cut_short, self.gap_after = -1, -1
        tilt.start_block()
        self._publish()

    def _write_tail(self, trace: Floats) -> None:
        tilt, block, heading = self.tilt, self.tilt.block, self.heading
        trace[TRACE_TAIL + TAIL_SAMPLES] = float(block.count)
        trace[TRACE_TAIL + TAIL_CUT_SHORT] = float(self.cut_short)
        trace[TRACE_TAIL + TAIL_GAP_AFTER] = float(self.gap_after)
        trace[TRACE_TAIL + TAIL_NORTH] = float(self.north)
        trace[TRACE_TAIL + TAIL_FOLLOWED] = 1.0 if heading.outside.followed else 0.0
        trace[TRACE_TAIL + TAIL_COMPASS] = 1.0 if heading.compass.started else 0.0
        trace[TRACE_TAIL + TAIL_TILT_STATES] = float(tilt.kalman.size)
        trace[TRACE_TAIL + TAIL_TILT_SPREAD] = tilt.spread
        trace[TRACE_TAIL + TAIL_YAW_SPREAD] = heading.variance / heading.own_variance
        trace[TRACE_TAIL + TAIL_LOST_YAW] = block.lost_yaw
        trace[TRACE_TAIL + TAIL_DRIFT] = self.yaw_rate * block.seconds
        trace[TRACE_TAIL + TAIL_SHIFT] = self.yaw_shift - self.declination
        trace[TRACE_TAIL + TAIL_NORTH_SHIFT] = heading.compass.shift

    def _align(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take the tilt from this reading, and keep the yaw."""
        block, last = self.tilt.block, self.tilt.block.last
        self._level(ax, ay, az, atan2(block.matrix[3], block.matrix[0]))
        block.clear()
        last[0], last[1], last[2], last[3], last[4], last[5] = gx, gy, gz, ax, ay, az
        self.status = 0
        self._publish()

    def _align_in_turn(self, speed: float) -> None:
        """The first reading was taken at this speed: take its centripetal force out."""
        block, last, nose, bias = self.tilt.block, self.tilt.block.last, self.tilt.nose, self.gyro_bias
        x, y, z = speed * (last[0] - bias[0]), speed * (last[1] - bias[1]), speed * (last[2] - bias[2])
        ax, ay = last[3] - y * nose[2] + z * nose[1], last[4] - z * nose[0] + x * nose[2]
        self._level(ax, ay, last[5] - x * nose[1] + y * nose[0], self._frame_yaw())
        block.clear()
        self._publish()

    def _level(self, ax: float, ay: float, az: float, yaw: float) -> None:
        """Make this reading point up, and give the forward axis that yaw."""
        block, bias = self.tilt.block, self.accel_bias
        fill_level(block.q, ax - bias[0], ay - bias[1], az - bias[2])
        fill_matrix(block.matrix, block.q)
        upright = abs(dot(block.matrix, 6, self.tilt.nose, 0)) > _UPRIGHT
        block.turn(0.0, 0.0, yaw if upright else yaw - self._frame_yaw())

    def _finish_sample(self, dt: float, gx: float, gy: float, gz: float) -> None:
        block = self.tilt.block
        if self.range.watching or gx * gx + gy * gy + gz * gz > LOWEST_RANGE * LOWEST_RANGE:
            self.range.watch(block, dt, gx, gy, gz)
            self.status = self.status | SATURATED if self.range.clipped else self.status & ~SATURATED
        if self.tilt.aids.history.kept:
            self.tilt.aids.history.note(block, self.tilt.kalman.x, dt)
        self.due = block.seconds > self.period or (block.count >= _LARGEST_BLOCK and block.seconds > 1e-6)
        half = 0.5 * self.yaw_rate * dt
        if self.slew != 0.0 or abs(half) > _SMALL_TURN:
            self.slew -= clamp(self.slew, _SLEW_RATE * dt)
            self._face(self._output_turn())
        else:
            cosine, sine, kept = self.half_cosine, self.half_sine, 1.0 - 0.5 * half * half
            self.half_cosine, self.half_sine = kept * cosine - half * sine, kept * sine + half * cosine
        self._publish_attitude()

    def _tilt_status(self) -> int:
        tilt, aids = self.tilt, self.tilt.aids
        status = (REST if tilt.rest.weight > 0.0 else 0) | (VEHICLE if tilt.is_vehicle() else 0)
        if aids.speed.fresh > 0.0:
            status |= SPEED_REJECTED if aids.speed_conflicts() else SPEED_USED | VEHICLE
        return status | VELOCITY_USED if aids.velocity.fresh > 0.0 else status

    def _heading_status(self) -> int:
        compass = self.heading.compass
        if self.heading.outside.followed:
            return HEADING_USED
        if not compass.started or compass.silence > _MAG_SILENCE:
            return 0
        return MAG_DISTURBED if compass.disturbed else MAG_USED

    def _frame_yaw(self) -> float:
        """Of the forward axis, in tilt's frame."""
        matrix, nose = self.tilt.block.matrix, self.tilt.nose
        return atan2(dot(matrix, 3, nose, 0), dot(matrix, 0, nose, 0))

    def _output_turn(self) -> float:
        """From tilt's frame to the output's."""
        offset = self.heading.offset + self.yaw_rate * self.tilt.block.seconds
        return offset + self.yaw_shift - self.declination - self.slew

    def _ease(self, turn: float) -> None:
        """The estimate has turned to a new heading: let the output follow gently, except at the start."""
        if self.age > _SLEW_AFTER and not self.field_forgotten:
            self.slew = wrap_angle(self.slew + turn)

    def _face(self, turn: float) -> None:
        """The output's quaternion keeps its sign when the turn wraps."""
        cosine, sine = cos(0.5 * turn), sin(0.5 * turn)
        sign = 1.0 if cosine * self.half_cosine + sine * self.half_sine >= 0.0 else -1.0
        self.half_cosine, self.half_sine = sign * cosine, sign * sine

    def _publish_attitude(self) -> None:
        q, wxyz, cosine, sine = self.tilt.block.q, self.wxyz, self.half_cosine, self.half_sine
        if self.unturned:
            cosine, sine = 1.0, 0.0
        wxyz[0], wxyz[1] = cosine * q[0] - sine * q[3], cosine * q[1] - sine * q[2]
        wxyz[2], wxyz[3] = cosine * q[2] + sine * q[1], cosine * q[3] + sine * q[0]

    def _publish(self) -> None:
        x, heading = self.tilt.kalman.x, self.heading
        for i in range(3):
            self.gyro_bias[i], self.accel_bias[i] = (
                x[BIAS + i] + heading.kalman.x[RESIDUAL_BIAS + i],
                x[ACCEL_BIAS + i],
            )
            self.hard_iron[i] = heading.compass.iron(heading.kalman, i)
        if self.status & NO_TILT:
            self.half_cosine, self.half_sine = 1.0, 0.0
        self._face(self._output_turn())
        self._publish_attitude()
        self._publish_covariance()

    def _publish_covariance(self) -> None:
        """Tilt's, turned to the output's axes, and heading's."""
        kalman, block, spread, out = (
            self.tilt.kalman,
            self.tilt.block,
            self.tilt.spread,
            self.attitude_covariance,
        )
        first, second = kalman.covariance(ANGLE, ANGLE), kalman.covariance(ANGLE + 1, ANGLE + 1)
        mean = spread * (0.5 * (first + second) + LEAST_TILT_VARIANCE) + 0.5 * block.lost_tilt
        mean += UNSEEN_TILT_VARIANCE
        difference, shared = 0.5 * spread * (first - second), spread * kalman.covariance(ANGLE, ANGLE + 1)
        cosine, sine = (
            square(self.half_cosine) - square(self.half_sine),
            2.0 * self.half_cosine * self.half_sine,
        )
        cosine, sine = cosine * cosine - sine * sine, 2.0 * cosine * sine
        difference, shared = cosine * difference - sine * shared, sine * difference + cosine * shared
        yaw = self.heading.variance + LEAST_TILT_VARIANCE + block.lost_yaw + square(self.slew)
        if self.status & NO_TILT:
            mean, difference, shared = PI * PI, 0.0, 0.0
        out[0], out[1], out[3], out[4], out[8] = (
            mean + difference,
            shared,
            shared,
            mean - difference,
            min(yaw, PI * PI),
        )
