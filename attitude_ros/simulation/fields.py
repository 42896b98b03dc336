"""The magnetic field that a body meets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .motions import Array
from .signals import Dice, spline
from .trajectory import Trajectory, in_body

EARTH_FIELD = (0.0, 20e-6, -40e-6)  # T, in ENU: mid-northern latitudes, with no declination
# A magnet's field rises and falls over this time, as when it is carried past.
MAGNET_RAMP = 0.5  # s


@dataclass(frozen=True)
class Magnet:
    """A field (T, in ENU) that adds to the Earth's from `start` to `end` (s)."""

    start: float
    end: float = np.inf
    field: ArrayLike = (30e-6, -10e-6, 15e-6)
    ramp: float = MAGNET_RAMP  # s


def field_of(t: Array, magnets: Sequence[Magnet], earth: ArrayLike = EARTH_FIELD) -> Array:
    field = np.tile(earth, (len(t), 1))
    for magnet in magnets:
        nearness = np.clip(np.minimum(t - magnet.start, magnet.end - t) / magnet.ramp, 0.0, 1.0)
        field += np.outer(nearness, np.asarray(magnet.field))
    return field


def random_field(dice: Dice, path: Trajectory) -> Array:
    """A field of unit strength anywhere on Earth, with the steel of a building in it. In the IMU's axes."""
    dip = dice.between(0.85, 1.3) if dice.chance(0.7) else dice.between(0.0, 1.5)
    field = np.tile([0.0, np.cos(dip), dice.random.choice([-1.0, 1.0]) * np.sin(dip)], (len(path.t), 1))
    if dice.chance(0.65) and path.velocity is not None:  # it changes from place to place
        place = np.cumsum(path.velocity, axis=0) / path.rate
        waves = dice.random.normal(0.0, 1.0 / dice.size(0.5, 8.0) / (1.0 + path.velocity.std() / 2.0), (3, 6))
        sizes = dice.random.normal(0.0, dice.size(0.003, 0.07), (6, 3))
        ripples = np.sin(place @ waves + dice.random.uniform(0.0, 2 * np.pi, 6))
        field += (ripples - ripples.mean(0) * dice.between(0.5, 1.0)) @ sizes
    return in_body(path.wxyz, field)


def random_disturbance(dice: Dice, path: Trajectory) -> Array:
    """What rooms, magnets, motor currents and a phone's own calibration add to a field of unit strength."""
    t = path.t

    def spell(low: float, high: float, shortest: float, longest: float, ramp: float) -> Magnet:
        start = dice.between(2.0, t[-1])
        return Magnet(start, start + dice.size(shortest, longest), dice.vector(low, high), ramp)

    passed = [spell(0.05, 0.6, 1.5, 100.0, dice.size(0.2, 6.0)) for _ in range(dice.random.poisson(0.6))]
    if dice.chance(0.12):  # one that is held close
        passed.append(spell(0.6, 6.0, 1.5, 20.0, dice.size(0.2, 2.0)))
    if dice.chance(0.3):  # one that turns the field, and does little to its strength or dip
        level = dice.size(0.2, 0.6) * (np.exp(1j * dice.between(-1.6, 1.6)) - 1.0) * 1j
        passed.append(
            replace(spell(1.0, 1.0, 1.5, 20.0, dice.size(0.2, 2.0)), field=(level.real, level.imag, 0.0))
        )
    if dice.chance(0.05) and path.activity[0] > 0.5:  # it starts where the field is wrong
        passed.append(Magnet(-9.0, dice.size(2.0, 40.0), dice.vector(0.05, 0.5), dice.size(0.2, 6.0)))
    jumps = [spell(0.03, 0.4, 3.0, 500.0, dice.size(0.01, 2.0)) for _ in range(dice.random.poisson(0.15))]
    if dice.chance(0.04) and path.activity[0] > 0.5:  # or before its own calibration has set in
        jumps.append(Magnet(-9.0, dice.size(0.2, 15.0), dice.vector(0.1, 1.5), 0.01))
    field = in_body(path.wxyz, field_of(t, passed, np.zeros(3))) + field_of(t, jumps, np.zeros(3))
    if dice.chance(0.25):  # steel that is passed closely, again and again
        times = dice.random.uniform(0.0, t[-1], dice.random.integers(1, 8))
        nearness = sum((1.0 + ((t - time) / dice.size(0.7, 5.0)) ** 4) ** -1.5 for time in times)
        knots = dice.random.normal(0.0, dice.size(0.1, 2.0), (int(t[-1]) + 5, 3))
        field += in_body(
            path.wxyz, spline(knots, 1.0 + t / dice.size(1.0, 8.0)) * np.reshape(nearness, (-1, 1))
        )
    if dice.chance(0.1):  # a calibration that keeps changing its mind
        changes = np.cumsum(dice.random.exponential(dice.size(3.0, 30.0), 200))
        field += (dice.random.standard_t(4, (201, 3)) * dice.size(0.02, 0.2))[np.searchsorted(changes, t)]
    if dice.chance(0.2) and path.activity[0] < 0.5:
        field += motor_field(dice, path, 0.03)
    return field


def motor_field(dice: Dice, path: Trajectory, least: float) -> Array:
    """That of a current which flows while the body is active, in the IMU's axes."""
    places = 1.0 + path.t / dice.size(0.3, 5.0)
    ripple = spline(dice.random.normal(1.0, dice.size(0.02, 0.3), (int(places[-1]) + 4, 1)), places)
    return np.asarray(path.activity[:, None] * ripple * dice.vector(least, 1.0))


def phone_calibration(dice: Dice, t: Array) -> Array:
    """What a phone's own calibration leaves: perhaps all the iron at first, then mostly little, in jumps."""
    changes = dice.size(0.2, 10.0) + np.cumsum(
        np.append(0.0, dice.random.exponential(dice.size(4.0, 25.0), 200))
    )
    errors = dice.random.normal(0.0, dice.size(0.015, 0.08), (202, 3))
    errors *= np.where(dice.random.random((202, 1)) < dice.between(0.05, 0.4), dice.size(2.5, 6.0), 1.0)
    errors[0] += dice.vector(0.2, 2.0) * dice.chance(0.4)
    return np.asarray(errors[np.searchsorted(changes, t)])
