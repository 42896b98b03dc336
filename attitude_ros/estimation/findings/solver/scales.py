"""The gyro's scale: the present one, unless the motion overturns it."""

from __future__ import annotations

import math
from statistics import median_low
from typing import NamedTuple

import numpy as np

from ....core.maths.gravity import GRAVITY
from ....samples import FloatArray
from ....units import GYRO_UNITS
from .costs import LEAST_LEAD, beats, lead
from .fits import UNMAPPED, Fit, Fits, gains
from .track import Track

DEGREE = GYRO_UNITS["deg/s"]
# What a 1 among a gyro's numbers may stand for, in rad/s. The counts for each deg/s are from the data sheets
# of InvenSense and Bosch, and then of ST.
UNIT_SIZES = (*GYRO_UNITS.values(), DEGREE / 1000)
COUNTS = (8.2, 16.4, 32.8, 65.5, 131.0, 262.4, 14.286, 28.57, 57.14, 114.29, 228.57)

# The widest range of common gyros is 4000°/s on each axis.
FASTEST_TURN = 70.0  # rad/s
WILD_RATE = 12.0  # rad/s; few bodies turn faster
# The scales that are searched make the gyro's brisker turns this fast, and lie this factor apart.
BRISK_SHARE = 0.98
BRISK_RATES = (0.02, 30.0)  # rad/s
STEP = 1.5
FAR_STEP = 4.0  # as of a driver that assumes another range
SEARCH_WINDOWS = 8
REFINEMENTS = 4
# A scale is measured if it beats those that are this factor away.
MEASURED_WITHIN = 1.25
# Acceleration that goes with the turning, as a drone's does, can put any other scale off by this factor.
ROUGH_WITHIN = 3.0
# A gyro's own gain may be this far off.
TOLERANCE = 1.04
# No gyro's offset is this large, and no body tips this fast for seconds while gravity stays where it is.
FALSE_TIPPING = 0.7  # rad/s
STEADY_SWING, STEADY_LENGTH = 0.15, 0.1  # rad RMS, and the share by which gravity's length is off
SPIN_LEAK = 0.6  # a fast spin about the vertical leaks less than this share into the other axes
# No drone or balancing robot jitters by this much. A hand or an engine may, but shakes gravity too.
FALSE_JITTER, JITTER_PER_SHAKING = 1.0, 100.0  # rad/s, and rad/s for each rad
# A pendulum tips with no sign in its accelerometer, but none is shorter than 0.1 m.
FASTEST_SWING = 10.0  # rad/s


class Scale(NamedTuple):
    """Factors are on top of the present conversion."""

    factor: float = 1.0  # the one that fits
    real: tuple[float, ...] = (1.0,)  # those of units and of chips that fit as well, best first
    measured: bool = False

    @property
    def is_certain(self) -> bool:
        return len(self.real) == 1


def real_sizes(whole: bool, in_mg: bool) -> list[float]:
    """Counts are whole numbers. So are mrad/s, which come with an accelerometer in mg, as in MAVLink."""
    if in_mg or not whole:
        return list(UNIT_SIZES)
    return [1.0, DEGREE, DEGREE / 1000, *(DEGREE / counts for counts in COUNTS)]


def find_scale(fits: Fits, size: float, sizes: list[float]) -> Scale:
    """A 1 among the gyro's numbers is taken for `size` rad/s at present, and may stand for any of `sizes`."""
    brisk, present = fits.rate_at(BRISK_SHARE), fits[1.0]
    if not brisk:
        return Scale()
    lowest, highest = (rate / brisk for rate in BRISK_RATES)
    # A wild gyro aliases, so that some remap of it fits anything.
    standing = present.cost(UNMAPPED if brisk > WILD_RATE else None)
    possible = brisk < FASTEST_TURN
    if possible and all(beats(standing, fits[each].cost()) for each in (1 / STEP, STEP)):
        return Scale(measured=True)
    others = (1 / FAR_STEP, FAR_STEP, *(unit / size for unit in UNIT_SIZES))
    far = [each for each in others if lowest < each < highest]
    if possible and not any(beats(fits[each].cost(), standing) for each in (1 / STEP, STEP, *far)):
        return Scale()
    best = _search(fits, lowest, highest)
    if not (fits.follow(best) and (fits.overturns(best, standing) or not possible)):
        return Scale()
    measured = all(_is_better(best, fits[best.scale * MEASURED_WITHIN**power]) for power in (1, -1))
    reach = MEASURED_WITHIN if measured else ROUGH_WITHIN
    near = [fits[each / size] for each in sizes if _near(each / size, best.scale, reach)]
    near.sort(key=lambda fit: fit.cost().sum())
    real = [fit.scale for fit in near if fit is near[0] or not _rules_out(near[0], fit, best, measured)]
    # Motion that no fit explains favours a small scale, so a larger one stays in if it beats no gyro.
    scales = (1.0, *(each / size for each in sizes))
    larger = [each for each in scales if reach * best.scale <= each < WILD_RATE / brisk]
    rivals = [] if measured else [each for each in larger if gains(fits[each].cost(), fits[0.0].cost())]
    if _near(best.scale, 1.0, reach) or 1.0 in rivals:
        return Scale(measured=measured)
    return Scale(real[0], (*real, *rivals), measured) if real else Scale(best.scale, (), measured)


