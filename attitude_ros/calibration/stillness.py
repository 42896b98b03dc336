"""Finds when a sensor lay still, looking both ways in time and trusting no calibration.

The filter's own rest flag will not do for measuring a sensor: it comes late, leaves late, and expects
sound readings.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.maths.gravity import GRAVITY
from ..samples import FloatArray, Samples

# Readings are summed up in blocks: long enough to average noise, short enough to fit a held pose.
BLOCK_SECONDS = 0.5
MIN_BLOCK_ROWS = 4
MIN_SPELL_BLOCKS = 3
# In a quiet block this share of the readings lies near the median. The rest may be spikes.
QUIET_SHARE = 0.9
# How near: several times the noise of a cheap chip at 1 kHz, and less than a steady hand.
GYRO_QUIET = 0.05  # rad/s
ACCEL_QUIET = 0.4  # m/s²
MAG_QUIET = 0.15  # of the field's strength
# From one still block to the next, the mean changes by no more than this share of those limits.
STEADY_SHARE = 0.2
# Cheap gyros leave the factory up to 5°/s off on each axis. More than that is a turn.
MAX_GYRO_BIAS = 0.2  # rad/s
# A slow, even turn looks like bias to the gyro, but moves gravity or the field within this many blocks...
CREEP_BLOCKS = 10
# ...by more than their noise, and by more than these shares of their strength.
ACCEL_CREEP = 0.005
MAG_CREEP = 0.015
# No reading is this large, and its square is still far from overflow.
ABSURD = 1e12
# Summing blocks up takes six times the memory of their rows, so it is done this many rows at a time.
PIECE_ROWS = 8192

GYRO, ACCEL, MAG = range(3)


@dataclass(frozen=True, eq=False)
class Spell:
    """A stretch of stillness. The arrays are (blocks, sensor, axis); an absent magnetometer reads zero."""

    rows: range
    seconds: float
    means: FloatArray
    variances: FloatArray

    @property
    def mean(self) -> FloatArray:
        """(sensor, axis). The median over blocks, so that the first touch of a hand does not count."""
        return np.asarray(np.median(self.means, axis=0))


class Stillness:
    """Takes chunks of samples in SI units, and keeps a few numbers for each half second."""

    def __init__(self, period: float) -> None:
        self.block_rows = max(MIN_BLOCK_ROWS, round(BLOCK_SECONDS / period))
        self._period = period
        self._pending = np.empty((0, 3, 3))
        self._latest = np.zeros((3, 3))
        self._blocks = [_summarise(np.empty((0, self.block_rows, 3, 3)))]

    def add(self, samples: Samples) -> None:
        for start in range(0, len(samples), PIECE_ROWS):
            self._add_piece(samples[start : start + PIECE_ROWS])

    def _add_piece(self, samples: Samples) -> None:
        field = np.zeros_like(samples.gyro) if samples.mag is None else samples.mag
        readings = np.concatenate(
            [self._latest[None], np.stack([samples.gyro, samples.accel, field], axis=1)]
        )
        usable = is_usable(readings)
        usable[:, GYRO] = is_usable(readings[:, GYRO], may_be_zero=True)
        # Hold each sensor's last usable reading over the rows that have none.
        source = np.maximum.accumulate(np.where(usable, np.arange(len(readings))[:, None], 0))
        readings = readings[source, np.arange(3)]
        self._latest = readings[-1]
        readings = np.concatenate([self._pending, readings[1:]])
        whole = len(readings) - len(readings) % self.block_rows
        self._blocks.append(_summarise(readings[:whole].reshape(-1, self.block_rows, 3, 3)))
        self._pending = readings[whole:].copy()

    def spells(self) -> list[Spell]:
        means, variances, quiet = (np.concatenate(parts) for parts in zip(*self._blocks, strict=True))
        change = np.linalg.norm(np.diff(means, axis=0), axis=-1)
        steady = (change <= STEADY_SHARE * _quiet_limits(means[1:])).all(axis=1)
        size = self.block_rows
        spells = []
        for first, last in runs(quiet[:-1] & quiet[1:] & steady):
            blocks, rows = slice(first, last + 1), range(first * size, (last + 1) * size)
            spell = Spell(rows, len(rows) * self._period, means[blocks], variances[blocks])
            if len(spell.means) >= MIN_SPELL_BLOCKS and not _creeps(spell):
                spells.append(spell)
        return spells


def is_usable(readings: FloatArray, may_be_zero: bool = False) -> NDArray[np.bool_]:
    """Which vectors are finite and not all zero, which is how drivers say that they have no reading."""
    return np.asarray((np.abs(readings) < ABSURD).all(axis=-1) & (may_be_zero | (readings != 0).any(axis=-1)))


def runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and the end (exclusive) of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _summarise(blocks: FloatArray) -> tuple[FloatArray, FloatArray, NDArray[np.bool_]]:
    """The mean and variance of each block, spikes aside, and whether it is quiet."""
    middle = np.sort(blocks, axis=1)[:, blocks.shape[1] // 2]
    deviation = blocks - middle[:, None]
    near = np.linalg.norm(deviation, axis=-1) <= _quiet_limits(middle)[:, None]
    count = np.maximum(near.sum(axis=1), 2)[..., None]
    deviation *= near[..., None]
    shift = deviation.sum(axis=1) / count
    variances = np.maximum((deviation**2).sum(axis=1) - count * shift**2, 0.0) / (count - 1)
    strength = np.linalg.norm(middle, axis=-1)
    # A sensor in free fall is not still; one that reports in g may be.
    plausible = (strength[:, GYRO] < MAX_GYRO_BIAS) & (strength[:, ACCEL] > 0.05 * GRAVITY)
    return middle + shift, variances, plausible & (near.mean(axis=1) >= QUIET_SHARE).all(axis=1)


def _quiet_limits(readings: FloatArray) -> FloatArray:
    """(blocks, sensor). Gravity and the field are measured against their own strength, in any unit."""
    limits = np.linalg.norm(readings, axis=-1) * (0.0, ACCEL_QUIET / GRAVITY, MAG_QUIET)
    limits[:, GYRO] = GYRO_QUIET
    return np.asarray(limits)


def _creeps(spell: Spell) -> bool:
    lag = min(CREEP_BLOCKS, len(spell.means) - 1)
    moved = np.median(np.linalg.norm(spell.means[lag:] - spell.means[:-lag], axis=-1), axis=0)
    noise = np.sqrt(np.median(spell.variances.sum(axis=-1), axis=0))
    floor = np.linalg.norm(spell.mean, axis=-1) * (0.0, ACCEL_CREEP, MAG_CREEP)
    return bool((moved > np.maximum(noise, floor))[ACCEL:].any())
