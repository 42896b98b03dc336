"""The bodies that people put IMUs on. Each function draws one at random, with its own size and habits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import geometry
from ..core.maths.gravity import GRAVITY
from .motions import Array, Motion
from .signals import GRID_RATE, Dice, euler, integral, leaning, slope, smooth, tabulated, turned, xyz


@dataclass(frozen=True)
class Body:
    motion: Motion
    reach: float  # m: how far from the base an IMU may sit, as a sigma
    shake: float  # m/s²: the vibration that it feels while the body is active
    wheeled: bool = False  # it goes where it points, along the ground
    motor: bool = False  # one runs beside the IMU, which feels its tone and its current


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
    return Body(tabulated(wxyz, velocity, moving), dice.size(0.02, 0.35), dice.size(0.005, 0.15))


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
    return Body(tabulated(wxyz, velocity, moving), dice.size(0.05, 0.35), dice.size(0.02, 0.6))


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
    return Body(motion, 0.12, dice.size(0.3, 3.0) if legs else dice.size(0.05, 1.5))


def legged(dice: Dice) -> Body:
    return omnidirectional(dice, legs=True)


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


def car(dice: Dice, banks: bool = False) -> Body:
    """On the road at any speed, perhaps from the first sample on."""
    top = dice.size(4.0, 38.0)
    levels = top * dice.random.uniform(0.35, 1.0, 60) * (dice.random.random(60) > dice.between(0.0, 0.3))
    levels[0] *= dice.chance(0.55)
    speed = dice.steps(dice.size(3, 30), top * dice.size(0.35, 1.2), levels)
    speed *= 1.0 + dice.size(0.003, 0.05) * dice.wander(dice.size(1.5, 5))
    sideways = dice.commands(dice.size(2, 20), dice.size(1.2, 5.0), 0.45) + 0.08 * dice.wander(1.0)
    turning = np.tanh(sideways) * dice.size(0.7, 7.0 if banks else 4.5) * speed / (speed**2 + 30.0)
    lean = -np.arctan(speed * turning / GRAVITY) * (1.0 if banks else -dice.between(0.0, 0.12))
    return _on_wheels(dice, speed, turning, lean, dice.size(0.0005, 0.006), dice.size(0.004, 0.05))


def motorbike(dice: Dice) -> Body:
    return car(dice, banks=True)


def _on_wheels(dice: Dice, speed: Array, turning: Array, lean: Array, rough: float, hills: float) -> Body:
    top = abs(speed).max() + 0.05
    active = np.minimum(4.0 * (abs(speed) + abs(turning)), 1.0)
    along = smooth(integral(abs(speed)) / top, 0.5)
    camber, grade = (np.interp(along, dice.t, dice.wander(dice.size(3, 20))) * hills for _ in range(2))
    path = euler(lean + camber / 2, grade, integral(turning))
    slip = -speed * turning * dice.size(0.001, 0.01) * abs(speed) + dice.wander(0.5) * active * rough
    velocity = geometry.quat_rotate(path, xyz(speed, slip, dice.wander(0.2) * active * rough * 3))
    rock = dice.wander3(dice.size(0.08, 0.4)) * [1.0, 1.0, 0.4] * rough * active[:, None]
    rock[:, 1] -= smooth(slope(speed), 0.4) * dice.size(0.0005, 0.007)  # the suspension dives
    motion = tabulated(turned(path, rock), velocity, active, has_speed=True)
    return Body(motion, 0.12 + top / 60, dice.size(0.03, 1.2), wheeled=True)


def multirotor(dice: Dice) -> Body:
    """It leans to accelerate and against its drag, so its accelerometer says little of where down is."""
    moving, push = dice.spells(3.0, pauses=0.1), dice.size(0.1, 4.0)
    tau = dice.size(0.8, 8.0)
    velocity = dice.wander3(tau) * push * min(tau, 4.0) / 2 * [1.0, 1.0, 0.3]
    indoors = dice.chance(0.4)
    if indoors:
        velocity = slope(dice.wander3(tau + 0.7) * min(push * tau**2 / 3, dice.size(0.7, 4.0))) * [
            1.0,
            1.0,
            0.3,
        ]
    loops = dice.chance(0.3)
    if loops:  # circles, eights or a swing
        pace = dice.size(0.3, 2.5)
        phase = pace * dice.t + dice.wander(10.0)
        figure = xyz(np.cos(phase), np.sin(dice.random.integers(3) * phase), 0.1 * np.sin(phase))
        velocity = 0.1 * velocity + figure * min(push * 2.0 / pace, 8.0)
    elif not indoors and dice.chance(0.6):  # from waypoint to waypoint
        top = dice.size(0.5, 10.0)
        hold, ease = dice.size(2, 20), 1.5 + top * dice.size(0.3, 1.2)
        velocity = 0.05 * velocity + xyz(*(dice.commands(hold, ease, 0.35) for _ in range(3))) * [
            top,
            top,
            0.2 * top,
        ]
    velocity = (velocity + dice.wander3(0.5) * dice.size(0.003, 0.1)) * moving[:, None]
    wind = (dice.vector(0.05, 3.0) + dice.wander3(dice.size(1, 8)) * dice.size(0.02, 1.0)) * moving[:, None]
    drag = dice.size(0.1, 0.7) * (velocity - wind * (0.1 if indoors else dice.chance(0.8))) * [1.0, 1.0, 0.0]
    yaw = integral(
        dice.commands(dice.size(2, 15), 1.0, dice.between(0.2, 1.0)) * dice.size(0.1, 1.2) * moving
    )
    if dice.chance(0.5 if loops else 0.2):  # it faces where it goes
        yaw = smooth(np.unwrap(np.arctan2(velocity[:, 1], velocity[:, 0] + 1e-3)), dice.size(1.2, 3.0))
    wobble = dice.wander3(dice.size(0.08, 0.3)) * dice.size(0.001, 0.015) * moving[:, None]
    wxyz = turned(leaning(slope(velocity) + drag, yaw), wobble)
    return Body(
        tabulated(wxyz, velocity, smooth(np.minimum(20 * moving, 1), 1.0)), 0.03, dice.size(0.05, 4.0)
    )


def glider(dice: Dice) -> Body:
    """A fixed wing, which banks into its turns and may circle for minutes. Some are thrown or catapulted."""
    top = dice.size(10.0, 45.0)
    launch = dice.size(0.5, 12.0)
    flying = smooth(
        (dice.t > (dice.between(3, 12) + launch / 2 if dice.chance(0.4) else -9)).astype(float), launch
    )
    aloft = smooth(np.roll(flying, round((launch / 2 + 2) * GRID_RATE)) * (flying > 0.99), 3.0) * flying
    speed = top * flying * (1.0 + dice.size(0.01, 0.1) * dice.wander(6.0))
    bank = 0.8 * np.tanh(dice.commands(dice.size(4, 60), dice.size(1.5, 5), 0.35)) * dice.between(0.3, 1.0)
    bank = (bank + dice.wander(0.7) * dice.size(0.005, 0.06)) * aloft
    climb = dice.wander(dice.size(5, 30)) * dice.size(0.01, 0.15)
    climb = np.interp(integral(flying), dice.t, climb) + 0.01 * aloft * dice.wander(1.5)
    path = euler(bank, climb, integral(-GRAVITY * np.tan(bank) / np.maximum(speed, 5.0)))
    wind = (dice.vector(0.1, 4.0) * [1.0, 1.0, 0.0] + dice.wander3(2.0) * dice.size(0.02, 0.5)) * aloft[
        :, None
    ]
    velocity = geometry.quat_rotate(path, xyz(speed, 0.0, 0.0)) + wind * dice.chance(0.6)
    attack = (dice.wander3(0.6) * dice.size(0.002, 0.02) - [0.0, dice.between(0.0, 0.08), 0.0]) * aloft[
        :, None
    ]
    return Body(tabulated(turned(path, attack), velocity, flying, has_speed=True), 0.15, dice.size(0.03, 1.5))


def boat(dice: Dice) -> Body:
    """Afloat in any sea and never at rest, or cruising smoothly under water."""
    submerged = dice.chance(0.35)
    pace = 2 * np.pi / dice.size(3.0, 14.0) * dice.random.uniform(0.7, 1.4, 8)
    phase = np.outer(dice.t, pace) + dice.random.uniform(0.0, 2 * np.pi, 8)
    way = dice.between(0.0, 2 * np.pi) + dice.random.normal(0.0, 0.4, 8)
    orbit = (dice.size(0.001, 0.02) if submerged else dice.size(0.03, 0.4)) / pace
    level = np.cos(phase) * orbit
    swell = xyz(level @ np.cos(way), level @ np.sin(way), np.sin(phase) @ orbit)
    top = dice.size(0.5, 3.0 if submerged else 10.0) * dice.chance(0.75)
    speed = top * dice.steps(40.0, 10.0 + top, dice.random.uniform(0.3, 1.0, 30))
    turning = dice.commands(dice.size(5, 40), dice.size(2, 8), 0.5) * dice.size(0.02, 0.25) * (top > 0)
    yaw = integral(turning) + dice.wander(dice.size(4, 25)) * dice.size(0.005, 0.2)
    sea = dice.size(0.001, 0.02) if submerged else dice.size(0.005, 0.1)
    rock = dice.wander3(dice.size(0.6, 2.5)) * [sea, 0.4 * sea, 0.1 * sea]
    rock += xyz(
        speed * turning * dice.between(-0.1, 0.1), dice.wander(15.0) * dice.size(0.003, 0.15) * submerged, 0.0
    )
    course = euler(0.0, 0.0, smooth(yaw, dice.size(0.5, 6.0)))
    tau = dice.size(3.0, 20.0)
    current = dice.wander3(tau) * [1.0, 1.0, 0.05] * min(tau * dice.size(0.01, 0.25), 2.5) * dice.chance(0.6)
    velocity = swell + current + geometry.quat_rotate(course, xyz(speed, 0.0, 0.0))
    wxyz = turned(leaning(slope(swell) * dice.between(0.3, 1.3), yaw), rock)
    return Body(
        tabulated(wxyz, velocity, np.ones_like(yaw), has_speed=top > 0),
        dice.size(0.1, 1.0),
        dice.size(0.003, 0.3),
    )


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
        levels[1], spells[0] = 0.0, dice.size(10, 300)
    rate = smooth(levels[np.searchsorted(np.cumsum(spells), dice.t)], ease)
    axis = np.array([0.0, 0.0, 1.0]) + dice.vector(1e-4, 0.02)
    wxyz = geometry.quat_from_rotvec(np.outer(integral(rate), axis / np.linalg.norm(axis)))
    motion = tabulated(wxyz, xyz(0 * rate, 0.0, 0.0), np.minimum(200.0 * abs(rate), 1.0), has_speed=True)
    return Body(
        motion, dice.size(0.01, 0.25) / (1.0 + abs(rate).max() ** 2 / 25), dice.size(0.002, 0.3), wheeled=True
    )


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


def hovering(dice: Dice) -> Body:
    """A multirotor that takes off, holds its place against gusts, and turns now and then."""
    aloft = dice.spells(3.0, rests_first=1.0, pauses=0.1)
    velocity = dice.wander3(dice.size(0.7, 4.0)) * dice.size(0.05, 0.6) * aloft[:, None]
    yaw = dice.commands(dice.size(10, 60), dice.size(2.0, 6.0), 0.0) * 1.5
    wxyz = leaning(
        slope(velocity) + np.outer(aloft, dice.vector(0.01, 1.0) * [1.0, 1.0, 0.0]),
        integral(slope(yaw) * aloft),
    )
    return Body(
        tabulated(wxyz, velocity, smooth(np.minimum(20 * aloft, 1), 1.0)),
        0.03,
        dice.size(0.01, 1.0),
        motor=True,
    )


BODIES: dict[str, Callable[[Dice], Body]] = {
    draw.__name__: draw
    for draw in (
        *(hand, walker, legged, arm, pendulum, balancing, omnidirectional, rover, carried, car, motorbike),
        *(multirotor, glider, boat, lift, turntable, creeping, gimbal, parked, machine, hovering),
    )
}
