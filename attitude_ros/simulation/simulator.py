"""A simulated IMU with exact truth.

    simulate(after_rest(tumble()), 60.0, sensor=CONSUMER, mag=True, seed=1)

A gyro sample is the mean rate over the step that ends at its stamp, taken as the constant rate that
turns the previous attitude into this one. Every other signal is the value at the stamp.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import geometry
from ..estimation.samples import Samples
from .motions import (
    GRAVITY,
    Array,
    Motion,
    after_rest,
    banked_turn,
    car,
    rest,
    tumble,
    turn,
    with_pauses,
)

__all__ = [
    "CONSUMER",
    "EARTH_FIELD",
    "GRAVITY",
    "PERFECT",
    "Magnet",
    "Motion",
    "Sensor",
    "after_rest",
    "banked_turn",
    "car",
    "rest",
    "simulate",
    "tumble",
    "turn",
    "with_pauses",
]

EARTH_FIELD = (0.0, 20e-6, -40e-6)  # T, in ENU: mid-northern latitudes, with no declination
# Central differences over this step give acceleration to about 1e-5 m/s² in hand-held motion.
DIFFERENCE_STEP = 5e-4  # s
# A magnet's field rises and falls over this time, as when it is carried past.
MAGNET_RAMP = 0.5  # s

_ZERO = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Sensor:
    """An IMU's errors and its place on the base. reading = scale @ truth + bias + noise, then clipped.

    A scale, and the soft iron, is one number, three (one for each axis), or a 3×3 matrix.
    """

    gyro_noise: float = 0.0  # rad/s/√Hz
    gyro_bias: ArrayLike = _ZERO  # rad/s
    gyro_bias_walk: float = 0.0  # rad/s/√s
    gyro_scale: ArrayLike = 1.0
    gyro_range: float = np.inf  # rad/s
    accel_noise: float = 0.0  # m/s²/√Hz
    accel_bias: ArrayLike = _ZERO  # m/s²
    accel_scale: ArrayLike = 1.0
    accel_range: float = np.inf  # m/s²
    mag_noise: float = 0.0  # T, in each sample
    hard_iron: ArrayLike = _ZERO  # T
    soft_iron: ArrayLike = 1.0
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


@dataclass(frozen=True)
class Magnet:
    """A field (T, in ENU) that adds to the Earth's from `start` to `end` (s)."""

    start: float
    end: float = np.inf
    field: ArrayLike = (30e-6, -10e-6, 15e-6)


def simulate(
    motion: Motion,
    seconds: float,
    *,
    rate: float = 100.0,
    sensor: Sensor = PERFECT,
    mag: bool = False,
    magnets: Sequence[Magnet] = (),
    start: float = 0.0,
    seed: int = 0,
) -> Samples:
    """Sample `motion` at `rate` (Hz) for `seconds`, with the IMU's true attitude in `reference`.

    Stamps run from `start` (s), so a long run can be made in pieces; the bias walk begins anew in each.
    Vehicles also give the base's forward speed.
    """
    first = round(start * rate)
    rows = np.arange(first, first + round(seconds * rate))
    t = rows / rate
    random = np.random.default_rng([seed, abs(first)])
    mount = geometry.quat_from_euler(sensor.mount_rpy, "sxyz")
    wxyz = geometry.quat_multiply(motion.wxyz(np.append((first - 1) / rate, t)), mount)
    turned = geometry.rotvec_from_quat(geometry.quat_multiply(geometry.quat_conjugate(wxyz[:-1]), wxyz[1:]))
    dcm = geometry.dcm_from_quat(wxyz[1:])

    def read(truth: Array, scale: ArrayLike, bias: ArrayLike, sigma: float, limit: float = np.inf) -> Array:
        matrix = np.asarray(scale) if np.ndim(scale) == 2 else np.eye(3) * np.asarray(scale)
        reading = truth @ matrix.T + np.asarray(bias) + random.normal(0.0, sigma, truth.shape)
        return np.asarray(np.clip(reading, -limit, limit))

    root_rate = np.sqrt(rate)
    walk = np.cumsum(random.normal(0.0, sensor.gyro_bias_walk / root_rate, turned.shape), axis=0)
    bias = walk + np.asarray(sensor.gyro_bias)
    gyro = read(turned * rate, sensor.gyro_scale, bias, sensor.gyro_noise * root_rate, sensor.gyro_range)
    force = _in_body(dcm, _specific_force(motion, t, np.asarray(sensor.mount_xyz)))
    accel = read(
        force, sensor.accel_scale, sensor.accel_bias, sensor.accel_noise * root_rate, sensor.accel_range
    )
    field = speed = None
    if motion.has_speed:
        speed = _in_body(geometry.dcm_from_quat(motion.wxyz(t)), motion.velocity(t))[:, 0]
        speed += random.normal(0.0, sensor.speed_noise, len(t))
        speed[rows % sensor.speed_every != 0] = np.nan
    if mag:
        field = read(_in_body(dcm, _field(t, magnets)), sensor.soft_iron, sensor.hard_iron, sensor.mag_noise)
        field[rows % sensor.mag_every != 0] = np.nan
    stamp_ns = np.round(rows * (1e9 / rate)).astype(np.int64)
    return Samples(stamp_ns=stamp_ns, gyro=gyro, accel=accel, mag=field, speed=speed, reference=wxyz[1:])


def _specific_force(motion: Motion, t: Array, lever: Array) -> Array:
    """What an accelerometer at the end of `lever` feels, in ENU."""
    step = DIFFERENCE_STEP
    force = (motion.velocity(t + step) - motion.velocity(t - step)) / (2.0 * step)
    if lever.any():
        before, now, after = (geometry.dcm_from_quat(motion.wxyz(t + k * step)) @ lever for k in (-1, 0, 1))
        force += (before - 2.0 * now + after) / step**2
    force[:, 2] += GRAVITY
    return force


def _field(t: Array, magnets: Sequence[Magnet]) -> Array:
    field = np.tile(EARTH_FIELD, (len(t), 1))
    for magnet in magnets:
        nearness = np.clip(np.minimum(t - magnet.start, magnet.end - t) / MAGNET_RAMP, 0.0, 1.0)
        field += np.outer(nearness, np.asarray(magnet.field))
    return field


def _in_body(dcm: Array, world: Array) -> Array:
    return np.asarray(np.einsum("nji,nj->ni", dcm, world))
