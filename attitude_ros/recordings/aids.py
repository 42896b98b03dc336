"""Puts another sensor's messages on the IMU's rows, by the rule that the node follows."""

import numpy as np
from numpy.typing import NDArray

from ..estimation.pairing import age_at, moves_on
from ..samples import FloatArray

Integers = NDArray[np.int64]
# As the name of a topic, this leaves out an aid that a flight log would otherwise bring.
NO_TOPIC = "none"
# Of one reading. A speed comes with its yaw rate.
SHAPES = {"mag": (3,), "speed": (2,), "heading": (), "velocity": (2,)}


def rows_of(own_ns: Integers, before: Integers, stamps: Integers) -> Integers:
    """The row after which the node applies each message. `before` is the row that arrived last before it."""
    rows = np.maximum(before, 0)
    while (moving := moves_on(own_ns, stamps[rows], stamps[np.minimum(rows + 1, len(stamps) - 1)])).any():
        rows += moving
    return rows


def aid_columns(
    aid: str, readings: FloatArray, own_ns: Integers, rows: Integers, stamps: Integers
) -> dict[str, FloatArray]:
    """One aid's columns of `Samples`, from its readings in their order of arrival."""
    values, ages = np.full((len(stamps), *SHAPES[aid]), np.nan), np.full(len(stamps), np.nan)
    finite = np.isfinite(readings if readings.ndim > 1 else readings[:, None])
    if aid == "mag":
        used = np.flatnonzero(finite.all(axis=1) & readings.any(axis=1))
        values[rows] = 0.0  # published, even if of no use
    else:
        used = np.flatnonzero(finite.all(axis=1) if aid == "velocity" else finite.any(axis=1))
        used = used[np.unique(rows[used], return_index=True)[1]]
    values[rows[used]], ages[rows[used]] = readings[used], age_at(own_ns[used], stamps[rows[used]])
    if aid == "speed":
        return {"speed": values[:, 0], "yaw_rate": values[:, 1], "speed_age": ages, "yaw_rate_age": ages}
    return {aid: values} if aid == "mag" else {aid: values, f"{aid}_age": ages}
