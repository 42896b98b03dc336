"""The filter over whole arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..native.arguments import numbers
from .samples import FloatArray, Samples
from .stream import Estimate, Rows, Stream


def estimate(
    t: ArrayLike,
    gyro: ArrayLike,
    accel: ArrayLike,
    mag: ArrayLike | None = None,
    *,
    speed: ArrayLike | None = None,
    heading: ArrayLike | None = None,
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
        arrival: (N,) when each sample was received, s. It times the samples where the stamps cannot.
        smooth: Use later samples too, in a backward pass.
        settings: Those of docs/settings.md.

    NaN in `mag`, `speed` or `heading` means "no sample here". Bad values and bad stamps never raise: they
    come back in the result's `findings`. A wrong shape or setting raises a ValueError.
    """
    stream = Stream(**settings)
    t = numbers("t", t)
    if t.ndim != 1:
        raise InputError(f"t must have the shape (N,), one stamp for each sample, but has {t.shape}.")
    scalars, vectors = (len(t),), (len(t), 3)
    rows = Rows(
        _steps(t),
        None if arrival is None else _steps(numbers("arrival", arrival, scalars)),
        numbers("gyro", gyro, vectors),
        numbers("accel", accel, vectors),
        None if mag is None else numbers("mag", mag, vectors),
        None if speed is None else numbers("speed", speed, scalars),
        None if heading is None else numbers("heading", heading, scalars),
    )
    return _run(stream, t, rows, smooth)


def estimate_samples(samples: Samples, smooth: bool = False, **settings: Any) -> Estimate:
    """`estimate` for a whole recording."""
    stream = Stream(**settings)
    return _run(stream, samples.t, stream.rows(samples), smooth)


def _run(stream: Stream, t: FloatArray, rows: Rows, smooth: bool) -> Estimate:
    if smooth:
        from .smoother import run_smoothed

        return run_smoothed(stream, t, rows)
    return stream.run_rows(t, rows)


def _steps(seconds: FloatArray) -> FloatArray:
    steps = np.empty(len(seconds))
    steps[:1] = np.nan
    with np.errstate(invalid="ignore", over="ignore"):
        np.subtract(seconds[1:], seconds[:-1], out=steps[1:])
    return steps
