"""Missions with wheels, a GNSS velocity or an outside heading, as people really have them."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ..situations.bodies import WHEELED
from ..situations.signals import Array, clock, euler, gate, integral, slope, wander, xyz
from .bodies import flight
from .ground import Drive, drive
from .mission import Mission, chip, every, log_uniform, warm


def _wheels(rng: Generator, path: Drive) -> dict[str, Array]:
    """They differ by a few tenths of a percent, their track width is off, and a third skid."""
    t, speed = path.mission.inputs.t, path.speed
    turns = rng.uniform(1.1, 1.7) if rng.random() < 0.33 and path.top < 3 else rng.normal(1, 0.03)
    per_metre = rng.normal(0, 0.004) / (0.4 if path.top < 3 else 1.6)
    rate = (turns * path.rate + per_metre * speed) * (1 - path.carried)
    noise = rng.normal(0, 0.01, (2, len(t))) * np.clip(10 * (speed + np.abs(rate)), 0, 1)
    return {
        "speed": every(t, 25, speed * rng.normal(1, 0.02) + noise[0]),
        "yaw_rate": every(t, 25, rate + noise[1]),
    }


def _late(t: Array, values: Array, seconds: float) -> Array:
    return values[np.maximum(np.arange(len(t)) - round(seconds / t[1]), 0)]


def odometry(rng: Generator) -> Mission:
    path = drive(rng)
    return replace(path.mission, aids=_wheels(rng, path))


def rough_odometry(rng: Generator) -> Mission:
    """Its wheels also slip and lag, its rate spikes where its yaw wraps, and it may give no speed."""
    path = drive(rng, veer=0.003)
    t, aids = path.mission.inputs.t, _wheels(rng, path)
    for start in rng.uniform(0, t[-1], 6):
        slipping = gate(t, start, start + log_uniform(rng, 1, 20), 0.3) * np.minimum(path.speed, 1)
        aids["yaw_rate"] += slipping * rng.choice([-1, 1]) * log_uniform(rng, 0.005, 0.5)
        aids["speed"] += slipping * rng.uniform(0, 0.3)
    rows = np.flatnonzero(np.isfinite(aids["yaw_rate"]))
    aids["yaw_rate"][rows[1:]] -= 25 * 2 * np.pi * np.diff(np.round(path.yaw[rows] / (2 * np.pi)))
    names, lag = ["yaw_rate", "speed"][: rng.choice([1, 2], p=[0.2, 0.8])], rng.uniform(0, 0.15)
    return replace(path.mission, aids={name: _late(t, aids[name], lag) for name in names})


def long_drive(rng: Generator) -> Mission:
    """A quarter of an hour with no rest but the first, while the gyro warms."""
    path = drive(rng, veer=0.01, kinds=("straight", "bend"), seconds=900)
    warm(rng, path.mission.inputs, 0.4)
    return replace(path.mission, aids=_wheels(rng, path))


def _receiver(rng: Generator, t: Array, velocity: Array) -> Array:
    noisy = velocity[:, :2] + rng.normal(0, log_uniform(rng, 0.02, 0.12), (len(t), 2))
    return every(t, rng.choice([1, 5, 10]), _late(t, noisy, rng.uniform(0, 0.15)))


def gnss(rng: Generator) -> Mission:
    """Its antenna is off the IMU. Half of them are said to be wheeled."""
    path = drive(rng, veer=0.003)
    t, arm = path.mission.inputs.t, rng.normal(0, 0.15 if path.top < 3 else 0.5, 3)
    velocity = path.velocity + slope(t, euler(0, 0, path.yaw).apply(arm))
    return replace(
        path.mission,
        aids={"velocity": _receiver(rng, t, velocity)},
        settings=WHEELED if rng.random() < 0.5 else {},
    )


def gnss_drone(rng: Generator) -> Mission:
    mission, velocity = flight(rng)
    return replace(mission, aids={"velocity": _receiver(rng, mission.inputs.t, velocity)})


def tractor(rng: Generator) -> Mission:
    """Joined at a steady speed, it works long rows, and backs up now and then."""
    t = clock(300, 50)
    speed = rng.uniform(1, 3) * (
        1
        - 1.7 * sum(gate(t, start, start + 20, 4) for start in (rng.uniform(60, 120), rng.uniform(160, 260)))
    )
    yaw = rng.uniform(-3, 3) + integral(t, 0.005 * wander(rng, t, 0.01, 0.2))
    velocity = xyz(speed * np.cos(yaw), speed * np.sin(yaw), 0)
    inputs = chip(rng, t, euler(*(0.01 * wander(rng, t, 0.3, 3) for _ in range(2)), yaw), slope(t, velocity))
    inputs.accel += rng.normal(0, 0.5, (len(t), 3))
    return Mission(inputs, 0.0, {"velocity": _receiver(rng, t, velocity)}, WHEELED)


def heading(rng: Generator) -> Mission:
    """From two antennas or from SLAM: late, with slow errors, an outage and a few stray values."""
    path = drive(rng, parked=rng.random() < 0.7, veer=0.003)
    t, sigma = path.mission.inputs.t, log_uniform(rng, 0.002, 0.02)
    values = _late(t, path.yaw, rng.uniform(0, 0.05)) + sigma * (
        rng.normal(0, 0.7, len(t)) + 0.5 * wander(rng, t, 0.01, 0.2)
    )
    for start in rng.uniform(20, t[-1], 3):
        values[(t > start) & (t < start + 0.3)] += rng.normal(0, 1)
    values[np.abs(t - rng.uniform(60, t[-1])) < rng.uniform(0, 15)] = np.nan
    return replace(
        path.mission, aids={"heading": every(t, rng.choice([2, 5, 20]), np.angle(np.exp(1j * values)))}
    )


def miswired(rng: Generator) -> Mission:
    """An aid that is mirrored, in the wrong frame or unit, or freezes.

    It must be named, and leave tilt alone.
    """
    turned = 0.0
    while turned < 2:  # rad while under way, or nothing could show the fault
        path = drive(rng)
        t = path.mission.inputs.t
        turned = (np.abs(path.rate) * (path.speed > 1)).sum() * t[1]
    noise = rng.normal(0, 0.05, (len(t), 2))
    velocity, yaw = path.velocity[:, :2] + noise, path.yaw + rng.normal(0, 0.01, len(t))
    held = np.minimum(np.arange(len(t)), np.flatnonzero(path.speed > 0.5)[0] + 500)
    aid, values = [
        ("velocity", velocity[:, ::-1]),
        ("velocity", xyz(path.speed, 0, 0)[:, :2] + noise),
        ("velocity", velocity[held]),
        ("velocity", 3.6 * velocity),
        ("heading", np.pi / 2 - yaw),
        ("heading", yaw[held]),
        ("heading", np.degrees(yaw) % 360),
    ][rng.integers(7)]
    return replace(path.mission, aids={aid: every(t, 5, values)}, scores_yaw=False, fault=f"{aid}_unusable")
