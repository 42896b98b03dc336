"""The stretches that a fit draws its batches from. They are made once, and kept in a folder."""

from __future__ import annotations

import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import vqf

from attitude_ros import geometry
from attitude_ros.simulation.signals import Dice

from . import aids, runs
from .blocks import NOMINAL, integrate, samples_in_block
from .records import Array, Layout
from .spoil import Readings, spoil

# How many stretches of each body there are for each thousand that are asked for.
BODY_SHARES = {
    "hand": 90,
    "walker": 85,
    "filming": 35,
    "legged": 40,
    "arm": 30,
    "pendulum": 20,
    "balancing": 20,
    "omnidirectional": 30,
    "rover": 105,
    "carried": 20,
    "car": 90,
    "motorbike": 45,
    "multirotor": 110,
    "piloted": 55,
    "racing": 30,
    "glider": 50,
    "catapulted": 25,
    "boat": 60,
    "lift": 15,
    "turntable": 60,
    "parked": 85,
    "creeping": 65,
    "shaken": 25,
    "gimbal": 45,
    "machine": 25,
    "hovering": 35,
}
MOST_BLOCKS = 900
SETTLED, EARLY = 4.0, (1.5, 10.0)  # s
VQF_BIAS_LIMIT = np.radians(2.0)  # it is helped with a bias that is larger

ABOUT = Layout(
    blocks=1,
    usual_bias=3,
    nose=3,
    lever=3,
    wheeled=1,
    mounted=1,
    reduced=1,  # the filter is told
    aided=1,
    recorded=1,
    recorded_field=1,
    peer_tilt=1,
    peer_early=1,
    peer_yaw=1,
    peer_drift=1,  # VQF's mean squares
)


@dataclass(frozen=True)
class Group:
    """The stretches of one set of recordings, or of one kind of body."""

    about: Array  # a row of ABOUT for each stretch
    table: Array  # a row for each block, one stretch after another

    @property
    def lengths(self) -> Array:
        return self.about[:, 0].astype(np.int64)


