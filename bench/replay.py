"""Replay at scale: its speed against merely deserialising the same bag, and its memory as the bag grows.

Each figure is of a whole process, start-up included. The ten-hour bag takes 3 GB of the temporary folder.
"""

import argparse
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from attitude_ros.messages import cdr
from attitude_ros.simulation import simulator
from test.rigs.recordings import START_NS, store

RATE = 200  # Hz
PIECE = 600  # s simulated at a time
ROUNDS = 3

REPLAY = "from attitude_ros.cli.main import main; assert main(['replay', *sys.argv[1:]]) == 0"
DESERIALISE = """
from pathlib import Path
from rosbags.highlevel import AnyReader
with AnyReader([Path(sys.argv[1])]) as reader:
    for connection, _, data in reader.messages():
        reader.deserialize(data, connection.msgtype)
"""
# A child's own count of its peak; the one that its parent is told includes the parent's memory.
PEAK = "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"


class Cost(NamedTuple):
    wall: float  # s
    cpu: float  # s
    peak: float  # MiB


def write_bag(path: Path, hours: float) -> int:
    """A tumbling consumer IMU on one topic. Returns the number of messages."""
    template, count = cdr.stamped("imu_link", cdr.IMU_VALUES), 0
    with Writer(path, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        connection = writer.add_connection("/imu/data_raw", "sensor_msgs/msg/Imu", typestore=store())
        for start in range(0, round(3600 * hours), PIECE):
            samples = simulator.simulate(
                simulator.tumble(), PIECE, rate=RATE, sensor=simulator.CONSUMER, start=start
            )
            samples = samples[: PIECE * RATE]
            values = np.zeros((len(samples), cdr.IMU_VALUES))
            values[:, cdr.IMU_GYRO], values[:, cdr.IMU_ACCEL] = samples.gyro, samples.accel
            stamps = START_NS + samples.stamp_ns
            for stamp, data in zip(stamps.tolist(), template.pack_many(stamps, values), strict=True):
                writer.write(connection, stamp, data.data)
            count += len(samples)
    return count


def measure(script: str, *arguments: object) -> Cost:
    def children_cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    wall, cpu = time.perf_counter(), children_cpu()
    command = [sys.executable, "-c", f"import sys\n{script}\n{PEAK}", *map(str, arguments)]
    # An installed package has its bytecode, as rosbags has here.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    printed = subprocess.check_output(command, env=environment)
    return Cost(time.perf_counter() - wall, children_cpu() - cpu, int(printed.split()[-1]) / 1024)


def show(job: str, hours: float, messages: int, cost: Cost) -> None:
    print(
        f"{job:32} {hours:5g} {cost.wall:8.1f} {cost.cpu:7.1f} {messages / cost.cpu:12,.0f} {cost.peak:9.0f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, nargs=2, default=(1.0, 10.0), metavar=("SHORT", "LONG"))
    short, long = parser.parse_args().hours
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}; Imu at {RATE} Hz"
    )
    print(f"{'':32} {'hours':>5} {'wall, s':>8} {'CPU, s':>7} {'for a CPU s':>12} {'peak, MiB':>9}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        bag, messages = folder / "short", write_bag(folder / "short", short)
        rounds = [
            (measure(DESERIALISE, bag), measure(REPLAY, bag, "-o", folder / "out.csv")) for _ in range(ROUNDS)
        ]
        theirs, ours = (min(costs, key=lambda cost: cost.cpu) for costs in zip(*rounds, strict=True))
        show("rosbags, only deserialising", short, messages, theirs)
        show("replay, MCAP to CSV", short, messages, ours)
        show(
            "replay, CSV to CSV",
            short,
            messages,
            measure(REPLAY, folder / "out.csv", "-o", folder / "again.csv"),
        )
        two = measure(REPLAY, bag, bag, "-o", folder / "both")
        messages_long = write_bag(folder / "long", long)
        longer = measure(REPLAY, folder / "long", "-o", os.devnull)
        show("replay, MCAP to CSV (discarded)", long, messages_long, longer)
    print(f"MCAP to CSV is {theirs.cpu / ours.cpu:.2f}× as fast as deserialising (target: 3×).")
    print(f"{long:g} hours take {longer.peak / ours.peak:.2f}× the memory of {short:g}.")
    print(f"Two recordings in one command take {two.wall / ours.wall:.2f}× the time of one.")


if __name__ == "__main__":
    main()
