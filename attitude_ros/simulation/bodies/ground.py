"""Robots and vehicles on the ground."""

from __future__ import annotations

from dataclasses import replace
from itertools import accumulate

import numpy as np

from ... import geometry
from ...core.maths.gravity import GRAVITY
from ...core.maths.scalars import clamp
from ..motions import Array
from ..signals import GRID_RATE, Dice, euler, integral, slope, smooth, tabulated, turned, xyz
from .body import Body


def omnidirectional(dice: Dice, legs: bool = False) -> Body:
    """A robot that goes any way, whichever way it faces."""
    ease = dice.size(0.3, 2.5)
    moving, top = dice.spells(ease), dice.size(0.15, 2.0)
    ahead, aside = (dice.commands(dice.size(2, 12), ease, idle) * top * moving for idle in (0.2, 0.5))
    yaw = integral(dice.commands(dice.size(2, 12), ease, 0.5) * dice.size(0.2, 1.5) * moving)
    facing, velocity = euler(0.0, 0.0, yaw), xyz(ahead, aside * dice.between(0.2, 1.0), 0.0)
    if legs or dice.chance(0.5):
        velocity = geometry.quat_rotate(facing, velocity)
    active = np.minimum(5.0 * (np.hypot(ahead, aside) + abs(slope(yaw))), 1.0)
    rock = dice.wander3(0.15) * dice.size(0.0003, 0.005)
    if legs:
        active, phase = moving, 2 * np.pi * dice.between(1.0, 3.5) * dice.t + dice.wander(2.0)
        gait = xyz(np.sin(phase), np.sin(2 * phase + 1), np.cos(phase))
        rock = 3 * rock + gait * dice.size(0.004, 0.05) + dice.wander3(4.0) * dice.size(0.005, 0.15)
        velocity += geometry.quat_rotate(facing, gait[:, [1, 0, 1]]) * dice.size(0.02, 0.15) * moving[:, None]
    motion = tabulated(turned(facing, rock * active[:, None]), velocity, active)
    return Body(motion, 0.12, dice.size(0.3, 3.0) if legs else dice.size(0.05, 1.5), strafes=True)


def legged(dice: Dice) -> Body:
    return omnidirectional(dice, legs=True)


def balancing(dice: Dice) -> Body:
    """A robot on two wheels, which leans to accelerate and is never quite still."""
    moving, tau = dice.spells(1.0, pauses=0.1), dice.size(0.15, 0.6)
    speed = dice.commands(dice.size(2, 10), dice.size(1.5, 4), 0.4) * dice.size(0.2, 2.0)
    speed = moving * (speed + dice.wander(tau) * tau * dice.size(0.03, 0.4))
    yaw = integral(dice.commands(dice.size(2, 10), 0.6, 0.5) * dice.size(0.3, 1.5) * moving)
    pitch = np.arctan(smooth(slope(speed), 0.3) / GRAVITY)
    velocity = geometry.quat_rotate(euler(0.0, 0.0, yaw), xyz(speed, 0.0, 0.0))
    motion = tabulated(euler(0.0, pitch, yaw), velocity, moving, has_speed=True)
    return Body(motion, 0.12, dice.size(0.05, 1.0), wheeled=True)


def rover(dice: Dice) -> Body:
    """A small wheeled or tracked robot, which can turn on the spot and back up."""
    ease, top = dice.size(0.25, 2.5), dice.size(0.15, 3.0)
    moving = dice.spells(ease, rests_first=0.75, pauses=0.5)
    speed = top * np.tanh(dice.commands(dice.size(2, 15), ease, 0.25) + 1.5 * dice.chance(0.6)) * moving
    turning = dice.commands(dice.size(1, 10), ease, 0.5) * dice.size(0.15, 1.2) * moving
    if dice.chance(0.4):  # straight legs, and turns between them
        leg = dice.between(3.0, 15.0)
        spinning = smooth((dice.t % (leg + dice.between(2.0, 6.0)) > leg).astype(float), ease)
        speed = top * moving * (1.0 - spinning)
        turning = spinning * moving * dice.size(0.2, 1.0) * np.tanh(3 * dice.commands(10.0, ease, 0.0))
    return _on_wheels(
        dice, speed, turning, np.zeros_like(speed), dice.size(0.0003, 0.02), dice.size(0.002, 0.2)
    )


def programmed(dice: Dice) -> Body:
    """A robot or a vehicle whose controller holds exact speeds and rates, and ramps from one to the next."""
    top, legs = dice.size(0.2, 30.0), [(dice.between(2.0, 20.0), 0.0, 0.0)] * dice.chance(0.5)
    while sum(leg[0] for leg in legs) < dice.seconds + 2.0:
        pace = top * dice.between(0.3, 1.0) * dice.chance(0.75)
        rate = min(dice.size(0.01, 1.0), 3.0 / (pace + 1.0)) * dice.random.choice([-1.0, 0.0, 1.0])
        legs.append((dice.size(3.0, 40.0), pace, rate))
    seconds, speeds, rates = np.array(legs).T
    leg, most = np.searchsorted(np.cumsum(seconds), dice.t), dice.size(0.4, 3.0) / GRID_RATE
    speed = np.array(
        list(accumulate(speeds[leg].tolist(), lambda now, wanted: now + clamp(wanted - now, most)))
    )
    turning = smooth(np.clip(rates[leg], -3.0 / (speed + 0.1), 3.0 / (speed + 0.1)), dice.size(0.1, 2.0))
    return _on_wheels(dice, speed, turning, 0.0 * speed, dice.size(0.0003, 0.008), dice.size(1e-4, 0.03))


