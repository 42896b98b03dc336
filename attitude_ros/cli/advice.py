"""What `replay` and `check` share: --auto, and a cure as the user's own command with flags added."""

import argparse
import os
import shlex
import sys
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

from ..diagnosis.guesses import answer
from ..errors import InputError
from ..estimation.findings import Finding
from ..figures import printable
from ..recordings.base import MissingOption
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--auto",
        action="store_true",
        help="assume the columns, units and axes that clearly fit the data, and print what was assumed",
    )


def changed(args: argparse.Namespace, cure: Mapping[str, Any]) -> argparse.Namespace:
    """The arguments as if the cure's flags had been given."""
    return argparse.Namespace(**{**vars(args), **cure, "words": _words(args, cure)})


def command(args: argparse.Namespace, cure: Mapping[str, Any]) -> str:
    output = getattr(args, "output", None)
    if output and os.path.isdir(output):  # a bag that this run wrote, and that the next may not replace
        names = (f"{output.rstrip(os.sep)}_{number}" for number in count(2))
        cure = {**cure, "output": next(name for name in names if not os.path.lexists(name))}
    return shlex.join(["attitude", *_words(args, cure)])


def cure_of(findings: Iterable[Finding]) -> dict[str, Any]:
    return {name: value for finding in findings for name, value in finding.cure.items()}


def missing_options(args: argparse.Namespace, path: str, error: MissingOption) -> dict[str, Any]:
    """What --auto may assume so that the recording can be read. Otherwise, raises the command to run."""
    found = answer(error, path, options.read_options(args), options.settings(args))
    if found is None:
        raise error
    if args.auto and found.certain:
        return found.cure
    note = f" {found.note}" if found.note else ""
    raise InputError(f"{error.problem}{note} This was tried, and reads it:\n  {command(args, found.cure)}")


def print_assumed(cure: Mapping[str, Any], prefix: str = "") -> None:
    assumed = shlex.join(options.flags(cure)) or "nothing"
    print(printable(f"{prefix}--auto assumed: {assumed}"), file=sys.stderr)


def _words(args: argparse.Namespace, cure: Mapping[str, Any]) -> list[str]:
    """The command's words with the cure's flags, in place of any that it had."""
    replaced = {options.flag(name) for name in cure} | ({"-o"} if "output" in cure else set())
    given = list(args.words)
    end = given.index("--") if "--" in given else len(given)
    kept, words = [], iter(given[:end])
    for word in words:
        name = word.partition("=")[0] if word.startswith("--") else word[:2]
        if name not in replaced:
            kept.append(word)
        elif name == word:
            next(words, None)
    return [*kept, *options.flags(cure), *given[end:]]
