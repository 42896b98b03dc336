"""Speeds and GNSS velocities for a run, with the faults that real ones have."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from attitude_ros.simulation.signals import Dice, spline
from attitude_ros.simulation.trajectory import in_body

from .records import Array
from .runs import Run


@dataclass(frozen=True)
class Aid:
    rows: Array  # the sample at which each value arrives
    values: Array
    sigma: float  # as the user states it
    age: int = 0  # samples, as the user states it


def speed(run: Run, dice: Dice) -> Aid:
    path = run.path
    assert path.velocity is not None
    ahead = in_body(path.wxyz, path.velocity) @ run.forward if path.speed is None else path.speed
    rows, age, late = _timing(run, dice, dice.size(5.0, 100.0), 0.15)
    values = ahead[np.maximum(rows - late, 0)] * (1.0 + dice.vector(0.003, 0.04)[0])
    noise = dice.size(0.002, 0.03) * values + dice.size(0.002, 0.1) * (abs(values) > 0.01)
    values = values + noise * dice.random.normal(size=len(rows))
    for _ in range(dice.random.poisson(0.5)):  # wheels that spin or lock, or an encoder that fails
        wrong = _spell(path.t[rows], dice, 0.3, 15.0)
        turning = dice.chance(0.5)
        values[wrong] = values[wrong] * turning + dice.vector(0.5, 5.0)[0] * (turning or dice.chance(0.3))
    return Aid(rows, values, 0.1 if dice.chance(0.75) else dice.size(0.02, 0.5), age)


def velocity(run: Run, dice: Dice) -> Aid:
    path = run.path
    assert path.velocity is not None
    rows, age, late = _timing(run, dice, dice.random.choice([1.0, 5.0, 5.0, 10.0]), 0.35)
    t, sigma = path.t[rows], dice.size(0.03, 0.3)
    values = path.velocity[np.maximum(rows - late, 0), :2] + dice.random.normal(0.0, sigma, (len(rows), 2))
    for _ in range(dice.random.poisson(0.7)):  # multipath
        knots = dice.random.normal(0.0, dice.size(0.3, 4.0), (int(t[-1] * 5) + 5, 2))
        values += _spell(t, dice, 0.2, 12.0)[:, None] * spline(knots, 1.0 + t / dice.size(0.2, 10.0))
    return Aid(rows, values, 0.1 if dice.chance(0.4) else sigma * dice.size(0.7, 2.0), age)


def _timing(run: Run, dice: Dice, rate: float, latest: float) -> tuple[Array, int, int]:
    """The rows at which an aid arrives, its stated age and its true age, in samples."""
    t = run.path.t
    rows = np.arange(0, len(t), max(1, round(run.path.rate / rate)))
    missing = np.zeros(len(rows), bool)
    for _ in range(dice.random.poisson(0.4)):
        missing |= _spell(t[rows], dice, 1.0, 40.0)
    if dice.chance(0.1):
        missing |= t[rows] < dice.between(0.0, 0.3) * t[-1]
    missing[-1] = False
    late = round(dice.between(0.0, latest) * run.path.rate * dice.chance(0.6))
    return rows[~missing], late * dice.chance(0.6), late


def _spell(t: Array, dice: Dice, shortest: float, longest: float) -> Array:
    start = dice.between(2.0, t[-1] + 2.0)
    return (t > start) & (t < start + dice.size(shortest, longest))
