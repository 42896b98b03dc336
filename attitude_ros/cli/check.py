"""`attitude check`: what is wrong with a recording or a live topic, and the settings that cure it."""

import argparse
import json
import textwrap
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import Any

from ..diagnosis.cures import check
from ..diagnosis.health import Health
from ..diagnosis.rereading import Held, reread
from ..estimation.findings import Diagnosis
from ..estimation.stream import Stream
from ..figures import printable
from ..files import check_report, refuse_overwrite
from ..interface.presentation import OUTPUT_SETTINGS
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
    options.add_parameter_file_arguments(parser)
    options.add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    args = options.with_parameter_file(args)
    with ExitStack() as stack:
        try:
            recording = stack.enter_context(source.open_input(args, LIVE_SECONDS))
        except MissingOption as error:
            args = advice.assuming(args, advice.missing_options(args, args.input, error))
            recording = stack.enter_context(source.open_input(args, LIVE_SECONDS))
        if args.report:
            refuse_overwrite(args.report, *recording.files, *advice.protected(args))
            check_report(args.report)
        if source.is_live(args):
            recording = Held(recording, source.listen(recording))
        checked = check(recording, advice.settings_for(args, recording))
        if args.auto and checked.certain:
            args = advice.assuming(args, checked.certain)
            recording = stack.enter_context(reread(recording, checked.certain))
            checked = check(recording, advice.settings_for(args, recording))
        diagnosis = replace(checked.diagnosis, request=advice.request_of(args))
        if args.report:
            _write_report(args, recording, diagnosis, checked.health)
    if args.auto:
        advice.print_assumed(diagnosis.request.assumed)
    if args.json:
        print(json.dumps(_document(args.input, diagnosis, checked.health), indent=2))
    else:
        _print(args.input, diagnosis, checked.health)
    return EXIT_FINDINGS if diagnosis.findings else 0


def _write_report(
    args: argparse.Namespace, recording: Recording, diagnosis: Diagnosis, health: Health
) -> None:
    stream = Stream(**advice.settings_for(args, recording))
    report = ReportWriter(stream.settings, options.settings(args, OUTPUT_SETTINGS))
    for samples in recording.chunks():
        report.add(samples, stream.run(samples))
    report.write(args.report, diagnosis, args.input, recording.start, health)


def _print(name: str, diagnosis: Diagnosis, health: Health) -> None:
    rows = [*diagnosis.sources.items(), *summary.measurements(health), *summary.scope(diagnosis)]
    lines = [name, *(f"  {label.lower():12} {text}" for label, text in rows), "", diagnosis.verdict]
    print(printable("\n".join(lines)), flush=True)
    options.print_findings(diagnosis.findings, "\n")
    for caption, text in summary.cures(diagnosis, measured=True):
        print(printable(f"\n{caption}\n{textwrap.indent(text, '  ')}"))


def _document(name: str, diagnosis: Diagnosis, health: Health) -> dict[str, Any]:
    return {
        "version": JSON_VERSION,
        "input": name,
        "sources": diagnosis.sources,
        **asdict(health),
        "findings": [asdict(finding) for finding in diagnosis.findings],
        "parameters": diagnosis.parameters,
        "remaining": diagnosis.remaining,
        "tested": diagnosis.tested,
        "not_shown": diagnosis.untested,
        "assumed": diagnosis.request.assumed,
        "command": diagnosis.command,
        "verdict": diagnosis.verdict,
    }
