"""Bodies that go nowhere, or only up and down."""

from __future__ import annotations

import numpy as np

from ... import geometry
from ...core.maths.gravity import GRAVITY
from ..signals import Dice, euler, integral, slope, smooth, tabulated, turned, xyz
from .body import Body


def arm(dice: Dice) -> Body:
    """A manipulator's wrist, going from pose to pose."""
    ease = dice.size(0.7, 6.0)
    hold = dice.size(0.2, 6.0)
    base, shoulder, elbow, *wrist = (dice.commands(hold, ease, 0.0) * dice.size(0.2, 1.0) for _ in range(6))
    upper, lower = euler(0.0, shoulder, base), euler(0.0, shoulder + elbow, base)
    link = np.array([dice.size(0.15, 0.9), 0.0, 0.0])
    velocity = slope(geometry.quat_rotate(upper, link) + geometry.quat_rotate(lower, link))
    active = np.minimum(20.0 * np.linalg.norm(velocity, axis=1), 1.0)
    return Body(tabulated(turned(lower, xyz(*wrist)), velocity, active), 0.08, dice.size(0.01, 0.4))


def pendulum(dice: Dice) -> Body:
    """A swing, or a crane's load: the accelerometer points along the rope, wherever that is."""
    length = dice.size(0.2, 12.0)
    phase = np.sqrt(GRAVITY / length) * dice.t
    moving = dice.spells(3.0)
    reach = dice.size(0.03, 0.8) * moving * np.exp(0.3 * dice.wander(20.0))
    rope = geometry.quat_from_rotvec(
        xyz(reach * np.sin(phase), dice.size(0.01, 1) * reach * np.cos(1.01 * phase), 0.0)
    )
    velocity = slope(geometry.quat_rotate(rope, [0.0, 0.0, -length]))
    twist = xyz(0.0, 0.0, moving * dice.wander(8.0) * dice.size(0.01, 2.0))
    return Body(tabulated(turned(rope, twist), velocity, moving), 0.03, dice.size(0.005, 0.1))


def lift(dice: Dice) -> Body:
    """A robot that stands in a lift, and may turn round in it."""
    climb = dice.commands(dice.size(4, 15), dice.size(2.0, 5.0), 0.5) * dice.size(0.5, 3.0)
    yaw = dice.commands(20.0, 4.0, 0.0) * dice.chance(0.5)
    active = np.minimum(5.0 * (abs(climb) + abs(slope(yaw))), 1.0)
    velocity = xyz(0.0, 0.0, climb) + dice.wander3(0.3) * dice.size(0.001, 0.01) * active[:, None]
    return Body(
        tabulated(euler(0.0, 0.0, yaw), velocity, active, has_speed=True),
        0.1,
        dice.size(0.01, 0.2),
        wheeled=True,
    )


def turntable(dice: Dice, creeps: bool = False) -> Body:
    """Steady turns on the spot, from the slowest that a robot makes, which look much like a gyro's offset."""
    ease = dice.size(0.2, 2.5)
    levels = np.array([dice.size(0.005, 0.1) if dice.chance(0.6) else dice.size(0.1, 5.0) for _ in range(40)])
    levels *= dice.random.choice([-1.0, 1.0], 40) * (np.arange(40) % 2)
    spells = [dice.size(10, 150) if level else dice.size(3, 25) for level in levels[:-1]]
    if creeps or dice.chance(0.2):  # under way at power-up
        levels[0] = dice.random.choice([-1.0, 1.0]) * (
            dice.size(0.004, 0.12) if creeps else dice.size(0.45, 25.0)
        )
        levels[1], spells[0] = 0.0, dice.size(8, 100 if creeps else 300)
    rate = smooth(levels[np.searchsorted(np.cumsum(spells), dice.t)], ease)
    axis = np.array([0.0, 0.0, 1.0]) + dice.vector(1e-4, 0.02)
    wxyz = geometry.quat_from_rotvec(np.outer(integral(rate), axis / np.linalg.norm(axis)))
    motion = tabulated(wxyz, xyz(0 * rate, 0.0, 0.0), np.minimum(200.0 * abs(rate), 1.0), has_speed=True)
    return Body(
        motion,
        dice.size(0.01, 0.25) / (1.0 + abs(rate).max() ** 2 / 25),
        dice.size(0.001, 0.1 if creeps else 0.3),
        wheeled=True,
    )


