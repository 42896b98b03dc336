"""The work of every sample: turn the attitude, and add to the integrals of the open block."""

from ..maths.floats import Floats, zeros
from ..maths.rotation import fill_matrix, turn_in_body, turn_in_world
from ..maths.vectors import clear
from .block import Block


class Strapdown:
    """The attitude in tilt's level frame, and the sums that `close` turns into a Block's means."""

    def __init__(self) -> None:
        self.q: Floats = zeros(4)
        self.matrix: Floats = zeros(9)  # the same attitude
        self.bias: Floats = zeros(3)  # rad/s: the rate is (gyro - bias) * gains
        self.gains: Floats = zeros(3)
        self.last: Floats = zeros(6)  # the latest gyro and accelerometer readings
        self.seconds: float = 0.0
        self.count: int = 0
        self.lost_tilt: float = 0.0
        self.lost_yaw: float = 0.0
        self.gyro: Floats = zeros(3)
        self.axes: Floats = zeros(9)
        self.first_axes: Floats = zeros(6)  # the matrix's first two rows when the block began
        self.delta_v: Floats = zeros(3)  # m/s: the integral of the accelerometer along the frame's axes
        self.delta_v_sum: Floats = zeros(2)  # of that at each sample
        self.gyro_rough: float = 0.0
        self.accel_rough: float = 0.0

    def integrate(self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        bias, gains = self.bias, self.gains
        self._take_readings(gx, gy, gz, ax, ay, az)
        x, y, z = (gx - bias[0]) * gains[0], (gy - bias[1]) * gains[1], (gz - bias[2]) * gains[2]
        turn_in_body(self.q, x * dt, y * dt, z * dt)
        fill_matrix(self.matrix, self.q)
        self._add_to_sums(dt)
        self.seconds += dt
        self.count += 1

    def turn(self, x: float, y: float, z: float) -> None:
        """Turn the attitude by a rotation vector about the frame's axes."""
        turn_in_world(self.q, x, y, z)
        fill_matrix(self.matrix, self.q)

    def level(self, x: float, y: float) -> None:
        """Apply a correction of the tilt to the attitude, and to the few samples since its block ended."""
        delta_v, matrix, first = self.delta_v, self.matrix, self.first_axes
        for i in range(6):
            first[i] -= matrix[i]
        self.turn(x, y, 0.0)
        for i in range(6):
            first[i] += matrix[i]
        for i in range(2):
            change = y * delta_v[2] if i == 0 else -x * delta_v[2]
            delta_v[i] += change
            self.delta_v_sum[i] += 0.5 * (self.count + 1) * change

    def add_unseen(self, x: float, y: float, z: float) -> None:
        """The body may have turned unseen: these are the variances about the sensor's axes, rad²."""
        matrix = self.matrix
        vertical = x * matrix[6] * matrix[6] + y * matrix[7] * matrix[7] + z * matrix[8] * matrix[8]
        self.lost_tilt, self.lost_yaw = self.lost_tilt + x + y + z - vertical, self.lost_yaw + vertical

    def close(self, block: Block) -> None:
        """Write the means, and begin the next block."""
        per_second, per_sample = 1.0 / self.seconds, 1.0 / self.count
        block.seconds, block.sample_time = self.seconds, self.seconds * per_sample
        for i in range(9):
            block.axes[i] = self.axes[i] * per_second
        for i in range(6):
            block.axes_rate[i] = (self.matrix[i] - self.first_axes[i]) * per_second
        for i in range(3):
            block.gyro[i], block.raw_force[i] = self.gyro[i] * per_second, self.delta_v[i] * per_second
        for i in range(2):
            block.late_gain[i] = self.delta_v[i] - self.delta_v_sum[i] * per_sample
        block.gyro_rough, block.accel_rough = self.gyro_rough * per_sample, self.accel_rough * per_sample
        block.lost_tilt, block.lost_yaw = self.lost_tilt, self.lost_yaw
        self.begin()

    def begin(self) -> None:
        clear(self.gyro, 3)
        clear(self.axes, 9)
        clear(self.delta_v, 3)
        clear(self.delta_v_sum, 2)
        for i in range(6):
            self.first_axes[i] = self.matrix[i]
        self.gyro_rough, self.accel_rough = 0.0, 0.0
        self.seconds, self.count, self.lost_tilt, self.lost_yaw = 0.0, 0, 0.0, 0.0

    def _take_readings(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """firmware/fast_loops.py replaces this and the next."""
        last = self.last
        x, y, z = gx - last[0], gy - last[1], gz - last[2]
        self.gyro_rough += x * x + y * y + z * z
        x, y, z = ax - last[3], ay - last[4], az - last[5]
        self.accel_rough += x * x + y * y + z * z
        last[0], last[1], last[2], last[3], last[4], last[5] = gx, gy, gz, ax, ay, az

    def _add_to_sums(self, dt: float) -> None:
        """The latest readings, at the present attitude."""
        gyro, last, delta_v, c, axes = self.gyro, self.last, self.delta_v, self.matrix, self.axes
        ax, ay, az = last[3], last[4], last[5]
        for i in range(3):
            k = 3 * i
            x, y, z = c[k] * dt, c[k + 1] * dt, c[k + 2] * dt
            axes[k], axes[k + 1], axes[k + 2] = axes[k] + x, axes[k + 1] + y, axes[k + 2] + z
            delta_v[i] += x * ax + y * ay + z * az
            gyro[i] += last[i] * dt
        self.delta_v_sum[0] += delta_v[0]
        self.delta_v_sum[1] += delta_v[1]
