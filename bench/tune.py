"""Fits the filter's constants to recordings with ground truth.

    python -m bench.tune FOLDER [--only sway vehicle] [--leave-out SET] [--write]

The fitted constants are the float constants without a leading underscore in the modules of TUNED. The cost
is the mean over all measures of (our error / helped VQF's)³, so a data set cannot be given up for the others.
It is minimised by damped Gauss-Newton steps on the constants' logarithms, tied loosely to where they started.
"""

from __future__ import annotations

import argparse
import ctypes
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from attitude_ros.native.translator import CORE, translate

from .trials import Array, Trial, heading_drift, load, rms, run_vqf, tilt_error, total_error
from .tune_cases import cases

TUNED = ("process", "sway", "rest", "vehicle", "compass", "prior", "clipping")
CONSTANT = re.compile(r"^([A-Z][A-Z0-9_]*) = (\d+\.\d*(?:e-\d+)?|\de-\d+)\b", re.MULTILINE)
FIXED = {"LOWEST_RANGE", "GYRO_NOISE"}

POWER = 3.0
TETHER = 3e-4  # the cost of moving one constant by a factor of e
PROBE = 0.08  # the step of the finite differences
LARGEST_STEP = 1.0
SAMPLING = 0.13  # s between the rows that are scored; no multiple of the time between corrections
WEIGHTS = {"tilt": 1.0, "total": 1.0, "start": 0.6, "drift": 0.1, "speed": 0.3}
VARIANT_WEIGHT = 0.4
AIDED_GOAL = 0.5  # degrees: with a speed, the yardstick is this and not VQF


@dataclass(frozen=True)
class Measure:
    key: tuple[str, str]  # the group, and the kind of error
    error: Callable[[Array, Array], Array]
    rows: Array
    truth: Array
    yardstick: float


@dataclass(frozen=True)
class Run:
    trial: Trial
    mag: bool
    speed: bool
    measures: list[Measure]


def runs_of(trial: Trial) -> Iterator[Run]:
    six, nine = run_vqf(trial)
    every = max(1, round(SAMPLING / trial.dt))

    def measure(
        kind: str, error: Callable[[Array, Array], Array], mask: Array, peer: Array | None
    ) -> Measure:
        rows = np.flatnonzero(mask)[::every]
        yardstick = AIDED_GOAL if peer is None else rms(error(peer[rows], trial.wxyz[rows]))
        return Measure((trial.group, kind), error, rows, trial.wxyz[rows], yardstick)

    if not trial.scored.any():
        if trial.first_seconds.any():
            yield Run(trial, False, False, [measure("start", tilt_error, trial.first_seconds, six)])
        return
    measures = [
        measure("tilt", tilt_error, trial.scored, six),
        measure("drift", heading_drift, trial.scored, six),
    ]
    if trial.first_seconds.any():
        measures.append(measure("start", tilt_error, trial.first_seconds, six))
    yield Run(trial, False, False, measures)
    if nine is not None:
        yield Run(trial, True, False, [measure("total", total_error, trial.scored, nine)])
    if trial.speed is not None:
        yield Run(trial, False, True, [measure("speed", tilt_error, trial.scored, None)])


class Model:
    """The core, compiled with its constants as variables."""

    def __init__(self, core: Path, folder: Path) -> None:
        translate(tunable=True, core=core).write(folder)
        loop, library = Path(__file__).with_name("tune_loop.c"), folder / "tune.so"
        flags = (
            "-O3 -march=native -shared -fPIC -fno-semantic-interposition -fno-math-errno -fno-trapping-math"
        )
        subprocess.run(["cc", *flags.split(), f"-I{folder}", loop, "-lm", "-o", library], check=True)
        self.library = ctypes.CDLL(str(library))

    def constant(self, name: str) -> ctypes.c_double:
        return ctypes.c_double.in_dll(self.library, f"ATTITUDE_{name}")

    def attitudes(self, run: Run) -> Array:
        trial, wxyz = run.trial, np.empty((len(run.trial.t), 4))
        columns = (trial.t, trial.gyro, trial.accel, trial.mag if run.mag else None)
        columns += (trial.speed if run.speed else None,)
        arrays = [None if column is None else np.ascontiguousarray(column) for column in columns]
        pointers = [
            None if array is None else ctypes.c_void_p(array.ctypes.data) for array in [*arrays, wxyz]
        ]
        self.library.run(ctypes.c_long(len(wxyz)), *pointers)
        return wxyz

    def residuals(self, runs: list[Run]) -> list[Array]:
        """For each measure, a vector whose length is its RMS error."""
        result = []
        for run in runs:
            wxyz = self.attitudes(run)
            result += [m.error(wxyz[m.rows], m.truth).ravel() / np.sqrt(len(m.rows)) for m in run.measures]
        return result


def scores(runs: list[Run], residuals: list[Array]) -> dict[tuple[str, str], Array]:
    """For each group and kind of error: our mean error, the yardstick's, and the number of trials."""
    pairs: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for measure, residual in zip((m for run in runs for m in run.measures), residuals, strict=True):
        pairs.setdefault(measure.key, []).append((float(np.linalg.norm(residual)), measure.yardstick))
    return {key: np.append(np.mean(values, axis=0), len(values)) for key, values in pairs.items()}


