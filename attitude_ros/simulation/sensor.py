"""An IMU's faults, and what it reads along a trajectory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .motions import Array
from .signals import spline
from .trajectory import Trajectory

_ZERO = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Vibration:
    """A rotor's tone while the body is active. It is sampled with no filter, so it aliases."""

    frequency: float  # Hz
    accel: ArrayLike = _ZERO  # m/s² of amplitude on each axis
    gyro: ArrayLike = _ZERO  # rad/s
    jitter: float = 0.0  # rad/√s by which its phase walks
    sweep: float = 0.0  # Hz by which its frequency wanders, within about a second


@dataclass(frozen=True)
class Sensor:
    """An IMU's errors and its place on the base. reading = scale @ truth + bias + noise, then clipped.

    A scale, and the soft iron, is one number, three (one for each axis), or a 3×3 matrix.
    """

    gyro_noise: float = 0.0  # rad/s/√Hz
    gyro_bias: ArrayLike = _ZERO  # rad/s
    gyro_bias_walk: float = 0.0  # rad/s/√s
    gyro_warming: ArrayLike = _ZERO  # rad/s that the bias gains as the chip warms
    warming_start: float = 0.0  # s
    warming_time: float = 60.0  # s: the time constant
    gyro_scale: ArrayLike = 1.0
    gyro_range: float = np.inf  # rad/s
    gyro_step: float = 0.0  # rad/s between one value and the next
    gyro_dead_band: float = 0.0  # rad/s: smaller readings are zero
    gyro_delay: float = 0.0  # s
    gyro_stuck: tuple[float, float] = (0.0, 0.0)  # s: it repeats itself from the first to the second
    gyro_shake: float = 0.0  # rad/s in each sample, while the body is active
    gyro_rocking: float = 0.0  # the same, but of a rocking too slight to add up to any angle
    gyro_flutter: float = 0.0  # rad/s of false rate, in bursts: fast rocking that aliases
    flutter_time: float = 0.1  # s that such a rate lasts
    accel_noise: float = 0.0  # m/s²/√Hz
    accel_bias: ArrayLike = _ZERO  # m/s²
    accel_scale: ArrayLike = 1.0
    accel_range: float = np.inf  # m/s²
    accel_step: float = 0.0  # m/s²
    accel_delay: float = 0.0  # s
    accel_shake: ArrayLike = 0.0  # m/s² in each sample, while the body is active
    shake_time: float = (
        0.0  # s: if positive, both shakes are a resonance that keeps its sign for about this long
    )
    noise_time: float = 0.0  # s over which the chip's low-pass filter smooths its noise
    vibrations: Sequence[Vibration] = ()
    dropouts: Sequence[tuple[float, float]] = ()  # s: lost samples, which a logger filled with straight lines
    mag_noise: float = 0.0  # T, in each sample
    hard_iron: ArrayLike = _ZERO  # T
    soft_iron: ArrayLike = 1.0
    mag_delay: float = 0.0  # s
    mag_every: int = 1  # the magnetometer reports on every n-th row
    speed_noise: float = 0.0  # m/s, in each sample
    speed_every: int = 1
    mount_rpy: ArrayLike = _ZERO  # rad: the IMU's attitude in the base frame
    mount_xyz: ArrayLike = _ZERO  # m: the IMU's position in the base frame


PERFECT = Sensor()
# About what a hobby-grade MEMS chip does, once its magnetometer is calibrated.
CONSUMER = Sensor(
    gyro_noise=1.5e-4,
    gyro_bias=(0.010, -0.006, 0.008),
    gyro_scale=(1.003, 0.998, 1.002),
    accel_noise=2e-3,
    accel_bias=(0.03, -0.02, 0.04),
    mag_noise=0.3e-6,
    speed_noise=0.03,
)


