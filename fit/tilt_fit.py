"""The fit of the tilt filter's weights."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from . import tilt, tilt_loss
from .descent import Source, descend
from .lanes import Runner
from .pool import ABOUT, BODY_SHARES, Group
from .records import Array

SIMULATED = 0.7  # the share of the stretches in a batch


def odds_of(pool: dict[str, Group]) -> Array:
    """Of drawing each stretch. Every set of recordings counts alike."""
    simulated = sum(len(group.about) for name, group in pool.items() if name in BODY_SHARES)
    sets = len(pool.keys() - BODY_SHARES.keys())
    odds = [
        np.full(
            len(group.about),
            SIMULATED / simulated if name in BODY_SHARES else (1.0 - SIMULATED) / sets / len(group.about),
        )
        for name, group in pool.items()
    ]
    return np.concatenate(odds)


def stretches(pool: dict[str, Group]) -> tuple[Array, list[Array]]:
    tables = [
        table
        for group in pool.values()
        for table in np.split(np.asarray(group.table), np.cumsum(group.lengths)[:-1])
    ]
    return np.concatenate([group.about for group in pool.values()]), tables


def fit_tilt(
    pool: dict[str, Group], builds: Path, start: Array | None, steps: int, random: np.random.Generator
) -> Array:
    about, tables = stretches(pool)
    odds, aided = odds_of(pool), ABOUT.columns(about)["aided"] > 0
    sources = [
        Source(Runner(tilt_loss.model(kind), builds), about, tables, odds * (aided == kind))
        for kind in (False, True)
    ]
    return descend(tilt.SCHEDULE, tilt_loss.loss, sources, start, steps, random)
