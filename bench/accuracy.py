"""Measures every accuracy target on a folder of recordings with ground truth.

A missed target is reported, and is not an error. docs/accuracy.md defines the measures.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from . import husky
from .accuracy_docs import write_docs
from .accuracy_tables import figure_tables, verdict_table
from .markdown import ROOT
from .measures import MEASURES, score_sets
from .targets import TABLES, set_means
from .trials import set_names

ALL_MEASURES = [*MEASURES, "husky"]


def _arguments(words: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.accuracy", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="RECORDINGS")
    parser.add_argument(
        "--only", nargs="+", choices=ALL_MEASURES, metavar="MEASURE", help=f"of: {', '.join(ALL_MEASURES)}"
    )
    parser.add_argument("--sets", nargs="+", metavar="SET", help="only these sets")
    parser.add_argument("--trials", action="store_true", help="also list each trial")
    parser.add_argument("--husky", type=Path, metavar="BAG", help=f"the path of {husky.BAG}")
    parser.add_argument("--write-docs", action="store_true", help="put the figures in the README and docs")
    args = parser.parse_args(words)
    if args.write_docs and (args.only or args.sets):
        parser.error("the docs take every measure on every set: drop --only and --sets")
    present = set_names(args.folder)
    if unknown := sorted(set(args.sets or ()) - set(present)):
        parser.error(f"{args.folder} has no set {', '.join(unknown)}. It has {', '.join(present)}")
    if args.husky is None and (args.only or not args.sets):
        args.husky = husky.find_bag(args.folder)
    args.sets = [name for name in present if name in (args.sets or present)]
    args.only = args.only or ALL_MEASURES
    return args


def main(words: Sequence[str] | None = None) -> None:
    args = _arguments(words)
    measures = [name for name in args.only if name in MEASURES]
    scores = score_sets(args.folder, args.sets, measures) if measures else {}
    rows = set_means(scores)
    if "husky" in args.only and args.husky:
        rows["husky"] = husky.score_bag(args.husky)

    tables = [table for table in TABLES if table.measure in args.only]
    trials = {f"{name}/{trial}": figures for name in scores for trial, figures in scores[name].items()}
    print(f"\n## Each set\n\n{figure_tables(tables, rows, trials if args.trials else None)}")
    print(f"\n## Targets\n\n{verdict_table(tables, rows)}")
    if "husky" in args.only and not args.husky:
        print(f"\nThe Husky's turn was not measured: give the path of {husky.BAG} with --husky.")
    if args.write_docs:
        write_docs(ROOT, rows)


if __name__ == "__main__":
    main()
