"""Measures every accuracy target on a folder of recordings with ground truth.

Each set is scored with the weights of the fold that left it out, and a set in no fold with the shipped ones.
A missed target is reported, and is not an error. docs/accuracy.md defines the measures.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from fit.folds import FOLDS

from . import husky, left_out
from .accuracy_docs import write_docs
from .accuracy_tables import figure_tables, verdict_table
from .measures import MEASURES, Scores, score_sets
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
    parser.add_argument("--shipped", action="store_true", help="use the shipped weights: fitted figures")
    parser.add_argument("--write-docs", action="store_true", help="put the figures in the README and docs")
    args = parser.parse_args(words)
    if args.write_docs and (args.shipped or args.only or args.sets):
        parser.error("the docs take every measure on every set, left out: drop --shipped, --only and --sets")
    present = set_names(args.folder)
    if unknown := sorted(set(args.sets or ()) - set(present)):
        parser.error(f"{args.folder} has no set {', '.join(unknown)}. It has {', '.join(present)}")
    if args.husky is None and (args.only or not args.sets):
        args.husky = husky.find_bag(args.folder)
    args.sets = [name for name in present if name in (args.sets or present)]
    args.only = args.only or ALL_MEASURES
    return args


def score_left_out(folder: Path, sets: Sequence[str], measures: Sequence[str]) -> Scores:
    folds = {fold: chosen for fold, names in FOLDS.items() if (chosen := [s for s in sets if s in names])}
    if missing := [path for fold in folds for path in left_out.missing_files(left_out.FOLD_WEIGHTS / fold)]:
        raise SystemExit(
            "Left-out scores need each fold's weights, and these are missing:\n"
            + "".join(f"  {path}\n" for path in missing)
            + "Fit the folds, or pass --shipped for figures from weights that were fitted on these sets."
        )
    scores: Scores = {}
    for fold, names in folds.items():
        print(f"Weights of the fold '{fold}', which never saw them: {', '.join(names)}", flush=True)
        scores |= left_out.score_fold(left_out.FOLD_WEIGHTS / fold, folder, names, measures)
    if others := [name for name in sets if name not in scores]:
        print(f"Shipped weights, as they are in no fold: {', '.join(others)}", flush=True)
    return dict(sorted((scores | score_sets(folder, others, measures)).items()))


def main(words: Sequence[str] | None = None) -> None:
    args = _arguments(words)
    measures = [name for name in args.only if name in MEASURES]
    score = score_sets if args.shipped else score_left_out
    scores = score(args.folder, args.sets, measures) if measures else {}
    rows = set_means(scores)
    if "husky" in args.only and args.husky:
        rows["husky"] = husky.score_bag(args.husky)

    tables = [table for table in TABLES if table.measure in args.only]
    trials = {f"{name}/{trial}": figures for name in scores for trial, figures in scores[name].items()}
    label = "fitted: the shipped weights on every set" if args.shipped else "left out"
    print(f"\n## Each set ({label})\n\n{figure_tables(tables, rows, trials if args.trials else None)}")
    print(f"\n## Targets ({label})\n\n{verdict_table(tables, rows)}")
    if "husky" in args.only and not args.husky:
        print(f"\nThe Husky's turn was not measured: give the path of {husky.BAG} with --husky.")
    if args.write_docs:
        write_docs(left_out.ROOT, rows)


if __name__ == "__main__":
    main()
