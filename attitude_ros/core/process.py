"""How the errors grow over one block: the transition and the process noise."""

from .floats import Floats, zeros
from .kalman import Kalman
from .rotation import dot
from .scalars import PI, square
from .states import (
    ACCEL_BIAS,
    ACCEL_DELAY,
    ANGLE,
    GRAVITY,
    GYRO_BIAS,
    GYRO_GAIN,
    MOVING_STATES,
    STATES,
    VELOCITY,
)
from .strapdown import Strapdown

# What is known of an uncalibrated MEMS sensor before its first sample.
GYRO_BIAS_SIGMA = 0.0611  # rad/s
GYRO_SCALE_SIGMA = 0.00373
GYRO_CROSS_AXIS_SIGMA = 0.00147
ACCEL_BIAS_SIGMA = 0.0795  # m/s²
ACCEL_DELAY_SIGMA = 0.00883  # s

GYRO_NOISE = 0.000338  # rad/s/√Hz
# What the states leave unexplained grows with the rate of turn, and with the force that shakes the gyro.
GYRO_NOISE_PER_RATE = 0.000587  # √s
GYRO_NOISE_PER_FORCE = 0.000406  # rad/s/√Hz for each m/s²
GYRO_BIAS_WALK = 4.83e-05  # rad/s/√s
ACCEL_BIAS_WALK = 0.00105  # m/s²/√s
# At rest, an accelerometer bias and a tilt look alike, and together they would wander off without this.
ACCEL_BIAS_MEMORY = 3090.0  # s
# Gains follow the temperature. This also keeps their variances clear of single precision's rounding.
GYRO_GAIN_WALK = 9.96e-06  # 1/√s
VELOCITY_NOISE = 0.12  # m/s²/√Hz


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
        c, rate, v = self.matrix, self.rate, self.velocity
        fall = GRAVITY * self.span
        for j in range(columns):
            # The rate's error, about the body's axes.
            x, y, z = (
                e[GYRO_BIAS * stride + j],
                e[(GYRO_BIAS + 1) * stride + j],
                e[(GYRO_BIAS + 2) * stride + j],
            )
            for i in range(3):
                x += rate[i] * e[(GYRO_GAIN + i) * stride + j]
                y += rate[i] * e[(GYRO_GAIN + 3 + i) * stride + j]
                z += rate[i] * e[(GYRO_GAIN + 6 + i) * stride + j]
            # What that adds to the attitude's error, about the world's.
            east = -(c[0] * x + c[1] * y + c[2] * z)
            north = -(c[3] * x + c[4] * y + c[5] * z)
            up = -(c[6] * x + c[7] * y + c[8] * z)
            # Velocity gains from gravity through the tilt, from the turning frame and from the accelerometer.
            x = e[ACCEL_BIAS * stride + j]
            y = e[(ACCEL_BIAS + 1) * stride + j]
            z = e[(ACCEL_BIAS + 2) * stride + j]
            delay = e[ACCEL_DELAY * stride + j]
            e[VELOCITY * stride + j] += (
                fall * (e[(ANGLE + 1) * stride + j] + 0.5 * north)
                + (v[1] * up - v[2] * north)
                - (c[0] * x + c[1] * y + c[2] * z + self.swing[0] * delay)
            )
            e[(VELOCITY + 1) * stride + j] += (
                -fall * (e[ANGLE * stride + j] + 0.5 * east)
                + (v[2] * east - v[0] * up)
                - (c[3] * x + c[4] * y + c[5] * z + self.swing[1] * delay)
            )
            e[(VELOCITY + 2) * stride + j] += (
                v[0] * north - v[1] * east - self.vertical * (c[6] * x + c[7] * y + c[8] * z)
            )
            e[ANGLE * stride + j] += east
            e[(ANGLE + 1) * stride + j] += north
            e[(ANGLE + 2) * stride + j] += up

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
