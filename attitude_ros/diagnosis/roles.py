"""Finds sensors that lie in each other's places."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations

from ..estimation.configure import SENSORS
from ..recordings.tables.guess import gravity_rank
from .excerpt import Excerpt
from .hypothesis import Hypothesis, find_hypothesis

_USUAL_GRAVITY = 1  # the worst `gravity_rank` of a reading in a usual unit


def find_roles(read: Excerpt, factors: Mapping[str, float], present: Hypothesis) -> dict[str, str]:
    """For each sensor, the place that holds it. Empty unless that is clearly better than their own.

    `factors` are what the reader multiplied each place's numbers by.
    """
    numbers = {name: read.known(name) / factors[name] for name in SENSORS}
    ranks = {name: gravity_rank(values) for name, values in numbers.items() if len(values)}
    if present.accel and present.accel.factor == 1.0:
        ranks["accel"] = -1  # a field in the accelerometer's stated unit would not come to 1 g
    best, found = _merit(present, ranks["accel"]), {}
    for order in list(permutations(ranks))[1:]:
        roles = dict(zip(ranks, order, strict=True))
        rank = ranks[roles["accel"]]
        hopeless = best >= (len(ranks) - 1, -rank, 0)
        in_order = (
            roles["accel"] == "accel" and present.gyro and present.gyro.sure and present.gyro.factor == 1
        )
        if rank > min(ranks["accel"], _USUAL_GRAVITY) or hopeless or in_order:
            continue
        moved = {name: getattr(read, place) / factors[place] for name, place in roles.items()}
        other = find_hypothesis(replace(read, **moved), {"gyro": 1.0, "accel": 1.0})
        # With no motion to go by, only gravity in m/s² is evidence, and only of the accelerometer's place.
        shown = other.gyro or (rank == 0 and roles.get("mag", "mag") == "mag")
        if shown and _merit(other, rank) > best:
            best, found = _merit(other, rank), roles
    return found


def _merit(hypothesis: Hypothesis, rank: int) -> tuple[int, int, int]:
    """How many vectors follow the gyro, how like gravity the accelerometer is, and how usual the rest."""
    if not (scale := hypothesis.gyro):
        return 0, -rank, 0
    oddities = len(hypothesis.remaps[0].changed()) + (scale.factor != 1.0 and not scale.unit)
    return 1 + hypothesis.field_turns, -rank, -oddities
