"""Finds sensors that lie in each other's places."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations

import numpy as np

from ..estimation.configure import SENSORS
from ..estimation.findings.solver import Solution, solve
from ..recordings.tables.guess import gravity_rank
from .evidence import accel_factor, evidence_of
from .excerpt import Excerpt

_USUAL_GRAVITY = 1  # the worst `gravity_rank` of a reading in a usual unit
_CALM_RATE = 2.0  # rad/s


def find_roles(read: Excerpt, factors: Mapping[str, float], present: Solution, in_si: bool) -> dict[str, str]:
    """For each sensor, the place that holds it. Empty unless physics confirms that, and not their own.

    `factors` are what the reader multiplied each place's numbers by. `in_si` if the accelerometer's place
    reads gravity as it is.
    """
    if (with_mag := np.isfinite(read.mag).all(axis=(1, 2))).any():
        read = read[np.flatnonzero(with_mag)]
    numbers = {name: read.known(name) / factors[name] for name in SENSORS}
    ranks = {name: gravity_rank(values) for name, values in numbers.items() if len(values)}
    if in_si:
        ranks["accel"] = -1  # a field in the accelerometer's stated unit would not come to 1 g
    best, found = _merit(present, ranks["accel"]), {}
    for order in list(permutations(ranks))[1:]:
        roles = dict(zip(ranks, order, strict=True))
        rank = ranks[roles["accel"]]
        in_order = roles["accel"] == "accel" and present.scale.measured and present.scale.factor == 1.0
        if rank > min(ranks["accel"], _USUAL_GRAVITY) or best >= (len(ranks) - 1, -rank, True) or in_order:
            continue
        columns = {name: getattr(read, place) / factors[place] for name, place in roles.items()}
        if not (factor := accel_factor(replace(read, **columns), 1.0)):
            continue
        evidence = evidence_of(replace(read, **columns | {"accel": columns["accel"] * factor}))
        merit = _merit(solve(evidence, 1.0), rank)
        # With little motion, only gravity in m/s² is evidence, and only of the accelerometer's place.
        is_plain = rank == 0 and len(ranks) == 2 and evidence.gravity.rate_at(0.5) < _CALM_RATE
        if (merit[0] or is_plain) and merit > best:
            best, found = merit, roles
    return found


def _merit(solution: Solution, rank: int) -> tuple[int, int, bool]:
    """How many vectors follow the gyro, how like gravity the accelerometer is, and if the gyro is in SI."""
    if not (solution.axes and solution.scale.real):
        return 0, -rank, False
    return 1 + solution.field_follows, -rank, solution.scale.factor == 1.0
