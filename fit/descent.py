"""Gradient descent through a filter, over stretches drawn from a pool."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from .algebra import Schedule
from .lanes import LANES, Runner
from .records import Array, Record

PACKS = 4  # of LANES stretches, in each step
RATE, RESUMED_RATE, LAST_RATE = 0.012, 0.003, 0.0002
LARGEST_GRADIENT = 3.0  # no one stretch may outweigh the rest
DECAY = 2e-4

Loss = Callable[[Record, Record], ca.SX]


@dataclass(frozen=True)
class Source:
    """Stretches that one compiled model runs, and the odds of drawing each."""

    runner: Runner
    about: Array
    tables: Sequence[Array]
    odds: Array


def descend(
    schedule: Schedule,
    loss: Loss,
    sources: Sequence[Source],
    start: Array | None,
    steps: int,
    random: np.random.Generator,
) -> Array:
    """Adam, with a rate that falls along a cosine. With no `start`, it begins from the usual noises."""
    weights, rate = (schedule.first_weights(random), RATE) if start is None else (start, RESUMED_RATE)
    seeds_of = _seeds(loss, sources[0].runner)
    shrinks = schedule.layout.rows(
        1, {name: np.ones(schedule.layout.shapes[name]) for name in ("inner", "outer", "prior")}
    )[0]
    weights, mean, power = weights.astype(float), np.zeros(len(weights)), np.zeros(len(weights))
    packs = _packs(sources, random)
    for step in range(1, steps + 1):
        gradient = 2.0 * DECAY * shrinks * weights
        for _ in range(PACKS):
            source, picks = next(packs)
            totals = source.runner.forward(
                weights, source.about[picks], [source.tables[i] for i in picks]
            ).sum(0)
            each = source.runner.backward(seeds_of(totals, source.about[picks].T))
            norms = np.sqrt(np.einsum("lw,lw->l", each, each, dtype=float))
            sound = np.isfinite(norms)
            gradient += (
                LARGEST_GRADIENT / np.maximum(norms[sound], LARGEST_GRADIENT) @ each[sound] / (PACKS * LANES)
            )
        mean += 0.1 * (gradient - mean)
        power += 0.01 * (gradient**2 - power)
        pace = min(step / 30, 1.0) * (
            LAST_RATE + (rate - LAST_RATE) * (1.0 + np.cos(np.pi * step / steps)) / 2.0
        )
        weights -= pace * mean / (1.0 - 0.9**step) / (np.sqrt(power / (1.0 - 0.99**step)) + 1e-6)
    return weights


def _seeds(loss: Loss, runner: Runner) -> Callable[[Array, Array], Array]:
    """The loss's derivatives by the summed outputs, with a column for each lane."""
    model = runner.model
    totals, about = ca.SX.sym("totals", model.out.size), ca.SX.sym("about", model.about.size)
    value = loss(model.out.record(totals), model.about.record(about))
    function = ca.Function("seeds", [totals, about], [ca.densify(ca.gradient(value, totals))]).map(LANES)
    return lambda *columns: function(*(column.astype(float) for column in columns)).full()


def _packs(sources: Sequence[Source], random: np.random.Generator) -> Iterator[tuple[Source, Array]]:
    """Stretches of about one length go together, since a pack takes as long as its longest."""
    total = sum(source.odds.sum() for source in sources)
    while True:
        packs = []
        for source in sources:
            count = max(1, round(32 * source.odds.sum() / total))
            picks = random.choice(len(source.odds), count * LANES, p=source.odds / source.odds.sum())
            picks = picks[np.argsort([len(source.tables[i]) for i in picks])]
            packs += [(source, pack) for pack in picks.reshape(count, LANES)]
        yield from (packs[i] for i in random.permutation(len(packs)))
