"""What `replay` and `check` share: --auto, and a cure as the user's own command with flags added."""

import argparse
import os
import shlex
from collections.abc import Mapping
from typing import Any

from ..diagnosis.guesses import answer
from ..errors import InputError
from ..estimation.findings import Request
from ..interface.presentation import OUTPUT_SETTINGS
from ..recordings.base import MissingOption, Recording
from . import options
from .streams import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--auto",
        action="store_true",
        help="assume the columns, units and axes that clearly fit the data, and print what was assumed",
    )


def request_of(args: argparse.Namespace) -> Request:
    outputs = [each for each in OUTPUT_SETTINGS if getattr(args, each.name, None) != each.default]
    parameters = options.settings(args) | options.settings(args, outputs)
    if isinstance(args.calibration, str):
        parameters["calibration"] = os.path.abspath(os.path.expanduser(args.calibration))
    else:  # a parameter file's is loaded, and stays where it is
        parameters.pop("calibration", None)
    return Request(args.words, parameters, getattr(args, "assumed", {}))


def protected(args: argparse.Namespace) -> list[str]:
    """The files of settings, which no output may replace."""
    return [path for path in (args.calibration, args.params) if isinstance(path, str)]


def settings_for(args: argparse.Namespace, recording: Recording) -> dict[str, Any]:
    """The filter's settings. A parameter file's are those that `attitude test` takes."""
    if args.params:
        return options.robot(args).settings(recording, int(next(recording.chunks()).stamp_ns[0]))
    return {**recording.settings, **options.settings(args)}


def assuming(args: argparse.Namespace, cure: Mapping[str, Any]) -> argparse.Namespace:
    """The arguments as if the cure's flags had been given."""
    request = request_of(args).assuming(cure)
    return argparse.Namespace(**{**vars(args), **cure, "words": request.words, "assumed": request.assumed})


def missing_options(args: argparse.Namespace, path: str, error: MissingOption) -> dict[str, Any]:
    """What --auto may assume so that the recording can be read. Otherwise, raises the command to run."""
    found = answer(error, path, options.read_options(args), options.settings(args))
    if found is None:
        raise error
    if args.auto and not found.note:
        return found.cure
    note = f" {found.note}" if found.note else ""
    command = request_of(args).changed(found.cure).command
    raise InputError(f"{error.problem}{note} This was tried, and reads it:\n  {command}")


def print_assumed(cure: Mapping[str, Any], prefix: str = "") -> None:
    assumed = shlex.join(options.flags(cure)) or "nothing"
    say(f"{prefix}--auto assumed: {assumed}")
