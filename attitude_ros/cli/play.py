"""`attitude play`"""

import argparse
from itertools import chain

from ..aids import RECEIVER, SOURCES
from ..estimation.findings import counted
from ..estimation.settings import Setting
from . import options
from .streams import say

HELP = (
    "Publish a recording on the node's input topics: its IMU and magnetometer, the aids that you name, and "
    "its static transforms. Stamps are the recording's own."
)

_SETTINGS = (
    Setting("speed", "float", 1.0, "How fast to play.", "times real time", (0.001, 10_000.0)),
    Setting(
        "wait", "float", 10.0, "The longest to wait for a subscriber before playing.", "s", (0.0, 86_400.0)
    ),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="anything that `attitude replay` reads")
    parser.add_argument("--loop", action="store_true", help="start again at the end, until Ctrl-C")
    parser.add_argument("--clock", action="store_true", help="publish the stamps on /clock, for use_sim_time")
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="ROS's own, such as -r __ns:=/front; put them last",
    )
    options.add_settings_arguments(parser, _SETTINGS, "pace")
    options.add_reader_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ..recordings import open_recording
    from ..ros.main import command_node

    pace = {setting.name: setting.check(getattr(args, setting.name)) for setting in _SETTINGS}
    with (
        open_recording(args.input, options.read_options(args)) as recording,
        command_node("attitude_play", ["--ros-args", *args.ros_args]) as node,
    ):
        from ..ros.player import Player

        chunks = recording.chunks()
        first = next(chunks)
        frames = dict.fromkeys(SOURCES, args.base_frame) | {RECEIVER.name: "map", "imu": recording.frame_id}
        frames["mag"] = recording.mag_frame_id or recording.frame_id
        player = Player(node, first, frames, clock=args.clock)
        player.publish_static(recording.static_transforms)
        if not player.wait_for_subscriber(pace["wait"]):
            say(f"Nothing subscribes to {player.imu.topic} yet. Playing all the same.")
        try:
            rows = player.play(chain([first], chunks), pace["speed"])
            options.print_findings(recording.findings)
            while args.loop:
                player.play(recording.chunks(), pace["speed"])
            player.finish()
            say(f"Played {counted(rows, 'sample')} on {player.imu.topic}.")
        except KeyboardInterrupt:
            pass  # it is how a loop ends, and how a launch file stops us
    return 0