def read_imu(path: Trajectory, sensor: Sensor, random: np.random.Generator) -> tuple[Array, Array, Array]:
    """The gyro's and the accelerometer's readings, and the gyro's bias, at each row."""
    t, root_rate = path.t, np.sqrt(path.rate)
    warmth = -np.expm1(-np.maximum(t - sensor.warming_start, 0.0) / sensor.warming_time)
    bias = np.cumsum(random.normal(0.0, sensor.gyro_bias_walk / root_rate, path.gyro.shape), axis=0)
    bias += np.asarray(sensor.gyro_bias) + np.outer(warmth, np.asarray(sensor.gyro_warming))
    gyro = _read(t, path.gyro, sensor.gyro_delay, sensor.gyro_scale, bias)
    gyro += _noise(path, sensor, sensor.gyro_noise * root_rate, sensor.gyro_shake, random)
    accel = _read(t, path.force, sensor.accel_delay, sensor.accel_scale, sensor.accel_bias)
    accel += _noise(path, sensor, sensor.accel_noise * root_rate, sensor.accel_shake, random)
    for tone in sensor.vibrations:
        phase = 2 * np.pi * tone.frequency * t + np.cumsum(
            random.normal(0.0, tone.jitter / root_rate, len(t))
        )
        if tone.sweep:
            knots = random.normal(0.0, tone.sweep, (int(t[-1] - t[0]) + 5, 1))
            phase += 2 * np.pi * np.cumsum(spline(knots, 1.0 + t - t[0])[:, 0]) / path.rate
        wave = np.sin(phase[:, None] + random.uniform(0.0, 2 * np.pi, 3)) * path.activity[:, None]
        accel += wave * np.asarray(tone.accel)
        gyro += wave * np.asarray(tone.gyro)
    if sensor.gyro_rocking:
        angles = _noise(path, sensor, 0.0, sensor.gyro_rocking / np.sqrt(2.0), random)
        gyro += np.diff(angles, axis=0, prepend=0.0)
    if sensor.gyro_flutter:
        places = 1.0 + (t - t[0]) / sensor.flutter_time
        knots = random.standard_t(3, (int(places[-1]) + 4, 3)) * sensor.gyro_flutter
        gyro += spline(knots, places) * path.activity[:, None]
    for first, last in np.minimum(np.searchsorted(t, sensor.dropouts), len(t) - 1):
        for readings in (gyro, accel):
            readings[first : last + 1] = np.linspace(readings[first], readings[last], last + 1 - first)
    gyro[abs(gyro) < sensor.gyro_dead_band] = 0.0
    first, last = np.searchsorted(t, sensor.gyro_stuck)
    gyro[first:last] = gyro[first : first + 1]
    gyro = _digitised(gyro, sensor.gyro_step, sensor.gyro_range)
    return gyro, _digitised(accel, sensor.accel_step, sensor.accel_range), bias


def read_field(t: Array, field: Array, sensor: Sensor, random: np.random.Generator) -> Array:
    """The magnetometer's reading of a field that is given along its own axes."""
    reading = _read(t, field, sensor.mag_delay, sensor.soft_iron, sensor.hard_iron)
    return reading + random.normal(0.0, sensor.mag_noise, field.shape)


def _read(t: Array, truth: Array, delay: float, scale: ArrayLike, bias: ArrayLike) -> Array:
    if delay:
        truth = np.column_stack([np.interp(t - delay, t, column) for column in truth.T])
    matrix = np.asarray(scale) if np.ndim(scale) == 2 else np.eye(3) * np.asarray(scale)
    return np.asarray(truth @ matrix.T + np.asarray(bias))


def _noise(
    path: Trajectory, sensor: Sensor, own: float, shake: ArrayLike, random: np.random.Generator
) -> Array:
    shaking = path.activity[:, None] * np.asarray(shake)
    if not (sensor.shake_time or sensor.noise_time):
        return np.asarray(np.sqrt(own**2 + shaking**2) * random.normal(size=path.gyro.shape))
    # A resonance moves the body to and fro, so it adds up to no velocity and no angle.
    smooth = _moving_mean(random.normal(size=path.gyro.shape), sensor.shake_time * path.rate)
    resonance = np.diff(_moving_mean(smooth, sensor.shake_time * path.rate), axis=0, prepend=smooth[:1])
    noise = _moving_mean(random.normal(size=path.gyro.shape), sensor.noise_time * path.rate)
    return np.asarray(
        own * noise + shaking * resonance / resonance[1:].std() * (np.arange(len(noise)) > 0)[:, None]
    )


def _moving_mean(signal: Array, rows: float) -> Array:
    count = max(round(rows), 1)
    sums = np.cumsum(np.pad(signal, ((count, 0), (0, 0)), mode="wrap"), axis=0)
    return np.asarray((sums[count:] - sums[:-count]) / count)


def _digitised(reading: Array, step: float, limit: float) -> Array:
    return np.asarray(np.clip(np.round(reading / step) * step if step else reading, -limit, limit))
