"""How the errors grow over one block: the transition and the process noise."""

from .kalman import Kalman
from .maths.floats import Floats, zeros
from .maths.gravity import GRAVITY
from .maths.rotation import dot
from .maths.scalars import PI, square
from .states import ACCEL_BIAS, ACCEL_DELAY, ANGLE, GYRO_BIAS, GYRO_GAIN, MOVING_STATES, STATES, VELOCITY
from .strapdown import Strapdown

# What is known of an uncalibrated MEMS sensor before its first sample.
GYRO_BIAS_SIGMA = 0.0601  # rad/s
GYRO_SCALE_SIGMA = 0.00331
GYRO_CROSS_AXIS_SIGMA = 0.00214
ACCEL_BIAS_SIGMA = 0.0908  # m/s²
ACCEL_DELAY_SIGMA = 0.00768  # s

GYRO_NOISE = 0.0003  # rad/s/√Hz
# What the states leave unexplained grows with the rate of turn, and with the force that shakes the gyro.
GYRO_NOISE_PER_RATE = 0.000718  # √s
GYRO_NOISE_PER_FORCE = 0.000621  # rad/s/√Hz for each m/s²
GYRO_BIAS_WALK = 5.41e-05  # rad/s/√s
ACCEL_BIAS_WALK = 0.00103  # m/s²/√s
# At rest, an accelerometer bias and a tilt look alike, and together they would wander off without this.
ACCEL_BIAS_MEMORY = 3240.0  # s
# Gains follow the temperature. This also keeps their variances clear of single precision's rounding.
GYRO_GAIN_WALK = 1e-05  # 1/√s
VELOCITY_NOISE = 0.0263  # m/s²/√Hz


def forget_calibration(kalman: Kalman) -> None:
    """Know no more of the gyro and the accelerometer than their data sheets say."""
    for i in range(3):
        kalman.forget(GYRO_BIAS + i, 0.0, GYRO_BIAS_SIGMA)
        kalman.forget(ACCEL_BIAS + i, 0.0, ACCEL_BIAS_SIGMA)
        for j in range(3):
            kalman.forget(GYRO_GAIN + 3 * i + j, 0.0, GYRO_SCALE_SIGMA if i == j else GYRO_CROSS_AXIS_SIGMA)


