"""The INPUT of `check` and `calibrate`: a recording, or a live topic."""

import argparse
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ..errors import InputError
from ..estimation.settings import Setting
from ..optional import require
from ..recordings import open_recording
from ..recordings.base import Recording
from ..samples import Samples
from . import options
from .streams import say

# The longest that we listen. Live samples are held in memory, and an hour at 1 kHz takes 300 MB.
MAX_SECONDS = 3600.0
_SECONDS = Setting("seconds", "float", None, "", "s", (0.1, MAX_SECONDS))
_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def add_arguments(parser: argparse.ArgumentParser, listens: str) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="anything that `attitude replay` reads, or a topic such as /imu/data_raw",
    )
    group = parser.add_argument_group("live topics")
    group.add_argument("--live", action="store_true", help="INPUT is a topic, even if it looks like a path")
    group.add_argument("--seconds", type=float, metavar="S", help=f"how long to listen (default: {listens})")


def is_live(args: argparse.Namespace) -> bool:
    """A topic's name has a slash, and unlike a mistyped file's, it leads into no folder."""
    folder, slash, _ = args.input.rpartition("/")
    looks_live = slash and _TOPIC.fullmatch(args.input) and not os.path.isdir(folder)
    return bool(args.live or (looks_live and not os.path.lexists(args.input)))


def open_input(args: argparse.Namespace, default_seconds: float) -> Recording:
    read_options = options.read_options(args)
    if not is_live(args):
        if args.seconds is not None:
            raise InputError(
                f"--seconds is for live topics, and {args.input} is taken for a file. See --live."
            )
        return open_recording(args.input, read_options)
    if not _TOPIC.fullmatch(args.input):
        raise InputError(f"{args.input!r} is not a topic's name. Give one such as /imu/data_raw.")
    seconds = _SECONDS.check(args.seconds) or default_seconds
    try:
        require("rclpy")
    except InputError as error:
        raise InputError(f"There is no file {args.input}, so it is taken for a live topic. {error}") from None
    from ..ros.listen import LiveRecording

    say(f"Listening to the topic {args.input} for up to {seconds:g} s. Ctrl-C ends it.")
    return LiveRecording(replace(read_options, imu_topic=args.input), seconds)


def listen(
    recording: Recording, is_enough: Callable[[list[Samples]], bool] = lambda chunks: False
) -> Samples:
    """What comes until the time is up, the user presses Ctrl-C, or the chunks so far are enough."""
    chunks: list[Samples] = []
    with suppress(KeyboardInterrupt):
        for chunk in recording.chunks():
            chunks.append(chunk)
            if is_enough(chunks):
                break
    if not chunks:
        raise KeyboardInterrupt
    return Samples.concatenate(chunks)
