"""`attitude flash`: installs the firmware on a board."""

import argparse
import shlex

from ..link.board_settings import changes_from
from ..link.install import describe_sensor, install
from ..link.port import find_port
from ..link.repl import BoardError, open_repl
from .streams import say

HELP = (
    "Install the firmware on a MicroPython board, and report the chips that it finds. The board keeps its "
    "settings, and a main.py of your own is backed up. Exits 1 if the firmware finds no IMU."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the board's serial port (default: find it)")
    parser.add_argument(
        "--calibration",
        metavar="FILE",
        help="store a file that `attitude calibrate` wrote; the board keeps its calibration of other sensors",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="store one of the board's settings, such as sda=6; NAME= restores its default; may be repeated",
    )
    parser.add_argument("--keep-main", action="store_true", help="install the library alone, not our main.py")
    parser.add_argument("--no-native", action="store_true", help="run the filter as Python, not as C")


def run(args: argparse.Namespace) -> int:
    settings = changes_from(args.set, args.calibration)
    device = args.port or find_port(accept_adapter=True)
    say(f"Connecting to {device}")
    with open_repl(device) as repl:
        install(repl, say, settings=settings, native=not args.no_native, main=not args.keep_main)
        try:
            print(f"Found {describe_sensor(repl, say, streaming=not args.keep_main)}")
        except BoardError as error:
            say(f"The firmware is installed, but cannot start: {error}")
            return 1
    if not args.keep_main:
        say(f"To see it move, run: attitude view {shlex.quote(device)}")
    return 0
