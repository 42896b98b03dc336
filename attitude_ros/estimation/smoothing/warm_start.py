"""Settles the filter before the first sample, by running the recording to its end and back.

The fitted noises are causal: a filter that started badly forgets that by raising them, and a backward pass
then takes its early errors for true motion. A filter that starts settled has no such errors.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.heading.heading import COMPASS_NORTH, NO_NORTH
from ...core.heading.model import FIELD_DELAY
from ...core.maths.kalman import MOST_STATES, Kalman
from ...core.tilt.aid import LATENCY, SPEED_LATENCY
from ...core.tilt.model import BIAS, TRANSIENT
from ...samples import FloatArray
from ..configure import fill
from ..stream import Rows, Stream
from .pieces import checkpoint, sliced

_CHUNK = 65536  # rows
# What changes sign with time: velocities, rates and delays.
_ODD_IN_TILT = [*range(TRANSIENT, BIAS + 3), LATENCY, SPEED_LATENCY]
_ODD_IN_HEADING = [FIELD_DELAY]
_AID_SIGNS = {"speed": -1.0, "velocity": -1.0, "yaw_rate": -1.0, "heading": 1.0}


def warm_start(stream: Stream, rows: Rows, stop: int) -> None:
    """Settle a stream that has seen no rows on those before `stop`, and leave it ready for the first."""
    mirror = checkpoint(stream)
    # Forwards first, since a recording is likelier to start at rest than to end so.
    for first in range(0, stop, _CHUNK):
        mirror.run_engine(sliced(rows, first, min(first + _CHUNK, stop)))
    _turn_round(mirror)
    mirror._core.filter.forget_field()  # so a disturbed start is judged from the rest of the recording
    # A constant step is integrated even at the first row, so the mirror goes back by that one too.
    last = -1 if stream.settings.constant_dt > 0.0 else 0
    for first in range(stop - 2, last - 1, -_CHUNK):
        mirror.run_engine(_reversed(rows, np.arange(first, max(first - _CHUNK, last - 1), -1)))
    _turn_round(mirror)
    _begin_stretch(mirror)
    stream._set_fields(
        {path: value for path, value in mirror._fields().items() if path.startswith("filter.")}
    )


def _reversed(rows: Rows, order: NDArray[np.int64]) -> Rows:
    """These rows as a sensor would give them if time ran backwards."""
    # A step and its rate belong to the row that ends it, which is now the other one.
    later, order = order + 1, np.maximum(order, 0)
    steps = rows.stamp_step[later]
    mirrored = Rows(
        steps,
        None if rows.arrival_step is None else rows.arrival_step[later],
        -rows.gyro[later],
        rows.accel[order],
        None if rows.mag is None else rows.mag[order],
    )
    for name, sign in _AID_SIGNS.items():
        values, ages = getattr(rows, name), getattr(rows, f"{name}_age")
        if values is not None:
            values = sign * values[order]
            mirrored = mirrored._replace(
                **{name: values if ages is None else _when_held(values, ages[order], steps)}
            )
    return mirrored


def _when_held(values: FloatArray, ages: FloatArray, steps: FloatArray) -> FloatArray:
    """Move each late reading to the row at which it held: backwards, its age would be negative."""
    usable = steps[(steps > 0.0) & (steps < np.inf)]
    step = float(np.median(usable)) if len(usable) else 1.0
    given = np.flatnonzero(~np.isnan(values.reshape(len(values), -1)).all(axis=1))
    delays = np.where(ages[given] > 0.0, np.minimum(ages[given], step * len(values)), 0.0) / step
    target = given + np.rint(delays).astype(np.int64)
    moved, inside = np.full(values.shape, np.nan), target < len(values)
    moved[target[inside]] = values[given[inside]]
    return moved


def _turn_round(mirror: Stream) -> None:
    """Let time run the other way, from a new block."""
    core = mirror._core
    estimator, stages = core.filter, core.filter.stages
    estimator.finish_correction()
    # A bias that straights alone have shown would count twice, and push out the prior of a zeroed gyro.
    measured = stages.yaw.rested or stages.heading.source != NO_NORTH
    bias, known = -np.array(estimator.gyro_bias), measured and estimator.bias_known
    estimator.drop_block()
    _negate(stages.tilt.model.kalman, _ODD_IN_TILT)
    _negate(stages.heading.model.kalman, _ODD_IN_HEADING)
    for rates in (estimator.strapdown.last, core.intake.gyro.offset, core.intake.wild.before):
        np.asarray(rates)[:3] *= -1.0
    # The same samples come again, and would teach the sensors' constants twice over.
    stages.tilt.model.forget_constants()
    estimator.use_gyro_errors()
    stages.forget_yaw()
    if known:
        stages.yaw.restore(*bias)


def _negate(kalman: Kalman, states: list[int]) -> None:
    signs = np.ones(MOST_STATES)
    signs[states] = -1.0
    fill(kalman.x, signs * kalman.x)
    fill(kalman.p, np.outer(signs, signs).ravel() * kalman.p)


def _begin_stretch(mirror: Stream) -> None:
    """Make the trace say that nothing comes before."""
    estimator, heading = mirror._core.filter, mirror._core.filter.stages.heading
    estimator.cut_short, estimator.gap_after = 0, -1
    if heading.source in (NO_NORTH, COMPASS_NORTH):
        heading.best_source = heading.source  # so an outside heading that comes late reaches back
