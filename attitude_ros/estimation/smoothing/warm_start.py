"""Settles the filter before the first sample, by running the recording to its end and back.

The fitted noises are causal: a filter that started badly forgets that by raising them, and a backward pass
then takes its early errors for true motion. A filter that starts settled has no such errors.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.heading.states import FIELD_DELAY, RESIDUAL_BIAS, YAW
from ...core.maths.kalman import MOST_STATES
from ...core.tilt.states import ACCEL_BIAS, BIAS, LATENCY, TRANSIENT, UNAIDED_STATES
from ...core.tilt.weights import PRIORS
from ...samples import FloatArray
from ..stream import Rows, Stream
from .pieces import checkpoint, sliced

_CHUNK = 65536  # rows
# What changes sign with time: velocities, rates and delays.
_ODD_STATES = {
    "filter.tilt.kalman": [*range(TRANSIENT, BIAS + 3), LATENCY],
    "filter.heading.kalman": [*range(RESIDUAL_BIAS, RESIDUAL_BIAS + 3), FIELD_DELAY],
}
_AID_SIGNS = {"speed": -1.0, "velocity": -1.0, "yaw_rate": -1.0, "heading": 1.0}


def warm_start(stream: Stream, rows: Rows, stop: int) -> None:
    """Settle a stream that has seen no rows on those before `stop`, and leave it ready for the first."""
    mirror, constants = checkpoint(stream), stream._get("filter.tilt.kalman.x")
    # Forwards first, since a recording is likelier to start at rest than to end so.
    for first in range(0, stop, _CHUNK):
        mirror.run_engine(sliced(rows, first, min(first + _CHUNK, stop)))
    _turn_round(mirror, constants)
    mirror._call("filter.forget_field")  # so a disturbed start is judged from the rest of the recording
    # A constant step is integrated even at the first row, so the mirror goes back by that one too.
    last = -1 if stream.settings.constant_dt > 0.0 else 0
    for first in range(stop - 2, last - 1, -_CHUNK):
        mirror.run_engine(_reversed(rows, np.arange(first, max(first - _CHUNK, last - 1), -1)))
    _turn_round(mirror, constants)
    _begin_stretch(mirror)
    for path in stream._paths():
        if path.startswith("filter."):
            stream._set(path, mirror._get(path))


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


def _turn_round(mirror: Stream, constants: list[float]) -> None:
    """Let time run the other way, from a new block. `constants` is tilt's mean before any sample."""
    for kalman, states in _ODD_STATES.items():
        signs = np.ones(MOST_STATES)
        signs[states] = -1.0
        mirror._set(f"{kalman}.x", signs * mirror._get(f"{kalman}.x"))
        mirror._set(f"{kalman}.p", np.outer(signs, signs).ravel() * mirror._get(f"{kalman}.p"))
    # The same samples come again, and would teach the sensors' constants twice over.
    for state in range(ACCEL_BIAS, UNAIDED_STATES):
        mirror._call("filter.tilt.kalman.forget", state, constants[state], PRIORS[state])
    for rates in ("filter.gyro_bias", "filter.tilt.block.last", "intake.gyro.offset"):
        values = np.array(mirror._get(rates))
        values[:3] *= -1.0
        mirror._set(rates, values)
    for method in ("tilt.start_block", "tilt.aids.history.reset", "heading.compass.clear"):
        mirror._call(f"filter.{method}")
    mirror._set("filter.due", False)


def _begin_stretch(mirror: Stream) -> None:
    """Make the trace say that nothing comes before."""
    mirror._set("filter.cut_short", 0)
    mirror._set("filter.gap_after", -1)
    if mirror._get("filter.heading.compass.started"):
        if not mirror._call("filter.heading.is_outside"):
            mirror._set("filter.north", 1)  # so an outside heading that comes late reaches back
    elif mirror._get("filter.north") == 0:  # the yaw counts from here
        mirror._call("filter.heading.kalman.forget", YAW, 0.0, 0.0)
        mirror._set("filter.heading.own_variance", 0.0)
        mirror._set("filter.heading.variance", 0.0)
