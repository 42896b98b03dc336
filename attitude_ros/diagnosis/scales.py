"""The scale under which the accelerometer reads gravity, and under which the gyro explains the others."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..core.maths.gravity import GRAVITY
from ..recordings.tables.guess import gravity_lengths
from ..samples import FloatArray
from ..units import ACCEL_UNITS, GYRO_UNITS
from .excerpt import BLOCK, Excerpt
from .scoring import REVERSED, SAME_HAND, beats, costs

_DEGREE = GYRO_UNITS["deg/s"]
# What one of a file's numbers commonly stands for, in SI. The counts are from data sheets: InvenSense's
# and Bosch's for each deg/s, the widest and the default range first, then ST's, which are rarer.
GYRO_SIZES = {"rad/s": 1.0, "deg/s": _DEGREE, "mrad/s": 1e-3, "mdeg/s": _DEGREE / 1000}
GYRO_COUNTS = (16.4, 131.0, 65.5, 32.8, 262.4, 8.2, 228.57, 114.29, 57.14, 28.57, 14.286)
ACCEL_SIZES = {**ACCEL_UNITS, "ft/s^2": 0.3048}
ACCEL_COUNTS = tuple(2.0**power for power in range(8, 16))
# Offsets and lasting acceleration change gravity's length by less than this factor.
GRAVITY_MARGIN = 1.2
HARDEST_PULL = 1.7 * GRAVITY  # a racer that never rests may read this much with a true scale
# A measured scale within this factor of a usual one is that one.
SNAP = 1.06
# Usual scales within this factor of each other are no rivals: a gyro's own error may be as large.
ALIKE = 1.07

# The gyro's scales that are tried make its brisker turns this fast, and lie this factor apart.
BRISK_SHARE = 0.98
BRISK_RATES = (0.02, 30.0)  # rad/s
SCALE_STEP = 1.5
SEARCH_WINDOWS = 10
REFINEMENTS = 4
# A scale is measured if it beats those that are this factor away.
MEASURED_WITHIN = 1.25
# A rough scale is put down to a unit within this factor. Units lie 17 times apart or more.
UNIT_REACH = 4.0

# At rest, the accelerometer's and the magnetometer's directions keep within this for a second.
REST_BLOCKS = round(1.0 / BLOCK)
REST_SWING = {"accel": 0.006, "mag": 0.02}  # rad RMS
REST_GYRO_FACTOR = 2.0  # and the gyro varies by no more than this many times its least


@dataclass(frozen=True)
class Scale:
    factor: float  # on top of the present conversion
    unit: str = ""  # of the file's numbers; empty for counts
    sure: bool = True


@dataclass(frozen=True)
class Fit:
    """The costs at one scale of the gyro, as (remap, window)."""

    scale: float
    gravity: FloatArray
    field: FloatArray

    @property
    def pair(self) -> tuple[int, int]:
        """The best remaps of the gyro to the accelerometer's axes and to the magnetometer's."""
        totals = self.gravity.sum(axis=1)[:, None] + self.field.sum(axis=1)
        to_accel, to_mag = divmod(int(np.where(SAME_HAND, totals, np.inf).argmin()), len(totals))
        return to_accel, to_mag

    def cost(self, pair: tuple[int, int] | None = None) -> FloatArray:
        to_accel, to_mag = pair or self.pair
        return np.concatenate([self.gravity[to_accel], self.field[to_mag]])

    def explains(self, still: Fit) -> bool:
        """Whether the vectors follow the gyro: it does better than no gyro, or than its own reverse."""
        to_accel, to_mag = self.pair
        others = still.cost(), self.cost((REVERSED[to_accel], REVERSED[to_mag]))
        return any(beats(self.cost(), other) for other in others)


def fit(excerpt: Excerpt, scale: float) -> Fit:
    return Fit(scale, *costs(excerpt, scale))


def accel_scale(excerpt: Excerpt, size: float) -> Scale | None:
    """None if the accelerometer reads gravity in no unit. `size` is what a file's 1 is taken for now."""
    resting = _resting(excerpt)
    blocks = _seconds(excerpt.accel)[resting].mean(axis=1) if resting.sum() > 1 else excerpt.known("accel")
    lengths = gravity_lengths(blocks)
    usual_length = float(np.median(np.linalg.norm(blocks, axis=1)))
    if any(_near(length, GRAVITY, GRAVITY_MARGIN) for length in (usual_length, *lengths)):
        return Scale(1.0)
    if not lengths:
        return None
    if resting.sum() < 2 and GRAVITY < lengths[0] < HARDEST_PULL:
        return Scale(1.0, sure=False)
    # 1024 counts and mg are within a chip's tolerance of each other, and mg is the commoner.
    usual = ACCEL_SIZES | {f"{counts:g}": GRAVITY / counts for counts in ACCEL_COUNTS}
    for length in lengths:
        for name, each in usual.items():
            if _near(each, size * GRAVITY / length, GRAVITY_MARGIN):
                return Scale(each / size, name if name in ACCEL_SIZES else "")
    return Scale(GRAVITY / lengths[0], sure=False)


