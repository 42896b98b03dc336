"""`attitude demo`"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..estimation.settings import Setting
from ..figures import printable
from ..files import atomic_write, naming_errors
from ..interface.frames import DEFAULT_IMU_FRAME
from ..samples import Samples
from ..simulation import simulator
from . import options

HELP = (
    "Run attitude_node, a simulated IMU and a listener as three processes over DDS, and print the attitude "
    "beside the truth. Nothing leaves this machine."
)

_SECONDS = Setting(
    "seconds", "float", 12.0, "How long the IMU runs. For --bags, the default is 180.", "s", (1.0, 3600.0)
)
_BAG_SECONDS = 180.0
_BAG_START = 1.7e9  # s; a stamp of zero would read as one that was never set


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bags", metavar="DIR", help="only write three simulated bags into this folder, which needs no ROS"
    )
    options.add_settings_arguments(parser, [_SECONDS], "simulation")


def run(args: argparse.Namespace) -> int:
    seconds = _SECONDS.check(args.seconds)
    if args.bags is not None:
        _write_bags(Path(args.bags), _BAG_SECONDS if args.seconds is None else seconds)
        return 0
    from ..ros.demo import run_demo

    return run_demo(seconds)


def _write_bags(folder: Path, seconds: float) -> None:
    """Each has the node's input topics alone, and the truth as the IMU's own orientation."""
    from ..recordings.bags.sinks import open_sink
    from ..recordings.bags.writer import MadeInput

    def simulated(motion: simulator.Motion, mag: bool = False) -> Samples:
        samples = simulator.simulate(motion, seconds, sensor=simulator.CONSUMER, mag=mag)
        return replace(samples, stamp_ns=samples.stamp_ns + int(_BAG_START * 1e9))

    in_hand = simulated(simulator.with_pauses(simulator.tumble(), still=3.0, moving=7.0), mag=True)
    bags = {
        "car.mcap": ("a car on a hilly road, with its speed", simulated(simulator.car())),
        "degrees.mcap": ("an IMU whose driver gives deg/s", replace(in_hand, gyro=np.degrees(in_hand.gyro))),
        "hand.mcap": ("an IMU with a compass, turned by hand", in_hand),
    }
    with naming_errors(folder):
        folder.mkdir(exist_ok=True)
    for name, (content, samples) in bags.items():
        with atomic_write(folder / name, lambda old: False) as draft, open_sink(draft, "mcap", {}) as sink:
            for _ in MadeInput(sink, DEFAULT_IMU_FRAME).rows(samples):
                pass
        print(printable(f"Wrote {folder / name}: {seconds:g} s of {content}."))
