"""`attitude noise`: a recording at rest in, its noise figures, Kalibr's file and a plot out."""

import argparse
import os

from ..calibration.noise import COLUMNS
from ..errors import InputError
from ..estimation.calibration import CORRECTING, noise_of
from ..estimation.settings import Settings
from ..figures import printable
from ..files import check_report, check_writable, refuse_overwrite
from ..report import noise as report
from . import options, source
from .streams import say

HELP = (
    "Measure the gyro's and the accelerometer's noise density, bias instability and random walk, by the "
    "Allan deviation of a recording at rest. A minute shows the density; the others take hours. "
    "Exits 1 if the sensor was not still for long enough, or shows no noise."
)
EXIT_REFUSED = 1
LIVE_SECONDS = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_arguments(parser, f"{LIVE_SECONDS:g}")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the figures as Kalibr's imu.yaml")
    parser.add_argument("--report", metavar="PAGE", help="write an HTML page with the Allan deviation")
    options.add_reader_arguments(parser)
    options.add_settings_arguments(parser, CORRECTING, "sensors")


def run(args: argparse.Namespace) -> int:
    given = options.settings(args, CORRECTING)
    args.no_mag, args.mag_topic = True, None
    with source.open_input(args, LIVE_SECONDS) as recording:
        _check_outputs(args, [*map(str, recording.files), args.calibration or ""])
        held = [source.listen(recording)] if source.is_live(args) else None
        settings = Settings.checked(**{**recording.settings, **given})
        noise = noise_of(lambda: held or recording.chunks(), settings, args.start)
    options.print_findings(recording.findings)
    if noise.terms:
        print(printable(f"{args.input}: " + "\n".join(report.noise_lines(noise))))
        print("", *report.node_lines(noise), "", sep="\n", flush=True)
    for note in report.noise_notes(noise):
        say(note)
    if args.report and noise.terms:
        report.write_noise_page(args.report, noise, args.input)
        print(printable(f"Wrote the plot to {args.report}."))
    if noise.terms.keys() != COLUMNS.keys():
        if args.output:
            say(f"Nothing was written to {args.output}.")
        return EXIT_REFUSED
    if args.output:
        report.write_kalibr(args.output, noise, recording.imu_topic)
        print(printable(f"Wrote Kalibr's figures to {args.output}."))
    return 0


def _check_outputs(args: argparse.Namespace, inputs: list[str]) -> None:
    """First, as hours of samples take minutes to read."""
    outputs = [output for output in (args.output, args.report) if output]
    if len(set(map(os.path.realpath, outputs))) < len(outputs):
        raise InputError("--output and --report name one file. Give each its own.")
    for output in outputs:
        refuse_overwrite(output, *inputs)
        check_writable(output)
    if args.report:
        check_report(args.report)
    if args.output:
        report.check_kalibr_output(args.output)
