"""Gradient descent through a filter, over stretches drawn from a pool."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from .lanes import LANES, Runner
from .optimiser import Soap
from .records import Array, Record
from .weights import Shape

PACKS = 4  # of LANES stretches, in each step
RATE, LAST_RATE = 0.03, 0.0003
WARM_UP = 30  # steps
LARGEST_GRADIENT = 3.0  # no one stretch may outweigh the rest
DECAY = 1e-4
# Each pack sees the features shifted by about this, a factor of 1.6 in power, so that the schedule cannot
# tell one sensor from another by a fine difference.
JITTER = 0.15

Loss = Callable[[Record, Record], ca.SX]


@dataclass(frozen=True)
class Source:
    """Stretches that one compiled model runs, and the odds of drawing each."""

    runner: Runner
    about: Array
    tables: Sequence[Array]
    odds: Array


def descend(
    shape: Shape, loss: Loss, sources: Sequence[Source], steps: int, random: np.random.Generator
) -> Array:
    """From the usual noises, at a rate that falls along a cosine."""
    weights, seeds_of, packs = (
        shape.first_weights(random),
        _seeds(loss, sources[0].runner),
        _packs(sources, random),
    )
    outer, inner = shape.matrices()
    offset, powers = inner[0], inner[1:][shape.powers]
    optimisers = [Soap(*matrix.shape) for matrix in (outer, inner)]
    for step in range(1, steps + 1):
        gradient = 2.0 * DECAY * weights
        gradient[offset] = 0.0
        for _ in range(PACKS):
            # To shift a feature is to shift the offsets by its weights.
            shifts, shifted = random.normal(0.0, JITTER, len(powers)), weights.copy()
            shifted[offset] += shifts @ weights[powers]
            part = _gradient(shifted, *next(packs), seeds_of) / PACKS
            part[powers] += np.outer(shifts, part[offset])
            gradient += part
        pace = LAST_RATE + (RATE - LAST_RATE) * (1.0 + np.cos(np.pi * step / steps)) / 2.0
        for matrix, optimiser in zip((outer, inner), optimisers, strict=True):
            weights[matrix] -= min(step / WARM_UP, 1.0) * pace * optimiser.step(gradient[matrix])
    return weights


def _gradient(
    weights: Array, source: Source, picks: Array, seeds_of: Callable[[Array, Array], Array]
) -> Array:
    """The mean over one pack of stretches."""
    totals = source.runner.forward(weights, source.about[picks], [source.tables[i] for i in picks]).sum(0)
    each = source.runner.backward(seeds_of(totals, source.about[picks].T))
    norms = np.sqrt(np.einsum("lw,lw->l", each, each, dtype=float))
    sound = np.isfinite(norms)
    return LARGEST_GRADIENT / np.maximum(norms[sound], LARGEST_GRADIENT) @ each[sound] / LANES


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
