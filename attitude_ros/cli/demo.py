"""`attitude demo`"""

import argparse

from ..estimation.settings import Setting
from . import options

HELP = (
    "Run attitude_node, a simulated IMU and a listener as three processes over DDS, and print the attitude "
    "beside the truth. Nothing leaves this machine."
)

_SECONDS = Setting("seconds", "float", 12.0, "How long the IMU runs.", "s", (1.0, 3600.0))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings_arguments(parser, [_SECONDS], "simulation")


def run(args: argparse.Namespace) -> int:
    from ..ros.demo import run_demo

    return run_demo(_SECONDS.check(args.seconds))
