"""Runs as worse sensors would have given them. When the filter fails on a new fault, add its kind here."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from attitude_ros import geometry
from attitude_ros.core.maths.gravity import GRAVITY
from attitude_ros.simulation.sensor import Sensor, Vibration, read_imu
from attitude_ros.simulation.signals import Dice

from .records import Array
from .runs import Run


@dataclass(frozen=True)
class Readings:
    gyro: Array
    accel: Array
    perfect: bool  # as a simulator's are
    bias: Array  # (N, 3): the gyro's true bias
    unseen: Array  # (N,): rad² that the filter is told it has missed, as after a gap


def spoil(run: Run, dice: Dice, unseen: Array) -> Readings:
    perfect = dice.chance(0.07)
    sensor = Sensor() if perfect else _imu(run, dice)
    gyro, accel, bias = read_imu(run.path, sensor, dice.random)
    _knock(run, dice, gyro, accel)
    if run.path.speed is not None and dice.chance(0.015):  # some simulators leave the centripetal force out
        accel -= np.cross(run.path.gyro, np.outer(run.path.speed, run.forward))
    if dice.chance(0.008):  # a gyro in other axes than the accelerometer's: the sigma must say so
        gyro = bias + (gyro - bias) @ geometry.dcm_from_quat(geometry.quat_from_rotvec(dice.vector(0.5, 2.0)))
    return Readings(gyro, accel, perfect, bias, unseen)


def _imu(run: Run, dice: Dice) -> Sensor:
    faults, rotors = _own_noise(run.body.shake * dice.chance(0.88), run.path.rate, dice), run.body.rotors
    if run.body.motor and abs(run.path.gyro).max() < 1e-6:  # its tone aliases to a slow wave
        frequency = run.path.rate + dice.size(0.02, 1.0)
        faults["vibrations"] = [Vibration(frequency, dice.vector(0.2, 2.0), jitter=dice.size(0.005, 0.3))]
    elif rotors and dice.chance(0.4):
        faults |= _rotors(run.body.shake, dice)
    if dice.chance(0.8):
        faults |= _uncalibrated(dice)
    aliased = min(100.0 / run.path.rate, 1.0)  # a faster gyro follows more of the rocking
    if dice.chance(aliased * (0.22 if rotors else 0.04 + 0.1 * (run.body.shake > 0.25))):
        flutter = dice.size(0.01, 0.14) if rotors else dice.size(0.005, 0.08)
        faults |= {"gyro_flutter": flutter, "flutter_time": dice.size(0.03, 0.3)}
        faults |= {"gyro_shake": flutter * dice.size(0.2, 3.0)}
        if dice.chance(0.7):  # the accelerometer has a filter that the gyro lacks
            faults |= {"accel_shake": dice.size(0.02, 0.3), "gyro_rocking": 0.0, "vibrations": []}
    if run.body.radio:  # fast rocking aliases, most of all while the body twitches
        faults |= {
            "gyro_flutter": dice.size(0.03, 0.16),
            "flutter_time": dice.size(0.03, 0.2),
            "vibrations": [],
        }
        faults |= {"gyro_shake": dice.size(0.01, 0.15), "accel_shake": dice.size(0.01, 0.2)}
    if dice.chance(0.7 if run.body.radio else 0.01):
        starts = dice.random.uniform(0.0, run.path.t[-1], round(run.path.t[-1] * dice.size(0.1, 1.5)))
        faults["dropouts"] = [(start, start + dice.size(0.05, 0.5)) for start in starts]
    if dice.chance(0.12):
        faults["gyro_bias"] = dice.random.uniform(-1.0, 1.0, 3) * dice.size(0.04, 0.35)
    elif dice.chance(0.05):  # about the vertical alone
        up = run.path.force[:10].mean(0) / GRAVITY
        faults["gyro_bias"] = up * dice.between(-0.39, 0.39) + dice.vector(0.001, 0.015)
    elif dice.chance(0.08):  # one axis is much worse than the others
        worst = (
            np.eye(3)[dice.random.choice([0, 1, 2, 2])] * dice.random.choice([-1, 1]) * dice.size(0.02, 0.1)
        )
        faults["gyro_bias"] = worst + dice.vector(0.002, 0.02)
    if dice.chance(0.25 if run.body.wheeled else 0.1):
        start = dice.between(0.0, 0.4) * run.path.t[-1]
        faults |= {"gyro_warming": dice.vector(0.001, 0.02), "warming_start": start}
        faults["warming_time"] = dice.size(20.0, 200.0)
    if dice.chance(0.02):
        faults["accel_scale"] = dice.between(0.67, 1.33)
    elif dice.chance(0.04):
        axis = np.argmax(abs(run.path.force[0])) if dice.chance(0.85) else dice.random.integers(3)
        vertical = abs(run.path.force[0, axis]) > 0.9 * GRAVITY
        faults["accel_bias"] = np.eye(3)[axis] * dice.between(-1.0, 1.0) * (3.6 if vertical else 0.6)
    if not run.path.activity[: int(8 * run.path.rate)].any() and dice.chance(0.2):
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
    filtered = dice.chance(0.5)
    return {
        "shake_time": dice.size(0.005, 0.06) * filtered,
        "noise_time": dice.size(0.003, 0.04) * filtered,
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
    if dice.chance(0.1):  # two chips, which are not quite in line
        skew += np.cross(np.eye(3), dice.vector(0.007, 0.035))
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
    elif dice.chance(0.2):  # only the quickest moves clip
        limits["gyro_range"] = max(abs(run.path.gyro).max() * dice.between(0.55, 0.95), 4.0)
    if dice.chance(0.1):
        limits["accel_range"] = GRAVITY * dice.random.choice([2.0, 4.0])
    if run.body.shake > 0.5 and dice.chance(0.05 if run.body.wheeled else 0.13):  # vibration that clips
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
    if dice.chance(0.4 if run.body.radio else 0.03):  # a hard landing, which the gyro cannot follow
        hit = dice.random.integers(1, len(gyro))
        gyro[hit : hit + 3] += dice.vector(0.03, 0.3) * rate / 3 + dice.random.normal(
            0.0, 2.0, gyro[hit : hit + 3].shape
        )
        accel[hit : hit + 3] += dice.random.normal(0.0, dice.size(2.0, 20.0), accel[hit : hit + 3].shape)
    if dice.chance(0.03):
        gyro[row : row + rows] += dice.vector(0.03, 0.3 if dice.chance(0.55) else 1.8) * rate / rows
    if dice.chance(0.06):
        for row in dice.random.integers(1, len(gyro), dice.random.integers(1, 8)):
            accel[row : row + 3] += dice.vector(0.1, 0.8) * rate / 3
    if dice.chance(0.02):  # as in a fall
        accel[row : row + int(dice.size(0.2, 3.0) * rate)] *= 0.0