def carried(dice: Dice) -> Body:
    """A small robot that is picked up on its way, carried about, and put down."""
    robot = rover(dice)
    start = dice.between(5.0, dice.seconds - 15.0)
    held = smooth(((dice.t > start) & (dice.t < start + dice.size(4.0, 30.0))).astype(float), 3.0)[:, None]
    swung = dice.vector(0.1, 0.8) + dice.wander3(dice.size(0.3, 1.0)) * dice.size(0.03, 0.2)
    walked = dice.vector(0.1, 0.8) * [1.0, 1.0, 0.1] + dice.wander3(dice.size(0.15, 1.0)) * dice.size(
        0.05, 0.3
    )
    wxyz = turned(robot.motion.wxyz(dice.t), swung * held)
    velocity = robot.motion.velocity(dice.t) + walked * held
    active = np.minimum(4.0 * (np.linalg.norm(velocity, axis=1) + np.linalg.norm(slope(wxyz), axis=1)), 1.0)
    return replace(robot, motion=tabulated(wxyz, velocity, active, has_speed=True))


def car(dice: Dice, banks: bool = False, winding: bool = False) -> Body:
    """On the road at any speed, perhaps from the first sample on."""
    top = dice.size(4.0, 38.0)
    levels = top * dice.random.uniform(0.35, 1.0, 60) * (dice.random.random(60) > dice.between(0.0, 0.3))
    levels[0] *= dice.chance(0.55)
    speed = dice.steps(dice.size(3, 30), top * dice.size(0.35, 1.2), levels)
    speed *= 1.0 + dice.size(0.003, 0.05) * dice.wander(dice.size(1.5, 5))
    sideways = dice.commands(dice.size(2, 20), dice.size(1.2, 5.0), 0.45) + 0.08 * dice.wander(1.0)
    if winding:
        sideways = 0.7 * dice.wander(dice.size(3.0, 20.0))
    turning = np.tanh(sideways) * dice.size(0.7, 7.0 if banks else 4.5) * speed / (speed**2 + 30.0)
    if dice.chance(0.4) and not winding:
        speed, turning = _in_town(dice, min(top, dice.between(6.0, 16.0)))
    lean = -np.arctan(speed * turning / GRAVITY) * (1.0 if banks else -dice.between(0.0, 0.12))
    rough, hills = dice.size(0.0005, 0.006), dice.size(0.025, 0.12) if winding else dice.size(0.004, 0.09)
    return _on_wheels(dice, speed, turning, lean, rough, hills)


def _in_town(dice: Dice, top: float) -> tuple[Array, Array]:
    """The speed and the rate of turn along streets: it brakes for each corner, and stops at some."""
    legs = [(dice.between(3.0, 15.0), 0.0, 0.0)] * dice.chance(0.45)  # seconds, speed and curvature
    while sum(leg[0] for leg in legs) < dice.seconds + 2.0:
        radius, angle = dice.size(6.0, 40.0), dice.random.choice([-1.0, 1.0]) * dice.size(0.7, 2.2)
        slow = min((dice.between(1.0, 3.0) * radius) ** 0.5, top)
        legs.append((dice.size(3.0, 25.0), top * dice.between(0.6, 1.0), dice.random.normal(0.0, 0.003)))
        legs += [(dice.size(5.0, 20.0), 0.0, 0.0)] * dice.chance(0.25)
        legs += [(2.0, slow, 0.0), (abs(angle) * radius / slow, slow, np.sign(angle) / radius)]
    seconds, speed, curvature = np.array(legs).T
    leg = np.searchsorted(np.cumsum(seconds), dice.t)
    speed = smooth(speed[leg], top * dice.size(0.5, 1.1)) * (1.0 + 0.03 * dice.wander(2.0))
    return speed, speed * (smooth(curvature[leg], dice.size(2.0, 5.0)) + 0.001 * dice.wander(1.0))


def touring(dice: Dice) -> Body:
    """A car on a country road, which is never straight or flat. Braking uphill looks like a tilt error."""
    return car(dice, winding=True)


def motorbike(dice: Dice) -> Body:
    return car(dice, banks=True)


def _on_wheels(dice: Dice, speed: Array, turning: Array, lean: Array, rough: float, hills: float) -> Body:
    top = abs(speed).max() + 0.05
    active = np.minimum(4.0 * (abs(speed) + abs(turning)), 1.0)
    along = smooth(integral(abs(speed)) / top, 0.5)
    camber, grade = (np.interp(along, dice.t, dice.wander(dice.size(3, 20))) * hills for _ in range(2))
    path = euler(lean + camber / 2, grade, integral(turning))
    slip = -speed * turning * dice.size(0.0003, 0.01) * abs(speed) + dice.wander(0.5) * active * rough
    velocity = geometry.quat_rotate(path, xyz(speed, slip, dice.wander(0.2) * active * rough * 3))
    rock = dice.wander3(dice.size(0.08, 0.4)) * [1.0, 1.0, 0.4] * rough * active[:, None]
    rock[:, 1] -= smooth(slope(speed), 0.4) * dice.size(0.0005, 0.007)  # the suspension dives
    motion = tabulated(turned(path, rock), velocity, active, has_speed=True)
    return Body(motion, 0.12 + top / 60, dice.size(0.03, 1.2), wheeled=True)