def servo(dice: Dice) -> Body:
    """Quick moves about one axis with rests between them, or a spindle that runs at up to 35 rad/s."""
    upright, top = dice.chance(0.6), dice.size(1.0, 10.0)
    moves = np.tanh(dice.random.normal(size=300))
    angle = dice.steps(dice.size(0.5, 6.0), 2.0 / top, moves - moves[0])
    if upright and dice.chance(0.7):
        angle = integral(dice.spells(dice.size(1.0, 8.0), rests_first=0.8) * dice.size(4.0, 35.0))
    axis = np.eye(3)[2 if upright else 1] + dice.vector(1e-4, 0.01)
    wxyz = geometry.quat_from_rotvec(np.outer(angle, axis / np.linalg.norm(axis)))
    motion = tabulated(wxyz, xyz(0 * angle, 0.0, 0.0), np.minimum(abs(slope(angle)), 1.0))
    return Body(motion, dice.size(0.003, 0.04), dice.size(0.001, 0.3))


def creeping(dice: Dice) -> Body:
    """Turning slowly from the first sample on, which only a compass or an aid can tell from an offset."""
    return turntable(dice, creeps=True)


def gimbal(dice: Dice) -> Body:
    """Rocked or turned about any axis, gently or not, and going nowhere."""
    moving = dice.spells(dice.size(0.1, 2.0), rests_first=0.3)
    if dice.chance(0.4):
        rate = dice.size(0.002, 1.5) * moving
    else:
        rate = (
            dice.size(0.008, 1.5)
            * moving
            * np.cos(dice.size(0.08, 2.0) * dice.t + dice.between(0.0, 6.3) * dice.chance(0.5))
        )
    axis = dice.vector(1, 1) * [1.0, 1.0, dice.chance(0.5)]
    wxyz = geometry.quat_from_rotvec(np.outer(integral(rate), axis / np.linalg.norm(axis)))
    return Body(
        tabulated(wxyz, xyz(0 * rate, 0.0, 0.0), moving), dice.size(0.003, 0.1), dice.size(0.001, 0.05)
    )


def parked(dice: Dice) -> Body:
    """At rest, perhaps with a machine that runs now and then."""
    running = dice.spells(dice.size(0.5, 4.0), rests_first=0.8, pauses=0.7) * dice.chance(0.7)
    motion = tabulated(euler(0 * running, 0.0, 0.0), xyz(0 * running, 0.0, 0.0), running, has_speed=True)
    return Body(motion, 0.1, dice.size(0.03, 2.0), wheeled=True)


def machine(dice: Dice) -> Body:
    """Parked, with a flywheel or a pump beside the IMU."""
    running = dice.spells(dice.size(0.5, 4.0), rests_first=0.85, pauses=0.7)
    motion = tabulated(euler(0 * running, 0.0, 0.0), xyz(0 * running, 0.0, 0.0), running)
    return Body(motion, 0.1, dice.size(0.08, 1.0), motor=True)


def shaken(dice: Dice) -> Body:
    """Shaken to and fro with hardly a turn, at up to several g."""
    moving, pace = dice.spells(dice.size(0.3, 2.0), rests_first=0.3)[:, None], dice.size(5.0, 25.0)
    phase = pace * dice.t + dice.between(0.0, 6.3) + dice.wander(2.0) * dice.size(0.01, 2.0)
    velocity = np.outer(np.sin(phase), dice.vector(2.0, 22.0) / pace) * moving
    rocking = dice.wander3(dice.size(0.2, 2.0)) * dice.size(1e-4, 0.1) * moving
    motion = tabulated(geometry.quat_from_rotvec(rocking), velocity, moving[:, 0])
    return Body(motion, 0.03, dice.size(0.005, 0.2))
