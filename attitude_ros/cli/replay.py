"""`attitude replay`: recordings in; bags, CSV, reports or summaries out."""

import argparse
import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any

from ..diagnosis.cures import Reviewer, check
from ..errors import InputError
from ..estimation.settings import Settings
from ..figures import printable
from ..interface.presentation import OUTPUT_SETTINGS
from ..optional import available, require
from ..recordings import open_recording
from ..recordings.base import MissingOption
from ..recordings.batch import FORMATS, in_parallel, plan
from ..recordings.replay import Job, Summary, replay
from ..recordings.writing import STANDARD_OUTPUT, is_bag_folder
from . import advice, options
from .main import EXIT_BAD_INPUT
from .streams import say

if TYPE_CHECKING:
    from ..report import ReportWriter

HELP = (
    "Estimate the attitude over a recording: a ROS 2 or ROS 1 bag, a PX4 log, or tables as a file, a folder "
    "or a zip. With no -o, it only prints a summary."
)
# base_frame is a flag of the readers too.
_OUTPUT_FLAGS = [setting for setting in OUTPUT_SETTINGS if setting.name != "base_frame"]
_BAR_DELAY = 0.5  # s; a short replay shows none


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help="a recording, or several to replay side by side"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="a .csv, .tsv, .mcap, .db3 or .bag file, a name with no extension for a ROS 2 bag folder, "
        "or - for CSV on standard output; with several inputs, a folder",
    )
    parser.add_argument(
        "--format",
        choices=FORMATS,
        help="the format if OUT has no extension (default: a bag like the input, or CSV for several)",
    )
    parser.add_argument(
        "--report", metavar="PAGE", help="write an HTML report; with several inputs, a folder"
    )
    parser.add_argument("--smooth", action="store_true", help="use later samples too, in a backward pass")
    advice.add_arguments(parser)
    options.add_reader_arguments(parser)
    options.add_parameter_file_arguments(parser)
    options.add_settings_arguments(parser)
    options.add_settings_arguments(parser, _OUTPUT_FLAGS, "outputs")


def run(args: argparse.Namespace) -> int:
    if args.report:
        require("plotly")  # before a long replay, not after it
    args = options.with_parameter_file(args)
    template = Job(
        read_options=options.read_options(args),
        settings=options.settings(args),
        output_options=options.settings(args, OUTPUT_SETTINGS),
        smooth=args.smooth,
        format=args.format,
        reviewer=Reviewer,
        report_writer=_report_writer,
    )
    protected = advice.protected(args)
    jobs = [_completed(args, job) for job in plan(template, args.inputs, args.output, args.report, protected)]
    if len(jobs) > 1:
        return _run_many([_assumed_if_read(args, job) for job in jobs] if args.auto else jobs)
    job = _assumed(args, jobs[0]) if args.auto else jobs[0]
    try:
        with _progress_bar() as show:
            summary = replay(job, show)
    except MissingOption as error:
        advice.missing_options(args, job.input, error)
        raise
    _print(job, summary)
    if command := summary.diagnosis.command:
        say(f"\nRun:\n  {command}")
    return 0


def _completed(args: argparse.Namespace, job: Job) -> Job:
    """With the command that would run this job again and alone, and with any parameter file."""
    request = advice.request_of(args)
    if len(args.inputs) > 1:
        others = set(args.inputs) - {job.input}
        paths = {name: path for name, path in (("output", job.output), ("report", job.report)) if path}
        request = request.changed(paths)
        request = replace(request, words=[word for word in request.words if word not in others])
    if job.output and is_bag_folder(job.output, job.format):  # which a second run may not replace
        names = (f"{job.output.rstrip(os.sep)}_{number}" for number in count(2))
        request = request.changed({"output": next(name for name in names if not os.path.lexists(name))})
    settings_for = partial(advice.settings_for, args) if args.params else None
    return replace(job, request=request, settings_for=settings_for)


def _assumed(args: argparse.Namespace, job: Job, prefix: str = "") -> Job:
    """The job with what clearly fits its recording."""
    try:
        with open_recording(job.input, job.read_options) as recording:
            cure = check(recording, job.settings).certain
    except MissingOption as error:
        cure = advice.missing_options(args, job.input, error)
    advice.print_assumed(cure, prefix)
    args = advice.assuming(args, cure)
    job = replace(job, read_options=options.read_options(args), settings=options.settings(args))
    return _completed(args, job)


def _assumed_if_read(args: argparse.Namespace, job: Job) -> Job:
    try:
        return _assumed(args, job, f"{job.input}: ")
    except InputError:
        return job  # it fails again in its turn, and stops no other


def _report_writer(settings: Settings, outputs: Mapping[str, Any]) -> "ReportWriter":
    from ..report import ReportWriter  # here, because plotting libraries are slow to load

    return ReportWriter(settings, outputs)


def _run_many(jobs: list[Job]) -> int:
    failed, tqdm = 0, available("tqdm")
    with _progress_bar() as show, closing(in_parallel(jobs)) as results:
        for done, (job, result) in enumerate(results, 1):
            with tqdm.tqdm.external_write_mode() if tqdm else nullcontext():
                if isinstance(result, InputError):
                    say(f"attitude replay: {result}")
                    failed += 1
                else:
                    _print(job, result, f"{job.input}: ")
            show(done / len(jobs))
    if failed:
        say(f"attitude replay: {failed} of {len(jobs)} recordings failed.")
    return EXIT_BAD_INPUT if failed else 0


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], object]]:
    """Yields a function that takes the share done. Only a terminal gets a bar."""
    tqdm = available("tqdm") if sys.stderr.isatty() else None
    if tqdm is None:
        yield lambda share: None
        return
    shape = "{percentage:3.0f}% {bar} {elapsed} gone, {remaining} left"
    with tqdm.tqdm(total=1.0, bar_format=shape, delay=_BAR_DELAY, leave=False) as bar:
        yield lambda share: bar.update(min(share, 1.0) - bar.n)


def _print(job: Job, summary: Summary, prefix: str = "") -> None:
    if job.output != STANDARD_OUTPUT:
        print(printable(job.input))
        for label, text in _describe(job, summary):
            print(printable(f"  {label:10} {text}"), flush=True)
    options.print_findings(summary.diagnosis.findings, prefix)


def _describe(job: Job, summary: Summary) -> Iterator[tuple[str, str]]:
    yield from summary.sources.items()
    span = (
        f" over {summary.seconds:.1f} s, at {(summary.rows - 1) / summary.seconds:.1f} Hz"
        if summary.seconds
        else ""
    )
    yield "samples", f"{summary.rows:,}{span}"
    for label, angles in (("first", summary.first_rpy), ("last", summary.last_rpy)):
        yield (
            label,
            "roll {:.1f}°, pitch {:.1f}°, yaw {:.1f}°".format(
                *(round(math.degrees(a), 1) + 0.0 for a in angles)
            ),
        )
    yield from summary.difference.describe().items()
    yield "findings", ", ".join(finding.code for finding in summary.diagnosis.findings) or "none"
    if job.output:
        yield "wrote", job.output + (f" ({', '.join(summary.topics)})" if summary.topics else "")
    if job.report:
        yield "wrote", job.report
