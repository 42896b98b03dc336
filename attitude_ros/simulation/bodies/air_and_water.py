"""Aircraft and boats."""

from __future__ import annotations

import math

import numpy as np

from ... import geometry
from ...core.maths.floats import zeros
from ...core.maths.gravity import GRAVITY
from ...core.maths.rotation import fill_matrix, turn_in_body
from ..motions import Array
from ..signals import GRID_RATE, Dice, euler, integral, leaning, slope, smooth, tabulated, turned, xyz
from .body import Body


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
    if dice.chance(0.3):  # a small one, whose controller twitches
        velocity += dice.wander3(0.22) * dice.size(0.01, 0.07) * np.exp(0.6 * dice.wander(1.5))[:, None]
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
    return Body(tabulated(wxyz, velocity, _spinning(moving)), 0.03, dice.size(0.05, 4.0), rotors=True)


def micro(dice: Dice) -> Body:
    """A palm-sized multirotor that flies figures in a room.

    Its controller twitches, and it may drop to land.
    """
    aloft, pace = dice.spells(2.0, rests_first=0.8, pauses=0.5), dice.size(0.5, 2.0)
    phase = pace * dice.t + 0.5 * dice.wander(8.0)
    figure = xyz(np.cos(phase), np.sin(dice.random.integers(1, 4) * phase), 0.2 * np.sin(0.5 * phase))
    velocity = (figure * dice.size(0.3, 1.5) + dice.wander3(0.6) * dice.size(0.02, 0.3)) * aloft[:, None]
    bursts = np.exp(dice.between(0.3, 0.9) * dice.wander(dice.size(0.3, 1.5)))[:, None] * aloft[:, None]
    velocity += dice.wander3(dice.size(0.12, 0.25)) * dice.size(0.005, 0.03) * bursts
    push = slope(velocity) + dice.between(0.25, 0.55) * velocity * [1.0, 1.0, 0.0]
    wxyz = leaning(push, dice.wander(2.0) * dice.size(0.01, 0.5) * aloft)
    return Body(
        tabulated(wxyz, velocity, _spinning(aloft)),
        0.01,
        dice.size(0.02, 0.4),
        rotors=True,
        radio=dice.chance(0.7),
    )


def piloted(dice: Dice) -> Body:
    """A multirotor flown by its sticks: it snaps from one lean to the next, and dashes, brakes and weaves."""
    aloft, ease = dice.spells(3.0, rests_first=0.4, pauses=0.1), dice.size(0.3, 1.5)
    ahead, aside = (np.tanh(dice.commands(dice.size(0.3, 6.0), ease, 0.35)) for _ in range(2))
    sticks = xyz(ahead, aside, 0.0)
    if dice.chance(0.5):  # from side to side
        weave = np.sign(np.sin(dice.size(0.4, 2.0) * dice.t + dice.wander(8.0)))
        sticks = 0.3 * sticks + np.outer(smooth(weave, ease), np.eye(3)[dice.random.integers(2)])
    yaw = integral(dice.commands(dice.size(2, 15), 1.0, dice.between(0.4, 1.0)) * dice.size(0.1, 1.0) * aloft)
    push = geometry.quat_rotate(euler(0.0, 0.0, yaw), sticks * dice.size(1.0, 7.0))
    push += dice.wander3(dice.size(0.2, 0.6)) * dice.size(0.03, 0.4)
    drag = dice.size(0.08, 0.5)
    fading = np.exp(-drag * np.arange(len(push)) / GRID_RATE) / GRID_RATE
    velocity = xyz(*(np.convolve(axis * aloft, fading)[: len(push)] for axis in push.T))
    velocity *= smooth(aloft, 4.0)[:, None] * aloft[:, None]
    wind = dice.vector(0.05, 3.0) * aloft[:, None]
    wxyz = leaning(slope(velocity) + drag * (velocity - wind) * [1.0, 1.0, 0.0], yaw)
    return Body(tabulated(wxyz, velocity, _spinning(aloft)), 0.08, dice.size(0.05, 5.0), rotors=True)


