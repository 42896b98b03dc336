"""`attitude view`: a board, a topic or a recording, live in a browser."""

import argparse
import os
import re
import signal
import sys
import threading
import time
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from types import FrameType

from ..errors import InputError
from ..files import refuse_overwrite
from ..link.port import REPL_BAUD
from ..optional import require
from ..recordings import open_recording
from ..recordings.base import MissingOption, ReadOptions, Recording
from ..view.board import Board
from ..view.filtered import FRAME, Playback, Setup, Topic
from ..view.saving import DEFAULT_NAME, CalibrationFile
from ..view.server import USUAL_PORT, serving
from ..view.source import Source
from ..view.viewer import Viewer
from . import advice, options, source
from .streams import say

HELP = (
    "Watch a sensor move, see its faults as they come, and calibrate it, on a page that only this computer "
    "can open. It runs until Ctrl-C, and waits for a board or a topic that is away."
)
# A port's name, even while nothing is plugged in.
_PORT = re.compile(r"/dev/(tty|cu\.|serial|rfcomm).*|/dev/[^/]+|COM\d+")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    chosen = parser.add_mutually_exclusive_group()
    chosen.add_argument(
        "input",
        metavar="SOURCE",
        nargs="?",
        help="a board's serial port, a topic such as /imu/data_raw, or a recording (default: find a board)",
    )
    chosen.add_argument("--port", help="a board's serial port, whatever its name looks like")
    parser.add_argument(
        "--baud", type=int, default=REPL_BAUD, help="the speed of a UART (default: %(default)s)"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help=f"the calibration file to use and update (default: a new {DEFAULT_NAME}; for a board, none)",
    )
    parser.add_argument(
        "--http-port",
        type=_tcp_port,
        metavar="N",
        help=f"the port that serves the page (default: {USUAL_PORT}, or any free one)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    options.add_reader_arguments(parser)
    options.add_settings_arguments(parser)
    options.add_parameter_file_arguments(parser)
    parser.set_defaults(live=False, auto=False)


def run(args: argparse.Namespace) -> int:
    with ExitStack() as stack:
        chosen = _open(args, stack)
        stack.enter_context(suppress(KeyboardInterrupt))  # the normal way to end
        stop = stack.enter_context(_noting_ctrl_c())
        address = stack.enter_context(serving(Viewer(chosen, say), args.http_port))
        print(f"Open {address} in a browser. Ctrl-C ends it.", flush=True)
        # With no desktop, a text browser would take over the terminal.
        desktop = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
        if desktop and not args.no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        chosen.run(stop)
    return 0


def _open(args: argparse.Namespace, stack: ExitStack) -> Source:
    robot = options.robot(args)
    read_options = robot.read_options(options.read_options(args))
    if args.input is None or _is_port(args.input):
        settings = options.settings(args)
        calibration = settings.pop("calibration", None)
        if settings or args.params or read_options != ReadOptions():
            raise InputError(
                "A board runs its own filter, so flags for topics, tables and the filter do not apply. "
                "Change its settings with `attitude flash --set`."
            )
        require("serial")
        file = CalibrationFile(args.output) if args.output else None
        return Board(args.port or args.input, args.baud, calibration, file, say)
    for note in robot.notes:
        say(note)
    setup = Setup(robot, advice.request_of(args), args.output)
    if source.is_live(args):
        return Topic(_listener(args.input, read_options), time.time_ns(), setup, say)
    try:
        recording = stack.enter_context(open_recording(args.input, read_options))
    except MissingOption as error:
        advice.missing_options(args, args.input, error)
        raise
    first = next(recording.chunks())  # a file that cannot be read is refused here, not on the page
    refuse_overwrite(args.output or "", *recording.files)
    return Playback(recording, int(first.stamp_ns[0]), setup, say)


def _is_port(name: str) -> bool:
    return Path(name).is_char_device() or (bool(_PORT.fullmatch(name)) and not os.path.exists(name))


def _listener(topic: str, read_options: ReadOptions) -> Recording:
    try:
        require("rclpy")
    except InputError as error:
        raise InputError(f"There is no file {topic}, so it is taken for a live topic. {error}") from None
    from ..ros.listen import LiveRecording

    recording = LiveRecording(replace(read_options, imu_topic=topic))
    recording.chunk_ns = round(FRAME * 1e9)
    return recording


@contextmanager
def _noting_ctrl_c() -> Iterator[threading.Event]:
    """A topic's listener takes Ctrl-C for the end of its stream, which we would then open again."""
    stop = threading.Event()

    def interrupt(number: int, frame: FrameType | None) -> None:
        stop.set()
        if callable(before):
            before(number, frame)

    before = signal.getsignal(signal.SIGINT)
    if callable(before):
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)


def _tcp_port(text: str) -> int:
    if not text.isdecimal() or int(text) > 0xFFFF:
        raise argparse.ArgumentTypeError(f"use a number up to 65535, or 0 for any free port, not {text!r}")
    return int(text)
