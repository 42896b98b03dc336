"""`attitude check`: what is wrong with a recording or a live topic, and the settings that cure it."""

import argparse
import json
import os
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ..diagnosis.cures import Diagnosis, diagnose
from ..estimation.estimate import estimate_samples
from ..estimation.settings import Settings
from ..files import refuse_overwrite
from ..report import summary, write_report
from . import options, source
from .main import printable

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
    options.add_reader_arguments(parser)
    options.add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    given = options.settings(args)
    with source.open_input(args, LIVE_SECONDS) as recording:
        if args.report:
            refuse_overwrite(args.report, *recording.files, args.calibration or "")
        held = source.listen(recording) if source.is_live(args) else recording.read() if args.report else None
        diagnosis = diagnose(recording, given, held)
        if args.report and held is not None:
            settings = {**recording.settings, **given}
            estimate = estimate_samples(held, **settings)
            write_report(
                args.report, held, estimate, diagnosis.findings, args.input, Settings.checked(**settings)
            )
    parameters = _parameters(args, given, diagnosis)
    if args.json:
        print(json.dumps(_document(args.input, recording.sources, diagnosis, parameters), indent=2))
    else:
        rows = [*recording.sources.items(), *summary.measurements(diagnosis.health)]
        lines = [args.input, *(f"  {label.lower():12} {text}" for label, text in rows)]
        print(printable("\n".join(lines)), "", summary.verdict(diagnosis.findings), sep="\n", flush=True)
        options.print_findings(diagnosis.findings, "\n")
        if diagnosis.cure:
            print(printable("\n".join(_advice(diagnosis, parameters))))
    return EXIT_FINDINGS if diagnosis.findings else 0


def _parameters(args: argparse.Namespace, given: dict[str, Any], diagnosis: Diagnosis) -> dict[str, Any]:
    """What the node needs: the settings that were given, and those that were found."""
    parameters = {**given, **diagnosis.cure}
    if args.calibration:
        parameters["calibration"] = os.path.abspath(os.path.expanduser(args.calibration))
    return {name: list(value) if isinstance(value, tuple) else value for name, value in parameters.items()}


def _advice(diagnosis: Diagnosis, parameters: dict[str, Any]) -> Iterator[str]:
    left = (
        f"these are left: {', '.join(diagnosis.remaining)}" if diagnosis.remaining else "no finding is left"
    )
    yield f"\nChecked again with the settings below, {left}. The figures above were measured with them."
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
    }
