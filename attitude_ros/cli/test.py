"""`attitude test`: recordings against a reference, limits and a baseline; an exit code for CI."""

import argparse
import math
import os
import sys
from collections.abc import Callable
from typing import TextIO

from ..errors import InputError
from ..estimation.findings import CODES
from ..estimation.settings import Setting
from ..evaluation import peers
from ..evaluation.baseline import load_baseline, save_baseline, saved_so_far
from ..evaluation.comparison import Known
from ..evaluation.folders import find_recordings
from ..evaluation.method import NO_REFERENCE, Method
from ..evaluation.results import FIGURES, Result
from ..evaluation.suite import run_suite
from ..evaluation.verdict import ALL_FINDINGS, Rules
from ..figures import printable
from ..files import atomic_write, check_writable, refuse_overwrite
from ..optional import require
from ..recordings.writing import STANDARD_OUTPUT
from ..report import verdicts
from ..report.ranking import ranking_page
from . import options
from .main import EXIT_BAD_INPUT

__test__ = False  # for pytest, whose name for a file of tests this might be

HELP = (
    "Run the filter over recordings, and compare it with a reference. Exits 1 if one is past a limit, is "
    "worse than the baseline or has a finding, and 2 if one cannot be tested."
)
EXIT_FAILED = 1
_WRITERS: dict[str, Callable[[verdicts.Verdicts], str]] = {
    "json": verdicts.as_json,
    "junit": verdicts.as_junit,
    "report": ranking_page,
}
_ANGLE = ("deg", (-360.0, 360.0))
_NUMBERS = (
    Setting("reference_delay", "float", None, "", "s", (-1e10, 1e10)),
    Setting("reference_mount", "vector", None, "", *_ANGLE),
    Setting("heading_offset", "float", None, "", *_ANGLE),
    Setting("settle", "float", 0.0, "", "s", (0.0, 1e6)),
    Setting("tolerance", "float", 100.0 * Rules.tolerance, "", "%", (0.0, 1e4)),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="recordings, or folders of them")
    group = parser.add_argument_group("reference", "By default, each recording's own orientation.")
    one = group.add_mutually_exclusive_group()
    one.add_argument(
        "--reference",
        metavar="TOPIC",
        help="compare with a pose, odometry or Imu topic, with a chain of TF such as map:base_link, "
        f"or with {NO_REFERENCE}",
    )
    one.add_argument(
        "--earlier", metavar="OUT", help="compare with what an earlier `attitude replay -o OUT` wrote"
    )
    group.add_argument(
        "--reference-world",
        choices=("enu", "nwu", "ned"),
        default="enu",
        help="the axes of the reference's world",
    )
    group.add_argument(
        "--reference-delay", metavar="S", type=float, help="how late the reference is (default: found)"
    )
    group.add_argument(
        "--reference-mount",
        metavar="DEG",
        type=float,
        nargs=3,
        help="the IMU's roll, pitch and yaw on the reference's body (default: the robot's mount, or found)",
    )
    group.add_argument(
        "--heading-offset",
        metavar="DEG",
        type=float,
        help="our heading minus the reference's (default: found)",
    )
    group.add_argument("--settle", metavar="S", type=float, help="judge no error in the first seconds")
    group.add_argument(
        "--peers",
        action="store_true",
        help="also measure the recording's own orientation, Madgwick's filter and VQF against it",
    )
    group = parser.add_argument_group("limits")
    for figure in FIGURES:
        text = f"the limit on the {figure.label}, in {figure.unit.strip().replace('°', 'deg')}"
        group.add_argument(figure.flag, dest=figure.flag, metavar="X", type=_limit, help=text)
    group.add_argument(
        "--allow",
        metavar="CODES",
        type=_codes,
        action="extend",
        default=[],
        help=f"findings that do not fail, as in gap,hard_iron; or {ALL_FINDINGS}",
    )
    group.add_argument("--baseline", metavar="FILE", help="fail where a recording is worse than in this file")
    group.add_argument(
        "--save-baseline", metavar="FILE", help="save today's figures and findings in this file"
    )
    group.add_argument(
        "--tolerance",
        metavar="PERCENT",
        type=float,
        help="how much worse than the baseline is allowed (default: 10)",
    )
    group = parser.add_argument_group("outputs")
    group.add_argument(
        "--json",
        metavar="FILE",
        nargs="?",
        const=STANDARD_OUTPUT,
        help="write the results as JSON, to FILE or standard output",
    )
    group.add_argument("--junit", metavar="FILE", help="write JUnit XML, with a test case for each recording")
    group.add_argument("--report", metavar="PAGE", help="write one HTML page that ranks the recordings")
    options.add_reader_arguments(parser)
    options.add_settings_arguments(parser)
    options.add_parameter_file_arguments(parser)


