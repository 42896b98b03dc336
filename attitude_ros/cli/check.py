"""`attitude check`: what is wrong with a recording or a live topic, and the settings that cure it."""

import argparse
import json
import os
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from ..diagnosis.cures import SETTING_NAMES, Diagnosis, diagnose
from ..diagnosis.rereading import Held, reread
from ..estimation.stream import Stream
from ..figures import printable
from ..files import check_report, refuse_overwrite
from ..recordings.base import MissingOption, Recording
from ..report import ReportWriter, summary
from . import advice, options, source

HELP = (
    "Measure a recording or a live topic, and name each fault with its cause and its cure. "
    "Exits 1 if there are findings, and 2 if the input cannot be read."
)
JSON_VERSION = 1
EXIT_FINDINGS = 1
# Long enough to see rest, and a silent magnetometer.
LIVE_SECONDS = 15.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_arguments(parser, f"{LIVE_SECONDS:g}")
    parser.add_argument("--json", action="store_true", help="print one JSON object, for scripts")
    parser.add_argument("--report", metavar="PAGE", help="also write an HTML report")
    advice.add_arguments(parser)
    options.add_reader_arguments(parser)
    options.add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    assumed: dict[str, Any] = {}
    with ExitStack() as stack:
        try:
            recording = stack.enter_context(source.open_input(args, LIVE_SECONDS))
        except MissingOption as error:
            assumed = advice.missing_options(args, args.input, error)
            args = advice.changed(args, assumed)
            recording = stack.enter_context(source.open_input(args, LIVE_SECONDS))
        if args.report:
            refuse_overwrite(args.report, *recording.files, args.calibration or "")
            check_report(args.report)
        if source.is_live(args):
            recording = Held(recording, source.listen(recording))
        diagnosis = diagnose(recording, options.settings(args))
        if args.auto and diagnosis.certain:
            assumed |= diagnosis.certain
            args = advice.changed(args, diagnosis.certain)
            recording = stack.enter_context(reread(recording, diagnosis.certain))
            diagnosis = diagnose(recording, options.settings(args))
        if args.report:
            _write_report(args, recording, diagnosis)
    if args.auto:
        advice.print_assumed(assumed)
    parameters = _parameters(args, options.settings(args), diagnosis)
    command = advice.command(args, diagnosis.cure) if diagnosis.cure else None
    if args.json:
        document = _document(args.input, recording.sources, diagnosis, parameters)
        print(json.dumps(document | {"assumed": assumed, "command": command}, indent=2))
    else:
        _print(args.input, recording.sources, diagnosis)
        if command or (assumed and parameters):
            print(printable("\n".join(_advice(diagnosis, command, parameters))))
    return EXIT_FINDINGS if diagnosis.findings else 0


def _write_report(args: argparse.Namespace, recording: Recording, diagnosis: Diagnosis) -> None:
    stream = Stream(**{**recording.settings, **options.settings(args)})
    report = ReportWriter(stream.settings)
    for samples in recording.chunks():
        report.add(samples, stream.run(samples))
    report.write(args.report, diagnosis.findings, args.input)


def _print(name: str, sources: dict[str, str], diagnosis: Diagnosis) -> None:
    rows = [*sources.items(), *summary.measurements(diagnosis.health)]
    for label, texts in (("tested", diagnosis.tested), ("not shown", diagnosis.untested)):
        rows += [("" if index else label, text) for index, text in enumerate(texts)]
    lines = [name, *(f"  {label.lower():12} {text}" for label, text in rows)]
    partly = " in what was tested" if diagnosis.untested and not diagnosis.findings else ""
    print(printable("\n".join(lines)), "", summary.verdict(diagnosis.findings) + partly, sep="\n", flush=True)
    options.print_findings(diagnosis.findings, "\n")


def _parameters(args: argparse.Namespace, given: dict[str, Any], diagnosis: Diagnosis) -> dict[str, Any]:
    """What the node needs: the settings that were given, and those that were found."""
    parameters = given | {name: value for name, value in diagnosis.cure.items() if name in SETTING_NAMES}
    if args.calibration:
        parameters["calibration"] = os.path.abspath(os.path.expanduser(args.calibration))
    return {name: list(value) if isinstance(value, tuple) else value for name, value in parameters.items()}


def _advice(diagnosis: Diagnosis, command: str | None, parameters: dict[str, Any]) -> Iterator[str]:
    if command:
        left = ", ".join(diagnosis.remaining)
        outcome = f"these are left: {left}" if left else "no finding is left"
        yield f"\nChecked again as below, {outcome}. The figures above are from that run."
        yield f"  {command}"
    if not parameters:
        return
    for place, text in (
        ("a launch file", summary.launch_line(parameters)),
        ("a parameter file", summary.parameter_file(parameters)),
    ):
        yield f"\nFor {place}:\n{textwrap.indent(text, '  ')}"


def _document(
    name: str, sources: dict[str, str], diagnosis: Diagnosis, parameters: dict[str, Any]
) -> dict[str, Any]:
    return {
        "version": JSON_VERSION,
        "input": name,
        "sources": sources,
        **asdict(diagnosis.health),
        "findings": [asdict(finding) for finding in diagnosis.findings],
        "parameters": parameters,
        "remaining": diagnosis.remaining,
        "tested": diagnosis.tested,
        "not_shown": diagnosis.untested,
    }
