"""The attitude filter: an error-state Kalman filter at two speeds."""

from math import atan2, cos, sin, sqrt

from .floats import Floats, zeros
from .kalman import (
    ACCEL_BIAS,
    ANGLE,
    GYRO_BIAS,
    GYRO_SCALE,
    POSITION,
    REDUCED_STATES,
    STATES,
    VELOCITY,
    Kalman,
)
from .rotation import PI, fill_level, fill_matrix, row_dot, turn_in_world, wrap_angle
from .status import HEADING_USED, MAG_DISTURBED, MAG_USED, NO_TILT, REST, SPEED_USED

GRAVITY = 9.80665  # m/s²
TRACE_SIZE = STATES * STATES


def follow(mean: float, value: float, dt: float, tau: float) -> float:
    """One step of a first-order low-pass filter."""
    return mean + (value - mean) * dt / (tau + dt)


class Filter:
    """Attitude, its covariance and the sensor's biases, from finite samples in SI units."""

    def __init__(self) -> None:
        self.wheeled: bool = False
        self.initial_yaw: float = 0.0
        self.mounted: bool = False
        self.mount: Floats = zeros(4)
        self.lever: Floats = zeros(3)
        self.gyro_noise: float = 0.0
        self.gyro_range: float = 0.0
        self.reduced: bool = False
        self.declination: float = 0.0

        self.wxyz: Floats = zeros(4)
        self.attitude_covariance: Floats = zeros(9)
        self.gyro_bias: Floats = zeros(3)
        self.accel_bias: Floats = zeros(3)
        self.status: int = 0
        self.corrections: int = 0

        self.kalman: Kalman = Kalman()
        self.x: Floats = zeros(STATES)
        self.matrix: Floats = zeros(9)
        self.forward: Floats = zeros(3)
        self.sums: Floats = zeros(9)  # gyro, accel and world force over time
        self.matrix_sum: Floats = zeros(9)
        self.field: Floats = zeros(3)
        self.slow: Floats = zeros(10)
        self.elapsed: float = 0.0
        self.age: float = 0.0
        self.still: float = 0.0
        self.sway_power: float = 0.0
        self.field_age: float = 0.0
        self.field_count: int = 0
        self.strength: float = 0.0
        self.dip: float = 0.0
        self.disturbance: float = 0.0
        self.yaw_shift: float = 0.0
        self.speed: float = 0.0
        self.speed_sigma: float = 0.0
        self.mount[0] = 1.0
        self.reset()

    def remount(self) -> None:
        fill_matrix(self.matrix, self.mount)
        for i in range(3):
            self.forward[i] = self.matrix[i]
        fill_matrix(self.matrix, self.wxyz)

    def reset(self) -> None:
        """Forget everything."""
        self.kalman.size = REDUCED_STATES if self.reduced else STATES
        for i in range(STATES):
            self.x[i] = 0.0
        for i in range(3):
            self.kalman.forget(GYRO_BIAS + i, 0.041)
            self.kalman.forget(ACCEL_BIAS + i, 0.027)
            self.kalman.forget(GYRO_SCALE + i, 0.0046)
        self.yaw_shift = 0.0
        self.restart()

    def restart(self) -> None:
        """Forget the attitude, and keep the learnt biases."""
        for i in range(GYRO_BIAS):
            self.x[i] = 0.0
            self.kalman.forget(i, PI if i < VELOCITY else 6.2 if i < POSITION else 1.7)
        fill_level(self.wxyz, 0.0, 0.0, 1.0)
        self.remount()
        self.status = NO_TILT
        self.age, self.still, self.sway_power, self.field_age, self.speed_sigma = 0.0, 0.0, 0.1, 0.0, 0.0
        self._clear()
        self._publish()

    def restore_biases(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        x = self.x
        x[GYRO_BIAS], x[GYRO_BIAS + 1], x[GYRO_BIAS + 2] = gx, gy, gz
        x[ACCEL_BIAS], x[ACCEL_BIAS + 1], x[ACCEL_BIAS + 2] = ax, ay, az
        for i in range(3):
            self.kalman.forget(GYRO_BIAS + i, 0.003)
        self._publish()

    def set_declination(self, declination: float) -> None:
        if not self.status & (HEADING_USED | NO_TILT):
            self._turn(self.declination - declination)
        self.declination = declination

    def set_yaw(self, yaw: float) -> None:
        turn = wrap_angle(yaw - self._yaw())
        self.yaw_shift = wrap_angle(self.yaw_shift + turn)
        self._turn(turn)

    def note_turning(self) -> None:
        self.still = 0.0

    def turn(self, x: float, y: float, z: float) -> None:
        q = self.wxyz
        q[0] = -q[0]
        turn_in_world(q, -x, -y, -z)
        q[0] = -q[0]
        fill_matrix(self.matrix, q)

    def skip(self, seconds: float) -> None:
        for i in range(3):
            self.kalman.add_noise(ANGLE + i, min(0.25 * seconds * seconds, 1.0))
        self._publish()

    def update(self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        if self.status & NO_TILT:
            if ax * ax + ay * ay + az * az > 0.25:
                self._align(gx, gy, gz, ax, ay, az)
            return
        q, x, c, sums = self.wxyz, self.x, self.matrix, self.sums
        rx = (gx - x[GYRO_BIAS]) * (1.0 - x[GYRO_SCALE]) * dt
        ry = (gy - x[GYRO_BIAS + 1]) * (1.0 - x[GYRO_SCALE + 1]) * dt
        rz = (gz - x[GYRO_BIAS + 2]) * (1.0 - x[GYRO_SCALE + 2]) * dt
        q[0] = -q[0]
        turn_in_world(q, -rx, -ry, -rz)
        q[0] = -q[0]
        fill_matrix(c, q)
        bx, by, bz = ax - x[ACCEL_BIAS], ay - x[ACCEL_BIAS + 1], az - x[ACCEL_BIAS + 2]
        for i in range(3):
            sums[6 + i] += (c[3 * i] * bx + c[3 * i + 1] * by + c[3 * i + 2] * bz) * dt
        for i in range(9):
            self.matrix_sum[i] += c[i] * dt
        sums[0], sums[1], sums[2] = sums[0] + gx * dt, sums[1] + gy * dt, sums[2] + gz * dt
        sums[3], sums[4], sums[5] = sums[3] + ax * dt, sums[4] + ay * dt, sums[5] + az * dt
        self.elapsed += dt
        if self.elapsed > (0.2475 if self.reduced else 0.0975):
            self._correct()

    def update_gyro(self, dt: float, gx: float, gy: float, gz: float) -> None:
        if not self.status & NO_TILT:
            c = self.matrix
            self.update(dt, gx, gy, gz, GRAVITY * c[6], GRAVITY * c[7], GRAVITY * c[8])

    def update_mag(self, x: float, y: float, z: float) -> None:
        if self.status & (NO_TILT | HEADING_USED):
            return
        c = self.matrix
        for i in range(3):
            self.field[i] += c[3 * i] * x + c[3 * i + 1] * y + c[3 * i + 2] * z
        self.field_count += 1
        if not self.status & MAG_USED:
            self._turn(self._field_offset())
            self.kalman.forget(ANGLE + 2, 0.1)
            self.status |= MAG_USED
            self._clear_field()
            self._publish()

    def update_speed(self, forward: float, sigma: float) -> None:
        self.speed, self.speed_sigma = forward, sigma

    def update_heading(self, yaw: float, sigma: float) -> None:
        if self.status & NO_TILT:
            return
        residual = wrap_angle(yaw + self.yaw_shift - self._yaw())
        if self.status & HEADING_USED:
            self.kalman.observe(ANGLE + 2, residual, sigma * sigma)
            self._apply_error()
        else:
            self._turn(residual)
            self.kalman.forget(ANGLE + 2, sigma)
        self.status = self.status & ~MAG_USED | HEADING_USED
        self._publish()

    def write_trace(self, out: Floats) -> None:
        for i in range(TRACE_SIZE):
            out[i] = self.kalman.p[i]

    def _align(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        fill_level(self.wxyz, ax, ay, az)
        self._turn(self.initial_yaw - self.declination)
        slow = self.slow
        slow[0], slow[1], slow[2], slow[3], slow[4], slow[5] = gx, gy, gz, ax, ay, az
        for i in range(6, 10):
            slow[i] = 0.0
        for i in range(3):
            self.kalman.forget(ANGLE + i, 0.25 if i < 2 else 0.001)
        self.status = 0
        self._publish()

    def _yaw(self) -> float:
        return atan2(row_dot(self.matrix, 1, self.forward), row_dot(self.matrix, 0, self.forward))

    def _turn(self, angle: float) -> None:
        turn_in_world(self.wxyz, 0.0, 0.0, angle)
        fill_matrix(self.matrix, self.wxyz)
        self._clear_field()

    def _field_offset(self) -> float:
        return wrap_angle(atan2(self.field[0], self.field[1]) - self.declination + self.yaw_shift)

    def _correct(self) -> None:
        """Fold the samples since the last correction into the estimate."""
        self.age = min(self.age + self.elapsed, 1000.0)
        self._propagate()
        self._observe_rest()
        if self.speed_sigma > 0.0:
            self._observe_speed()
        else:
            self._observe_velocity()
        if self.field_count > 0:
            self._observe_field()
        self._apply_error()
        self._clear()
        self._publish()
        self.corrections = (self.corrections + 1) & 0xFFFFFF

    def _spin(self) -> float:
        total = 0.0
        for i in range(3):
            rate = self.sums[i] / self.elapsed - self.x[GYRO_BIAS + i]
            total += rate * rate
        return total

    def _propagate(self) -> None:
        k, x, span, spin = self.kalman, self.x, self.elapsed, self._spin()
        for i in range(2):
            x[POSITION + i] += span * (x[VELOCITY + i] + 0.5 * self.sums[6 + i])
            x[VELOCITY + i] += self.sums[6 + i]
            k.couple(POSITION + i, VELOCITY + i, span)
        x[VELOCITY + 2] += self.sums[8] - GRAVITY * span
        for i in range(3):
            for j in range(3):
                lean = -self.matrix_sum[3 * i + j]
                k.couple(ANGLE + i, GYRO_BIAS + j, lean)
                if not self.reduced:
                    k.couple(ANGLE + i, GYRO_SCALE + j, lean * (self.sums[j] / span - x[GYRO_BIAS + j]))
                    k.couple(VELOCITY + i, ACCEL_BIAS + j, lean)
        k.couple(VELOCITY, ANGLE + 1, GRAVITY * span)
        k.couple(VELOCITY + 1, ANGLE, -GRAVITY * span)
        k.transition()
        for i in range(3):
            k.add_noise(ANGLE + i, span * (1e-9 + 7e-7 * spin * (1.0 + spin)))
            k.add_noise(GYRO_BIAS + i, span * 1.2e-9)
            k.add_noise(VELOCITY + i, span * 4.4e-4)
            k.add_noise(ACCEL_BIAS + i, span * 2e-6)

    def _observe_rest(self) -> None:
        k, span, steady = self.kalman, self.elapsed, True
        for i in range(6):
            mean = self.sums[i] / span
            steady = steady and abs(mean - self.slow[i]) < (0.008 if i < 3 else 0.08)
            self.slow[i] = follow(self.slow[i], mean, span, 0.5)
            if i < 3:
                limit = 0.011 + 4.0 * sqrt(abs(k.variance(GYRO_BIAS + i)))
                steady = steady and abs(mean - self.x[GYRO_BIAS + i]) < limit
        self.still = min(self.still + span, 100.0) if steady else 0.0
        self.status &= ~REST
        if self.still > 0.56:
            self.status |= REST
            for i in range(3):
                k.observe(GYRO_BIAS + i, self.sums[i] / span - self.x[GYRO_BIAS + i], 2e-6 / span)

    def _observe_velocity(self) -> None:
        x, span, slow, sway = self.x, self.elapsed, self.slow, 0.0
        for i in range(2):
            slow[6 + i] = follow(slow[6 + i], self.sums[6 + i] / span, span, 0.35)
            slow[8 + i] = follow(slow[8 + i], 0.0, span, 0.35) + self.sums[6 + i] - slow[6 + i] * span
            sway += slow[8 + i] * slow[8 + i]
        self.sway_power = follow(self.sway_power, sway, span, min(self.age, 18.0))
        motion = max(self.sway_power, 6.0 * sway)
        for i in range(2):
            self.kalman.observe(VELOCITY + i, -x[VELOCITY + i], (3.6e-5 + 1.5 * motion) / span)
            self.kalman.observe(POSITION + i, -x[POSITION + i], (5.8 + 16.0 * motion) / span)
        x[VELOCITY + 2] = 0.0
        self.kalman.forget(VELOCITY + 2, 1.0)
        self.status &= ~SPEED_USED

    def _observe_speed(self) -> None:
        for i in range(3):
            residual = self.speed * row_dot(self.matrix, i, self.forward) - self.x[VELOCITY + i]
            self.kalman.observe(VELOCITY + i, residual, self.speed_sigma * self.speed_sigma + 0.04)
        for i in range(2):
            self.x[POSITION + i] = 0.0
            self.kalman.forget(POSITION + i, 1.7)
        self.speed_sigma = 0.0
        self.status |= SPEED_USED

    def _observe_field(self) -> None:
        span, field = self.elapsed, self.field
        level = sqrt(field[0] * field[0] + field[1] * field[1])
        strength = sqrt(level * level + field[2] * field[2]) / self.field_count
        dip = atan2(field[2], level)
        if self.field_age > 0.0 and self.strength > 0.0:
            stretch = min(strength / self.strength - 1.0, 1.0)
            change = stretch * stretch + (dip - self.dip) * (dip - self.dip)
            self.disturbance = max(min(change, 0.8), follow(self.disturbance, change, span, 1.8))
            noise = (0.02 + 0.014 * self._spin() + 10.0 * self.disturbance) / span
            self.kalman.observe(ANGLE + 2, self._field_offset(), noise)
            self.status = self.status & ~MAG_DISTURBED | (MAG_DISTURBED if self.disturbance > 0.02 else 0)
        else:
            self.disturbance = 0.0
        self.strength = follow(self.strength, strength, span, self.field_age)
        self.dip = follow(self.dip, dip, span, self.field_age)
        self.field_age = min(self.field_age + span, 400.0)

    def _apply_error(self) -> None:
        error, x = self.kalman.error, self.x
        turn_in_world(self.wxyz, error[ANGLE], error[ANGLE + 1], error[ANGLE + 2])
        fill_matrix(self.matrix, self.wxyz)
        c, s = cos(error[ANGLE + 2]), sin(error[ANGLE + 2])
        x[VELOCITY], x[VELOCITY + 1] = (
            c * x[VELOCITY] - s * x[VELOCITY + 1],
            s * x[VELOCITY] + c * x[VELOCITY + 1],
        )
        for i in range(STATES):
            x[i] += error[i] if i >= VELOCITY else 0.0
            error[i] = 0.0

    def _clear_field(self) -> None:
        self.field[0], self.field[1], self.field[2] = 0.0, 0.0, 0.0
        self.field_count = 0

    def _clear(self) -> None:
        for i in range(9):
            self.sums[i] = 0.0
            self.matrix_sum[i] = 0.0
        self._clear_field()
        self.elapsed = 0.0

    def _publish(self) -> None:
        for i in range(3):
            self.gyro_bias[i] = self.x[GYRO_BIAS + i]
            self.accel_bias[i] = self.x[ACCEL_BIAS + i]
            for j in range(3):
                self.attitude_covariance[3 * i + j] = self.kalman.p[i * STATES + j]
