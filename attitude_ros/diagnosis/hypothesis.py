"""The units and axes under which an excerpt's sensors agree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .agreement import disagreement
from .excerpt import Excerpt
from .remaps import IDLE_RATE, UNCHANGED, Remaps, explanations, rivals
from .scales import Fit, Scale, accel_scale, best_fit, brisk_rate, fit, gyro_scale, without_bias
from .scoring import REMAPS, beats
from .signals import FASTEST_TURN

# A gyro's scale is in order if it beats those that are this factor away.
SOUND_WITHIN = 1.5
ROUGH_REACH = 8.0  # the factor beyond which even a rough scale shows that the present one is wrong
WILD_RATE = 12.0  # rad/s; few bodies turn faster for long
# A remap must lower some window's cost by this much, from above this: a residual of 3.3 times the floor.
# Any other only fits the sway of a body that hardly turns.
LEAST_GAIN, LEAST_COST = 1.0, 2.5
# A body that tilts less than this may heel against its acceleration, as a boat does in a bend.
# A remap must then gain in this many windows.
GENTLE_TILT = 0.03  # rad/s RMS
GENTLE_SWING = 0.1  # rad RMS
GENTLE_WINDOWS = 3
# A vector that keeps its direction within this gives no scale to search for.
LEAST_SWING = 0.01  # rad RMS


@dataclass(frozen=True)
class Hypothesis:
    """What to apply on top of the present settings, and how much of that the motion bears out."""

    excerpt: Excerpt  # with the scales applied, and the gyro's bias taken off
    accel: Scale | None = None  # None if it reads no gravity
    gyro: Scale | None = None  # None if the motion does not show it
    remaps: list[Remaps] = field(default_factory=list)  # all that fit, likeliest first
    rivals: list[Remaps] = field(default_factory=list)  # those that dispute the first
    field_turns: bool = False  # as the gyro says, under some remap


def find_hypothesis(excerpt: Excerpt, sizes: Mapping[str, float], whole: bool = False) -> Hypothesis:
    """`sizes` are what a 1 among the file's gyro and accelerometer numbers is taken for at present, in SI.

    `whole` if the gyro's are whole numbers.
    """
    accel = accel_scale(excerpt, sizes["accel"]) if len(excerpt) else None
    if accel is None:
        return Hypothesis(excerpt)
    excerpt = without_bias(replace(excerpt, accel=excerpt.accel * accel.factor))
    still, present = fit(excerpt, 0.0), fit(excerpt, 1.0)
    scale, best = _best_scale(excerpt, present, still, sizes["gyro"], whole)
    field_turns = bool(beats(best.field[best.pair[1]], still.field[0]))
    if not field_turns and best.field.any():
        # A frozen or swamped magnetometer is no evidence.
        found = find_hypothesis(replace(excerpt, mag=excerpt.mag * np.nan), sizes, whole)
        return replace(found, accel=accel, excerpt=replace(found.excerpt, mag=excerpt.mag))
    if not best.explains(still):
        return Hypothesis(excerpt, accel)
    remaps = explanations(excerpt, best)
    if remaps[0].changed() and _only_sway(excerpt, best):
        remaps.insert(0, UNCHANGED)
    scaled = replace(excerpt, gyro=excerpt.gyro * best.scale)
    if disagreement(replace(scaled, gyro=scaled.gyro @ REMAPS[best.pair[0]].T), explained=True):
        return Hypothesis(excerpt, accel)
    return Hypothesis(scaled, accel, scale, remaps, rivals(excerpt, best, remaps), field_turns)


def _best_scale(excerpt: Excerpt, present: Fit, still: Fit, size: float, whole: bool) -> tuple[Scale, Fit]:
    """The present scale, unless another is clearly better."""
    # No body turns this fast, and the blocks cannot follow it: its cost means nothing.
    impossible = brisk_rate(excerpt) > FASTEST_TURN
    if not impossible and beats(present.cost(), still.cost()):
        near = (fit(excerpt, SOUND_WITHIN**power) for power in (1, -1))
        if all(beats(present.cost(), other.cost()) for other in near):
            return Scale(1.0), present
    elif brisk_rate(excerpt) < IDLE_RATE and not _vectors_move(excerpt, LEAST_SWING):
        return Scale(1.0, sure=False), present
    best = best_fit(excerpt, size)
    if impossible:
        return gyro_scale(excerpt, best, size, whole)
    if beats(best.cost(), present.cost()) and best.explains(still):
        scale, named = gyro_scale(excerpt, best, size, whole)
        # Acceleration that goes with the turning, as a drone's does, can put a rough scale well off.
        far = max(scale.factor, 1.0 / scale.factor) > ROUGH_REACH
        plausible = present.explains(still) and brisk_rate(excerpt) < WILD_RATE and scale.factor < 1.0
        if (scale.sure or (far and not plausible)) and beats(named.cost(), present.cost()):
            return scale, named
    return Scale(1.0, sure=False), present


def _only_sway(excerpt: Excerpt, best: Fit) -> bool:
    """Whether the best remap gains too little to be told from the body's own acceleration."""
    unmapped = best.cost((0, 0))
    gravity, field = np.split((unmapped > LEAST_COST) & (unmapped - best.cost() > LEAST_GAIN), 2)
    # Whatever the gyro's axes, all but its busiest direction is tilting.
    rates = np.linalg.svd(excerpt.known("gyro") * best.scale, compute_uv=False) / excerpt.filled.sum() ** 0.5
    gentle = np.linalg.norm(rates[1:]) < GENTLE_TILT and not _vectors_move(excerpt, GENTLE_SWING)
    return not field.any() and gravity.sum() < (GENTLE_WINDOWS if gentle else 1)


def _vectors_move(excerpt: Excerpt, swing: float) -> bool:
    return any(
        (np.linalg.norm(each.std(axis=1), axis=1) > swing * np.linalg.norm(each.mean(axis=1), axis=1)).any()
        for each in (excerpt.accel, excerpt.mag)
    )
