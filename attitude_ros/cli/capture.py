"""`attitude capture`: a board's stream in; a CSV file or a bag out."""

import argparse
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError
from ..estimation.findings import counted
from ..link.capture import Capture
from ..link.connection import Connection
from ..link.decoder import Decoder
from ..link.port import REPL_BAUD, find_port
from ..recordings.live import open_live
from . import options
from .streams import say

HELP = (
    "Record a board's raw samples and its attitude until Ctrl-C, in a form that replay, check and calibrate "
    "read. If the board fails or the disk fills, what came is kept and the exit status is 1."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="a .csv, .tsv, .mcap, .db3 or .bag file, a name with no extension for a ROS 2 bag folder, "
        "or - for CSV on standard output",
    )
    parser.add_argument("--port", help="the board's serial port (default: find it)")
    parser.add_argument("--samples", type=_positive, metavar="N", help="stop after this many")
    parser.add_argument(
        "--baud", type=_positive, default=REPL_BAUD, help="the speed of a UART (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> int:
    device = args.port or find_port(accept_adapter=True)
    decoder = Decoder()
    written = 0
    with Connection(device, args.baud, decoder) as connection, _stop_on_signal() as stop:
        capture = Capture(connection, decoder)
        try:
            with open_live(args.output) as write:
                say(f"Recording from {device}. Ctrl-C stops.")
                for samples, estimate in capture.chunks(args.samples, stop):
                    write(samples, estimate)
                    written += len(samples)
        except InputError as error:
            capture.failure = error
    if not written:
        raise capture.failure or InputError("Stopped before any sample came, so nothing was written.")
    say(f"Wrote {counted(written, 'sample')} to {args.output}: {capture.sensor}")
    options.print_findings(list(capture.faults.findings()))
    if capture.failure:
        say(f"The capture ended early. {capture.failure}")
    return 1 if capture.failure else 0


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"use a whole number above 0, not {text!r}")
    return int(text)


@contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    """Here Ctrl-C is the normal way to end, and must not discard the output."""
    stop = threading.Event()
    endings = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as under nohup
        endings.append(signal.SIGHUP)
    before = {each: signal.signal(each, lambda *_: stop.set()) for each in endings}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
