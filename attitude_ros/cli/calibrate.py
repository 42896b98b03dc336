"""`attitude calibrate`: a recording or a live topic in, a calibration file out."""

import argparse
import os
import shutil
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from ..calibration.file import Calibration
from ..calibration.support import Fit
from ..errors import InputError
from ..estimation.calibration import READING, fit_sensors
from ..estimation.configure import SENSORS
from ..estimation.settings import Settings
from ..figures import printable
from ..files import atomic_write, check_writable, is_stream, refuse_overwrite, unused_name
from ..samples import Samples
from . import options, source
from .streams import say

HELP = (
    "Fit the gyro's bias (leave it still for 5 s), the accelerometer's offset and scale (rest it on each of "
    "its six sides for 3 s), the gyro's scale and axes (from the turns between those sides) and the "
    "magnetometer's hard and soft iron (turn it every way, or drive a ground robot in circles). "
    "Writes the fits that the data supports, and exits 1 if there is none."
)
EXIT_REFUSED = 1
LIVE_SECONDS = 600.0

Fits = dict[str, Fit]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_arguments(parser, f"until every sensor is covered, or {LIVE_SECONDS:g}")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help="the YAML file; if it exists, it keeps its comments and all that is not fitted now",
    )
    parser.add_argument(
        "--only",
        metavar="SENSORS",
        type=_sensors,
        help=f"fit these of {','.join(SENSORS)}, and write nothing unless the data supports them all",
    )
    options.add_reader_arguments(parser)
    options.add_settings_arguments(parser, READING, "sensors")


def run(args: argparse.Namespace) -> int:
    given = options.settings(args, READING)
    if not 0.0 <= args.start < args.end:
        raise InputError("--start and --end are seconds from the first sample, and --end must be the later.")
    # The fit cuts the span itself, so that the times which it names count from the first sample.
    whole = argparse.Namespace(**vars(args) | {"start": 0.0, "end": float("inf")})
    with source.open_input(whole, LIVE_SECONDS) as recording:
        refuse_overwrite(args.output, *recording.files)
        earlier = _earlier(args.output)

        def fit(samples: Samples) -> Fits:
            fits = fit_sensors(
                samples, Settings.checked(**{**recording.settings, **given}), args.start, args.end
            )
            present = [name for name in SENSORS if getattr(samples, name) is not None]
            return {name: fits[name] for name in args.only or present}

        if source.is_live(args):
            with ThreadPoolExecutor(1) as worker:
                samples = source.listen(recording, _Progress(worker, fit).is_enough)
        else:
            samples = recording.read()
        fits = fit(samples)
    options.print_findings(recording.findings)
    return _conclude(fits, earlier, args.output, every=args.only is not None)


def _conclude(fits: Fits, earlier: Calibration, output: str, every: bool) -> int:
    for name, fit in fits.items():
        print(f"{name}: {'fitted' if fit.values else 'NOT fitted'}", *fit.lines, sep="\n  ", flush=True)
    fitted = [name for name, fit in fits.items() if fit.values]
    refused = [name for name in fits if name not in fitted]
    if not fitted or (every and refused):
        say(f"Nothing was written: the data supports no fit of {', '.join(refused)}.")
        return EXIT_REFUSED
    values = {key: value for fit in fits.values() for key, value in fit.values.items()}
    calibration = replace(earlier, **values)
    if calibration != earlier and set(fitted) & set(earlier.sensors):  # its data may be gone
        with atomic_write(backup := unused_name(Path(output))) as draft:
            shutil.copyfile(output, draft)
        say(f"The earlier {output} is kept as {backup}.")
    calibration.save(output)
    kept = [name for name in earlier.sensors if name not in fitted]
    if "gyro" in fitted and "gyro_matrix" not in values and earlier.scales_gyro:
        kept.append("gyro's scale")
    also = f", and kept its {', '.join(kept)}" if kept else ""
    print(printable(f"Wrote {', '.join(fitted)} to {output}{also}."))
    print("Give it to the node as the parameter `calibration`, or to replay and flash as --calibration.")
    return 0


def _earlier(output: str) -> Calibration:
    """What the file holds now. Checked first, so that no one turns a robot about for nothing."""
    if os.path.isdir(output) or not os.path.isdir(os.path.dirname(output) or "."):
        raise InputError(f"Cannot write {output}. Name a file in a folder that exists.")
    check_writable(output)
    if is_stream(output) or not os.path.isfile(output) or not os.path.getsize(output):
        return Calibration()
    try:
        return Calibration.load(output)
    except InputError as error:
        raise InputError(f"{error} It is left as it is: remove it, or choose another output.") from None


def _sensors(text: str) -> list[str]:
    names = text.lower().replace(",", " ").split()
    if not names or not set(names) <= set(SENSORS):
        raise argparse.ArgumentTypeError(f"choose from {','.join(SENSORS)}")
    return names


class _Progress:
    """Shows what is still missing. It fits in another thread, so that no sample is lost meanwhile."""

    def __init__(self, worker: ThreadPoolExecutor, fit: Callable[[Samples], Fits]) -> None:
        self._worker = worker
        self._fit = fit
        self._pending: Future[Fits] | None = None
        self._shown: list[str] = []

    def is_enough(self, chunks: list[Samples]) -> bool:
        if self._pending:
            if not self._pending.done():
                return False
            fits = self._pending.result()
            self._show([f"{name:6}{'done' if fit.complete else fit.progress}" for name, fit in fits.items()])
            if all(fit.complete for fit in fits.values()):
                return True
        self._pending = self._worker.submit(self._fit, Samples.concatenate(chunks))
        return False

    def _show(self, lines: list[str]) -> None:
        """A terminal's lines are rewritten in place. A log gets those that changed."""
        if sys.stderr.isatty():
            width = shutil.get_terminal_size().columns - 1
            text = "\033[F" * len(self._shown) + "".join(f"{line[:width]}\033[K\n" for line in lines)
        else:
            text = "".join(f"{line}\n" for line in lines if line not in self._shown)
        print(text, end="", file=sys.stderr, flush=True)
        self._shown = lines
