"""Steps, differences, distances and paths between attitudes."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    Array,
    GeometryError,
    batch_shape,
    checked,
    choose,
    in_body,
    norm,
    refuse,
    series,
    unit_quat,
)
from ._quaternion import CONJUGATE, product
from ._rotvec import quat_from_rotvec, rotvec_from_quat


def boxplus(q: ArrayLike, rotvec: ArrayLike, frame: str = "world") -> Array:
    """q ⊞ δ: the attitude turned further, as exp(δ) ⊗ q about world axes or q ⊗ exp(δ) about body axes."""
    q, step = unit_quat(q), quat_from_rotvec(rotvec)
    batch_shape(q=q.shape[:-1], rotvec=step.shape[:-1])
    return product(q, step) if in_body(frame) else product(step, q)


def boxminus(p: ArrayLike, q: ArrayLike, frame: str = "world") -> Array:
    """p ⊟ q: the shortest rotation vector δ for which q ⊞ δ is p."""
    p, back = unit_quat(p, "p"), unit_quat(q) * CONJUGATE
    batch_shape(p=p.shape[:-1], q=back.shape[:-1])
    return rotvec_from_quat(product(back, p) if in_body(frame) else product(p, back))


def quat_distance(p: ArrayLike, q: ArrayLike) -> Array:
    """The angle, from 0 to π, of the shortest rotation between two attitudes."""
    p, q = unit_quat(p, "p"), unit_quat(q)
    batch_shape(p=p.shape[:-1], q=q.shape[:-1])
    chords = norm(p - q), norm(p + q)
    return np.multiply(4, np.arctan2(np.minimum(*chords), np.maximum(*chords)))


def slerp(q0: ArrayLike, q1: ArrayLike, t: ArrayLike) -> Array:
    """The attitude a fraction t along the shortest turn from q0 to q1. Outside [0, 1] it extrapolates."""
    q0, q1, t = unit_quat(q0, "q0"), unit_quat(q1, "q1"), checked(t, "t")
    batch_shape(q0=q0.shape[:-1], q1=q1.shape[:-1], t=t.shape)
    return boxplus(q0, t[..., None] * boxminus(q1, q0))


def interpolate_quat(q: ArrayLike, t: ArrayLike, at: ArrayLike, outside: str = "raise") -> Array:
    """Attitudes (..., N, 4), stamped `t` (..., N), at the times `at`: one number, or (..., M).

    Each lies on the shortest turn between its neighbours. A time beyond the ends of `t` is refused, unless
    `outside` is "hold" or "extrapolate". Times may have any one unit, and integers keep every nanosecond.
    """
    choose(outside, "outside", ("raise", "hold", "extrapolate"))
    q = unit_quat(series(q, "q", 4, least=2))
    times, wanted = series(t, "t", least=2), checked(at, "at")
    if times.shape[-1] != q.shape[-2]:
        raise GeometryError(f"t must have shape (..., {q.shape[-2]}), as q has, not {times.shape}")
    batch = batch_shape(q=q.shape[:-2], t=times.shape[:-1], at=wanted.shape[:-1])
    if all(np.asarray(each).dtype.kind in "iu" for each in (t, at)) and times.size:
        origin = np.asarray(t, np.int64).flat[0]
        times, wanted = (np.asarray(np.asarray(each, np.int64) - origin, float) for each in (t, at))
    refuse(np.diff(times, prepend=-np.inf) <= 0, "t must increase from each sample to the next")
    single, wanted = not wanted.ndim, np.atleast_1d(wanted)
    times, wanted = (np.broadcast_to(each, (*batch, each.shape[-1])) for each in (times, wanted))
    if outside == "raise":
        message = 'at lies outside t; check that they share a clock and a unit, or pass outside="hold"'
        refuse((wanted < times[..., :1]) | (wanted > times[..., -1:]), message)
    later = np.empty(wanted.shape, np.intp)
    for item in np.ndindex(*batch):
        later[item] = np.searchsorted(times[item][1:-1], wanted[item]) + 1
    t0, t1 = (np.take_along_axis(times, rows, -1) for rows in (later - 1, later))
    q = np.broadcast_to(q, (*batch, *q.shape[-2:]))
    q0, q1 = (np.take_along_axis(q, rows[..., None], -2) for rows in (later - 1, later))
    share = (wanted - t0) / (t1 - t0)
    result = slerp(q0, q1, share if outside == "extrapolate" else np.clip(share, 0.0, 1.0))
    return result[..., 0, :] if single else result
