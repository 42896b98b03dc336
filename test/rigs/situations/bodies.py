"""A consumer IMU, and the bodies that carry it in more than one situation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from .signals import DEGREE, Array, euler, gate, ramp, slope, wander, xyz
from .situation import Inputs

GRAVITY = 9.80665  # m/s²
EARTH_FIELD = np.array([0.0, 20.0, -44.0])  # µT, ENU
WHEELED = {"motion": "wheeled"}

GYRO_NOISE = 1.2e-4  # rad/s/√Hz
GYRO_BIAS_WALK = 1e-5  # rad/s/√s
ACCEL_NOISE = 2e-3  # m/s²/√Hz
ACCEL_OFFSET = 0.02  # m/s²
SCALE_ERROR = 0.002
MAG_NOISE = 0.3  # µT

LEG_TIME = 12.0  # s of each straight leg
TURN_TIME = 4.0  # s of the turn after it


def sense(
    rng: Generator,
    t: Array,
    attitude: Rotation,
    acceleration: Array,
    field: Array | None = None,
    bias: Sequence[float] = (0.4, -0.3, 0.5),
) -> Inputs:
    """What the IMU reads. `acceleration` and `field` are in ENU, and the gyro's `bias` is in °/s."""
    shape, dt = (len(t), 3), t[1] - t[0]
    rate = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / dt
    rate = np.vstack([rate[:1], rate])
    force = attitude.inv().apply(acceleration + np.array([0, 0, GRAVITY]))
    walk = np.cumsum(rng.normal(0, GYRO_BIAS_WALK * dt**0.5, shape), axis=0)
    gyro = rate * (1 + rng.normal(0, SCALE_ERROR, 3)) + np.asarray(bias) * DEGREE + walk
    gyro += rng.normal(0, GYRO_NOISE / dt**0.5, shape)
    accel = force * (1 + rng.normal(0, SCALE_ERROR, 3)) + rng.normal(0, ACCEL_OFFSET, 3)
    accel += rng.normal(0, ACCEL_NOISE / dt**0.5, shape)
    inputs = Inputs(t, gyro, accel, attitude.as_quat()[:, [3, 0, 1, 2]])
    if field is not None:
        inputs.mag = attitude.inv().apply(np.broadcast_to(field, shape).copy())
        inputs.mag += rng.normal(0, MAG_NOISE, shape)
    return inputs


def drive(
    rng: Generator,
    t: Array,
    speed: Array,
    yaw: Array,
    pitch: Array | float = 0.0,
    roll: Array | float = 0.0,
    rough: float = 0.2,
    **sensor: Any,
) -> Inputs:
    """A body that goes where it points. While it moves, it shakes by `rough` degrees and as many m/s²."""
    moving = np.clip(gaussian_filter1d(np.abs(speed) * 4 + np.abs(slope(t, yaw)) * 2, 5), 0, 1)
    shake = [rough * DEGREE * moving * wander(rng, t, 0.5, 4) for _ in range(2)]
    velocity = euler(roll, pitch, yaw).apply(xyz(speed, 0, 0))
    inputs = sense(rng, t, euler(roll + shake[0], pitch + shake[1], yaw), slope(t, velocity), **sensor)
    inputs.accel += rng.normal(0, rough, (len(t), 3)) * moving[:, None]
    inputs.speed = speed * (1.01 + rng.normal(0, 0.02, len(t)))
    return inputs


def lanes(
    t: Array,
    first: float,
    last: float,
    cruise: float = 0.5,
    turns: Sequence[float] = (90, 90, -90, 90, 180, -90),
) -> tuple[Array, Array]:
    """The speed and yaw of straight legs at `cruise` m/s, each followed by a turn on the spot, in degrees."""
    speed, yaw = np.zeros_like(t), np.zeros_like(t)
    for leg, begin in enumerate(np.arange(first, last - LEG_TIME - TURN_TIME + 1e-9, LEG_TIME + TURN_TIME)):
        end = begin + LEG_TIME
        speed += cruise * gate(t, begin, end)
        yaw += turns[leg % len(turns)] * DEGREE * ramp(t, end, end + TURN_TIME)
    return speed, yaw


def thrust_frame(acceleration: Array, yaw: Array) -> Rotation:
    """The attitude whose z lies along the specific force, as a multirotor's does."""
    z = acceleration + np.array([0, 0, GRAVITY])
    z /= np.linalg.norm(z, axis=1)[:, None]
    y = np.cross(z, xyz(np.cos(yaw), np.sin(yaw), 0))
    y /= np.linalg.norm(y, axis=1)[:, None]
    return Rotation.from_matrix(np.stack([np.cross(y, z), y, z], axis=-1))


def hover(rng: Generator, t: Array, takeoff: float, yaw: Array, wind: float = 0.0, **sensor: Any) -> Inputs:
    """A multirotor that holds its place against gusts, and against a steady push of `wind` m/s²."""
    airborne = ramp(t, takeoff, takeoff + 3)
    east, north = (0.4 * airborne * wander(rng, t, 0.05, 0.4) for _ in range(2))
    acceleration = slope(t, xyz(east, north, gate(t, takeoff, takeoff + 4, 2)))
    return sense(rng, t, thrust_frame(acceleration + xyz(wind * airborne, 0, 0), yaw), acceleration, **sensor)
