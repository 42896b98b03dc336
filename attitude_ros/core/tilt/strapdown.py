"""The work of every sample: turn the attitude, and add to the integrals that a correction reads."""

from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.rotation import dot, fill_matrix, turn_in_body, turn_in_world
from .states import ACCEL_BIAS, ACCEL_GAIN, BIAS, DELAY, SCALE, SKEW

# A block ends after this time. It is just under 0.2 s, so that rounding does not decide on which sample.
PERIOD = 0.1973  # s
REDUCED_PERIOD = 0.3973  # s


class Strapdown:
    """The attitude in tilt's level frame, whose yaw drifts, and a block: the samples since a correction."""

    def __init__(self) -> None:
        self.skewed: bool = True  # the gyro's cross-axis gains are among the states
        self.q: Floats = zeros(4)
        self.matrix: Floats = zeros(9)  # the same attitude
        self.last: Floats = zeros(6)  # the latest gyro and accelerometer readings
        self.seconds: float = 0.0
        self.count: int = 0
        self.lost_tilt: float = 0.0  # rad² that clipping or a gap hid
        self.lost_yaw: float = 0.0
        # Sums over the block, which `close` turns into means.
        self.gyro: Floats = zeros(3)  # as read
        self.axes: Floats = zeros(9)  # the attitude's matrix
        self.delta_v: Floats = zeros(3)  # the accelerometer's reading along the frame's axes; it stays ∫, m/s
        self.mean_delta_v: Floats = zeros(2)  # that integral, at each sample
        self.gyro_rough: float = 0.0  # the squared step from one reading to the next
        self.accel_rough: float = 0.0
        self.swing: Floats = zeros(6)  # the first two rows of the matrix; then their rate of change, 1/s
        # Set by `close`: means, less the sensors' errors.
        self.unscaled: Floats = zeros(3)  # rad/s about the sensor's axes, less the bias alone
        self.rate: Floats = zeros(3)  # rad/s about the frame's
        self.taken: float = 0.0  # rad/s that the gyro's gains took off the last of those
        self.force: Floats = zeros(3)  # m/s² along the frame's axes, less gravity
        self.force_rate: Floats = zeros(3)  # m/s³: how fast the specific force turns
        self.accel: Floats = zeros(3)  # the specific force along the sensor's axes
        self.offset: Floats = zeros(3)  # the accelerometer's bias along the frame's axes
        self.gain: float = 1.0  # what its reading is multiplied by
        self.work: Floats = zeros(3)

    def integrate(
        self, state: Floats, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float
    ) -> None:
        """Take one sample, corrected by the gyro's errors in `state`."""
        last = self.last
        x, y, z = gx - last[0], gy - last[1], gz - last[2]
        self.gyro_rough += x * x + y * y + z * z
        x, y, z = ax - last[3], ay - last[4], az - last[5]
        self.accel_rough += x * x + y * y + z * z
        last[0], last[1], last[2], last[3], last[4], last[5] = gx, gy, gz, ax, ay, az

        x, y, z = (gx - state[BIAS]) * dt, (gy - state[BIAS + 1]) * dt, (gz - state[BIAS + 2]) * dt
        if self.skewed:
            x, y, z = (
                x - (state[SCALE] * x + state[SKEW] * y + state[SKEW + 1] * z),
                y - (state[SKEW + 2] * x + state[SCALE + 1] * y + state[SKEW + 3] * z),
                z - (state[SKEW + 4] * x + state[SKEW + 5] * y + state[SCALE + 2] * z),
            )
        else:
            x, y, z = x - state[SCALE] * x, y - state[SCALE + 1] * y, z - state[SCALE + 2] * z
        turn_in_body(self.q, x, y, z)
        fill_matrix(self.matrix, self.q)
        self._add_to_sums(dt)
        self.seconds += dt
        self.count += 1

    def integrate_gyro(self, state: Floats, dt: float, gx: float, gy: float, gz: float) -> None:
        """Take a sample that has no accelerometer reading, as if the body did not accelerate."""
        c, gravity = self.matrix, GRAVITY / (1.0 - state[ACCEL_GAIN])
        ax = gravity * c[6] + state[ACCEL_BIAS]
        ay = gravity * c[7] + state[ACCEL_BIAS + 1]
        az = gravity * c[8] + state[ACCEL_BIAS + 2]
        self.integrate(state, dt, gx, gy, gz, ax, ay, az)

    def turn(self, x: float, y: float, z: float) -> None:
        """Turn the attitude by a rotation vector about the frame's axes."""
        turn_in_world(self.q, x, y, z)
        fill_matrix(self.matrix, self.q)

    def close(self, state: Floats) -> None:
        """Turn the sums into means, and take the errors in `state` off them."""
        axes, rate, force, force_rate, u, work = (
            self.axes,
            self.rate,
            self.force,
            self.force_rate,
            self.unscaled,
            self.work,
        )
        per_second, per_sample = 1.0 / self.seconds, 1.0 / self.count
        for i in range(9):
            axes[i] *= per_second
        for i in range(6):
            self.swing[i] = (self.matrix[i] - self.swing[i]) * per_second
        self.mean_delta_v[0] *= per_sample
        self.mean_delta_v[1] *= per_sample
        self.gyro_rough *= per_sample
        self.accel_rough *= per_sample
        for i in range(3):
            self.gyro[i] *= per_second
            u[i] = self.gyro[i] - state[BIAS + i]
        work[0] = state[SCALE] * u[0] + state[SKEW] * u[1] + state[SKEW + 1] * u[2]
        work[1] = state[SKEW + 2] * u[0] + state[SCALE + 1] * u[1] + state[SKEW + 3] * u[2]
        work[2] = state[SKEW + 4] * u[0] + state[SKEW + 5] * u[1] + state[SCALE + 2] * u[2]
        self.gain = 1.0 - state[ACCEL_GAIN]
        for i in range(3):
            self.taken = dot(axes, 3 * i, work, 0)
            rate[i] = dot(axes, 3 * i, u, 0) - self.taken
            self.offset[i] = dot(axes, 3 * i, state, ACCEL_BIAS)
            force[i] = (self.delta_v[i] * per_second - self.offset[i]) * self.gain
        force_rate[0] = rate[1] * force[2] - rate[2] * force[1]
        force_rate[1] = rate[2] * force[0] - rate[0] * force[2]
        force_rate[2] = rate[0] * force[1] - rate[1] * force[0]
        for i in range(3):
            self.accel[i] = axes[i] * force[0] + axes[3 + i] * force[1] + axes[6 + i] * force[2]
        for i in range(3):
            force[i] -= state[DELAY] * force_rate[i]
        force[2] -= GRAVITY

    def gained(self, axis: int, delta_v: float, lag: float) -> float:
        """The velocity gained in the block's last `lag` seconds, given what `delta_v` was then."""
        return (self.delta_v[axis] - delta_v - self.offset[axis] * lag) * self.gain

    def clear(self) -> None:
        """Start a block."""
        for i in range(3):
            self.gyro[i], self.delta_v[i] = 0.0, 0.0
        for i in range(9):
            self.axes[i] = 0.0
        for i in range(6):
            self.swing[i] = self.matrix[i]
        self.mean_delta_v[0], self.mean_delta_v[1], self.gyro_rough, self.accel_rough = 0.0, 0.0, 0.0, 0.0
        self.seconds, self.count, self.lost_tilt, self.lost_yaw = 0.0, 0, 0.0, 0.0

    def _add_to_sums(self, dt: float) -> None:
        """The latest readings, at the present attitude. firmware/fast_loops.py replaces this."""
        gyro, last, delta_v, c, axes = self.gyro, self.last, self.delta_v, self.matrix, self.axes
        ax, ay, az = last[3], last[4], last[5]
        for i in range(3):
            k = 3 * i
            x, y, z = c[k] * dt, c[k + 1] * dt, c[k + 2] * dt
            axes[k], axes[k + 1], axes[k + 2] = axes[k] + x, axes[k + 1] + y, axes[k + 2] + z
            delta_v[i] += x * ax + y * ay + z * az
            gyro[i] += last[i] * dt
        self.mean_delta_v[0] += delta_v[0]
        self.mean_delta_v[1] += delta_v[1]
