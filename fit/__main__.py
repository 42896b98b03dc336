"""Fit the networks of tilt and of the compass on simulation alone, and write their weights into the core."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np

from . import compass, tilt, weights
from .compass_pool import COMPASS_SHARES, compass_stretch
from .pool import BODY_SHARES, make_pool, tilt_stretch

CORE = Path(__file__).parents[1] / "attitude_ros" / "core"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fit", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=10000, help="of each descent")
    parser.add_argument("--stretches", type=int, default=30000, help="for tilt; the compass gets half")
    args = parser.parse_args()
    # The compass's stretches come from the compiled core, with the weights that tilt has just got.
    for folder, stage, draw, shares, stretches in (
        ("tilt", tilt, tilt_stretch, BODY_SHARES, args.stretches),
        ("heading", compass, compass_stretch, COMPASS_SHARES, args.stretches // 2),
    ):
        pool = make_pool(draw, shares, args.seed, stretches)
        with tempfile.TemporaryDirectory() as builds:
            fitted = stage.fit(pool, Path(builds), args.steps, np.random.default_rng(args.seed))
        weights.write(CORE / folder / "weights.py", fitted, args.seed, args.steps, stretches)
        print(f"Wrote {CORE / folder / 'weights.py'}", flush=True)


if __name__ == "__main__":
    main()
