"""What the fit learns from: simulated runs of samples, with their truth."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from attitude_ros import geometry
from attitude_ros.simulation.bodies import BODIES, Body
from attitude_ros.simulation.signals import Dice
from attitude_ros.simulation.trajectory import Trajectory, in_body, trajectory

from .records import Array

X_AXIS = np.array([1.0, 0.0, 0.0])
MOST_SAMPLES = 40_000  # in a simulated run


@dataclass(frozen=True)
class Run:
    path: Trajectory
    body: Body
    lever: Array  # from the base to the IMU, in the IMU's axes
    forward: Array = field(default_factory=X_AXIS.copy)  # the base's forward axis, in the same


def simulated(kind: str, dice: Dice) -> Run:
    """A body of that kind, facing any way, with an IMU of any rate mounted on it."""
    rate = dice.random.choice(
        [100.0, 200.0, dice.size(20.0, 100.0), dice.size(100.0, 500.0), dice.size(500.0, 2000.0)],
        p=[0.42, 0.18, 0.27, 0.11, 0.02],
    )
    seconds = dice.size(45.0, 200.0)
    if kind == "moored":  # long enough for the slow states to go astray
        rate, seconds = dice.size(20.0, 60.0), 600.0
    seconds = min(seconds, MOST_SAMPLES / rate)
    body = BODIES[kind](Dice(dice.random, seconds))
    lever = dice.random.normal(0.0, body.reach, 3) * dice.chance(0.85)
    t = np.arange(round(seconds * rate)) / rate
    path = trajectory(body.motion, t, rate, dice.vector(0.001, 0.03), lever)
    facing = geometry.quat_from_rotvec([0.0, 0.0, dice.between(-np.pi, np.pi)])
    wxyz, velocity = geometry.quat_multiply(facing, path.wxyz), geometry.quat_rotate(facing, path.velocity)
    path = replace(path, wxyz=wxyz, velocity=velocity)
    run = Run(path, body, lever)
    return _remounted(run, dice) if dice.chance(0.4) else run


def jolted(run: Run, dice: Dice) -> tuple[Run, Array]:
    """Turned between two samples, unseen by the gyro. Also gives the rad² that the filter is told of."""
    unseen, told = np.zeros(len(run.path.t)), dice.chance(0.35)
    for row in dice.random.integers(1, len(unseen), dice.random.integers(1, 4)):
        sigma, up = (
            dice.size(0.03, 1.0) if told else dice.size(0.05, 1.2),
            in_body(run.path.wxyz[row], np.array([0.0, 0.0, 1.0])),
        )
        turn = np.cross(up, dice.vector(0.3 * sigma, 2.0 * sigma)) * (not told or dice.chance(0.7))
        after = _mounted(run, geometry.quat_from_rotvec(turn))
        joined = {
            name: np.concatenate([getattr(run.path, name)[:row], getattr(after.path, name)[row:]])
            for name in ("wxyz", "gyro", "force")
        }
        run, unseen[row] = replace(run, path=replace(run.path, **joined)), told * sigma**2
    return run, unseen


def _remounted(run: Run, dice: Dice) -> Run:
    rpy = dice.random.integers(4, size=3) * np.pi / 2 if dice.chance(0.6) else dice.vector(2.0, 2.0)
    return _mounted(run, geometry.quat_from_euler(rpy, "sxyz"))


def _mounted(run: Run, mount: Array) -> Run:
    axes, path = geometry.dcm_from_quat(mount), run.path
    path = replace(
        path, wxyz=geometry.quat_multiply(path.wxyz, mount), gyro=path.gyro @ axes, force=path.force @ axes
    )
    return replace(run, path=path, forward=run.forward @ axes, lever=run.lever @ axes)
