"""The filter's speed on nine axes, beside VQF (C++) and imufusion (C).

usage: python -m bench.speed [--write-docs]
"""

import argparse
import math
import platform
import re
import sysconfig
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import imufusion
import numpy as np
from numpy.typing import NDArray
from vqf import VQF

from attitude_ros import AttitudeFilter, estimate
from attitude_ros.core.maths.gravity import GRAVITY
from attitude_ros.native.compiled import KERNEL
from attitude_ros.native.interpreted import InterpretedEngine
from attitude_ros.simulation import simulator

from .markdown import ROOT, write_section

# A slow IMU has the fewest samples to each correction, so the lowest common rate is the hardest for us.
RATES = (100, 200, 1000)  # Hz
SIMULATED = 100_000  # samples; longer runs repeat them
BATCH, LOOP, INTERPRETED = 1_000_000, 100_000, 5_000  # samples
LENGTHS = (1_000, 10_000, 100_000, 1_000_000, 10_000_000)  # samples
ROUNDS = 7
# Times VQF's speed.
BATCH_TARGETS, LOOP_TARGET = {100: 2.5, 200: 2.5, 1000: 5.0}, 2.0


class Data(NamedTuple):
    dt: float
    t: NDArray[np.float64]
    gyro: NDArray[np.float64]
    accel: NDArray[np.float64]
    mag: NDArray[np.float64]

    def resized(self, count: int) -> "Data":
        columns = (np.resize(column, (count, 3)) for column in (self.gyro, self.accel, self.mag))
        return Data(self.dt, np.arange(count) * self.dt, *columns)


def hand_held(rate: int) -> Data:
    motion = simulator.with_pauses(simulator.tumble(), 5.0, 45.0)
    samples = simulator.simulate(motion, SIMULATED / rate, rate=rate, sensor=simulator.CONSUMER, mag=True)
    return Data(1 / rate, samples.stamp_ns * 1e-9, samples.gyro, samples.accel, samples.mag * 1e6)


def our_batch(data: Data) -> None:
    estimate(data.t, data.gyro, data.accel, data.mag)


def vqf_batch(data: Data) -> None:
    VQF(data.dt).updateBatch(data.gyro, data.accel, data.mag)


def our_loop(data: Data, engine: type = AttitudeFilter) -> None:
    f, dt = engine(), data.dt
    for gyro, accel, mag in zip(data.gyro, data.accel, data.mag, strict=True):
        f.update(dt, gyro, accel)
        f.update_mag(mag)
        _ = f.wxyz


def vqf_loop(data: Data) -> None:
    f = VQF(data.dt)
    for gyro, accel, mag in zip(data.gyro, data.accel, data.mag, strict=True):
        f.update(gyro, accel, mag)
        _ = f.getQuat9D()


def imufusion_loop(data: Data) -> None:
    f = imufusion.Ahrs().set_sample_period(data.dt)
    for gyro, accel, mag in zip(data.gyro, data.accel, data.mag, strict=True):
        f.update(gyro, accel, mag)
        _ = f.get_quaternion()


def empty_loop(data: Data) -> None:
    for _gyro, _accel, _mag in zip(data.gyro, data.accel, data.mag, strict=True):
        pass


def race(*runs: tuple[Callable[[Data], None], Data], rounds: int = ROUNDS) -> list[float]:
    """The least CPU time for each sample, in ns. The runs take turns, so that noise meets all alike."""
    best = [math.inf] * len(runs)
    for _ in range(rounds):
        for index, (run, data) in enumerate(runs):
            start = time.thread_time()
            run(data)
            best[index] = min(best[index], (time.thread_time() - start) * 1e9 / len(data.t))
    return best


def versus(ours: float, theirs: float, target: float) -> str:
    return f"**{theirs / ours:.1f}×**" + ("" if theirs / ours >= target else f" (short of {target:g}×)")


def table(*rows: Sequence[str]) -> str:
    head, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] + ["---:"] * (len(head) - 1), *body))


def side_by_side(data: Data) -> dict[str, str]:
    batch, loop = data.resized(BATCH), data.resized(LOOP)
    degrees_and_g = loop._replace(gyro=np.degrees(loop.gyro), accel=loop.accel / GRAVITY)
    ours, vqf = race((our_batch, batch), (vqf_batch, batch))
    ours_looped, vqf_looped, fusion_looped, empty = race(
        (our_loop, loop), (vqf_loop, loop), (imufusion_loop, degrees_and_g), (empty_loop, loop)
    )
    [interpreted] = race((partial(our_loop, engine=InterpretedEngine), data.resized(INTERPRETED)), rounds=1)
    return {
        "`estimate`": f"{ours:,.0f}",
        "`VQF.updateBatch`": f"{vqf:,.0f}",
        "Our speed over VQF's, on arrays": versus(ours, vqf, BATCH_TARGETS[round(1 / data.dt)]),
        "Loop of `update`, `update_mag` and `wxyz`": f"{ours_looped:,.0f}",
        "Loop of VQF's `update` and `getQuat9D`": f"{vqf_looped:,.0f}",
        "Loop of imufusion's `update` and `get_quaternion`": f"{fusion_looped:,.0f}",
        "Our speed over VQF's, in a loop": versus(ours_looped, vqf_looped, LOOP_TARGET),
        "The loop alone, which is part of each figure": f"{empty:,.0f}",
        "Our loop with no C compiler": f"{interpreted:,.0f}",
    }


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "vqf", "imufusion"))
    return (
        f"One core of: {model[1] if model else platform.machine()}. Python {platform.python_version()}, "
        f"{sysconfig.get_config_var('CC').split()[0]}, the {KERNEL} kernel; {libraries}."
    )


def report() -> str:
    inputs = [hand_held(rate) for rate in RATES]
    columns = [side_by_side(data) for data in inputs]
    speeds = table(
        ["ns for each sample", *(f"{rate} Hz" for rate in RATES)],
        *([name, *(column[name] for column in columns)] for name in columns[0]),
    )
    runs = map(inputs[0].resized, LENGTHS)
    ours, vqf = zip(*(race((our_batch, run), (vqf_batch, run), rounds=3) for run in runs), strict=True)
    growth = table(
        [f"ns for each sample, at {RATES[0]} Hz, of", *(f"{length:,}" for length in LENGTHS)],
        ["`estimate`", *(f"{nanoseconds:,.0f}" for nanoseconds in ours)],
        ["`VQF.updateBatch`", *(f"{nanoseconds:,.0f}" for nanoseconds in vqf)],
    )
    return f"{speeds}\n\n{growth}\n\n{machine()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--write-docs", action="store_true", help="put the figures in docs/performance.md")
    write_docs = parser.parse_args().write_docs
    figures = report()
    print(figures)
    if write_docs:
        write_section(
            ROOT / "docs" / "performance.md", "bench.speed", re.sub(r" \(short of .*?\)", "", figures)
        )


if __name__ == "__main__":
    main()
