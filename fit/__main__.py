"""Fit the filter's weights on a folder of recordings and on simulations, and write them into the core.

python -m fit RECORDINGS            the shipped weights
python -m fit RECORDINGS --folds    and each fold's, which `make bench` scores
"""

from __future__ import annotations

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from . import heading, tilt, weights
from .folds import FOLDS
from .heading_fit import fit_heading
from .pool import make_pool
from .records import Layout
from .tilt_fit import fit_tilt

CORE = Path(__file__).parents[1] / "attitude_ros" / "core"
LEFT_OUT = Path(__file__).with_name("left_out")
TILT = tilt.SCHEDULE, tilt.states(aided=True) | Layout(speed_scale=1)
HEADING = heading.SCHEDULE, heading.STATES


def fit(args: argparse.Namespace, work: Path, folder: Path, left_out: tuple[str, ...]) -> None:
    pool = make_pool(args.recordings, work / "pool", args.seed, args.stretches)
    pool = {name: group for name, group in pool.items() if name not in left_out}
    random = np.random.default_rng(args.seed)
    tilt_file, heading_file = folder / "tilt" / "weights.py", folder / "heading" / "weights.py"
    start = weights.read(tilt_file, *TILT) if args.resume else None
    weights.write(tilt_file, *TILT, fit_tilt(pool, work, start, args.steps, random))
    start = weights.read(heading_file, *HEADING) if args.resume else None
    fitted = fit_heading(pool, weights.read(tilt_file, *TILT), work, start, 2 * args.steps, random)
    weights.write(heading_file, *HEADING, fitted)
    print(f"Wrote the weights in {folder}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m fit", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("recordings", type=Path, help="a folder with a folder of trials for each set")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--steps", type=int, default=2400, help="of tilt's descent; heading takes twice as many"
    )
    parser.add_argument(
        "--stretches", type=int, default=12000, help="simulated; half as many are cut from the recordings"
    )
    parser.add_argument("--folds", action="store_true", help=f"also fit each fold, into fit/{LEFT_OUT.name}")
    parser.add_argument("--resume", action="store_true", help="go on from the weights that are there, gently")
    parser.add_argument("--output", type=Path, default=CORE, help="where the shipped weights go")
    parser.add_argument(
        "--work", type=Path, help="keep the stretches and builds here, and use those that are there"
    )
    args = parser.parse_args()
    if not any(args.recordings.glob("*/*.npz")):
        parser.error(f"{args.recordings} has no SET/TRIAL.npz files. docs/accuracy.md gives their format.")
    jobs = {args.output: ()} | ({LEFT_OUT / name: sets for name, sets in FOLDS.items()} if args.folds else {})
    with tempfile.TemporaryDirectory() as temporary:
        work = args.work or Path(temporary)
        make_pool(args.recordings, work / "pool", args.seed, args.stretches)
        with ProcessPoolExecutor() as workers:
            list(workers.map(partial(fit, args, work), jobs, jobs.values()))


if __name__ == "__main__":
    main()
