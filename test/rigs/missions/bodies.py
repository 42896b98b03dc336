"""Machines, hands, legs, drones and boats."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from ..situations.bodies import EARTH_FIELD, thrust_frame
from ..situations.signals import DEGREE, Array, clock, euler, gate, integral, ramp, slope, wander, xyz
from .mission import Mission, chip, limited, log_uniform


def _acceleration(t: Array, place: Array) -> Array:
    return slope(t, slope(t, place))


def _commands(rng: Generator, t: Array, hold: float, idle: float) -> Array:
    """Zero for five seconds, and then levels between -1 and 1, of which the share `idle` is zero."""
    levels = rng.uniform(-1, 1, 400) * (rng.random(400) > idle)
    return levels[np.searchsorted(np.cumsum(rng.uniform(0.3, 1.7, 399) * hold), t)] * (t > 5)


def machine(rng: Generator) -> Mission:
    """A servo, a gimbal or a spindle: trapezoid moves about one axis, or a long fast spin. Nothing clips."""
    t = clock(120, rng.choice([100, 200, 400]))
    upright, top = rng.random() < 0.5, log_uniform(rng, 1, 10)
    wanted, now, side = np.zeros_like(t), 5.0, 1
    while now < 110:
        seconds = rng.uniform(0.3, 1.4) / top
        wanted[(t >= now) & (t < now + seconds)] = side * top
        now, side = now + seconds + rng.uniform(0.5, 8), -side
    rate = limited(t, wanted, top / log_uniform(rng, 0.03, 0.3))
    if upright and rng.random() < 0.4:
        rate = rng.uniform(5, 30) * gate(t, 5, 100, 3)
    angle = np.cumsum(rate) * (t[1] - t[0])
    attitude = euler(0, 0, angle) if upright else euler(0, angle, 0)
    return Mission(
        chip(rng, t, attitude, _acceleration(t, attitude.apply([rng.uniform(0, 0.03), 0, 0]))), 5.0
    )


def pan_head(rng: Generator) -> Mission:
    """It slews to a target, tracks it at a crawl that slowly changes, and may rest before the next."""
    t = clock(500, 100)
    wanted, now, crawl = np.zeros_like(t), 5.0, rng.choice([-1, 1]) * log_uniform(rng, 0.005, 0.05)
    while now < t[-1]:
        slew, tracking = rng.uniform(0, 3) * (rng.random() < 0.7), rng.uniform(20, 150)
        wanted[t >= now] = rng.uniform(-1, 1)
        wanted[t >= now + slew] = crawl
        wanted[t >= now + slew + tracking] = 0.0
        now += slew + tracking + rng.uniform(3, 20) * (rng.random() < 0.5)
    wanted *= 1 + rng.choice([0, 0.1]) * wander(rng, t, 0.002, 0.01)
    yaw = integral(t, gaussian_filter1d(wanted, rng.uniform(2, 40)))
    return Mission(chip(rng, t, euler(0, rng.uniform(-0.5, 0.5), yaw), np.zeros((len(t), 3))), 4.0)


def hand(rng: Generator) -> Mission:
    """Picked up, turned every way, and put down now and then in any attitude."""
    t, pace = clock(200, 100), log_uniform(rng, 0.05, 0.6)
    held = gaussian_filter1d(1.0 * (_commands(rng, t, 25, 0.3) != 0), 20)
    own_time = integral(t, held)
    swings = [log_uniform(rng, 0.1, 1) * wander(rng, own_time, 0.2 * pace, pace) for _ in range(6)]
    attitude = euler(swings[0], 0.6 * swings[1], 1.5 * swings[2])
    place = 0.15 * xyz(*swings[3:]) + attitude.apply([0.1, 0, 0])
    return Mission(chip(rng, t, attitude, _acceleration(t, place)), 4.0)


def legs(rng: Generator) -> Mission:
    """A legged robot that gets up after its opening rest, trots about, and never again stands quite still."""
    t, sway = clock(300, 200), log_uniform(rng, 0.05, 0.6) * DEGREE
    trotting = gaussian_filter1d(1.0 * (_commands(rng, t, 25, 0.5) != 0), 60) * ramp(t, 6, 8)
    speed, rate = (gaussian_filter1d(_commands(rng, t, 8, idle), 100) * trotting for idle in (0.2, 0.5))
    stride, yaw = 2 * np.pi * rng.uniform(1.5, 3) * t, integral(t, 0.6 * rate)
    roll, pitch, twist = (sway * size * ramp(t, 5, 7) * wander(rng, t, 0.2, 1.5) for size in (1, 1, 0.3))
    gait = 2 * DEGREE * trotting
    attitude = euler(
        roll + gait * np.sin(stride),
        pitch + gait * np.sin(2 * stride),
        yaw + twist + gait * np.cos(stride) / 2,
    )
    velocity = xyz(speed * np.cos(yaw), speed * np.sin(yaw), 0.1 * trotting * np.cos(2 * stride))
    inputs = chip(rng, t, attitude, slope(t, velocity + slope(t, attitude.apply([0, 0, 0.3]))))
    inputs.accel += rng.normal(0, 1, (len(t), 3)) * trotting[:, None]
    return Mission(inputs, 5.0)


def flight(rng: Generator) -> tuple[Mission, Array]:
    """A multirotor that hovers, flies to waypoints and turns as it likes. Also gives its velocity."""
    t, top = clock(240, 100), log_uniform(rng, 1, 10)
    aloft = ramp(t, 6, 9)
    east, north, rate = (
        gaussian_filter1d(_commands(rng, t, 12, 0.4), 100 + 15 * top) * aloft for _ in range(3)
    )
    gusts = [0.15 * aloft * wander(rng, t, 0.05, 0.5) for _ in range(3)]
    velocity = xyz(top * east + gusts[0], top * north + gusts[1], gate(t, 6, 10, 2))
    drag = rng.uniform(0.15, 0.4) * (velocity - np.outer(aloft, rng.normal(0, 2, 3))) * [1, 1, 0]
    yaw = rng.uniform(-3, 3) + integral(t, 0.5 * rate) + 0.03 * gusts[2]
    inputs = chip(rng, t, thrust_frame(slope(t, velocity) + drag, yaw), slope(t, velocity))
    shake = log_uniform(rng, 0.1, 2) * ramp(t, 5, 6)[:, None]
    inputs.accel += rng.normal(0, 1, (len(t), 3)) * shake
    inputs.gyro += rng.normal(0, 0.005, (len(t), 3)) * shake
    return Mission(inputs, 5.0), velocity


def drone(rng: Generator) -> Mission:
    return flight(rng)[0]


def sea(rng: Generator) -> Mission:
    """Eight hours at a mooring, in a swell that is regular or not, and pitching with it."""
    t, period, height = clock(8 * 3600, 20), rng.uniform(5, 12), rng.uniform(0.3, 1.5)
    waves = 2 * np.pi / period * (1 + 0.2 * rng.uniform(-1, 1, rng.choice([1, 3])))
    phase, share = np.outer(t, waves) + rng.uniform(0, 7, len(waves)), len(waves) ** -0.5
    acceleration = xyz(np.cos(phase) @ waves**2, 0, np.sin(phase) @ waves**2) * height * share
    roll = rng.uniform(1, 6) * DEGREE * np.sin(2 * np.pi * t / rng.uniform(6, 12))
    pitch = rng.uniform(1, 4) * DEGREE * share * np.sin(phase + rng.uniform(0, 7)).sum(1)
    return Mission(
        chip(rng, t, euler(roll, pitch, 0.02 * np.sin(t / 5)), acceleration), 0.0, scores_yaw=False
    )


def compass(rng: Generator) -> Mission:
    """A calibrated compass in a clean field, on a machine that turns little."""
    t = clock(180, 100)
    roll, pitch, yaw = (
        log_uniform(rng, 2, 40) * DEGREE * ramp(t, 5, 8) * wander(rng, t, 0.05, 1) * (rng.random() < 0.6)
        for _ in range(3)
    )
    attitude = euler(roll, pitch, rng.uniform(-3, 3) + yaw)
    inputs = chip(
        rng, t, attitude, _acceleration(t, attitude.apply([0, 0, -rng.uniform(0, 0.3)])), EARTH_FIELD
    )
    # What a calibration leaves, and the field's change over the arm's reach.
    inputs.mag = inputs.mag @ (np.eye(3) + rng.normal(0, 0.01, (3, 3))) + rng.normal(0, 0.3, 3)
    inputs.mag += attitude.inv().apply(attitude.apply([0, 0, -0.3]) @ rng.normal(0, 2, (3, 3)))
    return Mission(inputs, 5.0)
