"""The noise of a gyro and an accelerometer at rest, from a stream of any length."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.maths.gravity import GRAVITY
from ..samples import FloatArray
from ..units import ACCEL_UNITS
from .allan import AllanMeter, Terms, fit_terms
from .stillness import ACCEL_QUIET, GYRO_QUIET, MAX_GYRO_BIAS, STEADY_SHARE, runs

# Each row's time since the one before, and its readings: three of the gyro, then three of the accelerometer.
Chunk = tuple[FloatArray, FloatArray]

COLUMNS = {"gyro": slice(0, 3), "accel": slice(3, 6)}
MIN_SECONDS, MIN_ROWS = 10.0, 200  # with less, even the density is unsure by 20 %
GOOD_SECONDS = 50.0
BLOCK_SECONDS, MIN_BLOCK_ROWS = 1.0, 16
BATCH_ROWS = 32768  # small chunks are joined up to this, to spread numpy's cost for each call
# A knock is a block that scatters this many times as much as is usual, or whose mean jumps so much more...
KNOCK_SCATTER, KNOCK_JUMP = 2.5, 10.0
# ...and by more than one count of the sensor, and this share of what stillness allows.
KNOCK_SHARE = 0.02
# Warming moves an accelerometer by a tenth of this. More is a tilt of 2°.
MAX_CREEP = 0.35  # m/s²
MIN_STILL_SHARE = 0.5
# A longer step is a hole, and no part of the rate.
HOLE_SECONDS, HOLE_PERIODS = 0.25, 10.0
MAX_LOST_SHARE = 0.01
# An axis that repeats itself in more of its rows than this has steps that are coarser than its noise.
MAX_REPEAT_SHARE = 0.8

_QUIET = np.repeat([GYRO_QUIET, ACCEL_QUIET], 3)
_FROZEN = "left out, as it never changes. Switch off the driver's dead band or rounding."
_COARSE = "seldom changes, so coarse steps, a dead band or repeated messages may hide its noise."
_DRIFTS = "drifts one way, which overstates the random walk. If it was warming up, skip that with --start."


@dataclass(frozen=True, eq=False)
class Noise:
    notes: list[str]  # what limits the figures, or why there are none
    seconds: float = 0.0
    rate: float = 0.0  # Hz
    tau: FloatArray = field(default_factory=lambda: np.empty(0))  # s
    # By sensor and then by axis, for those that show any noise.
    deviation: dict[str, dict[str, FloatArray]] = field(default_factory=dict)
    terms: dict[str, dict[str, Terms]] = field(default_factory=dict)


def measure_noise(read: Callable[[], Iterable[Chunk]], period: float, start: float = 0.0) -> Noise:
    """`read` gives the stream anew from `start` (s), and is called twice if the sensor was knocked."""
    block_rows = max(MIN_BLOCK_ROWS, round(BLOCK_SECONDS / period))
    whole = _Pass(read(), period, block_rows, range(2**62))
    if whole.seconds < MIN_SECONDS or whole.allan.rows < MIN_ROWS:
        return Noise(
            [
                f"There are {whole.allan.rows} usable samples in {whole.seconds:.1f} s. "
                "Record a minute at rest, or better some hours."
            ]
        )
    times, means, scatters = (np.concatenate(parts) for parts in zip(*whole.blocks, strict=True))
    if not 0.5 < (strength := np.median(np.linalg.norm(means[:, 3:], axis=1))) / GRAVITY < 2.0:
        cure = f"Use the raw topic, and give its unit with --accel-unit: {' or '.join(ACCEL_UNITS)}."
        return Noise([f"The accelerometer reads {strength:.3g}, not 9.81. {cure}"])
    still = _still(means, scatters, whole.count)
    first, end = max(runs(still), key=lambda run: run[1] - run[0], default=(0, 1))
    if np.ptp(means[first:end, 3:], axis=0).max() > MAX_CREEP:
        return Noise(["The sensor is not still: it tilts slowly. Leave it on a firm surface."])
    if still.all():
        return whole.noise([])
    since, until = np.ceil(start + times[first, 0]), np.floor(start + times[end - 1, 1])
    enough = until - since >= MIN_SECONDS and (end - first) * block_rows >= MIN_ROWS
    if enough and still.mean() >= MIN_STILL_SHARE:
        moved = start + times[still.argmin(), 0]
        note = (
            f"The sensor was disturbed, first at about {moved:.0f} s. "
            f"Only its longest still stretch is used: {since:.0f} s to {until:.0f} s."
        )
        return _Pass(read(), period, block_rows, range(first * block_rows, end * block_rows)).noise([note])
    cure = (
        f"For its longest rest, add --start {since:.0f} --end {until:.0f}."
        if enough
        else "If it did lie still, check --gyro-unit."
    )
    return Noise(
        [
            f"The sensor is still for only {still.mean():.0%} of the time. "
            f"Leave it untouched, with the motors off. {cure}"
        ]
    )


def _still(means: FloatArray, scatters: FloatArray, count: FloatArray) -> NDArray[np.bool_]:
    """Which blocks are at rest, by any IMU's standard and by this one's own."""
    jumps = np.abs(np.diff(means, axis=0, prepend=means[1:2]))
    quiet = ((scatters < _QUIET) & (jumps < STEADY_SHARE * _QUIET)).all(axis=1)
    quiet &= np.linalg.norm(means[:, :3], axis=1) < MAX_GYRO_BIAS
    least = np.maximum(KNOCK_SHARE * _QUIET, count)
    if quiet.any():
        for values, factor in ((scatters, KNOCK_SCATTER), (jumps, KNOCK_JUMP)):
            usual = np.median(values[quiet], axis=0)
            quiet &= (values <= np.maximum(factor * usual, least)).all(axis=1)
    # A knock's first and last moments may hide in the blocks beside it.
    return np.asarray(np.convolve(~quiet, np.ones(3), "same") == 0)


class _Pass:
    """One reading of the stream: the Allan variance of some usable rows, and each block's summary."""

    def __init__(self, chunks: Iterable[Chunk], period: float, block_rows: int, rows: range) -> None:
        self.allan = AllanMeter()
        # Each block's first and last time, mean and scatter.
        self.blocks: list[tuple[FloatArray, FloatArray, FloatArray]] = []
        self.seconds = 0.0
        self.count = np.full(6, np.inf)  # the smallest change of each column
        self._block_rows = block_rows
        self._hole = max(HOLE_SECONDS, HOLE_PERIODS * period)
        self._lost_seconds, self._holes, self._repeats = 0.0, 0, np.zeros(6)
        self._last_time: float | None = None
        pending, clock, row = [np.empty((0, 7))], 0.0, 0
        for steps, readings in chunks:
            table = np.column_stack([clock + np.cumsum(steps), readings])
            clock, table = table[-1, 0], table[np.isfinite(readings).all(axis=1)]
            pending.append(table[max(rows.start - row, 0) : rows.stop - row])
            if (row := row + len(table)) >= rows.stop:
                break
            if sum(map(len, pending)) >= max(BATCH_ROWS, block_rows):
                table = np.concatenate(pending)
                cut = len(table) - len(table) % block_rows
                self._add(table[:cut])
                pending = [table[cut:]]
        self._add(np.concatenate(pending))

    def _add(self, table: FloatArray) -> None:
        # The rows after the last whole block could hide a knock, so they are left out.
        table = table[: len(table) - len(table) % self._block_rows]
        if not len(table):
            return
        t, readings = table[:, 0], np.ascontiguousarray(table[:, 1:])
        steps = np.diff(t, prepend=t[0] if self._last_time is None else self._last_time)
        self._last_time = t[-1]
        hole = steps > self._hole
        self.seconds += float(steps[~hole].sum())
        self._lost_seconds += float(steps[hole].sum())
        self._holes += int(hole.sum())
        changes = np.abs(np.diff(readings, axis=0))
        self._repeats += (changes == 0.0).sum(axis=0)
        self.count = np.minimum(self.count, np.where(changes > 0.0, changes, np.inf).min(axis=0))
        self.allan.add(readings)
        blocks = readings.reshape(-1, self._block_rows, 6)
        ends = t.reshape(-1, self._block_rows)[:, [0, -1]]
        self.blocks.append((ends, blocks.mean(axis=1), blocks.std(axis=1)))

    def noise(self, notes: list[str]) -> Noise:
        period = self.seconds / (self.allan.rows - 1 - self._holes)
        sizes, variance = self.allan.curve()
        noise = Noise(notes, self.allan.rows * period, 1.0 / period, sizes * period)
        if self._lost_seconds > MAX_LOST_SHARE * self.seconds:
            notes.append(
                f"Holes of {self._lost_seconds:.0f} s were closed up. The random walk may read high."
            )
        if noise.seconds < GOOD_SECONDS:
            notes.append("From under a minute, a density may be 20 % off or more.")
        for sensor, columns in COLUMNS.items():
            alive = (variance[:, columns] > 0.0).all(axis=0)
            curves = {
                axis: curve for axis, curve in zip("xyz", variance.T[columns], strict=True) if curve.all()
            }
            terms = {axis: fit_terms(noise.tau, curve, noise.seconds) for axis, curve in curves.items()}
            if terms:
                noise.deviation[sensor] = {axis: np.sqrt(curve) for axis, curve in curves.items()}
                noise.terms[sensor] = terms
            faults: dict[str, Any] = {
                _FROZEN: ~alive,
                _COARSE: alive & (self._repeats[columns] > MAX_REPEAT_SHARE * self.allan.rows),
                _DRIFTS: np.array([axis in terms and terms[axis].drifts for axis in "xyz"]),
            }
            notes += [f"{sensor} {_axes(flags)}: {text}" for text, flags in faults.items() if flags.any()]
        return noise


def _axes(flags: Iterable[bool]) -> str:
    return ", ".join(name for name, flag in zip("xyz", flags, strict=True) if flag)