def run(args: argparse.Namespace) -> int:
    method, rules = _method(args), _rules(args)
    outputs = {kind: path for kind in _WRITERS if (path := getattr(args, kind))}
    read_options = method.robot.read_options(method.read_options)
    ignored = filter(None, (args.earlier, *outputs.values()))
    results = find_recordings(args.inputs, read_options, list(ignored))
    _check_outputs(args, outputs, results)
    baseline = load_baseline(args.baseline) if args.baseline else {}
    saved = saved_so_far(args.save_baseline) if args.save_baseline else {}
    notes = list(method.robot.notes)
    if not (rules.judges or args.save_baseline):
        notes.append("With no limit and no baseline, only a finding fails. Set one, such as --max-tilt 2.")

    def say(*lines: str) -> None:
        _print(
            printable("\n".join(lines)) + "\n",
            sys.stderr if STANDARD_OUTPUT in outputs.values() else sys.stdout,
        )

    if opening := [f"Parameters: {method.robot.source}"] * bool(args.params) + notes:
        say(*opening, "")
    done = []
    for result in run_suite(results, method, rules, baseline or saved, args.earlier):
        say(*verdicts.result_lines(result), "")
        done.append(result)
    outcome = verdicts.Verdicts(done, rules.limits, method.robot.source, args.baseline or "", notes)
    say(*verdicts.closing_lines(outcome))
    if args.save_baseline and (measured := {each.name: each.measured for each in done if each.measured}):
        say(*save_baseline(args.save_baseline, measured))
    for kind, path in outputs.items():
        _write(path, _WRITERS[kind](outcome))
    return EXIT_BAD_INPUT if outcome.counts["error"] else 0 if outcome.passed else EXIT_FAILED


def _method(args: argparse.Namespace) -> Method:
    given = options.settings(args, _NUMBERS)
    mount, offset = given.get("reference_mount"), given.get("heading_offset")
    known = Known(
        given.get("reference_delay"),
        mount and (math.radians(mount[0]), math.radians(mount[1]), math.radians(mount[2])),
        "start" if offset is None else math.radians(offset),
        given.get("settle", 0.0),
    )
    if args.reference and os.path.isfile(args.reference):
        raise InputError(f"--reference takes a topic, and {args.reference} is a file. Give it as --earlier.")
    if args.earlier and not os.path.exists(args.earlier):
        raise InputError(f"{args.earlier} does not exist. Write it with `attitude replay -o`.")
    for package in peers.PACKAGES if args.peers else ():
        require(package)
    robot, reading = options.robot(args), options.read_options(args)
    return Method(robot, reading, args.reference, args.reference_world, known, args.peers)


def _rules(args: argparse.Namespace) -> Rules:
    limits = {figure.key: limit for figure in FIGURES if (limit := getattr(args, figure.flag)) is not None}
    # To save a baseline is to accept today's findings.
    allowed = {*args.allow, *[ALL_FINDINGS] * bool(args.save_baseline and not args.baseline)}
    percent = options.settings(args, _NUMBERS).get("tolerance", 100.0 * Rules.tolerance)
    return Rules(limits, frozenset(allowed), bool(args.baseline), percent / 100.0)


def _check_outputs(args: argparse.Namespace, outputs: dict[str, str], results: list[Result]) -> None:
    paths = [*outputs.values(), *filter(None, [args.save_baseline])]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError("Two outputs have one name. Give each its own.")
    inputs = [
        *(result.path for result in results),
        *filter(None, (args.params, args.calibration, args.earlier)),
    ]
    for path in paths:
        if path != STANDARD_OUTPUT:
            refuse_overwrite(path, *inputs)
            check_writable(path)
    for kind, path in outputs.items():
        verdicts.check_replaceable(path, kind)


def _write(path: str, text: str) -> None:
    if path == STANDARD_OUTPUT:
        _print(text, sys.stdout)
        return
    with atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")


def _print(text: str, stream: TextIO) -> None:
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:  # as in `| head`; the exit code and the files are still due
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _limit(text: str) -> float:
    try:
        if 0.0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of 0 or more")


def _codes(text: str) -> list[str]:
    codes = [code.strip() for code in text.split(",")]
    if unknown := [code for code in codes if code not in (*CODES, ALL_FINDINGS)]:
        raise argparse.ArgumentTypeError(f"there is no finding {unknown[0]!r}. They are: {', '.join(CODES)}")
    return codes
