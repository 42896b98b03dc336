"""A two-wheeled robot that falls unless its wheels catch it: a motion for the chips, and `Pico`'s wheels."""

import math
from collections.abc import Sequence

import numpy as np

G = 9.80665  # m/s²
LENGTH = 0.15  # m, of the equivalent pendulum
IMU_HEIGHT = 0.05  # m above the axle
TOP_SPEED = 1.0  # m/s
MOTOR_TIME = 0.15  # s
EDGE = 0.7e-3 / 4  # m that a wheel rolls for each edge of its encoder
HOLD = 1.5  # s
GYRO_BIAS = (0.01, -0.02, 0.015)  # rad/s


class Pendulum:
    """It faces east, held at `pitch` until HOLD after its motors start. `history` has (s, pitch, speed)."""

    def __init__(self, pitch: float) -> None:
        self.pitch, self.rate, self.speed, self.position = pitch, 0.0, 0.0, 0.0
        self.history: list[tuple[float, float, float]] = []
        self.powers = [0.0, 0.0]
        self._acceleration = self._angular_acceleration = self._seconds = 0.0
        self._release = math.inf
        self._noise = np.random.default_rng(0)

    def drive(self, wheel: int, power: float, seconds: float) -> int:
        """Take a motor's power from -1 to 1, and give its encoder's position."""
        step, self._seconds = seconds - self._seconds, seconds
        self.powers[wheel] = power
        if power:
            self._release = min(self._release, seconds + HOLD)
        if step and seconds > self._release:
            self._acceleration = (TOP_SPEED * sum(self.powers) / 2 - self.speed) / MOTOR_TIME
            falling = G * math.sin(self.pitch) - self._acceleration * math.cos(self.pitch)
            self._angular_acceleration = falling / LENGTH
            self.rate += self._angular_acceleration * step
            self.pitch += self.rate * step
            self.speed += self._acceleration * step
            self.position += self.speed * step
            self.history.append((seconds, self.pitch, self.speed))
        return round(self.position / EDGE)

    def __call__(self, seconds: float) -> Sequence[Sequence[float]]:
        cosine, sine = math.cos(self.pitch), math.sin(self.pitch)
        forward = self._acceleration * cosine - G * sine + IMU_HEIGHT * self._angular_acceleration
        up = self._acceleration * sine + G * cosine - IMU_HEIGHT * self.rate**2
        gyro = self._noise.normal(np.add(GYRO_BIAS, (0, self.rate, 0)), 0.002)
        accel = self._noise.normal((forward, 0, up), 0.03)
        return gyro.tolist(), accel.tolist(), (40e-6 * sine, 20e-6, -40e-6 * cosine)
