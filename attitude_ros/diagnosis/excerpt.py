"""A bounded excerpt of a recording of any length: short windows on an even grid, chosen for their motion."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..estimation.timeline import Timeline
from ..samples import FloatArray, Samples

# Short enough to follow a hand, and long enough to average vibration away.
BLOCK = 0.05  # s
# Long enough for tilt to outweigh acceleration, and short enough for a gyro's bias to matter little.
WINDOW_BLOCKS = 120
FEWEST_BLOCKS = 30
# Windows are kept for being spread over the recording, and for standing out in each kind of motion.
SPREAD_WINDOWS = 24
WINDOWS_PER_KIND = 3
# Samples wait until this many can be cut at once.
BATCH_ROWS = 4000
BATCH_SECONDS = 600.0
# A sensor that is silent for longer than this, and than a few of the IMU's steps, has a gap.
LONGEST_SILENCE = 0.3  # s
SILENT_STEPS = 3
# Greater numbers are damage in any unit, and their squares would swamp the rest.
LARGEST_READING = 1e9
SPIKE = 100.0  # a lone reading this many times its neighbours is damage too
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, however many there are
# The fields of `Samples` that a window holds side by side, with their widths.
_FIELDS = {"gyro": 3, "accel": 3, "mag": 3, "reference": 4, "speed": 1, "yaw_rate": 1}


@dataclass(frozen=True)
class Excerpt:
    """Block means, as (window, block, axis). A sensor that a window lacks is NaN throughout it."""

    gyro: FloatArray
    accel: FloatArray
    mag: FloatArray
    reference: FloatArray  # wxyz at the nearest sample
    speed: FloatArray  # (window, block)
    yaw_rate: FloatArray  # (window, block)
    filled: NDArray[np.bool_]  # (window, block); a short window repeats its last block

    def __len__(self) -> int:
        return len(self.filled)

    def __getitem__(self, windows: NDArray[np.intp]) -> Excerpt:
        return Excerpt(**{name: values[windows] for name, values in vars(self).items()})

    @property
    def rate(self) -> FloatArray:
        """The gyro's from the middle of the block before to the middle of each."""
        return np.asarray((self.gyro + np.concatenate([self.gyro[:, :1], self.gyro[:, :-1]], axis=1)) / 2)

    def known(self, field: str) -> FloatArray:
        """A field's blocks, one after another, where it has any."""
        values = getattr(self, field)[self.filled]
        return np.asarray(values[np.isfinite(values).all(axis=1)])


