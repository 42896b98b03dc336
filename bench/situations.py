"""Scores the filter on the situations of test/rigs/situations, with the default settings and each profile."""

import argparse
from collections import Counter
from collections.abc import Sequence

import numpy as np

from test.rigs.situations import SITUATIONS, Situation
from test.rigs.situations.scoring import Score, score

from .markdown import markdown

HEADER = (
    "Situation",
    "Settings",
    "Findings",
    "Tilt",
    "Worst / limit",
    "Inside",
    "Yaw",
    "Worst / limit",
    "Inside",
)
LEGEND = """Tilt, Yaw: the seeds within the limit. Worst: the highest RMS error of any seed, in degrees.
Inside: the lowest share of rows inside the stated 95 % bound. Findings: codes, with their seeds if not all.
*: only a speed can show the true tilt, so the profile must meet the limit, and the default's sigma cover.
"""


def _cells(errors: Sequence[float], inside: Sequence[float], limit: float | None) -> list[str]:
    passed = "" if limit is None else f"{sum(error <= limit for error in errors)}/{len(errors)}"
    return [passed, f"{np.max(errors):.2f} / {limit or '  -'}", f"{min(inside):.0%}"]


def _line(situation: Situation, label: str, scores: Sequence[Score]) -> list[str]:
    tilt, yaw, tilt_inside, yaw_inside, findings = zip(*scores, strict=True)
    counts = sorted(Counter(code for codes in findings for code in codes).items())
    return [
        situation.name + "*" * situation.needs_speed,
        label,
        " ".join(code if count == len(scores) else f"{code}({count})" for code, count in counts),
        *_cells(tilt, tilt_inside, situation.tilt),
        *_cells(yaw, yaw_inside, situation.yaw),
    ]


def lines(situation: Situation, seeds: int) -> list[list[str]]:
    inputs = [situation.inputs(seed) for seed in range(seeds)]
    labels = ("default",) if situation.profile is None else ("default", "profile")
    return [
        _line(situation, label, [score(situation, each, with_profile=label == "profile") for each in inputs])
        for label in labels
    ]


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.situations", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(SITUATIONS)}")
    parser.add_argument("--seeds", type=int, default=10, help="how many, counted from 0 (default: 10)")
    args = parser.parse_args(words)
    if unknown := [name for name in args.names if name not in SITUATIONS]:
        parser.error(f"there is no situation {', '.join(unknown)}. Choose from {', '.join(SITUATIONS)}")
    if args.seeds < 1:
        parser.error("--seeds must be 1 or more")
    table = [line for name in args.names or SITUATIONS for line in lines(SITUATIONS[name], args.seeds)]
    print(LEGEND, markdown(HEADER, table, text_columns=3), sep="\n")


if __name__ == "__main__":
    main()