def make_pool(recordings: Path, folder: Path, seed: int, size: int) -> dict[str, Group]:
    """`size` simulated stretches, and half as many cut from the recordings. What `folder` has is kept."""
    sets = {
        path.name: files for path in sorted(recordings.iterdir()) if (files := sorted(path.glob("*.npz")))
    }
    jobs = [(name, size // 2 // len(sets), seed, folder, files) for name, files in sets.items()]
    jobs += [(kind, size * share // 1000, seed, folder, []) for kind, share in BODY_SHARES.items()]
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as workers:
        return {
            job[0]: Group(np.load(f"{stem}.about.npy"), np.load(f"{stem}.npy", mmap_mode="r"))
            for job, stem in zip(jobs, workers.map(_make_group, *zip(*jobs, strict=True)), strict=True)
        }


def _make_group(name: str, count: int, seed: int, folder: Path, files: list[Path]) -> Path:
    stem = folder / f"{name}-{seed}-{count}"
    if not Path(f"{stem}.about.npy").exists():
        dice = Dice(np.random.default_rng([seed, zlib.crc32(name.encode())]))
        trials, made = [runs.load(file) for file in files], []
        for index in range(count):
            run = runs.cut(trials[index % len(trials)], dice) if trials else runs.simulated(name, dice)
            given, unseen = _aids(run, dice), np.zeros(len(run.known))
            if not given and dice.chance(0.2 if name in ("parked", "gimbal") else 0.15 if run.body else 0.07):
                run, unseen = runs.jolted(run, dice)
            made.append(stretch(run, spoil(run, dice, unseen), given, _settings(run, dice)))
        np.save(f"{stem}.npy", np.concatenate([table for _, table in made]))
        np.save(f"{stem}.about.npy", np.concatenate([about for about, _ in made]))
    return stem


def _aids(run: runs.Run, dice: Dice) -> dict[str, aids.Aid]:
    given = {}
    if run.path.speed is not None and dice.chance(0.35 if run.body else 0.5):
        given["speed"] = aids.speed(run, dice)
    if run.wheeled and run.body is not None and dice.chance(0.6 if given else 0.25):
        given["yaw_rate"] = aids.yaw_rate(run, dice)
    if run.path.velocity is not None and dice.chance(0.2 if abs(run.path.velocity).max() > 2.5 else 0.04):
        given["velocity"] = aids.velocity(run, dice)
    if dice.chance(0.3 if _creeps(run) else 0.08):
        given["heading"] = aids.heading(run, dice)
    return given


def _creeps(run: runs.Run) -> bool:
    """Whether it starts in a steady turn that the IMU cannot tell from rest."""
    gyro = run.path.gyro[: int(2 * run.path.rate)]
    return run.wheeled and 0.002 < np.linalg.norm(gyro[0]) < 0.3 and np.ptp(gyro, axis=0).max() < 1e-4


def _settings(run: runs.Run, dice: Dice) -> dict[str, object]:
    mounted = dice.chance(0.5 if run.nose[0] < 0.9 else 0.25)
    return {
        "mounted": mounted,
        "nose": run.nose if mounted else runs.X_AXIS,
        "lever": run.lever * (mounted and dice.chance(0.8)),
        "wheeled": dice.chance(0.4 if run.wheeled else 0.02),
        "reduced": dice.chance(0.1),
    }


def stretch(
    run: runs.Run,
    read: Readings,
    given: dict[str, aids.Aid],
    settings: dict[str, object],
    most: int = MOST_BLOCKS,
) -> tuple[Array, Array]:
    """A row of ABOUT, and the rows of NOMINAL."""
    path, bias = run.path, read.bias.mean(0)
    size = samples_in_block(path.rate, bool(settings.get("reduced")))
    blocks = integrate(path.t, read.gyro, read.accel, bias, size, read.unseen, read.mag, given)
    ends, t = blocks.ends, path.t[blocks.ends]
    truth, known = geometry.dcm_from_quat(path.wxyz[ends]), run.known[ends] & (np.arange(len(t)) < most)
    scored, early = known & (t > SETTLED), known & (t > EARLY[0]) & (t < EARLY[1])
    judged = {"truth": truth, "bias": read.bias[ends], "scored": scored, "early": early}
    if run.body is not None:
        turning = np.maximum.reduceat(abs(path.gyro[: ends[-1]]).max(1), ends - size)
        judged["resting"] = np.where(turning < 3e-4, 1.0 * (t > 0.5), -1.0 * (turning > 2e-3))
        if _creeps(run):
            judged["resting"][np.cumsum(turning < 3e-4) == 0] = 0.0
    table = NOMINAL.rows(len(ends), blocks.fields | judged)[:most]
    about = {
        "blocks": len(table),
        "usual_bias": bias,
        "aided": bool(given.keys() - {"heading"}),
        "recorded": run.body is None,
        "recorded_field": run.mag is not None,
    }
    return ABOUT.rows(1, settings | about | _peer(path.rate, read, ends, truth, scored, early)), table


def _peer(
    rate: float, read: Readings, ends: Array, truth: Array, scored: Array, early: Array
) -> dict[str, float]:
    bias = read.bias[0] * (np.linalg.norm(read.bias[0]) > VQF_BIAS_LIMIT)
    columns = (np.ascontiguousarray(x) for x in (read.gyro - bias, read.accel, np.nan_to_num(read.mag)))
    result = vqf.VQF(1.0 / rate).updateBatch(*columns)
    off = truth @ geometry.dcm_from_quat(np.nan_to_num(result["quat6D"][ends], nan=1.0)).transpose(0, 2, 1)
    tilt = 2.0 - 2.0 * off[:, 2, 2]
    yaw = np.unwrap(np.arctan2(off[:, 1, 0] - off[:, 0, 1], off[:, 0, 0] + off[:, 1, 1]))

    def mean(x: Array, rows: Array) -> float:
        return float(x[rows].sum() / max(rows.sum(), 1))

    return {
        "peer_tilt": mean(tilt, scored),
        "peer_early": mean(tilt, early),
        "peer_yaw": mean(2.0 - 2.0 * np.cos(yaw - result["delta"][ends]), scored),
        "peer_drift": mean((yaw - yaw[np.argmax(scored)]) ** 2, scored),
    }
