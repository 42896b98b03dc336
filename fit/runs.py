"""What the fit learns from: runs of samples with a truth, cut from recordings or simulated."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from attitude_ros import geometry
from attitude_ros.core.maths.gravity import GRAVITY
from attitude_ros.simulation.bodies import BODIES, Body
from attitude_ros.simulation.signals import Dice
from attitude_ros.simulation.trajectory import Trajectory, in_body, trajectory

from .records import Array

X_AXIS = np.array([1.0, 0.0, 0.0])
LONGEST_CUT = 130.0  # s of a recording
MOST_SAMPLES = 40_000  # in a simulated run


@dataclass(frozen=True)
class Run:
    """A recording's `path` holds its own readings, errors and all."""

    path: Trajectory
    known: Array  # (N,): the truth holds in this row
    bias: Array = field(default_factory=lambda: np.zeros(3))  # rad/s that `path.gyro` has already
    mag: Array | None = None
    nose: Array = field(default_factory=X_AXIS.copy)  # the base's forward axis, in the IMU's axes
    lever: Array = field(default_factory=lambda: np.zeros(3))  # from the base to the IMU, in the same axes
    wheeled: bool = False
    body: Body | None = None  # if it is simulated


def load(file: Path) -> Run:
    """Read a trial in the format that docs/accuracy.md gives."""
    trial = np.load(file)
    t, wxyz = trial["t"].astype(float), trial["wxyz"].astype(float)
    known = np.isfinite(wxyz[:, 0])
    wxyz = wxyz[known][np.maximum(np.cumsum(known) - 1, 0)]
    wxyz /= np.linalg.norm(wxyz, axis=1)[:, None]
    gyro, accel = trial["gyro"].astype(float), trial["accel"].astype(float)
    bias = np.array(json.loads(str(trial["meta"]))["gyro_bias"])
    rate = (len(t) - 1) / (t[-1] - t[0])
    speed = np.nan_to_num(trial["speed"].astype(float)) if "speed" in trial else None
    activity = np.convolve(np.linalg.norm(gyro - bias, axis=1) > 0.05, np.ones(int(rate)) / int(rate), "same")
    path = Trajectory(t - t[0], rate, wxyz, gyro, accel, activity, speed=speed)
    return Run(
        path, known, bias, trial["mag"].astype(float) if "mag" in trial else None, wheeled=speed is not None
    )


def cut(run: Run, dice: Dice) -> Run:
    """A stretch of a recording: perhaps backwards, at another pace, at a lower rate or mounted otherwise."""
    if dice.chance(0.35):
        run = _backwards(run)
    t = run.path.t
    start = 0.0 if dice.chance(0.5) else dice.between(0.0, max(t[-1] - LONGEST_CUT, 0.4 * t[-1]))
    run = _rows(run, slice(*np.searchsorted(t, [start, start + LONGEST_CUT])))
    if dice.chance(0.35):
        run = _paced(run, dice.size(0.6, 1.5), dice.size(0.5, 1.5))
    if dice.chance(0.25):
        run = _slower(run, round(run.path.rate / dice.size(25.0, 200.0)), filtered=dice.chance(0.65))
    return _remounted(run, dice) if dice.chance(0.3) else run


def simulated(kind: str, dice: Dice) -> Run:
    """A body of that kind, facing any way, with an IMU of any rate mounted on it."""
    rate = dice.random.choice(
        [100.0, 200.0, dice.size(20.0, 100.0), dice.size(100.0, 500.0), dice.size(500.0, 2000.0)],
        p=[0.42, 0.18, 0.27, 0.11, 0.02],
    )
    seconds = min(dice.size(45.0, 200.0), MOST_SAMPLES / rate)
    body = BODIES[kind](Dice(dice.random, seconds))
    lever = dice.random.normal(0.0, body.reach, 3) * dice.chance(0.85)
    t = np.arange(round(seconds * rate)) / rate
    path = trajectory(body.motion, t, rate, dice.vector(0.001, 0.03), lever)
    facing = geometry.quat_from_rotvec([0.0, 0.0, dice.between(-np.pi, np.pi)])
    wxyz, velocity = geometry.quat_multiply(facing, path.wxyz), geometry.quat_rotate(facing, path.velocity)
    path = replace(path, wxyz=wxyz, velocity=velocity)
    run = Run(path, np.ones(len(t), bool), lever=lever, wheeled=body.wheeled, body=body)
    return _remounted(run, dice) if dice.chance(0.4) else run


