"""The work of every sample: turn the attitude, and add to the integrals that a correction reads."""

from .maths.floats import Floats, zeros
from .maths.gravity import GRAVITY
from .maths.rotation import dot, fill_matrix, turn_in_body, turn_in_world
from .states import ACCEL_BIAS, GYRO_BIAS, GYRO_GAIN


class Strapdown:
    """The attitude, and a block: the samples since the last correction."""

    def __init__(self) -> None:
        self.q: Floats = zeros(4)
        self.matrix: Floats = zeros(9)  # the same attitude
        self.calibrated: bool = True  # the gyro's gain errors are estimated
        self.now: Floats = zeros(3)  # the latest corrected rate, rad/s
        self.elapsed: float = 0.0  # s in this block
        self.blind: float = 0.0  # s of those with no accelerometer
        self.count: int = 0
        self.age: float = 0.0  # s from the first sample to the start of this block
        # Integrals over time, which `close` turns into the block's means.
        self.gyro: Floats = zeros(3)  # as read
        self.accel: Floats = zeros(3)  # as read
        self.force: Floats = zeros(3)  # the corrected specific force, along the world's axes
        self.mean_matrix: Floats = zeros(9)
        self.spin: float = 0.0  # the squared rate
        # Set by `close`: the mean rate less the bias, about the body's axes and about the world's.
        self.rate: Floats = zeros(3)
        self.world_rate: Floats = zeros(3)

    def integrate(
        self, state: Floats, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float
    ) -> None:
        """Take one sample, corrected by the errors in `state`."""
        gyro, accel, force, c, mean = self.gyro, self.accel, self.force, self.matrix, self.mean_matrix
        gyro[0], gyro[1], gyro[2] = gyro[0] + gx * dt, gyro[1] + gy * dt, gyro[2] + gz * dt
        accel[0], accel[1], accel[2] = accel[0] + ax * dt, accel[1] + ay * dt, accel[2] + az * dt
        x, y, z = gx - state[GYRO_BIAS], gy - state[GYRO_BIAS + 1], gz - state[GYRO_BIAS + 2]
        if self.calibrated:
            x, y, z = (
                x - (state[GYRO_GAIN] * x + state[GYRO_GAIN + 1] * y + state[GYRO_GAIN + 2] * z),
                y - (state[GYRO_GAIN + 3] * x + state[GYRO_GAIN + 4] * y + state[GYRO_GAIN + 5] * z),
                z - (state[GYRO_GAIN + 6] * x + state[GYRO_GAIN + 7] * y + state[GYRO_GAIN + 8] * z),
            )
        self.now[0], self.now[1], self.now[2] = x, y, z
        self.spin += (x * x + y * y + z * z) * dt
        turn_in_body(self.q, x * dt, y * dt, z * dt)
        fill_matrix(c, self.q)

        x = (ax - state[ACCEL_BIAS]) * dt
        y = (ay - state[ACCEL_BIAS + 1]) * dt
        z = (az - state[ACCEL_BIAS + 2]) * dt
        force[0] += c[0] * x + c[1] * y + c[2] * z
        force[1] += c[3] * x + c[4] * y + c[5] * z
        force[2] += c[6] * x + c[7] * y + c[8] * z
        for i in range(9):
            mean[i] += c[i] * dt
        self.elapsed += dt
        self.count += 1

    def integrate_gyro(self, state: Floats, dt: float, gx: float, gy: float, gz: float) -> None:
        """Take a sample that has no accelerometer reading, as if the body did not accelerate."""
        c = self.matrix
        ax = GRAVITY * c[6] + state[ACCEL_BIAS]
        ay = GRAVITY * c[7] + state[ACCEL_BIAS + 1]
        az = GRAVITY * c[8] + state[ACCEL_BIAS + 2]
        self.integrate(state, dt, gx, gy, gz, ax, ay, az)
        self.blind += dt

    def turn(self, x: float, y: float, z: float) -> None:
        """Turn the attitude by a rotation vector about the world's axes."""
        turn_in_world(self.q, x, y, z)
        fill_matrix(self.matrix, self.q)

    def close(self, state: Floats) -> None:
        """Turn the integrals into means."""
        scale = 1.0 / self.elapsed
        for i in range(3):
            self.gyro[i] *= scale
            self.accel[i] *= scale
            self.force[i] *= scale
            self.rate[i] = self.gyro[i] - state[GYRO_BIAS + i]
        for i in range(9):
            self.mean_matrix[i] *= scale
        for i in range(3):
            self.world_rate[i] = dot(self.mean_matrix, 3 * i, self.rate, 0)
        self.spin *= scale

    def clear(self) -> None:
        """Start a block."""
        for i in range(3):
            self.gyro[i], self.accel[i], self.force[i] = 0.0, 0.0, 0.0
        for i in range(9):
            self.mean_matrix[i] = 0.0
        self.spin, self.elapsed, self.blind, self.count = 0.0, 0.0, 0.0, 0
