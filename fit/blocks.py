"""A run as blocks of integrals, which hold for any estimate that the filter may have.

The integrals are taken along the axes of a *nominal* attitude: the gyro's alone, less its usual bias, from
the first sample's tilt. `strapdown.py` corrects them to the filter's own estimate, to first order.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from attitude_ros import geometry
from attitude_ros.core.intake.clipping import LOWEST_RANGE, Clipping
from attitude_ros.core.tilt.block import PERIOD, REDUCED_PERIOD

from .aids import Aid
from .records import Array, Layout

NOMINAL = Layout(
    T=1,  # s
    dt=1,  # s for each sample
    attitude=(3, 3),  # at the block's end
    axes=(3, 3),  # ∫ C
    by_scale=(3, 3),  # ∫ C[i, j] ω[j]
    dv=3,  # ∫ C accel
    since_mean=3,  # the mean, over the samples, of that integral from the sample to the block's end
    gyro=3,  # the mean reading
    gyro_rough=1,  # the mean square of the step from one sample to the next
    accel_rough=1,
    lost_tilt=1,  # rad² that clipping or a gap hid
    has_speed=1,
    speed=1,
    speed_variance=1,
    speed_axes=(3, 3),
    since_speed=3,
    speed_lag=1,
    has_velocity=1,
    velocity=2,
    velocity_variance=1,
    since_velocity=3,
    velocity_lag=1,
    has_measured_bias=1,  # as the yaw stage gives it
    measured_bias=3,
    measured_bias_variance=1,
    # What the loss alone sees.
    up=3,
    bias=3,
    scored=1,
    early=1,  # in the first seconds
)


@dataclass(frozen=True)
class Blocks:
    fields: dict[str, Any]  # of NOMINAL, a row for each block
    ends: Array  # the last sample of each


def samples_in_block(rate: float, reduced: bool) -> int:
    return int((REDUCED_PERIOD if reduced else PERIOD) * rate) + 1


def integrate(
    t: Array, gyro: Array, accel: Array, bias: Array, size: int, unseen: Array, aids: dict[str, Aid]
) -> Blocks:
    """Blocks of `size` samples, after the first sample. `bias` is the gyro's usual one."""
    count = (len(t) - 1) // size
    ends = size * np.arange(1, count + 1)

    def total(x: Array) -> Array:
        return np.einsum("bs...->b...", x[1 : 1 + count * size].reshape(count, size, *x.shape[1:]))

    dt = np.diff(t, prepend=t[0])
    missed, lost = _clipped(gyro, dt)
    turns = (gyro - bias) * dt[:, None] + missed
    x, y, z = accel[0]
    level = geometry.quat_from_euler([np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z)), 0.0], "sxyz")
    dcm = geometry.dcm_from_quat(geometry.integrate_quat(level, turns, 1.0))
    delta_v = np.cumsum(np.einsum("nij,nj->ni", dcm, accel * dt[:, None]), axis=0)
    seconds = total(dt)
    fields = {
        "T": seconds,
        "dt": seconds / size,
        "attitude": dcm[ends],
        "axes": total(dcm * dt[:, None, None]),
        "by_scale": total(dcm * turns[:, None, :]),
        "dv": delta_v[ends] - delta_v[ends - size],
        "since_mean": delta_v[ends] - total(delta_v) / size,
        "gyro": total(gyro * dt[:, None]) / seconds[:, None],
        "gyro_rough": total(np.diff(gyro, axis=0, prepend=gyro[:1]) ** 2).sum(1) / size,
        "accel_rough": total(np.diff(accel, axis=0, prepend=accel[:1]) ** 2).sum(1) / size,
        "lost_tilt": total(unseen + np.einsum("nj,nj->n", 1.0 - dcm[:, 2] ** 2, lost)),
    }
    for name, aid in aids.items():
        then, end = np.maximum(aid.rows - aid.age, 0), np.minimum(-(-aid.rows // size) * size, len(t) - 1)
        columns = {
            name: aid.values,
            f"since_{name}": delta_v[end] - delta_v[then],
            f"{name}_lag": t[end] - t[then],
        }
        if name == "speed":
            columns["speed_axes"] = dcm[then].reshape(-1, 9) * aid.values[:, None]
        fields |= _means(aid, size, count, name, columns)
    return Blocks(fields, ends)


def _means(aid: Aid, size: int, count: int, name: str, columns: dict[str, Array]) -> dict[str, Array]:
    """Each block's mean of the values that arrived in it."""
    block = np.maximum(aid.rows - 1, 0) // size
    arrived = np.bincount(block, minlength=count)[:count]
    share = 1.0 / np.maximum(arrived, 1)
    means = {
        key: np.column_stack(
            [np.bincount(block, c, count)[:count] * share for c in column.reshape(len(block), -1).T]
        )
        for key, column in columns.items()
    }
    return means | {f"has_{name}": arrived > 0, f"{name}_variance": aid.sigma**2 * share}


def _clipped(gyro: Array, dt: Array) -> tuple[Array, Array]:
    """The angle that the core adds for a clipped gyro, and its variance, for each sample and axis."""
    missed, variance = np.zeros_like(gyro), np.zeros_like(gyro)
    for axis, size in enumerate(abs(gyro).T):
        if size.max() < LOWEST_RANGE or np.sum(size == size.max()) < 3:
            continue
        clipping, fast = Clipping(), size > LOWEST_RANGE
        for row in np.flatnonzero(fast | np.roll(fast, 1)).tolist():
            clipping.take(float(gyro[row, axis]), float(dt[row]))
            if clipping.sigma > 0.0:
                missed[row, axis], variance[row, axis] = clipping.missed, min(clipping.sigma, 1.0) ** 2
    return missed, variance
