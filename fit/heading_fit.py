"""The fit of the heading filter's weights, on top of a fitted tilt filter."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from . import heading, heading_loss
from .descent import Source, descend
from .heading_loss import HANDED, USE
from .lanes import LANES, Runner
from .pool import ABOUT, Group
from .records import Array
from .tilt_fit import odds_of, stretches

COMPASS = 0.55  # the share of the stretches in a batch that have one
RECORDED_FIELD = 3.0  # how much likelier a real compass is to be drawn than a simulated one


def hand_over(
    about: Array, tables: Sequence[Array], tilt_weights: Array, runners: dict[bool, Runner]
) -> list[Array]:
    """Each stretch's rows of HANDED. There is a runner of `handover` with aids, and one without."""
    handed, order = list(tables), np.argsort([len(table) for table in tables])
    for aided, runner in runners.items():
        chosen = order[ABOUT.columns(about[order])["aided"] == aided]
        for start in range(0, len(chosen), LANES):
            pack = np.resize(chosen[start : start + LANES], LANES)
            outs = runner.forward(tilt_weights, about[pack], [tables[i] for i in pack])
            for lane, i in enumerate(pack):
                handed[i] = outs[: len(tables[i]), :, lane].copy()
                yaw = HANDED.columns(handed[i])["true_yaw"]
                yaw[:] = np.unwrap(yaw)
    return handed


def uses(about: Array, handed: Sequence[Array], compass: bool, random: np.random.Generator) -> Array:
    """A row of USE for each stretch."""
    known = ABOUT.columns(about)
    aids = [HANDED.slices[name].start for name in ("has_heading", "has_course")]
    north = np.array([compass or table[:, aids].any() for table in handed])
    fields = {
        "compass": compass,
        "north": north,
        "from_start": random.random(len(about)) < 0.5,
        "recorded": known["recorded"],
        "peer": np.where(north, known["peer_yaw"], known["peer_drift"]),
    }
    return USE.rows(len(about), fields)


def fit_heading(
    pool: dict[str, Group],
    tilt_weights: Array,
    builds: Path,
    start: Array | None,
    steps: int,
    random: np.random.Generator,
) -> Array:
    about, tables = stretches(pool)
    runners = {aided: Runner(heading_loss.handover(aided), builds, gradient=False) for aided in (False, True)}
    handed, odds = hand_over(about, tables, tilt_weights, runners), odds_of(pool)
    with_compass = odds * np.where(ABOUT.columns(about)["recorded_field"], RECORDED_FIELD, 1.0)
    source = Source(
        Runner(heading_loss.model(), builds),
        np.concatenate([uses(about, handed, compass, random) for compass in (False, True)]),
        handed * 2,
        np.concatenate([(1.0 - COMPASS) * odds, COMPASS * with_compass / with_compass.sum()]),
    )
    return descend(heading.SCHEDULE, heading_loss.loss, [source], start, steps, random)
