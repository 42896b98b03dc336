"""The stretches that a fit draws its batches from: simulated runs, spoilt, and with VQF's errors on them."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
import vqf

from attitude_ros import geometry
from attitude_ros.simulation.signals import Dice

from . import aids, runs
from .blocks import NOMINAL, integrate, samples_in_block
from .records import Array, Layout
from .spoil import Readings, spoil

# How often each kind of body is drawn.
BODY_SHARES = {
    "hand": 90,
    "waved": 50,
    "swung": 30,
    "walker": 130,
    "filming": 35,
    "legged": 40,
    "arm": 35,
    "pendulum": 15,
    "balancing": 20,
    "omnidirectional": 35,
    "rover": 85,
    "programmed": 90,
    "micro": 65,
    "carried": 15,
    "car": 110,
    "touring": 40,
    "motorbike": 30,
    "multirotor": 110,
    "piloted": 70,
    "racing": 35,
    "hovering": 25,
    "glider": 50,
    "catapulted": 20,
    "aerobatic": 25,
    "boat": 45,
    "moored": 12,
    "lift": 12,
    "turntable": 30,
    "servo": 25,
    "parked": 40,
    "creeping": 8,
    "shaken": 20,
    "gimbal": 35,
    "machine": 15,
}
# The share of runs in which the sensor is turned unseen. A loose one is bumped more often than a vehicle's.
JOLTS = dict.fromkeys(BODY_SHARES, 0.08) | {"moored": 0.0}
JOLTS |= dict.fromkeys(("parked", "gimbal", "turntable", "machine"), 0.35)
JOLTS |= dict.fromkeys(("hand", "waved", "arm", "rover"), 0.2)
JOLTS |= dict.fromkeys(("car", "touring", "motorbike"), 0.03)
SETTLED, EARLY = 4.0, (1.5, 10.0)  # s
VQF_BIAS_LIMIT = np.radians(2.0)  # it is helped with a bias that is larger

ABOUT = Layout(
    usual_bias=3,
    first_attitude=(3, 3),
    forward=3,  # these four are the filter's settings
    lever=3,
    wheeled=1,
    reduced=1,
    aided=1,
    peer_tilt=1,  # VQF's mean squares
    peer_early=1,
)


class Stretch(NamedTuple):
    about: Array  # one row
    table: Array  # a row for each block


def make_pool(
    draw: Callable[[str, Dice], Stretch], shares: dict[str, int], seed: int, size: int
) -> list[Stretch]:
    """About `size` stretches. New processes draw them, so they run the core as it now is on disk."""
    counts = [-(-size * share // sum(shares.values())) for share in shares.values()]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        return [each for group in workers.map(partial(_group, draw, seed), shares, counts) for each in group]


def _group(draw: Callable[[str, Dice], Stretch], seed: int, kind: str, count: int) -> list[Stretch]:
    dice = Dice(np.random.default_rng([seed, zlib.crc32(f"{draw.__name__} {kind}".encode())]))
    return [draw(kind, dice) for _ in range(count)]


def tilt_stretch(kind: str, dice: Dice) -> Stretch:
    run = runs.simulated(kind, dice)
    given, unseen = dict(_aids(run, dice)), np.zeros(len(run.path.t))
    if not given and dice.chance(JOLTS[kind]):
        run, unseen = runs.jolted(run, dice)
    read, settings = spoil(run, dice, unseen), _settings(run, dice)
    return stretch(run, read, given, settings, dice)


def _aids(run: runs.Run, dice: Dice) -> Iterator[tuple[str, aids.Aid]]:
    if (run.path.speed is not None or run.body.strafes) and dice.chance(0.3):
        yield "speed", aids.speed(run, dice)
    if dice.chance(0.2 if abs(run.path.velocity).max() > 2.5 else 0.05):
        yield "velocity", aids.velocity(run, dice)


def _settings(run: runs.Run, dice: Dice) -> dict[str, object]:
    mounted = dice.chance(0.5 if run.forward[0] < 0.9 else 0.25)
    return {
        "forward": run.forward if mounted else runs.X_AXIS,
        "lever": run.lever * (mounted and dice.chance(0.8)),
        "wheeled": dice.chance(0.3 if run.body.wheeled else 0.02),
        "reduced": dice.chance(0.06),
    }


def stretch(
    run: runs.Run, read: Readings, given: dict[str, aids.Aid], settings: dict[str, object], dice: Dice
) -> Stretch:
    path, bias = run.path, read.bias.mean(0)
    size = samples_in_block(path.rate, bool(settings.get("reduced")))
    blocks = integrate(path.t, read.gyro, read.accel, bias, size, read.unseen, given)
    ends, t, fields = blocks.ends, path.t[blocks.ends], blocks.fields
    up = geometry.dcm_from_quat(path.wxyz[ends])[:, 2]
    scored, early = t > SETTLED, (t > EARLY[0]) & (t < EARLY[1])
    judged = {"up": up, "bias": read.bias[ends], "scored": scored, "early": early}
    table = NOMINAL.rows(len(ends), fields | judged | _measured_bias(run, read, ends, dice))
    peer = ((geometry.dcm_from_quat(run_vqf(path.rate, read)["quat6D"][ends])[:, 2] - up) ** 2).sum(1)
    about = {
        "usual_bias": bias,
        "first_attitude": 2.0 * fields["axes"][0] / fields["T"][0] - fields["attitude"][0],
        "aided": bool(given),
        "peer_tilt": peer[scored].mean(),
        "peer_early": peer[early].mean(),
    }
    return Stretch(ABOUT.rows(1, settings | about), table)


def run_vqf(rate: float, read: Readings, *mag: Array) -> dict[str, Array]:
    bias = read.bias[0] * (np.linalg.norm(read.bias[0]) > VQF_BIAS_LIMIT)
    result = vqf.VQF(1.0 / rate).updateBatch(*map(np.ascontiguousarray, (read.gyro - bias, read.accel, *mag)))
    return {name: np.nan_to_num(result[name], nan=1.0) for name in result if name.startswith("quat")}


def _measured_bias(run: runs.Run, read: Readings, ends: Array, dice: Dice) -> dict[str, Array]:
    """What the yaw stage tells tilt each second: precisely at rest, and roughly on a straight."""
    size, path = ends[0], run.path
    blocks = max(round(path.rate / size), 1)
    rates = path.gyro[1 : ends[-1] + 1].reshape(len(ends), size, 3).mean(1)
    vertical = np.einsum("bi,bi->b", geometry.dcm_from_quat(path.wxyz[ends])[:, 2], rates)

    def for_seconds(holds: Array, seconds: int) -> Array:
        return np.convolve(~holds, np.ones(seconds * blocks))[: len(holds)] == 0

    still = for_seconds(abs(rates).max(1) < 3e-4, 1) & dice.chance(0.9)
    # A steady turn at power-up passes for rest.
    mistaken = np.cumsum(abs(rates - rates[0]).max(1) > 3e-4) == 0
    mistaken &= abs(vertical[0]) < 0.3 and abs(vertical[0]) > 0.99 * np.linalg.norm(rates[0])
    straight = for_seconds((abs(vertical) < 0.01) & (abs(rates).max(1) < 0.2), 4) & dice.chance(0.5)
    straight &= path.t[ends] > 4.0
    sigma = np.where(still | mistaken, dice.size(5e-5, 5e-4), dice.size(1e-3, 4e-3))
    return {
        "has_measured_bias": (still | mistaken | straight)
        & (np.arange(len(ends)) % blocks == 0)
        & (path.t[ends] > 1.0),
        "measured_bias": read.bias[ends]
        + np.outer(mistaken, rates[0])
        + np.outer(sigma, dice.vector(0.5, 0.5)),
        "measured_bias_variance": sigma**2,
    }