def show(model: Model, runs: list[Run]) -> None:
    table = scores(runs, model.residuals(runs))
    print(f"{'degrees (ratio)':22}", *(f"{kind:>14}" for kind in WEIGHTS))
    for group in sorted({group for group, _ in table}, key=lambda name: (":" in name, name)):
        cells = (table.get((group, kind)) for kind in WEIGHTS)
        print(f"{group:22}", *(" " * 14 if c is None else f"{c[0]:6.2f} ({c[0] / c[1]:5.2f})" for c in cells))


def fit(model: Model, runs: list[Run], names: list[str], steps: int) -> None:
    """Leaves the model's constants at the best values found."""
    keys = [measure.key for run in runs for measure in run.measures]
    first = np.log([model.constant(name).value for name in names])

    def evaluate(x: Array) -> list[Array]:
        for name, value in zip(names, np.exp(x), strict=True):
            model.constant(name).value = value
        return model.residuals(runs)

    x, residuals = first, evaluate(first)
    weights = {}
    for (group, kind), (ours, theirs, _) in scores(runs, residuals).items():
        # A measure that is out of reach must not drown the others.
        weights[group, kind] = (
            WEIGHTS[kind] * (VARIANT_WEIGHT if ":" in group else 1.0) / max(1.0, ours / theirs) ** POWER
        )
    total = sum(weights.values())

    def cost(x: Array, residuals: list[Array]) -> float:
        ratios = sum(weights[key] * (s[0] / s[1]) ** POWER for key, s in scores(runs, residuals).items())
        return float(ratios / (POWER * total) + 0.5 * TETHER * np.sum((x - first) ** 2) / POWER)

    for step in range(steps):
        table = scores(runs, residuals)
        slopes = {
            key: weights[key] * (s[0] / s[1]) ** (POWER - 1) / (s[1] * s[2] * total)
            for key, s in table.items()
        }
        scales = [
            np.sqrt(slopes[key] / (np.linalg.norm(r) + 1e-9)) for key, r in zip(keys, residuals, strict=True)
        ]
        scale = np.repeat(scales, [len(r) for r in residuals])
        flat, probe = scale * np.concatenate(residuals), PROBE * (-1) ** step
        jacobian = (
            np.array([scale * np.concatenate(evaluate(x + probe * unit)) - flat for unit in np.eye(len(x))])
            / probe
        )
        gradient, curvature = jacobian @ flat + TETHER * (x - first) / POWER, jacobian @ jacobian.T
        candidates = [(x, residuals)]
        for damping, length in (
            (5e-4, 1.0),
            (2e-3, 1.0),
            (2e-3, 2.0),
            (0.015, 1.0),
            (0.015, 2.5),
            (0.1, 1.5),
        ):
            change = length * np.linalg.solve(curvature + damping * np.eye(len(x)), gradient)
            trial = x - np.clip(change, -LARGEST_STEP, LARGEST_STEP)
            candidates.append((trial, evaluate(trial)))
        x, residuals = min(candidates, key=lambda candidate: cost(*candidate))
        print(f"step {step + 1}: cost {cost(x, residuals):.5f}", flush=True)
    evaluate(x)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=TUNED, default=TUNED, help="the modules to fit")
    parser.add_argument("--leave-out", metavar="SET", help="fit without this data set, and score on it")
    parser.add_argument(
        "--jitter", type=float, default=0.0, help="first multiply each constant by exp(N(0, this))"
    )
    parser.add_argument("--steps", type=int, default=4)
    parser.add_argument("--write", action="store_true", help="write the constants into the core's source")
    parser.add_argument("--core", type=Path, default=CORE, help="a copy of the core to fit")
    args = parser.parse_args()

    runs = [run for trial in cases(load(args.folder)) for run in runs_of(trial)]
    if set(args.only) == {"compass"}:
        runs = [run for run in runs if run.mag]
    elif set(args.only) == {"vehicle"}:
        runs = [run for run in runs if run.trial.speed is not None]
    elif "compass" not in args.only and "prior" not in args.only:
        runs = [run for run in runs if not run.mag]
    sources = [args.core / f"{module}.py" for module in args.only]
    names = [name for path in sources for name, _ in CONSTANT.findall(path.read_text()) if name not in FIXED]
    with tempfile.TemporaryDirectory() as folder:
        model = Model(args.core, Path(folder))
    for name, factor in zip(
        names, np.random.default_rng(0).lognormal(0.0, args.jitter, len(names)), strict=True
    ):
        model.constant(name).value *= factor
    if args.steps:
        fit(
            model, [run for run in runs if run.trial.group.split(":")[0] != args.leave_out], names, args.steps
        )
    show(model, runs)
    values = {name: float(f"{model.constant(name).value:.3g}") for name in names}
    print(*(f"{name}={value}" for name, value in values.items() if args.steps))
    for path in sources if args.write else []:
        path.write_text(CONSTANT.sub(lambda m: f"{m[1]} = {values.get(m[1], m[2])}", path.read_text()))


if __name__ == "__main__":
    main()
