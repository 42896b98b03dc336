"""A hand, and someone who walks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ... import geometry
from ..signals import GRID_RATE, Dice, euler, integral, slope, tabulated, turned, xyz
from .body import Body


def hand(dice: Dice) -> Body:
    """Turned and waved about, from gently to as fast as an arm can."""
    moving = dice.spells(dice.size(0.4, 3.0))
    effort = (moving * np.exp(dice.between(0.0, 0.7) * dice.wander(dice.size(3, 20))))[:, None]
    rates = dice.wander3(dice.size(0.7, 6.0)) * dice.size(0.03, 1.5) * np.exp(0.6 * dice.vector(1, 1))
    wxyz = geometry.integrate_quat([1.0, 0.0, 0.0, 0.0], rates * effort, 1.0 / GRID_RATE)
    quick = dice.size(0.12, 1.0)
    wxyz = turned(wxyz, dice.wander3(quick) * effort * min(quick * dice.size(0.03, 2.5), 0.8))
    tau = dice.size(0.15, 2.0)
    place = dice.wander3(tau) * min(tau**2 * dice.size(0.03, 4.0), 0.6) + dice.wander3(4.0) * dice.size(
        0.01, 0.5
    )
    velocity = slope(place * effort) + dice.wander3(0.07) * effort * dice.size(0.0005, 0.01)
    return Body(tabulated(wxyz, velocity, moving), dice.size(0.02, 0.35), dice.size(0.005, 0.15), phone=True)


def walker(dice: Dice) -> Body:
    """Someone who walks or runs, with the IMU held out, on the trunk, or swinging on a limb."""
    moving = dice.spells(dice.size(0.8, 2.0), rests_first=0.35)
    top = dice.size(0.5, 2.0) if dice.chance(0.8) else dice.between(2.0, 4.5)
    speed = top * moving * (1.0 + 0.15 * dice.wander(4.0))
    course = integral(dice.commands(dice.size(1, 10), 1.0, 0.4) * dice.size(0.2, 1.2) * moving)
    phase = integral(2 * np.pi * (0.65 + 0.2 * top) * (1.0 + 0.05 * dice.wander(2.0)))  # one stride a turn
    bounce = dice.between(0.03, 0.15) * top * moving
    gait = xyz(np.sin(2 * phase), 0.7 * np.sin(phase), 1.5 * np.cos(2 * phase)) * bounce[:, None]
    on_foot = dice.chance(0.12)  # which stands still for a moment in each stride
    speed *= 2.67 * np.sin(phase / 2) ** 4 if on_foot else 1.0
    facing = euler(0.0, 0.0, course)
    velocity = geometry.quat_rotate(facing, xyz(speed, 0.0, 0.0) + gait * (not on_foot))
    swing = 0.8 * np.sin(phase / 2)[:, None] ** 2 if on_foot else dice.size(0.02, 0.7)
    wxyz = turned(
        facing, xyz(0.2 * np.sin(phase + 1), np.sin(phase), 0.3 * np.cos(phase)) * swing * moving[:, None]
    )
    fidget = dice.wander3(dice.size(2, 15)) * dice.size(0.02, 0.7) + dice.wander3(0.3) * dice.size(
        0.005, 0.05
    )
    wxyz = turned(wxyz, fidget * moving[:, None])
    return Body(tabulated(wxyz, velocity, moving), dice.size(0.05, 0.35), dice.size(0.02, 0.6), phone=True)


def filming(dice: Dice) -> Body:
    """Someone who walks about with a camera, and points it wherever they like."""
    legs, held = walker(dice).motion, hand(dice)
    assert legs.activity is not None
    assert held.motion.activity is not None
    active = np.maximum(legs.activity(dice.t), held.motion.activity(dice.t))
    velocity = legs.velocity(dice.t) + held.motion.velocity(dice.t) * dice.size(0.1, 1.0)
    return replace(held, motion=tabulated(held.motion.wxyz(dice.t), velocity, active))
