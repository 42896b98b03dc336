"""The `attitude` command: picks a subcommand, and imports that one alone."""

import argparse
import importlib
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from types import FrameType
from typing import Any

from ..errors import InputError
from ..files import descriptor
from .parser import Parser
from .streams import lasting_streams, say

# Each is a module of this package, with HELP, add_arguments(parser) and run(args).
COMMANDS = {
    "demo": "run the node on a simulated IMU, and print its error against the truth",
    "replay": "estimate the attitude over a recording; write a bag, CSV or a report",
    "play": "publish a recording on ROS topics",
    "check": "find what is wrong with a recording or a live topic",
    "test": "compare recordings with a reference or a baseline, and fail past a limit",
    "view": "watch a board, a topic or a recording move, in a browser",
    "calibrate": "fit a magnetometer, accelerometer and gyro calibration",
    "mount": "find how the IMU is mounted on a robot, from a short drive",
    "noise": "measure an IMU's noise at rest: Allan deviation, and Kalibr's imu.yaml",
    "export-c": "write the filter as one .c and one .h file",
    "flash": "install the firmware on a MicroPython board",
    "capture": "record a board's stream",
}

EXIT_BAD_INPUT = 2
# A shell reports a process that a signal ended as 128 + the signal's number.
EXIT_SIGNALLED = 128
# The flags that name a file to write.
_OUTPUTS = ("output", "report", "json", "junit", "save_baseline")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        with _unwinding_signals(restore=argv is not None), lasting_streams():
            return _run(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        return EXIT_SIGNALLED + signal.SIGINT


def _run(words: list[str]) -> int:
    parser = Parser(
        prog="attitude",
        description="Attitude from an IMU: live in ROS 2, over recordings, and on a microcontroller.",
        epilog="Run `attitude COMMAND --help` for a command's options.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name, summary in COMMANDS.items():
        # An abbreviation that works today would break when a later flag shares its prefix.
        subparser = commands.add_parser(name, help=summary, allow_abbrev=False)
        if words[:1] == [name]:
            command = importlib.import_module(f"{__package__}.{name.replace('-', '_')}")
            subparser.description = command.HELP
            command.add_arguments(subparser)
    args = parser.parse_args(words)
    args.words = words  # so that a cure can be shown as the user's own command, changed
    if args.command is None:
        parser.print_help(sys.stderr)
        return EXIT_BAD_INPUT
    outputs = [getattr(args, name, None) for name in _OUTPUTS]
    taken = any(isinstance(output, str) and descriptor(output) == 1 for output in outputs)
    try:
        with redirect_stdout(sys.stderr if taken else sys.stdout):  # so that no summary gets into the file
            status: int = command.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        return 0  # the reader of the output has seen enough, as in `-o - | head`
    except (InputError, OSError) as error:
        say(f"attitude {args.command}: {error}")
        return EXIT_BAD_INPUT


@contextmanager
def _unwinding_signals(restore: bool) -> Iterator[None]:
    """Unless `restore`, the process is about to exit, and a later signal just ends it, with no traceback."""
    handlers = {signal.SIGTERM: _exit_tidily, signal.SIGHUP: _exit_tidily, signal.SIGINT: _interrupt}
    # A shell's background job goes on ignoring Ctrl-C, and one under nohup a hangup.
    previous = {
        number: signal.signal(number, handler)
        for number, handler in handlers.items()
        if number == signal.SIGTERM
        or signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler)
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler if restore else signal.SIG_DFL)


class _Version(argparse.Action):
    """Looks the version up only when asked, as that takes longer than all the rest of starting."""

    def __call__(self, parser: argparse.ArgumentParser, *unused: Any, **more: Any) -> None:
        from importlib import metadata

        try:
            print(f"attitude {metadata.version('attitude_ros')}")
        except metadata.PackageNotFoundError:
            print("attitude, run from its source and not installed")
        parser.exit()


class _Interrupt(KeyboardInterrupt):
    """Ctrl-C. CPython takes a plain KeyboardInterrupt that passes through `exec` for one that nobody caught,
    and kills the process as it exits. Any import that defines a dataclass runs `exec`.
    """


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise _Interrupt


def _exit_tidily(number: int, frame: FrameType | None) -> None:
    """Unwind, so that half-written output is removed."""
    raise SystemExit(EXIT_SIGNALLED + number)
