"""Scores the filter with a GNSS velocity and no compass, on the simulated vehicles of test/rigs/gnss.py."""

import argparse
from collections.abc import Sequence

import numpy as np

from test.rigs import gnss

from .markdown import markdown

HEADER = ("Vehicle", "Receiver", "Tilt", "Median", "Worst", "Yaw", "Median", "Worst")
LEGEND = f"""Velocity at {gnss.RATE / gnss.EVERY:g} Hz with {gnss.NOISE} m/s of noise.
Tilt, Yaw: the seeds within {gnss.TILT_LIMIT}° and {gnss.YAW_LIMIT}°.
Median, Worst: of the seeds' RMS errors from {gnss.SCORED_FROM:g} s to {gnss.SECONDS:g} s, in degrees.
"""


def _cells(errors: Sequence[float], limit: float) -> list[str]:
    passed = sum(error <= limit for error in errors)
    return [f"{passed}/{len(errors)}", f"{np.median(errors):.2f}", f"{max(errors):.2f}"]


def line(vehicle: str, receiver: str, seeds: int) -> list[str]:
    tilt, yaw = zip(
        *(gnss.errors(vehicle, gnss.RECEIVERS[receiver], seed) for seed in range(seeds)), strict=True
    )
    return [vehicle, receiver, *_cells(tilt, gnss.TILT_LIMIT), *_cells(yaw, gnss.YAW_LIMIT)]


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.gnss", description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="how many, counted from 0 (default: 10)")
    args = parser.parse_args(words)
    if args.seeds < 1:
        parser.error("--seeds must be 1 or more")
    table = [line(vehicle, receiver, args.seeds) for vehicle in gnss.VEHICLES for receiver in gnss.RECEIVERS]
    print(LEGEND, markdown(HEADER, table, text_columns=2), sep="\n")


if __name__ == "__main__":
    main()