class Process:
    """The transition F of the latest block, held as the few numbers that it is made of."""

    def __init__(self) -> None:
        self.span: float = 0.0  # s
        self.matrix: Floats = zeros(9)  # the attitude's integral over the block, s
        self.rate: Floats = zeros(3)  # rad/s, about the body's axes
        self.velocity: Floats = zeros(3)  # a vehicle's, m/s
        self.swing: Floats = zeros(2)  # the velocity gained for each second that the accelerometer lags
        self.vertical: float = 0.0  # 1 if the vertical velocity is followed

    def propagate(self, kalman: Kalman, block: Strapdown, vehicle: bool, gyro_noise: float) -> None:
        """Carry the state, its error and their covariance to the end of the block."""
        self._linearise(kalman, block, vehicle)
        self.advance(kalman.error, 1, 1)
        self.advance(kalman.p, STATES, kalman.size)
        kalman.transpose_moving()
        self.advance(kalman.p, STATES, MOVING_STATES)
        kalman.mirror_moving()
        self._add_noise(kalman, block, vehicle, gyro_noise if gyro_noise > 0.0 else GYRO_NOISE)

    def advance(self, e: Floats, stride: int, columns: int) -> None:
        """Multiply each column of the matrix `e` by F."""
        # All that the loop reads but `e` is held in variables, or C could not run it on a vector unit.
        c, fall, vertical = self.matrix, GRAVITY * self.span, self.vertical
        c0, c1, c2, c3, c4, c5, c6, c7, c8 = c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8]
        rate_x, rate_y, rate_z = self.rate[0], self.rate[1], self.rate[2]
        v_east, v_north, v_up = self.velocity[0], self.velocity[1], self.velocity[2]
        swing_east, swing_north = self.swing[0], self.swing[1]
        for j in range(columns):
            # The rate's error, about the body's axes.
            bias, gain = GYRO_BIAS * stride + j, GYRO_GAIN * stride + j
            x, y, z = e[bias], e[bias + stride], e[bias + 2 * stride]
            x += rate_x * e[gain] + rate_y * e[gain + stride] + rate_z * e[gain + 2 * stride]
            y += rate_x * e[gain + 3 * stride] + rate_y * e[gain + 4 * stride] + rate_z * e[gain + 5 * stride]
            z += rate_x * e[gain + 6 * stride] + rate_y * e[gain + 7 * stride] + rate_z * e[gain + 8 * stride]
            # What that takes from the attitude's error, about the world's.
            east = c0 * x + c1 * y + c2 * z
            north = c3 * x + c4 * y + c5 * z
            up = c6 * x + c7 * y + c8 * z
            # Velocity gains from gravity through the tilt, from the turning frame and from the accelerometer.
            angle, velocity, bias = ANGLE * stride + j, VELOCITY * stride + j, ACCEL_BIAS * stride + j
            x, y, z, delay = e[bias], e[bias + stride], e[bias + 2 * stride], e[ACCEL_DELAY * stride + j]
            e[velocity] += (
                fall * (e[angle + stride] - 0.5 * north)
                + (v_up * north - v_north * up)
                - (c0 * x + c1 * y + c2 * z + swing_east * delay)
            )
            e[velocity + stride] += (
                fall * (0.5 * east - e[angle])
                + (v_east * up - v_up * east)
                - (c3 * x + c4 * y + c5 * z + swing_north * delay)
            )
            e[velocity + 2 * stride] += (
                v_north * east - v_east * north - vertical * (c6 * x + c7 * y + c8 * z)
            )
            e[angle] -= east
            e[angle + stride] -= north
            e[angle + 2 * stride] -= up

    def _linearise(self, kalman: Kalman, block: Strapdown, vehicle: bool) -> None:
        state, force, turn, span = kalman.state, block.force, block.world_rate, block.elapsed
        self.span = span
        self.vertical = 1.0 if vehicle else 0.0
        free = 0.0 if vehicle else span
        self.swing[0] = free * (turn[1] * force[2] - turn[2] * force[1])
        self.swing[1] = free * (turn[2] * force[0] - turn[0] * force[2])
        for i in range(2):
            state[VELOCITY + i] += force[i] * span - self.swing[i] * state[ACCEL_DELAY]
        state[VELOCITY + 2] += self.vertical * (force[2] - GRAVITY) * span
        for i in range(3):
            self.rate[i] = block.rate[i]
            self.velocity[i] = self.vertical * state[VELOCITY + i]
        for i in range(9):
            self.matrix[i] = block.mean_matrix[i] * span

    def _add_noise(self, kalman: Kalman, block: Strapdown, vehicle: bool, gyro_noise: float) -> None:
        span, force = block.elapsed, block.force
        shaking = dot(force, 0, force, 0) - GRAVITY * (2.0 * force[2] - GRAVITY)
        angle_noise = span * (
            square(gyro_noise)
            + square(GYRO_NOISE_PER_RATE) * block.spin
            + square(GYRO_NOISE_PER_FORCE) * abs(shaking)
        )
        velocity_noise = span * square(VELOCITY_NOISE)
        for i in range(3):
            kalman.add_noise(ANGLE + i, angle_noise)
            kalman.add_noise(VELOCITY + i, velocity_noise if i < 2 or vehicle else 0.0)
            kalman.wander(GYRO_BIAS + i, span * square(GYRO_BIAS_WALK), GYRO_BIAS_SIGMA)
            kalman.wander(ACCEL_BIAS + i, span * square(ACCEL_BIAS_WALK), ACCEL_BIAS_SIGMA)
            kalman.state[ACCEL_BIAS + i] *= 1.0 - span / ACCEL_BIAS_MEMORY
        if block.calibrated:
            for i in range(9):
                kalman.wander(GYRO_GAIN + i, span * square(GYRO_GAIN_WALK), GYRO_CROSS_AXIS_SIGMA)
        for i in range(3):
            # An angle cannot be more than wholly unknown, and single precision needs it bounded.
            if kalman.variance(ANGLE + i) > 2.0 * PI * PI:
                kalman.hold(ANGLE + i, 2.0 * PI * PI)