def racing(dice: Dice) -> Body:
    """A multirotor that flies laps as hard as it can, mostly facing where it goes."""
    aloft, lap = dice.spells(4.0, rests_first=0.4, pauses=0.0), dice.size(0.25, 1.2)
    phase = dice.random.choice([-1.0, 1.0]) * lap * dice.t + 0.3 * dice.wander(10.0)
    bends = dice.random.integers(-4, 5, 3) * phase[:, None] + dice.random.uniform(0.0, 2 * np.pi, 3)
    track = np.exp(1j * phase * dice.random.integers(1, 4)) + np.exp(1j * bends) @ dice.vector(0.1, 0.4)
    velocity = xyz(track.real, track.imag, 0.1 * np.sin(bends[:, 0]))
    velocity *= min(dice.size(2.0, 9.0) / np.sqrt(np.mean(slope(velocity) ** 2) * 3), 12.0)
    yaw = smooth(np.unwrap(np.angle(track)), dice.size(0.8, 2.0)) * dice.chance(0.75)
    velocity *= aloft[:, None]
    push = slope(velocity) + dice.size(0.1, 0.6) * velocity * [1.0, 1.0, 0.0]
    wobble = dice.wander3(dice.size(0.08, 0.3)) * dice.size(0.002, 0.03) * aloft[:, None]
    wxyz = turned(leaning(push, integral(slope(yaw) * aloft)), wobble)
    return Body(tabulated(wxyz, velocity, _spinning(aloft)), 0.03, dice.size(0.05, 4.0), rotors=True)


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
        tabulated(wxyz, velocity, _spinning(aloft)),
        0.03,
        dice.size(0.01, 1.0),
        motor=True,
    )


def _spinning(aloft: Array) -> Array:
    """The rotors run from just before take-off until just after landing."""
    return smooth(np.minimum(20 * aloft, 1), 1.0)


def glider(dice: Dice, catapult: bool = False) -> Body:
    """A fixed wing, which banks into its turns and may circle for minutes. Some are thrown or catapulted."""
    top = dice.size(10.0, 45.0)
    launch = dice.size(0.4, 3.0) if catapult else dice.size(0.5, 12.0)
    flying = smooth(
        (dice.t > (dice.between(3, 12) + launch / 2 if dice.chance(0.4) or catapult else -9)).astype(float),
        launch,
    )
    aloft = smooth(np.roll(flying, round((launch / 2 + 2) * GRID_RATE)) * (flying > 0.99), 3.0) * flying
    speed = top * flying * (1.0 + dice.size(0.01, 0.1) * dice.wander(6.0))
    if dice.chance(0.4):  # it slows down for an approach, or speeds up
        speed *= np.exp(0.25 * dice.commands(dice.size(15, 60), dice.size(8, 40), 0.3))
    bank = 0.8 * np.tanh(dice.commands(dice.size(4, 60), dice.size(1.0, 5), 0.35)) * dice.between(0.3, 1.3)
    gusts = dice.size(0.1, 3.0)
    bank = (bank + dice.wander(dice.size(0.3, 0.8)) * 0.04 * gusts) * aloft
    climb = dice.wander(dice.size(5, 30)) * dice.size(0.01, 0.15)
    climb = np.interp(integral(flying), dice.t, climb) + 0.01 * aloft * dice.wander(1.5)
    path = euler(bank, climb, integral(-GRAVITY * np.tan(bank) / np.maximum(speed, 5.0)))
    wind = (
        dice.vector(0.3, 5.0) * [1.0, 1.0, 0.0] + dice.wander3(dice.size(0.7, 2.0)) * 0.25 * gusts
    ) * aloft[:, None]
    velocity = geometry.quat_rotate(path, xyz(speed, 0.0, 0.0)) + wind * dice.chance(0.6)
    attack = (
        dice.wander3(dice.size(0.25, 0.6)) * 0.012 * gusts - [0.0, dice.between(0.0, 0.08), 0.0]
    ) * aloft[:, None]
    return Body(tabulated(turned(path, attack), velocity, flying, has_speed=True), 0.15, dice.size(0.03, 2.5))