def without_bias(excerpt: Excerpt) -> Excerpt:
    """With what the gyro reads at rest taken off, if it rests."""
    resting = _resting(excerpt)
    if not resting.any():
        return excerpt
    return replace(excerpt, gyro=excerpt.gyro - np.median(_seconds(excerpt.gyro)[resting], axis=(0, 1)))


def brisk_rate(excerpt: Excerpt) -> float:
    return float(np.quantile(np.linalg.norm(excerpt.known("gyro"), axis=1), BRISK_SHARE))


def best_fit(excerpt: Excerpt, size: float) -> Fit:
    """The best of all scales that make the gyro's turning plausible."""
    lowest, highest = (rate / (brisk_rate(excerpt) or 1.0) for rate in BRISK_RATES)
    scales = [*np.exp(np.arange(math.log(lowest), math.log(highest), math.log(SCALE_STEP)))]
    scales += [each / size for each in GYRO_SIZES.values() if lowest < each / size < highest]
    # The calmer half of the windows leads to the right scale from further off than the wildest do.
    motion = np.argsort(-excerpt.gyro.std(axis=1).sum(axis=1))
    few = excerpt[motion[: 2 * SEARCH_WINDOWS : 2] if len(motion) > SEARCH_WINDOWS else motion]
    best = fit(excerpt, float(min(scales, key=lambda scale: fit(few, scale).cost().sum())))
    step = SCALE_STEP
    for _ in range(REFINEMENTS):
        step **= 0.5
        best = min(
            best,
            fit(excerpt, best.scale * step),
            fit(excerpt, best.scale / step),
            key=lambda f: f.cost().sum(),
        )
    return best


def gyro_scale(excerpt: Excerpt, best: Fit, size: float, whole: bool) -> tuple[Scale, Fit]:
    """The commonest scale that fits as well as the best, or else that. Counts are `whole` numbers."""
    others = (fit(excerpt, best.scale * MEASURED_WITHIN**power) for power in (1, -1))
    measured = all(beats(best.cost(), other.cost()) for other in others)
    usual = [(each / size, name) for name, each in GYRO_SIZES.items()]
    if whole:
        counted = [(_DEGREE / counts / size, "") for counts in GYRO_COUNTS]
        # 16.4 counts for each deg/s are almost mrad/s, and commoner.
        nearer = measured and best.scale * size < math.sqrt(GYRO_SIZES["mrad/s"] * _DEGREE / GYRO_COUNTS[0])
        usual.sort(key=lambda each: each[1] == "mrad/s")
        at = len(usual) if nearer else -1
        usual[at:at] = counted
    reach = MEASURED_WITHIN if measured else UNIT_REACH
    near = [(fit(excerpt, scale), name) for scale, name in usual if _near(scale, best.scale, reach)]
    fitting = [
        (each, name)
        for each, name in near
        if not beats(best.cost(), each.cost())
        or _near(each.scale, best.scale, SNAP)
        or (name and not measured)
    ]
    if not fitting:
        return Scale(best.scale, sure=measured), best
    named, unit = fitting[0]
    alone = all(_near(each.scale, named.scale, ALIKE) for each, _ in fitting)
    # No chip's counts come near to rad/s or deg/s.
    large = GYRO_SIZES.get(unit, 0.0) >= _DEGREE
    close = measured or (not whole and _near(named.scale, best.scale, SCALE_STEP))
    return Scale(named.scale, unit, large or (alone and close)), named


def _near(value: float, other: float, factor: float) -> bool:
    return other / factor < value < other * factor


def _seconds(blocks: FloatArray) -> FloatArray:
    return blocks.reshape(-1, REST_BLOCKS, blocks.shape[-1])


def _resting(excerpt: Excerpt) -> NDArray[np.bool_]:
    """Which seconds of the excerpt are at rest, whatever the sensors' units."""
    resting = excerpt.filled.reshape(-1, REST_BLOCKS).all(axis=1)
    for sensor, swing in REST_SWING.items():
        values = _seconds(getattr(excerpt, sensor))
        spread, length = (np.linalg.norm(each, axis=1) for each in (values.std(axis=1), values.mean(axis=1)))
        resting &= ~(spread > swing * length)
    gyro = _seconds(excerpt.gyro)
    spread, size = (np.linalg.norm(each, axis=1) for each in (gyro.std(axis=1), gyro.mean(axis=1)))
    if resting.any():
        resting &= spread <= REST_GYRO_FACTOR * spread[resting].min()
        # A steady turn about the vertical is as calm, but reads more.
        resting &= size <= REST_GYRO_FACTOR * (size + spread)[resting].min()
    return np.asarray(resting)