def _is_better(best: Fit, other: Fit) -> bool:
    """Acceleration puts gravity's scale off, and leaves the field's alone. Drag fits any scale."""
    if best.field.size:
        return best.beats(other) and _field_lead(best, other, 0.0) > 0.0
    return best.beats(other) and not best.by_drag[best.pair[0]]


def _field_lead(fit: Fit, other: Fit, doubts: float) -> float:
    return float(lead(fit.field[fit.pair[1]], other.field[other.pair[1]], doubts))


def _rules_out(first: Fit, other: Fit, best: Fit, measured: bool) -> bool:
    """Whether the real scale that fits best is clearly better than another."""
    if _near(other.scale, best.scale, TOLERANCE):
        return False
    is_far = not _near(first.scale, other.scale, ROUGH_WITHIN)
    return _field_lead(first, other, 1.0) > LEAST_LEAD or (first.beats(other) and (measured or is_far))


def false_tipping(track: Track) -> float:
    """How fast the gyro tips a body that gravity shows to be steady, in rad/s, or 0 if a sound one could."""
    windows = zip(track.rate, track.vector, track.filled, strict=True)
    return median_low(_tipping(rate[rows], accel[rows], track.step) for rate, accel, rows in windows)


def _tipping(rate: FloatArray, accel: FloatArray, step: float) -> float:
    directions = accel / np.linalg.norm(accel, axis=1, keepdims=True).clip(1e-9)
    stretch = abs(np.linalg.norm(accel.mean(axis=0)) / GRAVITY - 1)
    if np.linalg.norm(directions.std(axis=0)) > STEADY_SWING or stretch > STEADY_LENGTH:
        return 0.0
    tipping = np.cross(rate, directions.mean(axis=0))
    offset = np.median(tipping, axis=0)
    usual, spread, jitter, shaking = (
        float(np.median(np.linalg.norm(each, axis=1)))
        for each in (tipping, tipping - offset, np.diff(tipping, axis=0), np.diff(directions, axis=0))
    )
    leak = SPIN_LEAK * float(np.median(np.linalg.norm(rate, axis=1)))
    is_steady = np.linalg.norm(offset) > max(FALSE_TIPPING, leak, spread)
    is_jittery = jitter > max(FALSE_JITTER, JITTER_PER_SHAKING * shaking, FASTEST_SWING * step * spread)
    return usual if is_steady or is_jittery else 0.0


def _search(fits: Fits, lowest: float, highest: float) -> Fit:
    # The calmer half of the windows leads to the right scale from further off than the wildest do.
    few = Fits(_some(fits.gravity), fits.field and _some(fits.field))
    scales = np.exp(np.arange(math.log(lowest), math.log(highest), math.log(STEP))).tolist()
    scale, step = min(scales, key=lambda each: few[each].cost().sum()), STEP
    for _ in range(REFINEMENTS):
        step **= 0.5
        scale = min(scale, scale * step, scale / step, key=lambda each: fits[each].cost().sum())
    return fits[scale]


def _some(track: Track) -> Track:
    motion = np.argsort(-track.rate.std(axis=1).sum(axis=1))
    return track[motion[: 2 * SEARCH_WINDOWS : 2] if len(motion) > SEARCH_WINDOWS else motion]


def _near(value: float, other: float, factor: float) -> bool:
    return other / factor < value < other * factor