class Collector:
    """Takes a recording chunk by chunk. Its memory does not grow with the recording."""

    def __init__(self, constant_dt: float = 0.0) -> None:
        self.first: Samples | None = None  # the first batch, as it was read
        self.lowest, self.highest = np.full((2, 3), np.inf), np.full((2, 3), -np.inf)  # gyro and accel
        self.has_mag = False
        self.timeline: Timeline | None = None
        self._constant_dt = constant_dt
        self._waiting: list[tuple[Samples, FloatArray]] = []
        self._waiting_rows = 0
        self._waiting_since = 0.0
        self._windows: list[FloatArray] = []
        self._lengths: list[int] = []
        self._numbers: list[int] = []

    def watch(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        for chunk in chunks:
            self.add(chunk)
            yield chunk

    def add(self, samples: Samples) -> None:
        self.timeline = timeline = self.timeline or Timeline(samples, self._constant_dt)
        self._waiting.append((samples, timeline.steps(samples)))
        self._waiting_rows += len(samples)
        waited = timeline.seconds - self._waiting_since
        enough = self._waiting_rows >= BATCH_ROWS and waited >= WINDOW_BLOCKS * BLOCK
        if enough or waited >= BATCH_SECONDS:
            self._cut()

    def excerpt(self) -> Excerpt:
        self._cut()
        ends = np.cumsum(list(_FIELDS.values()))
        windows = np.reshape(self._windows, (-1, WINDOW_BLOCKS, ends[-1]))
        filled = np.arange(WINDOW_BLOCKS) < np.reshape(self._lengths, (-1, 1))
        gyro, accel, mag, reference, speed, yaw_rate = np.split(windows, ends[:-1], axis=2)
        return Excerpt(gyro, accel, mag, reference, speed[..., 0], yaw_rate[..., 0], filled)

    def _cut(self) -> None:
        if not self._waiting or not self.timeline:
            return
        chunks, steps = zip(*self._waiting, strict=True)
        samples = Samples.concatenate(chunks)
        self._waiting, self._waiting_rows, self._waiting_since = [], 0, self.timeline.seconds
        self.first = self.first or samples
        self.has_mag |= samples.mag is not None and bool(np.isfinite(samples.mag).any())
        for row, values in enumerate((samples.gyro, samples.accel)):
            self.lowest[row] = np.fmin(self.lowest[row], [np.fmin.reduce(axis) for axis in values.T])
            self.highest[row] = np.fmax(self.highest[row], [np.fmax.reduce(axis) for axis in values.T])
        silence = max(LONGEST_SILENCE, SILENT_STEPS * self.timeline.period)
        # A long gap is closed up, though not so far as to hide it.
        times = np.cumsum(np.minimum(_spread(np.concatenate(steps), self.timeline.period), 2 * silence))
        for window in _windows(_blocks(samples, times, silence)):
            self._lengths.append(len(window))
            self._numbers.append(self._numbers[-1] + 1 if self._numbers else 0)
            if len(window) < WINDOW_BLOCKS:
                window = np.pad(window, ((0, WINDOW_BLOCKS - len(window)), (0, 0)), "edge")
            self._windows.append(window)
        if len(self._windows) > SPREAD_WINDOWS:
            kept = _telling(np.array(self._windows), np.array(self._numbers))
            self._windows = [self._windows[index].copy() for index in kept]
            self._lengths = [self._lengths[index] for index in kept]
            self._numbers = [self._numbers[index] for index in kept]


def collect(chunks: Iterable[Samples], constant_dt: float = 0.0) -> Collector:
    collector = Collector(constant_dt)
    for chunk in chunks:
        collector.add(chunk)
    return collector


def _spread(steps: FloatArray, period: float) -> FloatArray:
    """Samples that are stamped in bursts, or by a coarse clock, share the time up to the next burst."""
    firsts = np.flatnonzero(steps > period / 2)
    if 3 * len(firsts) > 2 * len(steps):
        return steps
    spread = np.full(len(steps), period)
    if len(firsts):
        counts = np.diff(firsts)
        spread[firsts[0] + 1 : firsts[-1] + 1] = np.repeat(np.diff(np.cumsum(steps)[firsts]) / counts, counts)
    return spread


def _blocks(samples: Samples, times: FloatArray, silence: float) -> FloatArray:
    """A row for each block, with the fields of `Excerpt` side by side."""
    edges = np.arange(times[0], times[-1] + 1e-9, BLOCK)
    columns = []
    for name, width in _FIELDS.items():
        blocks = np.full((max(len(edges) - 1, 0), width), np.nan)
        columns.append(blocks)
        if (values := getattr(samples, name)) is None or not len(blocks):
            continue
        values = values.reshape(len(times), width)
        size = np.abs(values) @ np.ones(width)
        usable = (size < LARGEST_READING) & ((size > 0.0) | (name not in ("mag", "reference")))
        if name in ("gyro", "accel"):
            usable[1:-1] &= ~(size[1:-1] > SPIKE * (size[:-2] + size[2:])) | (size[:-2] + size[2:] == 0.0)
        at, values = (times, values) if usable.all() else (times[usable], values[usable])
        if len(at) < 2:
            continue
        middles = edges[:-1] + BLOCK / 2
        after = np.clip(np.searchsorted(at, middles), 1, len(at) - 1)
        if name == "reference":
            blocks[:] = values[after]
        else:
            sums = np.cumsum((values[1:] + values[:-1]) * (np.diff(at) / 2)[:, None], axis=0)
            for axis in range(width):
                blocks[:, axis] = np.diff(np.interp(edges, at, np.append(0.0, sums[:, axis]))) / BLOCK
            # Before a slow sensor's first reading and after its last, that reading stands.
            blocks[edges[:-1] < at[0]], blocks[edges[1:] > at[-1]] = values[0], values[-1]
        blocks[np.maximum(at[after], middles) - np.minimum(at[after - 1], middles) > silence] = np.nan
    return np.hstack(columns)


def _windows(blocks: FloatArray) -> Iterator[FloatArray]:
    """Cut at every gap in the gyro or the accelerometer."""
    whole = np.isfinite(blocks[:, :6]).all(axis=1)
    for start, end in np.flatnonzero(np.diff(whole, prepend=False, append=False)).reshape(-1, 2):
        for first in range(start, end - FEWEST_BLOCKS + 1, WINDOW_BLOCKS):
            window = blocks[first : min(first + WINDOW_BLOCKS, end)]
            window[:, np.isnan(window.sum(axis=0))] = np.nan
            yield window


def _telling(windows: FloatArray, numbers: NDArray[np.int64]) -> list[int]:
    """An even spread, the stillest, and those in which each of the sensors' axes moves most."""
    motion = windows[:, :, :6].std(axis=1)
    odometry = np.nan_to_num(np.abs(windows[:, :, -1]).mean(axis=1))
    kinds = np.column_stack([-motion, motion[:, :3].sum(axis=1), -odometry])
    standing_out = np.argsort(kinds, axis=0)[:WINDOWS_PER_KIND].ravel()
    spread = np.argsort(numbers * _GOLDEN % 1.0)[:SPREAD_WINDOWS]
    return sorted({*standing_out.tolist(), *spread.tolist(), len(windows) - 1})
