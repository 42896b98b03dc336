"""Robots, tractors and cars."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from ..situations.signals import DEGREE, Array, clock, euler, gate, integral, slope, wander, xyz
from .mission import Mission, chip, limited, log_uniform


class Drive(NamedTuple):
    mission: Mission
    speed: Array  # m/s
    rate: Array  # rad/s
    yaw: Array
    velocity: Array  # ENU
    carried: Array  # 1 while it is turned from outside
    top: float  # m/s


def _leg(rng: Generator, kind: str, top: float) -> tuple[float, float, float, float]:
    """Its seconds, speed and rate of turn, and 1 if it is turned from outside."""
    speed, side = top * rng.uniform(0.3, 1), rng.choice([-1, 1])
    bend, spin = min(log_uniform(rng, 0.02, 0.8), 3 / speed), log_uniform(rng, 0.05, 3.5)
    return {
        "rest": (rng.uniform(3, 60), 0, 0, 0),
        "straight": (rng.uniform(5, 40), speed, 0, 0),
        "bend": (min(rng.uniform(0.3, 3) / bend, 40), speed, side * bend, 0),
        "spin": (min(rng.uniform(0.5, 3.2) / spin, 40), 0, side * spin, 0),
        "creep": (rng.uniform(15, 60), 0.02, side * log_uniform(rng, 0.005, 0.05), 0),
        "turned": (rng.uniform(4, 15), 0, side * log_uniform(rng, 0.05, 0.4), 1),
    }[kind]


def drive(
    rng: Generator, parked: bool = True, veer: float = 0.0, kinds: tuple[str, ...] = (), seconds: float = 0.0
) -> Drive:
    """Rests, straights, bends, spins, creeping, and being turned from outside. `veer` is in rad/s."""
    top = log_uniform(rng, 0.1, 30)
    kinds = kinds or (
        "rest",
        "straight",
        "bend",
        *(("spin", "creep", "turned") if top < 3 else ("straight", "bend", "creep")),
    )
    t, legs = (
        clock(seconds or rng.uniform(200, 400), rng.choice([50, 100, 200])),
        [(rng.uniform(3, 30), 0, 0, 0)] * parked,
    )
    while sum(leg[0] for leg in legs) < t[-1] + 1:
        legs.append(_leg(rng, rng.choice(kinds if legs else ["straight", "bend"]), top))
    lengths, speeds, rates, outside = np.array(legs, float).T
    leg = np.searchsorted(np.cumsum(lengths), t, "right")
    speed = limited(t, speeds[leg], rng.uniform(0.5, 2.5))
    rate = limited(t, np.clip(rates[leg], -3 / (speed + 1e-3), 3 / (speed + 1e-3)), log_uniform(rng, 0.3, 30))
    if veer:
        rate += veer * speed / top * (rng.normal() + wander(rng, t, 0.002, 0.05))
    rolling = np.clip(speed / 0.3 + np.abs(rate) / 0.5, 0, 1) * (1 - outside[leg])
    rough, yaw = log_uniform(rng, 0.03, 0.5), rng.uniform(-3, 3) + integral(t, rate)
    roll, pitch = (rough * DEGREE * limited(t, rolling, 2) * wander(rng, t, 0.5, 4) for _ in range(2))
    velocity = xyz(speed * np.cos(yaw), speed * np.sin(yaw), 0)
    inputs = chip(rng, t, euler(roll, pitch, yaw), slope(t, velocity))
    inputs.accel += rng.normal(0, rough, (len(t), 3)) * rolling[:, None]
    inputs.gyro += rng.normal(0, 0.01 * rough, (len(t), 3)) * rolling[:, None]
    return Drive(Mission(inputs, lengths[0] * parked), speed, rate, yaw, velocity, outside[leg], top)


def ground(rng: Generator) -> Mission:
    return drive(rng).mission


def moving_start(rng: Generator) -> Mission:
    """Switched on under way."""
    return drive(rng, parked=False).mission


def veering(rng: Generator) -> Mission:
    """No straight is quite straight, and the chip filters and rounds its readings."""
    mission = drive(rng, veer=log_uniform(rng, 0.001, 0.01)).mission
    inputs, rows = mission.inputs, 2 * rng.integers(3) + 1
    step = log_uniform(rng, 1e-4, 1.1e-3)
    inputs.gyro = np.round(uniform_filter1d(inputs.gyro, rows, axis=0) / step) * step
    inputs.accel = uniform_filter1d(inputs.accel, rows, axis=0)
    return mission


def idling(rng: Generator) -> Mission:
    """Parked for ten minutes, with an engine that starts and shakes it."""
    t = clock(600, 100)
    running = gate(t, rng.uniform(5, 20), rng.uniform(200, 700), 2)
    phase = 2 * np.pi * integral(t, rng.uniform(11, 40) + 0.5 * wander(rng, t, 0.05, 0.5))
    shaking = xyz(*(running * np.sin(phase + rng.uniform(0, 7)) for _ in range(3)))
    inputs = chip(
        rng, t, euler(*(shaking * log_uniform(rng, 1e-5, 3e-4)).T), shaking * log_uniform(rng, 0.05, 1.5)
    )
    return Mission(inputs, 5.0)
