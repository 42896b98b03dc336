"""The fit of the compass's network: the core's heading filter over a stretch, and what it is scored by."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import casadi as ca
import numpy as np

from attitude_ros.core.heading.compass import Compass
from attitude_ros.core.heading.model import EARTH, YAW_SPREAD, Model
from attitude_ros.core.maths.fitting import detached
from attitude_ros.core.maths.scalars import wrap_angle

from .compass_pool import FIELD, HANDED, MOTION, USE
from .descent import Source, descend
from .lanes import Runner
from .pool import Stretch
from .records import Array, Layout, Record
from .strapdown import listed
from .tracing import Step
from .weights import Shape

FLOOR = np.radians(0.3)  # below this error nothing is gained
MARGIN = np.radians(1.5)  # and by this much a peak may exceed VQF's
DIP_FLOOR = 0.1  # of the field
CAUTION = 1.5  # as tilt's
TERMS = Layout(scored=1, error=1, peak=1, typical=1, blocks=1, surprise=1, dip=1, variance=1)


def shape() -> Shape:
    compass, filter_ = Compass(), Model()
    filter_.motion.seconds = 0.2
    return Shape.used_by(lambda: compass.describe(filter_), compass.set_noises)


def model() -> Step:
    return Step(_start, _advance, Compass.__module__, shape().size, USE, HANDED, TERMS)


def _fill(state: Record, handed: Record) -> None:
    for part, layout, values in (
        (state.model.motion, MOTION, handed.motion),
        (state.compass.field, FIELD, handed.field),
    ):
        for name, value in vars(layout.record(values)).items():
            setattr(part, name, listed(value) if value.numel() > 1 else value)


def _start(use: Record) -> Record:
    state = Record(model=Model(), compass=Compass())
    _fill(state, use)
    state.compass.free_iron = use.free_iron
    state.model.forget_gyro()
    state.compass.start(state.model)
    return state


def _advance(state: Record, use: Record, handed: Record) -> dict[str, ca.SX]:
    filter_, compass = state.model, state.compass
    _fill(state, handed)
    compass.describe(filter_)
    compass.set_noises()
    filter_.propagate(compass.network.noises, [])
    compass.propagate(filter_, [])
    filter_.observe_drift()
    compass.observe(filter_)
    error = wrap_angle(filter_.offset() - handed.true_offset) ** 2
    variance = (detached(filter_.offset_variance()) + 1e-5) * compass.network.noises[YAW_SPREAD]
    return {
        "scored": handed.scored,
        "error": handed.scored * error,
        "peak": handed.scored * error**2,
        "typical": handed.scored * 0.5 * ca.log(error + FLOOR**2),
        "blocks": 1.0,
        # The likelihood of Student's t with eight degrees of freedom. It fits the variance alone.
        "surprise": ca.log(variance) + 9.0 * ca.log(1.0 + detached(error) / variance * CAUTION / 8.0),
        # A false dip costs no yaw at first, but the true field would then count as a disturbance.
        "dip": ca.log(1.0 + ((filter_.kalman.x[EARTH + 2] - use.upward) / DIP_FLOOR) ** 2),
        "variance": variance,
    }


def loss(total: Record, use: Record) -> ca.SX:
    """Of one stretch, from its summed TERMS. Being behind VQF costs extra, on average and at the worst."""
    count = total.scored + 1e-3
    ratio = 0.5 * ca.log((total.error / count + FLOOR**2) / (use.peer + FLOOR**2))
    behind = ca.fmax(ratio + 0.1, 0.0)
    worst = ca.fmax(0.25 * ca.log((total.peak / count + MARGIN**4) / (use.peer_peak + MARGIN**4)), 0.0)
    return (
        0.7 * (ratio + 0.6 * behind + 0.2 * behind**2)
        + 0.5 * worst**2
        + 0.4 * total.typical / count
        + (0.06 * total.surprise + 0.1 * total.dip) / total.blocks
    )


def fit(pool: Sequence[Stretch], builds: Path, steps: int, random: np.random.Generator) -> Array:
    about, tables = np.concatenate([each.about for each in pool]), [each.table for each in pool]
    return descend(
        shape(), loss, [Source(Runner(model(), builds), about, tables, np.ones(len(pool)))], steps, random
    )
