"""Motions for the simulator. Each is a closed form in time, so its truth is exact at any instant."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import geometry
from ..core.maths.gravity import GRAVITY

Array = NDArray[np.float64]
Signal = Callable[[Array], Array]

# A hand takes about this long to set off or to stop.
HAND_RAMP = 1.0  # s
# Few enough to be quick, and enough for the sum not to look periodic.
WAVES = 4


@dataclass(frozen=True)
class Motion:
    """How the base frame moves. Both functions take times (N,) in seconds."""

    wxyz: Signal  # (N, 4), base to ENU
    velocity: Signal  # (N, 3), m/s, in ENU
    has_speed: bool = False  # a vehicle, which measures its forward speed
    activity: Signal | None = None  # (N,): 0 at rest, 1 while motors or wheels shake it; always 1 if None


def rest(rpy: ArrayLike = (0.0, 0.0, 0.0)) -> Motion:
    """Lying still at a roll, pitch and yaw (rad)."""
    return turn((0.0, 0.0, 0.0), rpy)


def turn(rate: ArrayLike, rpy: ArrayLike = (0.0, 0.0, 0.0)) -> Motion:
    """Turning on the spot at a constant body rate (rad/s), from a roll, pitch and yaw (rad)."""
    start = _from_rpy(rpy)
    return Motion(
        lambda t: geometry.quat_multiply(start, geometry.quat_from_rotvec(np.outer(t, np.asarray(rate)))),
        lambda t: np.zeros((len(t), 3)),
    )


def tumble(rate: float = 1.5, reach: float = 0.1, seed: int = 0) -> Motion:
    """Held in a hand: turning through every attitude at about `rate` (rad/s RMS), from level.

    The position wanders by `reach` (m RMS on each axis), and stays bounded.
    """
    random = np.random.default_rng(seed)
    slow = 0.25 * rate  # rad/s: with angles of 1.5 rad RMS, the three together turn at about `rate`
    angles, _ = _waves(random, (1.5, 1.5, 1.5), slow, 2.0 * slow)
    _, velocity = _waves(random, (reach, reach, reach), 1.5, 6.0)
    return Motion(lambda t: _from_rpy(angles(t) - angles(np.zeros(1))), velocity)


def car(top_speed: float = 14.0, seed: int = 0) -> Motion:
    """A car on a winding, hilly road. Each minute it stands for 5 s, drives, and brakes to a stop."""
    # Camber, grade and heading (rad) as waves along the road (rad/m): the bends pull up to about 4 m/s².
    angles, _ = _waves(np.random.default_rng(seed), (0.015, 0.03, 0.7), 0.005, 0.025)

    def wxyz(distance: Array) -> Array:
        return _from_rpy(angles(distance) - angles(np.zeros(1)))

    road = Motion(wxyz, lambda distance: geometry.dcm_from_quat(wxyz(distance))[:, :, 0], has_speed=True)
    throttle = np.array([0.0, 0.0, 1.0, 1.0, 0.4, 0.9, 0.9, 0.0])
    return _paced(road, (0.0, 5.0, 15.0, 25.0, 31.0, 40.0, 53.0, 60.0), top_speed * throttle, repeat=True)


def banked_turn(speed: float = 20.0, bank: float = -np.pi / 6, level_for: float = 10.0) -> Motion:
    """An aircraft that flies east at `speed` (m/s), then rolls to `bank` (rad) in an endless level turn."""
    roll_in = 3.0  # s
    yaw_rate = -GRAVITY * np.tan(bank) / speed

    def rpy(t: Array) -> Array:
        yaw, rate = _ramps(t, (0.0, level_for, level_for + roll_in), (0.0, 0.0, yaw_rate), repeat=False)
        return np.column_stack([-np.arctan(speed * rate / GRAVITY), np.zeros_like(t), yaw])

    def velocity(t: Array) -> Array:
        yaw = rpy(t)[:, 2]
        return np.column_stack([speed * np.cos(yaw), speed * np.sin(yaw), np.zeros_like(t)])

    return Motion(lambda t: _from_rpy(rpy(t)), velocity, has_speed=True)


def after_rest(motion: Motion, seconds: float = 5.0) -> Motion:
    """Lie still for `seconds`, then ease into `motion`."""
    return _paced(motion, (0.0, seconds, seconds + HAND_RAMP), (0.0, 0.0, 1.0), repeat=False)


def with_pauses(motion: Motion, still: float = 3.0, moving: float = 3.0) -> Motion:
    """Lie still for `still` seconds and follow `motion` for `moving` seconds, over and over."""
    ramp = min(HAND_RAMP, moving / 3.0)
    knots = (0.0, still, still + ramp, still + moving - ramp, still + moving)
    return _paced(motion, knots, (0.0, 0.0, 1.0, 1.0, 0.0), repeat=True)


def _paced(motion: Motion, knots: Sequence[float], paces: ArrayLike, repeat: bool) -> Motion:
    """Follow the same path at a pace that changes smoothly between `knots`."""

    def velocity(t: Array) -> Array:
        progress, pace = _ramps(t, knots, paces, repeat)
        return motion.velocity(progress) * pace[:, None]

    return Motion(lambda t: motion.wxyz(_ramps(t, knots, paces, repeat)[0]), velocity, motion.has_speed)


def _ramps(t: Array, knots: Sequence[float], levels: ArrayLike, repeat: bool) -> tuple[Array, Array]:
    """The integral and the value of a signal that goes from level to level along half cosines."""
    times, heights = np.asarray(knots), np.asarray(levels, dtype=np.float64)
    widths = np.diff(times)
    areas = np.concatenate([[0.0], np.cumsum(widths * (heights[:-1] + heights[1:]) / 2.0)])
    laps, t = np.divmod(t, times[-1]) if repeat else (np.zeros_like(t), t)
    inside = np.clip(t, 0.0, times[-1])
    ramp = np.minimum(np.searchsorted(times, inside, side="right"), len(widths)) - 1
    elapsed, frequency = inside - times[ramp], np.pi / widths[ramp]
    half_rise = (heights[ramp + 1] - heights[ramp]) / 2.0
    middle = heights[ramp] + half_rise
    value = middle - half_rise * np.cos(frequency * elapsed)
    within = middle * elapsed - half_rise * np.sin(frequency * elapsed) / frequency
    return laps * areas[-1] + areas[ramp] + within + value * (t - inside), value


def _waves(
    random: np.random.Generator, rms: Sequence[float], low: float, high: float
) -> tuple[Signal, Signal]:
    """Three random sums of sines with angular frequencies from `low` to `high`, and their derivative."""
    frequency = random.uniform(low, high, (3, WAVES))
    phase = random.uniform(0.0, 2.0 * np.pi, (3, WAVES))
    amplitude = np.asarray(rms)[:, None] * np.sqrt(2.0 / WAVES)
    return (
        lambda t: np.sum(amplitude * np.sin(t[:, None, None] * frequency + phase), axis=-1),
        lambda t: np.sum(amplitude * frequency * np.cos(t[:, None, None] * frequency + phase), axis=-1),
    )


def _from_rpy(rpy: ArrayLike) -> Array:
    return geometry.quat_from_euler(rpy, "sxyz")
