"""What the filter is tuned on: the recordings, and harder variants that keep it from overfitting."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from .trials import START, VQF_BIAS_LIMIT, Array, Trial

LEADING_REST = 15.0  # s kept of the unscored time before a trial's motion
CUT_LENGTH = 45.0  # s
STARTS = (0.1, 0.3, 0.45, 0.7, 0.9)  # shares of the motion at which only the start is tried


def cases(trials: list[Trial]) -> list[Trial]:
    """Each variant's group is its source's, then a colon and the kind of variant."""
    random = np.random.default_rng(0)
    result = []
    for group in dict.fromkeys(trial.group for trial in trials):
        members = [trial for trial in trials if trial.group == group]
        for number, trial in enumerate(members):
            scored = trial.t[trial.scored]
            whole = trial.between(scored[0] - LEADING_REST, scored[-1])
            result.append(_named(whole, "clipping") if _clips(whole) else whole)
            shares = (0.55,) if len(members) > 6 else (0.25, 0.55)
            result += [_named(trial.in_motion(share, CUT_LENGTH), "moving") for share in shares]
            result += [_named(trial.in_motion(share, START[1]), "moving") for share in STARTS]
            if trial.speed is None and np.abs(trial.gyro_bias).max() < VQF_BIAS_LIMIT:
                cut = trial.in_motion(0.1, CUT_LENGTH)
                result.append(_named(replace(cut, gyro=cut.gyro + random.normal(0.0, 0.01, 3)), "biased"))
            if trial.speed is not None:
                result += [_named(_cheap(whole.between(start), random), "cheap") for start in (0.0, 20.0)]
                result.append(_named(_sideways(whole), "sideways"))
            elif number % max(1, len(members) // 3) == 0:
                result.append(_named(_travelling(whole, random), "travelling"))
    result += [_cheap(_road(random, "motorway"), random) for _ in range(20)]
    return result + [_cheap(_road(random, "robot"), random, size=0.15) for _ in range(4)]


def _named(trial: Trial, kind: str) -> Trial:
    return replace(trial, group=f"{trial.group}:{kind}")


def _clips(trial: Trial) -> bool:
    """Such a trial's error would hide the rest of its data set."""
    size = np.abs(trial.gyro).max(axis=1)
    return bool(np.count_nonzero(size > 0.997 * size.max()) > 20)


def _truth(trial: Trial) -> Rotation:
    """The true attitude, held across the rows that have none."""
    known = np.isfinite(trial.wxyz[:, 0])
    rows = np.maximum.accumulate(np.where(known, np.arange(len(known)), np.argmax(known)))
    return Rotation.from_quat(trial.wxyz[rows], scalar_first=True)


def _travelling(trial: Trial, random: np.random.Generator) -> Trial:
    """The same motion, carried across open ground in straight legs instead of kept in one room."""
    velocity, now, start, course = np.zeros((len(trial.t), 3)), np.zeros(3), LEADING_REST, 0.0
    while start < trial.t[-1]:
        course += random.normal(0.0, 1.3)
        new = random.uniform(0.0, 2.5) * np.array([np.cos(course), np.sin(course), 0.0])
        seconds = random.uniform(1.5, 4.0)
        progress = np.clip((trial.t - start) / seconds, 0.0, 1.0)
        velocity += (new - now) * (0.5 - 0.5 * np.cos(np.pi * progress))[:, None]
        now, start = new, start + seconds + random.exponential(10.0)
    extra = _truth(trial).inv().apply(np.gradient(velocity, trial.t, axis=0))
    return replace(trial, accel=trial.accel + extra, mag=None)


def _remounted(trial: Trial, mount: Rotation) -> Trial:
    wxyz = (_truth(trial) * mount).as_quat(scalar_first=True)
    return replace(trial, gyro=mount.inv().apply(trial.gyro), accel=mount.inv().apply(trial.accel), wxyz=wxyz)


def _sideways(trial: Trial) -> Trial:
    """A vehicle whose forward axis is not x, which the filter has to treat as free motion."""
    return replace(_remounted(trial, Rotation.from_rotvec([0.0, 0.0, np.pi / 2])), speed=None)


def _cheap(trial: Trial, random: np.random.Generator, size: float = 1.0) -> Trial:
    """As a phone would measure it, askew on the dashboard."""
    lever = size * np.array([random.uniform(0.0, 2.0), random.normal(0.0, 0.3), 0.5])
    rate = gaussian_filter1d(trial.gyro, 5.0, axis=0)
    swing = np.cross(np.gradient(rate, trial.t, axis=0), lever) + np.cross(rate, np.cross(rate, lever))
    trial = _remounted(
        replace(trial, accel=trial.accel + swing), Rotation.from_rotvec(random.normal(0, 0.04, 3))
    )
    bias = random.normal(0.0, random.choice([0.001, 0.004, 0.012]), 3)
    gyro = trial.gyro * random.normal(1.0, 0.005, 3) + bias + random.normal(0.0, 0.005, trial.gyro.shape)
    accel = trial.accel + random.normal(0.0, 0.06, 3) + random.normal(0.0, 0.25, trial.accel.shape)
    return replace(trial, gyro=gyro, accel=accel, speed=trial.speed * random.normal(1.0, 0.02))


def _road(random: np.random.Generator, kind: str) -> Trial:
    """A simulated car that is already at motorway speed, or a small robot that potters about."""
    t = np.arange(0.0, 90.0, 0.01)

    def wander(seconds: float, sigma: float) -> Array:
        knots = gaussian_filter1d(random.normal(size=len(t) // 10 + 2000), 10.0 * seconds)
        return CubicSpline(t[::10], knots[1000:-1000] * sigma / knots.std())(t)

    if kind == "motorway":
        speed = random.uniform(15.0, 32.0) + wander(8.0, random.uniform(1.0, 4.0)) + wander(1.5, 0.2)
        turn = (wander(5.0, random.uniform(0.1, 0.8)) + wander(0.7, 0.1)) / speed
    else:
        speed, turn = gaussian_filter1d(np.clip(0.7 + wander(1.0, 0.7), 0.0, 1.5), 20.0), wander(1.0, 0.3)
    cornering, zero = speed * turn, np.zeros_like(t)
    road = Rotation.from_euler(
        "ZYX", np.c_[np.cumsum(turn) * 0.01, wander(6.0, 0.015), wander(4.0, 0.015) - 0.02 * cornering]
    )
    velocity = road.apply(np.c_[speed, zero, zero]) + np.c_[zero, zero, wander(0.15, 0.03)]
    dive, lean = wander(0.2, 0.002) - 0.004 * np.gradient(speed, t), wander(0.2, 0.002) + 0.006 * cornering
    body = road * Rotation.from_euler("ZYX", np.c_[-0.003 * cornering, dive, lean])
    gyro = (body[:-1].inv() * body[1:]).as_rotvec() * 100.0
    accel = body.inv().apply(np.gradient(velocity, t, axis=0) + np.array([0.0, 0.0, 9.8]))
    wxyz = body.as_quat(scalar_first=True)
    return Trial(
        f"simulated:{kind}", kind, t, np.r_[gyro[:1], gyro], accel, wxyz, t > 5.0, np.zeros(3), speed=speed
    )
