"""Builds and runs what `attitude export-c` writes, and makes the inputs on which engines are compared."""

import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from attitude_ros import geometry
from attitude_ros.cli.main import main
from attitude_ros.native.base import BaseEngine
from attitude_ros.native.base import Rows as Batch
from attitude_ros.samples import Samples
from attitude_ros.simulation import simulator
from test.rigs.fixtures import STEP, Fixture

Rows = NDArray[np.float64]  # (N, WIDTH), as driver.c describes

DRIVER = Path(__file__).resolve().parents[1] / "native" / "driver.c"
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-Wdouble-promotion", "-Wfloat-conversion", "-Wshadow"]
SANITISERS = [
    "-fsanitize=address,undefined,float-cast-overflow,float-divide-by-zero",
    "-fno-sanitize-recover=all",
]
WIDTH = 20
SPEED, HEADING, YAW_RATE, VELOCITY, AGES = 11, 12, 13, slice(14, 16), slice(16, 20)


def run(*command: object, feed: bytes = b"") -> bytes:
    result = subprocess.run([str(word) for word in command], input=feed, capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    return result.stdout


class Driver:
    """test/native/driver.c, compiled with a fresh export."""

    def __init__(self, folder: Path, real: str, *flags: str) -> None:
        assert main(["export-c", str(folder), "--real", real]) == 0
        self._program = folder / "driver"
        source = folder / "attitude_filter.c"
        run("cc", "-std=c99", *STRICT, *flags, f"-I{folder}", source, DRIVER, "-lm", "-o", self._program)

    def __call__(
        self, rows: Rows, passes: int = 1, wheeled: bool = False, reduced: bool = False
    ) -> tuple[Rows, Rows]:
        """wxyz and covariance for each row of the first pass, and then of the last if there are more."""
        output = run(self._program, len(rows), passes, int(wheeled), int(reduced), feed=rows.tobytes())
        results = np.frombuffer(output).reshape(-1, 13)
        return results[:, :4], results[:, 4:].reshape(-1, 3, 3)


def run_engine(engine: BaseEngine, rows: Rows, trace: bool = False, **switches: bool) -> tuple[NDArray, ...]:
    for name, value in switches.items():
        engine._set(f"filter.{name}", value)
        engine.reset()
    vectors = rows[:, 2:5], rows[:, 5:8], rows[:, 8:11]
    aids = rows[:, SPEED], rows[:, HEADING], rows[:, YAW_RATE], rows[:, VELOCITY]
    return engine._run(Batch(rows[:, 0], rows[:, 1], *vectors, *aids, *rows[:, AGES].T), trace)


def rows_of(source: Samples | Fixture, step: float = STEP) -> Rows:
    rows = np.full((len(source.gyro), WIDTH), np.nan)
    rows[:, 0], rows[:, 2:5], rows[:, 5:8] = step, source.gyro, source.accel
    if source.mag is not None:
        rows[:, 8:11] = source.mag
    if isinstance(source, Samples) and source.speed is not None:
        rows[:, SPEED] = source.speed
    return rows


def random_rows(seed: int, seconds: float = 30.0) -> Rows:
    """A noisy sensor in a hand or on a car. The seed also picks the aids, and where a magnet passes."""
    motion = simulator.after_rest(simulator.car(seed=seed) if seed % 2 else simulator.tumble(seed=seed), 3.0)
    start = np.random.default_rng(seed).uniform(0.3, 0.7) * seconds
    samples = simulator.simulate(
        motion,
        seconds,
        sensor=simulator.CONSUMER,
        mag=seed % 3 > 0,
        magnets=[simulator.Magnet(start, start + 3.0)],
        seed=seed,
    )
    rows = rows_of(samples)
    if seed % 4 == 3:
        rows[:, SPEED] = np.nan
    if seed % 6 == 3:
        rows[::20, HEADING] = geometry.euler_from_quat(samples.reference[::20])[:, 2]
    if seed % 8 in (3, 5):
        rows[::5, YAW_RATE] = geometry.quat_rotate(samples.reference, samples.gyro)[::5, 2]
    if seed % 8 in (2, 3, 7):
        rows[::20, VELOCITY] = motion.velocity(samples.t[::20])[:, :2]
    if seed % 8 in (3, 7):
        _delay_aids(rows)
    return rows


def _delay_aids(rows: Rows) -> None:
    """Each aid comes late by its own number of rows, and says so."""
    for index, (column, late) in enumerate(((SPEED, 4), (HEADING, 11), (YAW_RATE, 7), (VELOCITY, 25))):
        rows[late:, column] = rows[:-late, column].copy()
        rows[:late, column] = np.nan
        rows[:, AGES.start + index] = late * STEP


def damaged_rows(seed: int) -> Rows:
    """`random_rows` with every kind of number in every column, and with stretches of one repeated sample."""
    rows, random = random_rows(seed), np.random.default_rng(seed)
    rows[:, 1] = STEP * random.uniform(0.5, 1.5, len(rows))
    odd = [np.nan, np.inf, -np.inf, 0.0, -0.0, 1e-30, 1e-8, 0.5, -10.0, 30.0, 1e4, -1e9, 1e30, 1e300]
    for _ in range(40):
        start, column = random.integers(len(rows)), random.integers(WIDTH)
        stretch = slice(start, start + random.choice([1, 1, 5, 200]))
        rows[stretch, column : column + random.choice([1, 3])] = random.choice(odd)
    start = random.integers(len(rows))
    rows[start : start + 300] = rows[start]
    return rows