def jolted(run: Run, dice: Dice) -> tuple[Run, Array]:
    """Turned between two samples, unseen by the gyro. Also gives the rad² that the filter is told of."""
    unseen, told = np.zeros(len(run.known)), dice.chance(0.35)
    for row in dice.random.integers(1, len(unseen), dice.random.integers(1, 4)):
        sigma, up = (
            dice.size(0.03, 1.0) if told else dice.size(0.07, 2.0),
            in_body(run.path.wxyz[row], np.array([0.0, 0.0, 1.0])),
        )
        turn = np.cross(up, dice.vector(0.3 * sigma, 2.0 * sigma)) * (not told or dice.chance(0.7))
        after = _mounted(run, geometry.quat_from_rotvec(turn))
        joined = {
            name: np.concatenate([getattr(run.path, name)[:row], getattr(after.path, name)[row:]])
            for name in ("wxyz", "gyro", "force")
        }
        joined["gyro"][row:] += run.bias - after.bias
        mag = None if run.mag is None else np.concatenate([run.mag[:row], after.mag[row:]])
        run, unseen[row] = replace(run, path=replace(run.path, **joined), mag=mag), told * sigma**2
    return run, unseen


def _rows(run: Run, rows: slice) -> Run:
    columns = {name: value[rows] for name, value in vars(run.path).items() if isinstance(value, np.ndarray)}
    path = replace(run.path, **columns | {"t": abs(columns["t"] - columns["t"][0])})
    return replace(run, path=path, known=run.known[rows], mag=None if run.mag is None else run.mag[rows])


def _backwards(run: Run) -> Run:
    run = _rows(run, np.s_[::-1])
    speed = None if run.path.speed is None else -run.path.speed
    path = replace(run.path, gyro=-np.roll(run.path.gyro, 1, axis=0), speed=speed)
    return replace(run, path=path, bias=-run.bias)


def _paced(run: Run, pace: float, push: float) -> Run:
    """`pace` times as fast, with `push` times the acceleration."""
    path = run.path
    gravity = in_body(path.wxyz, np.array([0.0, 0.0, GRAVITY]))
    force = np.where(run.known[:, None], gravity + (path.force - gravity) * push, path.force)
    speed = None if path.speed is None else path.speed * push / pace
    path = replace(
        path, t=path.t / pace, rate=path.rate * pace, gyro=path.gyro * pace, force=force, speed=speed
    )
    return replace(run, path=path, bias=run.bias * pace)


def _slower(run: Run, every: int, filtered: bool) -> Run:
    if every < 2:
        return run
    end = len(run.path.t) // every * every
    gyro, force = (
        x[:end].reshape(-1, every, 3).mean(1) if filtered else x[every // 2 : end : every]
        for x in (run.path.gyro, run.path.force)
    )
    run = _rows(run, np.s_[every - 1 : end : every])
    return replace(run, path=replace(run.path, rate=run.path.rate / every, gyro=gyro, force=force))


def _remounted(run: Run, dice: Dice) -> Run:
    rpy = dice.random.integers(4, size=3) * np.pi / 2 if dice.chance(0.6) else dice.vector(2.0, 2.0)
    return _mounted(run, geometry.quat_from_euler(rpy, "sxyz"))


def _mounted(run: Run, mount: Array) -> Run:
    axes, path = geometry.dcm_from_quat(mount), run.path
    path = replace(
        path, wxyz=geometry.quat_multiply(path.wxyz, mount), gyro=path.gyro @ axes, force=path.force @ axes
    )
    mag = None if run.mag is None else run.mag @ axes
    return replace(
        run, path=path, mag=mag, bias=run.bias @ axes, nose=run.nose @ axes, lever=run.lever @ axes
    )
