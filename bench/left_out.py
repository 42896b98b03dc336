"""Scores sets with a fold's weights, in a process that imports a copy of the package built with them."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import attitude_ros

from .measures import Scores, score_sets

ROOT = Path(__file__).resolve().parents[1]
FOLD_WEIGHTS = ROOT / "fit" / "left_out"  # a folder for each fold
WEIGHT_FILES = ("tilt/weights.py", "heading/weights.py")  # in a fold's folder, as in core/


def missing_files(weights: Path) -> list[Path]:
    return [weights / name for name in WEIGHT_FILES if not (weights / name).is_file()]


def score_fold(weights: Path, folder: Path, sets: Sequence[str], measures: Sequence[str]) -> Scores:
    with tempfile.TemporaryDirectory(prefix="attitude-fold-") as scratch:
        _copy_package(Path(scratch) / "attitude_ros", weights)
        search_path = os.pathsep.join(filter(None, (scratch, str(ROOT), os.environ.get("PYTHONPATH"))))
        result = subprocess.run(
            [sys.executable, "-m", "bench.left_out"],
            input=json.dumps([str(folder.resolve()), list(sets), list(measures)]),
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": search_path},
            capture_output=True,
            text=True,
        )
    if result.returncode:
        raise SystemExit(f"Scoring with the weights in {weights} failed:\n{result.stderr.strip()}")
    scores: Scores = json.loads(result.stdout)
    return scores


def _copy_package(copy: Path, weights: Path) -> None:
    """Without the built extension, so that the copy can run nothing but its own source."""
    built = shutil.ignore_patterns("*.so", "__pycache__", ".*")
    shutil.copytree(Path(attitude_ros.__file__).parent, copy, ignore=built)
    for name in WEIGHT_FILES:
        if not (copy / "core" / name).is_file():
            raise SystemExit(f"The core has no {name} for {weights / name} to replace.")
        shutil.copyfile(weights / name, copy / "core" / name)


def _require_compiled_copy(scratch: Path) -> None:
    from attitude_ros.native.compiled import extension  # raises if it cannot be compiled

    for module in (attitude_ros, extension):
        if not Path(str(module.__file__)).resolve().is_relative_to(scratch.resolve()):
            raise SystemExit(f"{module.__file__} was imported in place of the copy in {scratch}.")


if __name__ == "__main__":
    _require_compiled_copy(Path.cwd())
    recordings, set_names, measure_names = json.load(sys.stdin)
    json.dump(score_sets(Path(recordings), set_names, measure_names), sys.stdout)
