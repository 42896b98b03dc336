"""Corrects the attitude when the clock revises time that has already been integrated."""

from ..filter import Filter
from ..intake.sensor import Sensor
from ..maths.floats import Floats, zeros
from ..maths.vectors import clear, copy, store


class Retiming:
    def __init__(self) -> None:
        self.rate_sum: Floats = zeros(3)  # rad/s, over the samples whose time is provisional
        self.turned: Floats = zeros(3)  # rad that they were given
        self.rate_before: Floats = zeros(3)  # rad/s, just before a discontinuity
        self.rate_after: Floats = zeros(3)  # rad/s, just after it

    def reset(self) -> None:
        clear(self.rate_sum, 3)
        clear(self.turned, 3)
        clear(self.rate_before, 3)
        clear(self.rate_after, 3)

    def add_provisional(self, dt: float, gyro: Sensor, bias: Floats) -> None:
        for i in range(3):
            rate = (gyro.x if i == 0 else gyro.y if i == 1 else gyro.z) - bias[i]
            self.rate_sum[i] += rate
            self.turned[i] += rate * dt

    def revise(self, period: float, estimate: Filter) -> None:
        """Turn as if each provisional sample had been given `period`."""
        rates, turned = self.rate_sum, self.turned
        x, y, z = rates[0] * period, rates[1] * period, rates[2] * period
        estimate.turn(x - turned[0], y - turned[1], z - turned[2])
        store(turned, x, y, z)

    def keep_rate_before(self, gyro: Sensor, bias: Floats) -> None:
        """It stands for the rate after too, until that is known."""
        self.keep_rate_after(gyro, bias)
        copy(self.rate_before, self.rate_after)

    def keep_rate_after(self, gyro: Sensor, bias: Floats) -> None:
        store(self.rate_after, gyro.x - bias[0], gyro.y - bias[1], gyro.z - bias[2])

    def bridge(self, seconds: float, estimate: Filter) -> None:
        """Turn for `seconds` at the mean of the rates before and after."""
        a, b, half = self.rate_before, self.rate_after, 0.5 * seconds
        estimate.turn((a[0] + b[0]) * half, (a[1] + b[1]) * half, (a[2] + b[2]) * half)
