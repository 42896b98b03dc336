"""A hand, and someone who walks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ... import geometry
from ..motions import Array
from ..signals import GRID_RATE, Dice, euler, integral, slope, smooth, tabulated, turned, xyz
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


def waved(dice: Dice) -> Body:
    """Moved to and fro along one line for a while, and then along another: in the air, or on a table."""
    moving, pace = dice.spells(dice.size(0.1, 2.0), rests_first=0.5), dice.size(1.5, 14.0)
    phase = integral(pace * np.exp(0.2 * dice.wander(3.0))) + dice.between(0.0, 6.3)
    line = np.tanh(xyz(*(dice.commands(dice.size(5, 60), 2.0, 0.3) for _ in range(3))))
    reach, aloft = min(dice.size(0.1, 0.7), 35.0 / pace**2), dice.chance(0.8)
    place = (np.sin(phase)[:, None] * line + dice.wander3(3.0) * dice.size(0.01, 0.4)) * reach
    wobble = dice.wander3(dice.size(0.08, 0.3)) * dice.size(0.005, 0.05)
    wobble += dice.wander3(2.0) * dice.size(0.02, 0.4) + np.outer(np.sin(phase), dice.vector(0.01, 0.3))
    wxyz = geometry.quat_from_rotvec(wobble * moving[:, None] * aloft)
    velocity = slope(place * moving[:, None] * [1.0, 1.0, aloft])
    return Body(tabulated(wxyz, velocity, moving), dice.size(0.02, 0.1), dice.size(0.005, 0.15))


def swung(dice: Dice) -> Body:
    """A racket, a tool or a limb: quick strokes about a joint, with calm between them."""
    ease, axis = dice.size(0.2, 0.8), dice.vector(1, 1)
    strokes = np.tanh(dice.random.normal(size=400)) * dice.between(0.6, 1.8)
    angle = dice.steps(dice.size(0.2, 3.0), ease, strokes) * dice.spells(2.0)
    if dice.chance(0.5):  # and back at once
        angle = angle - smooth(angle, 4.0 * ease)
    wobble = dice.wander3(dice.size(0.2, 1.5)) * dice.size(0.01, 0.15)
    wxyz = turned(geometry.quat_from_rotvec(np.outer(angle, axis / np.linalg.norm(axis))), wobble)
    place = geometry.quat_rotate(wxyz, dice.vector(0.05, 0.5)) + dice.wander3(0.7) * dice.size(0.005, 0.1)
    return Body(tabulated(wxyz, slope(place), np.ones_like(angle)), 0.05, dice.size(0.005, 0.15))


def walker(dice: Dice) -> Body:
    """Someone who walks or runs, with the IMU held out, on the trunk, or swinging on a limb."""
    moving = dice.spells(dice.size(0.8, 2.0), rests_first=0.35)
    top = dice.size(0.5, 1.8) if dice.chance(0.82) else dice.between(1.8, 4.5)
    turning = dice.commands(dice.size(1, 8), 1.0, 0.4) * dice.size(0.2, 1.0)
    if dice.chance(0.5):  # round a room
        turning += (
            dice.random.choice([-1.0, 1.0]) * top / dice.size(1.5, 6.0) * np.tanh(1 + dice.wander(30.0))
        )
    speed = top * moving * (1.0 + 0.15 * dice.wander(3.0)) / (1.0 + 0.2 * turning**2)
    facing = euler(0.0, 0.0, integral(turning * moving))
    phase = integral(2 * np.pi * (0.65 + 0.2 * top) * (1.0 + 0.05 * dice.wander(2.0)))  # one stride a turn
    effort = (moving * np.exp(0.2 * dice.wander(1.5)))[:, None]
    gait = xyz(np.sin(2 * phase), 0.7 * np.sin(phase), 1.5 * np.cos(2 * phase)) + _overtones(dice, phase)
    gait *= dice.between(0.03, 0.13) * top * effort
    swing, limb = _carried_on(dice, top)
    if limb is None:  # a foot, which stands still for a moment in each stride
        speed, gait, limb = speed * 2.67 * np.sin(phase / 2) ** 4, 0.0 * gait, 0.0
        effort = effort * np.sin(phase / 2)[:, None] ** 2
    swung = xyz(0.2 * np.sin(phase + 1), np.sin(phase), dice.between(0.2, 0.7) * np.cos(phase))
    swung = (swung + _overtones(dice, phase) * dice.between(0.3, 1.2)) * swing * effort
    on_limb = turned(facing, swung)
    velocity = geometry.quat_rotate(facing, xyz(speed, 0.0, 0.0) + gait)
    velocity += slope(geometry.quat_rotate(on_limb, [0.0, 0.0, -limb]))
    velocity += dice.wander3(dice.size(0.3, 1.0)) * dice.size(0.01, 0.12) * moving[:, None]
    fidget = dice.wander3(dice.size(2, 15)) * dice.size(0.02, 0.4) + dice.wander3(0.3) * dice.size(
        0.005, 0.05
    )
    poses = xyz(*(dice.commands(dice.size(15, 200), 2.0, 0.3) for _ in range(3))) * 0.7 * dice.chance(0.4)
    wxyz = turned(on_limb, (fidget + poses) * moving[:, None])
    return Body(tabulated(wxyz, velocity, moving), dice.size(0.05, 0.25), dice.size(0.02, 0.6), phone=True)


def _carried_on(dice: Dice, speed: float) -> tuple[float, float | None]:
    """How far the IMU swings in a stride, rad, and how far it hangs below the joint, m.

    A foot has no joint.
    """
    places = [
        (dice.size(0.01, 0.08), 0.0),  # the trunk, the head, or a hand that is held out
        (dice.size(0.15, 0.4) * speed**0.5, dice.between(0.1, 0.35)),  # a thigh
        (dice.size(0.1, 0.7), dice.between(0.3, 0.7)),  # an arm
        (0.8, None),
    ]
    return places[dice.random.choice(4, p=[0.5, 0.22, 0.2, 0.08])]


def _overtones(dice: Dice, phase: Array) -> Array:
    """Heels strike, so a stride is no sine."""
    orders = np.arange(2, 8)
    sizes = dice.random.normal(size=(6, 3)) + 1j * dice.random.normal(size=(6, 3))
    return np.asarray((np.exp(1j * np.outer(phase, orders)) / orders**2 @ sizes).real)


def filming(dice: Dice) -> Body:
    """Someone who walks about with a camera, and points it wherever they like."""
    legs, held = walker(dice).motion, hand(dice)
    assert legs.activity is not None
    assert held.motion.activity is not None
    active = np.maximum(legs.activity(dice.t), held.motion.activity(dice.t))
    velocity = legs.velocity(dice.t) + held.motion.velocity(dice.t) * dice.size(0.1, 1.0)
    return replace(held, motion=tabulated(held.motion.wxyz(dice.t), velocity, active))
