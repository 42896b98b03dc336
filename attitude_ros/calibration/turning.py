"""Whether a gyro turns as a robot's odometry does. Where they disagree, the accelerometer judges."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..samples import FloatArray
from ..units import GYRO_UNITS
from .drive import STEP, Drive, DriveFit, fit_drive

# Rates are compared this many steps apart, as means over twice as many. That hides the odometry's smoothing.
RATE_STEPS = 25
MIN_RATES = 5
MIN_RATE_SPREAD = 0.015  # rad/s RMS about the mean: with less, the gyro's scale cannot be told from its bias
# Wheel radii and track widths are seldom better than this, so a smaller difference blames no one.
RATIO_TOLERANCE = 0.05
USUAL_SKID = 0.1  # up to this, a difference that the accelerometer cannot judge is no fault
SIGMAS = 2.0
# The true turn over the odometry's. Tracks that skid may turn a third as far as they count.
WHEEL_RATIOS = (0.3, 1.6)
UNIT_TOLERANCE = 0.15  # a ratio this near a unit's factor is taken for that unit
# A gyro that turns about an axis this far from the vertical has other axes than the accelerometer.
MAX_AXIS_ANGLE = np.radians(20.0)
# One account of the drive beats another if it leaves less than this share of its misfit.
CLEARLY_BETTER = 0.9


@dataclass(frozen=True, eq=False)
class Turning:
    gain: FloatArray  # the gyro's reading for each rad/s of yaw rate
    covariance: FloatArray


@dataclass(frozen=True, eq=False)
class GyroCheck:
    text: str
    faulty: bool = False
    cure: FloatArray | None = None  # a factor for each of its axes, under which the drive was seen to fit


def regress(drive: Drive, yaw_rate: FloatArray) -> Turning | None:
    """The gyro against a yaw rate, whatever their biases. None if that rate hardly changes."""
    window = np.bartlett(2 * RATE_STEPS + 1)
    rates = np.column_stack([yaw_rate, drive.gyro])
    rates = sliding_window_view(rates, len(window), axis=0)[::RATE_STEPS] @ window / window.sum()
    rates = rates[np.isfinite(rates).all(axis=1)]
    if len(rates) < MIN_RATES or rates[:, 0].std() < MIN_RATE_SPREAD:
        return None
    rates = rates - rates.mean(axis=0)
    shares = rates[:, 0] / (rates[:, 0] @ rates[:, 0])
    gain = shares @ rates[:, 1:]
    pulls = (rates[:, 1:] - np.outer(rates[:, 0], gain)) * shares[:, None]
    overlap = 2.0
    return Turning(gain, pulls.T @ pulls * overlap * len(rates) / (len(rates) - 2.0))


def check_gyro(drive: Drive, up: FloatArray) -> tuple[GyroCheck, tuple[Drive, DriveFit] | None]:
    """The verdict, and the drive with its gyro mended, fitted. None if it is unclear which sensor to mend."""
    fit, turning = fit_drive(drive, up), regress(drive, drive.yaw_rate)
    if turning is None:
        why = "shows too few changes of turn" if np.isfinite(drive.yaw_rate).any() else "has no yaw rate"
        return GyroCheck(f"not checked, as the odometry {why}."), (drive, fit)
    ratio, sigma = float(turning.gain @ up), float(np.sqrt(up @ turning.covariance @ up))
    turned = np.degrees(np.nansum(np.abs(drive.yaw_rate)) * STEP)
    seen = (
        f"turns {round(ratio, 3) + 0.0:.3f} ± {sigma:.3f} times as far as the odometry, over {turned:.0f}°."
    )
    upright = abs(ratio) > np.cos(MAX_AXIS_ANGLE) * np.linalg.norm(turning.gain)
    if upright and abs(ratio - 1.0) <= min(RATIO_TOLERANCE + SIGMAS * sigma, 1.0):
        verdict = "Its sign and scale agree." if sigma < RATIO_TOLERANCE else "Its sign agrees."
        return GyroCheck(f"{seen} {verdict}"), (drive, fit)

    trials = [(cure, each, fit_drive(each, up)) for cure, each in _mended(drive, turning, up)]
    least = min(trial[2].misfit for trial in trials)
    cure, mended, best = next(trial for trial in trials if trial[2].misfit * CLEARLY_BETTER <= least)
    gyro_wrong = best.misfit < CLEARLY_BETTER * fit.misfit
    gyro_right = fit.misfit < CLEARLY_BETTER * best.misfit
    if upright and not gyro_wrong and WHEEL_RATIOS[0] < abs(ratio) < WHEEL_RATIOS[1]:
        check = GyroCheck(
            f"{seen} {_BLAME[ratio > 0.0, gyro_right]}",
            ratio < 0.0 or (not gyro_right and abs(ratio - 1.0) > USUAL_SKID),
        )
        return check, (drive, fit) if ratio > 0.0 else None
    if np.linalg.norm(turning.gain) < RATIO_TOLERANCE and not (cure is not None and gyro_wrong):
        fault = "It misses the turns: an axis is dead, or the driver zeroes it."
    elif not upright:
        fault = "It turns about another axis than the accelerometer's vertical."
    elif ratio < 0.0:
        fault = "Its sign is wrong."
    else:
        fault = "Its scale is wrong: check its unit and range, or run `attitude calibrate`."
    return GyroCheck(f"{seen} {fault}", True, cure if gyro_wrong else None), (mended, best)


# By whether the two turn the same way, and whether the accelerometer bears the gyro out.
_BLAME = {
    (True, True): "The accelerometer bears the gyro out, so the wheels skid or their track width is wrong.",
    (True, False): "Either the wheels skid, or its scale is off, which `attitude calibrate` measures.",
    (False, True): "The accelerometer bears the gyro out, so the odometry's yaw rate has the wrong sign, "
    "or the accelerometer reads −9.81 upwards.",
    (False, False): "The gyro, the odometry or the accelerometer has the wrong sign. "
    "Drive some fast curves to show which.",
}


def _mended(drive: Drive, turning: Turning, up: FloatArray) -> Iterator[tuple[FloatArray | None, Drive]]:
    """Each way to make the gyro turn as the odometry does, the least change first, with its factors."""
    size = float(np.linalg.norm(turning.gain))
    for signs in map(np.array, sorted(product((1.0, -1.0), repeat=3), key=sum, reverse=True)):
        if (turning.gain * signs) @ up > np.cos(MAX_AXIS_ANGLE) * size:
            units = (a / b for a, b in product(GYRO_UNITS.values(), repeat=2))
            factors = signs * next((u for u in units if abs(size * u - 1.0) < UNIT_TOLERANCE), 1.0 / size)
            yield factors, replace(drive, gyro=drive.gyro * factors)
    yaw_rate = np.nan_to_num(drive.yaw_rate)
    # The odometry's turns in place of the gyro's, with and without its roll and pitch.
    yield None, replace(drive, gyro=drive.gyro + np.outer(yaw_rate, up - turning.gain))
    yield None, replace(drive, gyro=np.outer(yaw_rate, up))
