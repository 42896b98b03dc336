"""A tenth of a second of samples, as the means from which the sensors are judged."""

from math import sqrt

from ..maths.floats import Floats, zeros
from ..maths.vectors import clear
from .sensor import Sensor

# Just under 0.1 s, so that rounding does not decide which sample ends a window at common rates.
_WINDOW = 0.0975  # s


class Window:
    """The accelerometer is in its own unit here."""

    def __init__(self) -> None:
        self.open_span: float = 0.0  # s
        self.open_count: int = 0
        self.gyro_sum: Floats = zeros(3)
        self.force_sum: Floats = zeros(3)
        self.power_sum: float = 0.0
        self.step_sums: Floats = zeros(3)  # of the gyro's squared steps
        # Of the last whole window.
        self.span: float = 0.0
        self.count: int = 0
        self.rate: Floats = zeros(3)  # rad/s
        self.force: Floats = zeros(3)
        self.rms: float = 0.0  # of the force
        self.rough: float = 0.0  # the gyro's mean squared step
        self.roughs: Floats = zeros(3)  # each axis's part of that

    def begin(self) -> None:
        self.open_span, self.open_count, self.power_sum = 0.0, 0, 0.0
        clear(self.step_sums, 3)
        clear(self.gyro_sum, 3)
        clear(self.force_sum, 3)

    def add(self, dt: float, gyro: Sensor, accel: Sensor, power: float) -> bool:
        """True if this sample completes it. `power` is the accelerometer's square."""
        turn, force = self.gyro_sum, self.force_sum
        turn[0], turn[1], turn[2] = turn[0] + gyro.x * dt, turn[1] + gyro.y * dt, turn[2] + gyro.z * dt
        force[0], force[1], force[2] = (
            force[0] + accel.x * dt,
            force[1] + accel.y * dt,
            force[2] + accel.z * dt,
        )
        self.power_sum, self.open_span, self.open_count = (
            self.power_sum + power * dt,
            self.open_span + dt,
            self.open_count + 1,
        )
        return self.open_span > _WINDOW

    def close(self) -> None:
        per_second = 1.0 / self.open_span
        for i in range(3):
            self.rate[i], self.force[i] = self.gyro_sum[i] * per_second, self.force_sum[i] * per_second
            self.roughs[i] = self.step_sums[i] / self.open_count
        self.span, self.count = self.open_span, self.open_count
        self.rms, self.rough = (
            sqrt(self.power_sum * per_second),
            self.roughs[0] + self.roughs[1] + self.roughs[2],
        )
        self.begin()
