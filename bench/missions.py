"""Searches random missions for harm: those of test/rigs/missions. docs/accuracy.md defines the terms."""

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from test.rigs.missions import FAMILIES
from test.rigs.missions.judging import Verdict, judge

from .markdown import ROOT, markdown, write_section

SEEDS = 100
HEADER = ("Family", "Missions", "Harmed", "Blind", "Misjudged", "Peak tilt", "Peak yaw", "Yaw sigma")
FLAGS = ("harmed", "blind", "misjudged")
LONG = {"sea": 10, "long_drive": 3}  # these families take so many times fewer seeds


def _judged(family: str, smooth: bool, seed: int) -> Verdict:
    return judge(FAMILIES[family](np.random.default_rng(seed)), smooth)


def _line(family: str, verdicts: Sequence[Verdict]) -> list[str]:
    ours, other = (
        np.median([getattr(each, name) for each in verdicts], axis=0) for name in ("peaks", "other_peaks")
    )
    peaks = [
        f"{a:.1f}°" + f" / {b:.1f}°" * bool(np.isfinite(b)) if a else ""
        for a, b in zip(ours, other, strict=True)
    ]
    shares = [f"{np.mean([getattr(each, flag) for each in verdicts]):.0%}" for flag in FLAGS]
    sigma = f"{np.median([each.yaw_sigma for each in verdicts]):.1f}°" * bool(ours[1])
    return [family, str(len(verdicts)), *shares, *peaks, sigma]


def _failure(seed: int, verdict: Verdict) -> str:
    flags = ", ".join(flag for flag in FLAGS if getattr(verdict, flag))
    (tilt, yaw), (other_tilt, other_yaw) = verdict.peaks, verdict.other_peaks
    return f"  seed {seed}: {flags}; tilt {tilt:.1f}° / {other_tilt:.1f}°, yaw {yaw:.1f}° / {other_yaw:.1f}°"


def _summary(verdicts: dict[str, list[Verdict]]) -> str:
    """For the README."""
    harmed = {family: [each.harmed for each in some] for family, some in verdicts.items()}
    every, worst = np.concatenate(list(harmed.values())), max(harmed, key=lambda name: np.mean(harmed[name]))
    return (
        f"Of {len(every):,} random simulated missions, {every.mean():.1%} are harmed, which means that "
        "our peak error is well over twice a\nplain filter's, or twice our own without the mission's aid.\n"
        f"The worst of their {len(harmed)} families is `{worst}`, with {np.mean(harmed[worst]):.0%}."
    )


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.missions", description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=f"of: {', '.join(FAMILIES)}")
    parser.add_argument("--seeds", type=int, default=SEEDS, help="how many (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--list", action="store_true", help="name each mission that fails")
    parser.add_argument("--smooth", action="store_true", help="judge the smoother")
    parser.add_argument("--write-docs", action="store_true", help="put the figures in the docs")
    args = parser.parse_args(words)
    if unknown := [name for name in args.families if name not in FAMILIES]:
        parser.error(f"there is no family {', '.join(unknown)}. Choose from {', '.join(FAMILIES)}")
    if args.write_docs and (args.families or args.first or args.smooth or args.seeds != SEEDS):
        parser.error(
            "the docs take every family with the default seeds: give --write-docs alone, or with --list"
        )
    judged = {}
    with ProcessPoolExecutor() as workers:
        for family in args.families or FAMILIES:
            seeds = range(args.first, args.first + max(args.seeds // LONG.get(family, 1), 1))
            verdicts = judged[family] = list(workers.map(partial(_judged, family, args.smooth), seeds))
            failed = [
                _failure(*pair) for pair in zip(seeds, verdicts, strict=True) if any(pair[1][-len(FLAGS) :])
            ]
            if args.list and failed:
                print(family, *failed, sep="\n", flush=True)
    table = markdown(HEADER, [_line(*pair) for pair in judged.items()])
    print(table)
    if args.write_docs:
        write_section(ROOT / "docs" / "accuracy.md", "bench.missions", table)
        write_section(ROOT / "README.md", "bench.missions", _summary(judged))


if __name__ == "__main__":
    main()