def catapulted(dice: Dice) -> Body:
    return glider(dice, catapult=True)


def aerobatic(dice: Dice) -> Body:
    """An aeroplane that loops and rolls from the first sample on, and levels out between its figures."""
    top, hold = dice.size(15.0, 70.0), dice.size(2.0, 6.0)
    stunting = np.minimum(3.0 * abs(dice.commands(dice.size(4.0, 15.0), 1.0, 0.4)), 1.0)
    rolling = dice.commands(hold, 0.6, 0.5) * dice.size(0.7, 2.5)
    load = 1.0 + abs(dice.commands(hold, 1.0, 0.3)) * dice.between(1.0, 2.5)
    q, matrix, speed = zeros(4), zeros(9), top
    q[0], rows = 1.0, []
    turn_in_body(q, *dice.vector(0.7, 0.7))
    for stunt, roll, pull in zip(stunting.tolist(), rolling.tolist(), load.tolist(), strict=True):
        fill_matrix(matrix, q)
        nose, wing, fin = matrix[6:]  # how far each points up
        roll = stunt * roll - (1.0 - stunt) * 1.5 * math.atan2(wing, fin)
        pull = stunt * pull + (1.0 - stunt) * fin * (1.0 - 2.0 * nose)
        pace = GRAVITY / speed / GRID_RATE
        turn_in_body(q, roll / GRID_RATE, (fin - pull) * pace, -wing * pace)
        speed += (max(top - speed, 0.0) * 1.2 + (top - speed) * 0.3 - 0.7 * GRAVITY * nose) / GRID_RATE
        rows.append([*q, speed])
    path, speeds = np.array(rows)[:, :4], np.array(rows)[:, 4]
    velocity = geometry.quat_rotate(path, xyz(speeds, 0.0, 0.0)) + dice.vector(0.1, 3.0) * [1.0, 1.0, 0.0]
    wxyz = turned(path, dice.wander3(0.5) * dice.size(0.003, 0.03))
    return Body(tabulated(wxyz, velocity, np.ones_like(speeds), has_speed=True), 0.15, dice.size(0.1, 2.0))


def moored(dice: Dice) -> Body:
    """Afloat in a swell that is regular, or nearly, and pitching with it at any phase."""
    waves = dice.random.choice([1, 1, 2, 4])
    pace = 2 * np.pi / dice.size(4.0, 14.0) * dice.random.uniform(0.8, 1.2, waves)
    phase = np.outer(dice.t, pace) + dice.random.uniform(0.0, 2 * np.pi, waves)
    orbit, way = dice.size(0.15, 1.5) * pace / waves**0.5, dice.between(0.0, 2 * np.pi)
    surge = np.cos(phase) @ orbit * dice.between(0.5, 1.0)
    velocity = xyz(surge * np.cos(way), surge * np.sin(way), np.sin(phase) @ orbit)
    pitch = np.sin(phase + dice.between(0.0, 2 * np.pi)).sum(1) * dice.size(0.01, 0.09) / waves**0.5
    roll = np.sin(2 * np.pi * dice.t / dice.size(3.0, 14.0)) * dice.size(0.005, 0.12)
    wxyz = euler(roll, pitch, dice.wander(dice.size(4, 40)) * dice.size(0.005, 0.3))
    return Body(tabulated(wxyz, velocity, np.ones_like(roll)), dice.size(0.03, 1.0), dice.size(0.002, 0.05))


def boat(dice: Dice) -> Body:
    """Afloat in any sea and never at rest, or cruising smoothly under water."""
    submerged = dice.chance(0.45)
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
    current = dice.wander3(tau) * [1.0, 1.0, 0.05] * min(tau * dice.size(0.01, 0.35), 3.0) * dice.chance(0.7)
    velocity = swell + current + geometry.quat_rotate(course, xyz(speed, 0.0, 0.0))
    wxyz = turned(leaning(slope(swell) * dice.between(0.3, 1.3), yaw), rock)
    return Body(
        tabulated(wxyz, velocity, np.ones_like(yaw), has_speed=top > 0),
        dice.size(0.1, 1.0),
        dice.size(0.003, 0.3),
    )
