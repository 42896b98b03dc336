"""A simulated IMU with exact truth.

simulate(after_rest(tumble()), 60.0, sensor=CONSUMER, mag=True, seed=1)
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.maths.gravity import GRAVITY
from ..samples import Samples
from .fields import EARTH_FIELD, Magnet, field_of
from .motions import Motion, after_rest, banked_turn, car, rest, tumble, turn, with_pauses
from .sensor import CONSUMER, PERFECT, Sensor, Vibration, read_field, read_imu
from .trajectory import in_body, trajectory

__all__ = [
    "CONSUMER",
    "EARTH_FIELD",
    "GRAVITY",
    "PERFECT",
    "Magnet",
    "Motion",
    "Sensor",
    "Vibration",
    "after_rest",
    "banked_turn",
    "car",
    "rest",
    "simulate",
    "tumble",
    "turn",
    "with_pauses",
]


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
    random = np.random.default_rng([seed, abs(first)])
    path = trajectory(motion, rows / rate, rate, sensor.mount_rpy, sensor.mount_xyz)
    gyro, accel, _ = read_imu(path, sensor, random)
    field = speed = None
    if path.speed is not None:
        speed = path.speed + random.normal(0.0, sensor.speed_noise, len(rows))
        speed[rows % sensor.speed_every != 0] = np.nan
    if mag:
        field = read_field(path.t, in_body(path.wxyz, field_of(path.t, magnets)), sensor, random)
        field[rows % sensor.mag_every != 0] = np.nan
    stamp_ns = np.round(rows * (1e9 / rate)).astype(np.int64)
    return Samples(stamp_ns=stamp_ns, gyro=gyro, accel=accel, mag=field, speed=speed, reference=path.wxyz)
