"""The axes of a wheeled robot as its IMU sees them, from the odometry's speed.

Turned by the gyro into axes that stand still, the accelerometer's integral is the change in velocity, plus
gravity's ramp. The IMU's velocity is `speed * forward + rate × lever`, which is linear in the forward axis.
Each window of a few seconds has a start and a ramp of its own, so that the gyro need not hold for long.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from .. import geometry
from ..samples import NANOSECOND, FloatArray, Samples
from .stillness import is_usable

# Readings are averaged over steps that keep a robot's manoeuvres, and drop most of its vibration.
STEP = 0.1  # s
MAX_HOLE = 1.1  # s without a reading; odometry comes at 1 Hz or more
MAX_ODOMETRY = 1e3  # m/s or rad/s; more is a fault
# Long enough for a start or a turn, and short enough for a cheap gyro. They overlap by half.
WINDOW_STEPS = 80
# Velocities are compared as means over this many steps, as the body's rocking is shared by neighbours.
POINT_STEPS = 5
LEAST_MISFIT = 0.001  # m/s: no odometry is better
# Odometry is often smoothed, or stamped late. Its delay is sought within this many steps either way...
MAX_DELAY_STEPS = 15
MIN_CORRELATION = 0.7  # ...if its yaw rate is this much like the gyro's.
ITERATIONS = 3

# The unknowns, and one sigma of each before the drive.
FORWARD, LEVER, ACCEL_BIAS, GYRO_BIAS, GYRO_GAIN = (slice(at, at + 3) for at in range(0, 15, 3))
_PRIOR = np.array(
    [
        *[10.0] * 3,
        *[1.0] * 3,  # m
        *[0.1] * 3,  # m/s²
        *[0.02] * 3,  # rad/s
        *[0.01] * 3,  # the false rate on each axis, as a share of the rate about the vertical
        0.005,  # the tyres' slip angle for each m/s² of a bend, rad
        0.2,  # what is left of the odometry's delay, s
    ]
)


@dataclass(frozen=True, eq=False)
class Drive:
    """Means over steps of `STEP` seconds. The yaw rate is NaN where there is none."""

    gyro: FloatArray
    accel: FloatArray
    speed: FloatArray
    yaw_rate: FloatArray
    windows: NDArray[np.intp]  # (windows, WINDOW_STEPS): the steps of each window that has no hole

    @staticmethod
    def of(t: FloatArray, samples: Samples) -> Drive:
        edges = np.arange(t[0], t[-1], STEP)
        gyro = _means(t, samples.gyro, is_usable(samples.gyro, may_be_zero=True), edges)
        accel = _means(t, samples.accel, is_usable(samples.accel), edges)
        speed, yaw_rate = (_odometry(t, samples, name, edges) for name in ("speed", "yaw_rate"))
        if delay := _delay(gyro, yaw_rate):
            speed, yaw_rate = (_odometry(t, samples, name, edges + delay) for name in ("speed", "yaw_rate"))
        whole = np.asarray(np.isfinite(np.column_stack([gyro, accel, speed])).all(axis=1))
        starts = np.arange(0, len(whole) - WINDOW_STEPS + 1, WINDOW_STEPS // 2)
        windows = starts[:, None] + np.arange(WINDOW_STEPS)
        return Drive(gyro, accel, speed, yaw_rate, windows[whole[windows].all(axis=1)])


@dataclass(frozen=True, eq=False)
class DriveFit:
    forward: FloatArray  # in the IMU's axes; its length is the true speed over the odometry's
    covariance: FloatArray  # of that
    ups: FloatArray  # (windows, 3): against gravity, m/s², in the IMU's axes and free of its bias
    up_covariance: FloatArray  # of that bias
    misfit: float  # m/s RMS, in a typical window


def fit_drive(drive: Drive, up: FloatArray) -> DriveFit:
    """By Gauss-Newton. `up` is a unit vector, and need only be roughly right."""
    known = np.zeros(len(_PRIOR))
    moving = np.ptp(drive.speed[drive.windows], axis=1) + np.ptp(drive.gyro[drive.windows] @ up, axis=1)
    moving = moving >= np.median(moving)
    whitener = _whiteners()[0][0]
    for _ in range(ITERATIONS):
        terms, dcm = _terms(drive, known, up)
        points = terms.reshape(len(terms), -1, POINT_STEPS, *terms.shape[2:]).mean(axis=2).swapaxes(1, 2)
        for _ in range(ITERATIONS):
            rows = (whitener @ points).reshape(len(points), -1, points.shape[-1])
            known, covariance = _solve(rows, moving)
            misses = points @ np.append(known, -1.0)
            whitener = _likeliest_whitener(misses[moving])
    slope = np.linalg.pinv(np.vander(np.arange(misses.shape[-1]) * POINT_STEPS * STEP, 2))[0]
    ups = np.einsum("wij,wi->wj", dcm.mean(axis=1), -misses @ slope)
    misfit = np.mean(np.sqrt(np.mean((misses @ _whiteners()[0][0].T) ** 2, axis=(1, 2))))
    return DriveFit(
        known[FORWARD], covariance[FORWARD, FORWARD], ups, covariance[ACCEL_BIAS, ACCEL_BIAS], float(misfit)
    )


def _solve(rows: FloatArray, moving: NDArray[np.bool_]) -> tuple[FloatArray, FloatArray]:
    """The unknowns and their covariance, from (window, equation, unknown) with independent errors."""
    moments = rows.swapaxes(1, 2) @ rows / 2.0  # each reading is in two windows
    variances = np.full(len(rows), LEAST_MISFIT**2)
    for _ in range(ITERATIONS):
        weighed = moments / variances[:, None, None]
        covariance = np.linalg.inv(weighed.sum(axis=0)[:-1, :-1] + np.diag(_PRIOR**-2.0))
        solution = np.append(covariance @ weighed.sum(axis=0)[:-1, -1], -1.0)
        squares = np.mean((rows @ solution) ** 2, axis=1) + LEAST_MISFIT**2
        # A window of slipping wheels counts for less, and one at rest for little more than those in motion.
        variances = np.maximum(squares, np.quantile(squares[moving], 0.25))
    # Where the windows disagree by more than their noise explains, that is the measure.
    pulls = (weighed @ solution)[:, :-1] @ covariance
    excess = np.maximum(2.0 * np.sum(pulls**2, axis=0) / np.diag(covariance), 1.0)
    return solution[:-1], covariance * np.sqrt(np.outer(excess, excess))


@cache
def _whiteners() -> list[tuple[FloatArray, float]]:
    """For each mix of errors: what takes a window's start and ramp off and leaves its points independent.

    The odometry's errors are white. The accelerometer's are summed once, and the gyro's twice. With each
    matrix comes the mean of the logarithms of the variances that it divides by.
    """
    count = WINDOW_STEPS // POINT_STEPS
    free = np.linalg.svd(np.vander(np.arange(float(count)), 2))[0][:, 2:].T
    once = np.tri(count)
    found = []
    for accel, gyro in product((0.0, 0.1, 0.3, 1.0, 3.0), (0.0, 0.03, 0.1, 0.3, 1.0)):
        errors = free @ np.hstack([np.eye(count), accel * once, gyro * once @ once])
        variances, modes = np.linalg.eigh(errors @ errors.T)
        found.append(((modes / np.sqrt(variances)).T @ free, float(np.log(variances).mean())))
    return found


def _likeliest_whitener(misses: FloatArray) -> FloatArray:
    def cost(candidate: tuple[FloatArray, float]) -> float:
        squares = np.mean((misses @ candidate[0].T) ** 2, axis=(1, 2))
        return float(np.log(squares + LEAST_MISFIT**2).mean() + candidate[1])

    return min(_whiteners(), key=cost)[0]


def _terms(drive: Drive, known: FloatArray, up: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(window, step, axis, unknown): what each unknown adds to the measured integral, which is last."""
    turning = (drive.gyro[drive.windows] @ up)[..., None]
    rate = drive.gyro[drive.windows] - known[GYRO_BIAS] - turning * known[GYRO_GAIN]
    speed, accel = drive.speed[drive.windows][..., None], drive.accel[drive.windows]
    ends = geometry.integrate_quat([1, 0, 0, 0], rate, STEP)
    dcm = geometry.dcm_from_quat(geometry.boxplus(ends, -rate * STEP / 2.0, "body"))
    force, turned = dcm @ accel[..., None], _integral(dcm)
    velocity = dcm @ (speed * known[FORWARD])[..., None]
    # Tyres slip outwards, by an angle that grows with the pull of the bend.
    slip = dcm @ (speed**2 * turning * np.cross(up, known[FORWARD]))[..., None]
    errors = np.concatenate([turned, _integral(dcm * turning[..., None])], axis=-1)
    drift = _integral(geometry.skew(force[..., 0]) @ errors) - geometry.skew(velocity[..., 0]) @ errors
    measured = _integral(force) - drift @ known[GYRO_BIAS.start : GYRO_GAIN.stop, None]
    late = dcm @ (np.gradient(speed, STEP, axis=1) * known[FORWARD])[..., None]
    columns = [dcm * speed[..., None], dcm @ geometry.skew(rate), turned, -drift, slip, late, measured]
    return np.concatenate(columns, axis=-1), dcm


