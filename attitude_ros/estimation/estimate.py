"""The filter over whole arrays."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aids import AIDS
from ..errors import InputError
from ..native.arguments import numbers
from ..native.base import checked_rows
from ..samples import FloatArray, Samples
from .stream import Estimate, Rows, Stream


def estimate(
    t: ArrayLike,
    gyro: ArrayLike,
    accel: ArrayLike,
    mag: ArrayLike | None = None,
    *,
    speed: ArrayLike | None = None,
    heading: ArrayLike | None = None,
    yaw_rate: ArrayLike | None = None,
    velocity: ArrayLike | None = None,
    age: Mapping[str, ArrayLike] | None = None,
    sigma: Mapping[str, ArrayLike] | None = None,
    arrival: ArrayLike | None = None,
    smooth: bool = False,
    **settings: Any,
) -> Estimate:
    """Estimate the attitude at each of N samples.

    Args:
        t: (N,) stamps, s.
        gyro: (N, 3) angular velocity, rad/s. Each row holds over the step that ends at its stamp.
        accel: (N, 3) specific force, m/s². Level and at rest, it is +9.81 on z.
        mag: (N, 3) magnetic field, in any one unit.
        speed: (N,) forward speed, m/s.
        heading: (N,) true yaw from an outside source, rad, counter-clockwise from east.
        yaw_rate: (N,) odometry's rate about the vertical, rad/s, counter-clockwise.
        velocity: (N, 2) GNSS velocity, east and north, m/s; or (N, 3) in ENU, whose up is unused.
        age: For any of those four aids, by name, how long before its row it was measured: one number or
            (N,), s. An aid that is over 0.5 s old is left out.
        sigma: Likewise the velocity's standard deviation, m/s, in place of the setting velocity_sigma.
        arrival: (N,) when each sample was received, s. It times the samples where the stamps cannot.
        smooth: Use later samples too, in a backward pass.
        settings: Those of docs/settings.md.

    NaN in `mag` or an aid means "no sample here". Bad values and bad stamps never raise: they come back in
    the result's `findings`. A wrong shape or setting raises a ValueError.
    """
    stream = Stream(**settings)
    t = numbers("t", t)
    if t.ndim != 1:
        raise InputError(f"t must have the shape (N,), one stamp for each sample, but has {t.shape}.")
    arrival_step = None if arrival is None else _steps(numbers("arrival", arrival, t.shape))
    details = _by_aid("age", age, len(t)) | _by_aid("sigma", sigma, len(t))
    rows = checked_rows(_steps(t), arrival_step, gyro, accel, mag, speed, heading, yaw_rate, velocity)
    return _run(stream, t, rows._replace(**details), smooth)


def estimate_samples(samples: Samples, smooth: bool = False, **settings: Any) -> Estimate:
    """`estimate` for a whole recording."""
    stream = Stream(**settings)
    return _run(stream, samples.t, stream.rows(samples), smooth)


def _run(stream: Stream, t: FloatArray, rows: Rows, smooth: bool) -> Estimate:
    if smooth:
        from .smoothing.smoother import run_smoothed

        return run_smoothed(stream, t, rows)
    return stream.run_rows(t, rows)


def _by_aid(keyword: str, given: Mapping[str, ArrayLike] | None, count: int) -> dict[str, FloatArray]:
    """The columns of `Rows` that the argument `age` or `sigma` gives."""
    names = [aid.name for aid in AIDS if getattr(aid, keyword) in Rows._fields]
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not set(given) <= set(names):
        raise InputError(
            f"{keyword} must be a dict whose keys are among {', '.join(names)}, as in "
            f"{keyword}={{'velocity': 0.2}}, not {reprlib.repr(given)}."
        )
    columns = {}
    for aid, value in given.items():
        label = f"{keyword}[{aid!r}]"
        if (column := numbers(label, value)).shape not in ((), (count,)):
            raise InputError(
                f"{label} must be one number or have the shape {(count,)}, but has {column.shape}."
            )
        columns[f"{aid}_{keyword}"] = np.broadcast_to(column, count)
    return columns


def _steps(seconds: FloatArray) -> FloatArray:
    steps = np.empty(len(seconds))
    steps[:1] = np.nan
    with np.errstate(invalid="ignore", over="ignore"):
        np.subtract(seconds[1:], seconds[:-1], out=steps[1:])
    return steps
