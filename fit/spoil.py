"""Runs as worse sensors would have given them. When the filter fails on a new fault, add its kind here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from attitude_ros.core.maths.gravity import GRAVITY
from attitude_ros.simulation.fields import motor_field, phone_calibration, random_disturbance, random_field
from attitude_ros.simulation.sensor import Sensor, Vibration, read_field, read_imu
from attitude_ros.simulation.signals import Dice

from .records import Array
from .runs import Run


@dataclass(frozen=True)
class Readings:
    gyro: Array
    accel: Array
    mag: Array  # in units of the first reading; NaN where there is none
    bias: Array  # (N, 3): the gyro's true bias
    unseen: Array  # (N,): rad² that the filter is told it has missed, as after a gap


def spoil(run: Run, dice: Dice, unseen: Array) -> Readings:
    perfect = run.body is not None and dice.chance(0.07)
    sensor = Sensor() if perfect else _imu(run, dice)
    gyro, accel, bias = read_imu(run.path, sensor, dice.random)
    _knock(run, dice, gyro, accel)
    return Readings(gyro, accel, _compass(run, dice, perfect), bias + run.bias, unseen)


def _imu(run: Run, dice: Dice) -> Sensor:
    faults: dict[str, Any] = {}
    if run.body is not None:
        faults |= _own_noise(run.body.shake * dice.chance(0.88), run.path.rate, dice)
        if run.body.motor and abs(run.path.gyro).max() < 1e-6:  # its tone aliases to a slow wave
            tone = Vibration(
                run.path.rate + dice.size(0.02, 1.0), dice.vector(0.2, 2.0), jitter=dice.size(0.005, 0.3)
            )
            faults["vibrations"] = [tone]
        elif run.body.rotors and dice.chance(0.4):
            faults |= _rotors(run.body.shake, dice)
    elif dice.chance(0.2):
        faults |= {"gyro_noise": dice.size(1e-4, 2e-3), "accel_noise": dice.size(2e-3, 6e-2)}
    if dice.chance(0.5 if run.body is None else 0.85):
        faults |= _uncalibrated(dice)
    rotors = run.body is not None and run.body.rotors
    if dice.chance(0.04 if run.body is None else 0.18 if rotors else 0.04 + 0.1 * (run.body.shake > 0.25)):
        flutter = dice.size(0.01, 0.14) if rotors else dice.size(0.005, 0.08)
        faults |= {"gyro_flutter": flutter, "flutter_time": dice.size(0.03, 0.3)}
        faults |= {"gyro_shake": flutter * dice.size(0.2, 3.0)}
        if run.body is not None and dice.chance(0.7):  # the accelerometer has a filter that the gyro lacks
            faults |= {"accel_shake": dice.size(0.02, 0.3), "gyro_rocking": 0.0, "vibrations": []}
    if dice.chance(0.25 if rotors and np.max(faults["accel_shake"]) < 0.3 else 0.015):  # a radio link
        starts = dice.random.uniform(0.0, run.path.t[-1], round(run.path.t[-1] * dice.size(0.1, 1.5)))
        faults["dropouts"] = [(start, start + dice.size(0.05, 0.5)) for start in starts]
    if dice.chance(0.04):
        faults["gyro_bias"] = dice.random.uniform(-1.0, 1.0, 3) * dice.size(0.08, 0.35)
    elif dice.chance(0.05):  # about the vertical alone
        up = run.path.force[:10].mean(0) / GRAVITY
        faults["gyro_bias"] = up * dice.between(-0.39, 0.39) + dice.vector(0.001, 0.015)
    elif dice.chance(0.08):  # one axis is much worse than the others
        worst = (
            np.eye(3)[dice.random.choice([0, 1, 2, 2])] * dice.random.choice([-1, 1]) * dice.size(0.02, 0.1)
        )
        faults["gyro_bias"] = worst + dice.vector(0.002, 0.02)
    if dice.chance(0.25 if run.wheeled else 0.1):
        start = dice.between(0.0, 0.4) * run.path.t[-1]
        faults |= {"gyro_warming": dice.vector(0.001, 0.02), "warming_start": start}
        faults["warming_time"] = dice.size(20.0, 200.0)
    if dice.chance(0.02):
        faults["accel_scale"] = dice.between(0.67, 1.33)
    elif dice.chance(0.04):
        axis = np.argmax(abs(run.path.force[0])) if dice.chance(0.85) else dice.random.integers(3)
        vertical = abs(run.path.force[0, axis]) > 0.9 * GRAVITY
        faults["accel_bias"] = np.eye(3)[axis] * dice.between(-1.0, 1.0) * (3.6 if vertical else 0.6)
    if run.body is not None and not run.path.activity[: int(8 * run.path.rate)].any() and dice.chance(0.2):
        faults |= _cheap(run, dice)
    return Sensor(**faults | _limits(run, dice))


def _cheap(run: Run, dice: Dice) -> dict[str, Any]:
    """A chip as people first try it: at rest, with no low-pass filter, and with whatever offset it has."""
    up, grade = run.path.force[0] / GRAVITY, dice.size(1.0, 10.0)
    return {
        "gyro_noise": grade * 1.3e-4,
        "accel_noise": grade * dice.size(1e-3, 2e-3),
        "gyro_bias": up * dice.random.choice([-1, 1]) * dice.size(0.015, 0.38) + dice.vector(1e-4, 0.02),
    }


def _own_noise(shake: float, rate: float, dice: Dice) -> dict[str, Any]:
    """A chip's noise, and the body's vibration."""
    grade = dice.size(0.1, 1.0) if dice.chance(0.2) else dice.size(0.6, 8.0 if dice.chance(0.15) else 2.5)
    tones = []
    if dice.chance(0.3):
        frequency = dice.size(15.0, 300.0)
        if dice.chance(0.25):  # it aliases to a slow wave
            frequency = rate + dice.size(0.02, 3.0)
        accel = dice.vector(0.5, 3.0) * shake
        tones.append(Vibration(frequency, accel, dice.vector(0.0005, 0.01) * shake, dice.size(0.02, 10.0)))
    return {
        "gyro_noise": grade * dice.size(6e-5, 2e-4),
        "accel_noise": grade * dice.size(1e-3, 3e-3),
        "gyro_bias": dice.vector(2e-5, 1e-3),
        "accel_bias": dice.vector(0.001, 0.02),
        "gyro_bias_walk": min(grade, 2.5) * dice.size(2e-6, 4e-5),
        "gyro_shake": shake * dice.size(0.001, 0.05),
        "gyro_rocking": min(shake * dice.size(0.015, 0.15), 0.15) * dice.chance(0.6),
        "accel_shake": shake * np.exp(dice.vector(0.3, 0.3)),
        "vibrations": tones,
    }


def _rotors(shake: float, dice: Dice) -> dict[str, Any]:
    """Several tones that wander about one frequency, and through its aliases."""
    frequency, sweep = dice.size(50.0, 250.0), dice.size(2.0, 20.0)
    tones = [
        Vibration(frequency, dice.vector(0.3, 1.0) * shake, dice.vector(0.005, 0.04) * shake, 1.0, sweep)
        for _ in range(3)
    ]
    return {"vibrations": tones, "accel_shake": shake * dice.size(0.1, 0.5)}


def _uncalibrated(dice: Dice) -> dict[str, Any]:
    skew = dice.random.normal(0.0, dice.size(0.0003, 0.008), (3, 3))
    if dice.chance(0.06):  # two chips, which are not quite in line
        skew += np.cross(np.eye(3), dice.vector(0.01, 0.05))
    faults = {
        "gyro_scale": np.diag(1.0 + dice.vector(0.001, 0.025)) + skew,
        "gyro_bias": dice.vector(0.001, 0.04),
        "accel_scale": 1.0 + dice.vector(0.001, 0.015),
        "accel_bias": dice.vector(0.008, 0.17),
    }
    if dice.chance(0.3):
        faults["gyro_bias_walk"] = dice.size(1e-5, 3e-4)
    faults["gyro_delay"] = dice.size(0.001, 0.01) * dice.chance(0.15)
    faults["accel_delay"] = faults["gyro_delay"] + dice.between(-1, 1) * dice.size(0.002, 0.02) * dice.chance(
        0.3
    )
    return faults


def _limits(run: Run, dice: Dice) -> dict[str, Any]:
    """Coarse steps, a dead band, short ranges, and a gyro that lags or sticks."""
    limits: dict[str, Any] = {}
    if dice.chance(0.1):
        limits |= {"gyro_step": dice.size(5e-4, 0.01), "accel_step": dice.size(0.005, 0.15)}
    if dice.chance(0.02):
        limits |= {"gyro_dead_band": dice.size(0.002, 0.02), "gyro_bias": dice.vector(2e-4, 2e-3)}
    if dice.chance(0.08):
        limits["gyro_range"] = np.radians(dice.random.choice([250.0, 500.0]))
    if dice.chance(0.1):
        limits["accel_range"] = GRAVITY * dice.random.choice([2.0, 4.0])
    if (
        run.body is not None and run.body.shake > 0.5 and dice.chance(0.05 if run.wheeled else 0.13)
    ):  # vibration that clips
        limit, axis = GRAVITY * dice.random.choice([2.0, 4.0]), np.argmax(abs(run.path.force[0]))
        shape = np.where(np.arange(3) == axis, 1.0, dice.between(0.2, 0.5)) * limit
        tone = Vibration(dice.size(40.0, 300.0), shape * dice.between(0.5, 1.1), jitter=dice.size(1.0, 20.0))
        limits |= {"accel_range": limit, "accel_shake": shape * dice.between(0.1, 0.45), "vibrations": [tone]}
    if dice.chance(0.02):
        limits["gyro_delay"] = dice.size(0.005, 0.04)
    if dice.chance(0.03):
        start = dice.between(0.0, run.path.t[-1])
        limits["gyro_stuck"] = (start, start + dice.size(0.05, 1.5))
    return limits


def _knock(run: Run, dice: Dice, gyro: Array, accel: Array) -> None:
    """Add turns and shocks that never happened."""
    rate = run.path.rate
    row, rows = dice.random.integers(1, len(gyro)), max(1, int(dice.size(0.02, 1.0) * rate))
    if dice.chance(0.04):
        gyro[row : row + rows] += dice.vector(0.03, 0.3 if dice.chance(0.55) else 1.8) * rate / rows
    if dice.chance(0.06):
        for row in dice.random.integers(1, len(gyro), dice.random.integers(1, 8)):
            accel[row : row + 3] += dice.vector(0.1, 0.8) * rate / 3
    if dice.chance(0.02):  # as in a fall
        accel[row : row + int(dice.size(0.2, 3.0) * rate)] *= 0.0


def _compass(run: Run, dice: Dice, perfect: bool) -> Array:
    path, sensor = run.path, Sensor()
    if run.mag is not None and dice.chance(0.85):
        field = run.mag / np.median(np.linalg.norm(run.mag, axis=1))
        disturbed = dice.chance(0.25)
    else:
        field, disturbed = random_field(dice, path), dice.chance(0.4 if perfect else 0.65)
        soft_iron = np.eye(3) + dice.random.normal(0.0, dice.size(0.001, 0.025), (3, 3))
        if not perfect:
            sensor = Sensor(
                mag_noise=dice.size(0.002, 0.02), soft_iron=soft_iron, hard_iron=dice.vector(0.001, 0.03)
            )
            sensor = replace(sensor, mag_delay=dice.size(0.002, 0.05) * dice.chance(0.5))
    if run.body is not None and run.body.motor and not perfect:
        field, disturbed = field + motor_field(dice, path, 0.1), dice.chance(0.2)
    if disturbed:
        field = field + random_disturbance(dice, path)
    if run.body is not None and run.body.phone and not perfect:
        phone = Dice(dice.random.spawn(1)[0])
        field = field + phone_calibration(phone, path.t) * phone.chance(0.35)
    if dice.chance(0.18) and not perfect:
        sensor = replace(
            sensor, hard_iron=dice.vector(0.06, 2.0) if dice.chance(0.5) else dice.vector(0.3, 2.0)
        )
    mag = read_field(path.t, field, sensor, dice.random)
    mag /= np.linalg.norm(mag[0])
    if dice.chance(0.2):
        mag[np.arange(len(mag)) % max(1, round(path.rate / dice.size(4.0, 50.0))) != 0] = np.nan
    if dice.chance(0.08):
        start = dice.between(5.0, path.t[-1])
        mag[(path.t > start) & (path.t < start + dice.size(2.0, 100.0))] = np.nan
    return mag