def _integral(values: FloatArray) -> FloatArray:
    """Up to the middle of each step."""
    return np.asarray((np.cumsum(values, axis=1) - values / 2.0) * STEP)


def _delay(gyro: FloatArray, yaw_rate: FloatArray) -> float:
    """The seconds by which the odometry's yaw rate follows the gyro, about whichever axis; 0 if unclear."""
    rates = np.column_stack([gyro, yaw_rate])
    known = np.asarray(np.isfinite(rates).all(axis=1))
    if known.sum() < WINDOW_STEPS:
        return 0.0
    rates = np.where(known[:, None], rates - rates[known].mean(axis=0), 0.0)
    padded = np.pad(rates[:, 3], MAX_DELAY_STEPS)
    likeness = np.linalg.norm([np.correlate(padded, axis) for axis in rates.T[:3]], axis=0)
    if not likeness.max() > MIN_CORRELATION * np.linalg.norm(rates[:, :3]) * np.linalg.norm(padded):
        return 0.0
    return float((likeness.argmax() - MAX_DELAY_STEPS) * STEP)


def _odometry(t: FloatArray, samples: Samples, name: str, edges: FloatArray) -> FloatArray:
    values = getattr(samples, name)
    if values is None:
        return np.full(max(len(edges) - 1, 0), np.nan)
    usable = np.abs(values) < MAX_ODOMETRY
    measured = t - (samples.stamp_ns - samples.stamps_of(name)) * NANOSECOND
    order = np.argsort(measured, kind="stable")
    return _means(measured[order], values[order, None], usable[order], edges)[:, 0]


def _means(t: FloatArray, values: FloatArray, usable: NDArray[np.bool_], edges: FloatArray) -> FloatArray:
    """The mean between each two edges, or NaN where the usable readings have a hole."""
    t, values = t[usable], values[usable]
    if len(t) < 2:
        return np.full((max(len(edges) - 1, 0), values.shape[1]), np.nan)
    areas = np.cumsum((values[1:] + values[:-1]) / 2.0 * np.diff(t)[:, None], axis=0)
    at_edges = np.column_stack([np.interp(edges, t, np.append(0.0, column)) for column in areas.T])
    hole = np.diff(t, prepend=-np.inf, append=np.inf)[np.searchsorted(t, edges + STEP * 1e-6)] > MAX_HOLE
    return np.where((hole[1:] | hole[:-1])[:, None], np.nan, np.diff(at_edges, axis=0) / STEP)
