"""The demo. `run_demo` is the listener, and starts this module again as the node and as the IMU."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .. import geometry
from ..errors import InputError
from ..interface.frames import DEFAULT_IMU_FRAME
from ..messages import cdr
from ..samples import FloatArray, Samples
from ..simulation import simulator
from .loopback import loopback_only, user_namespace_prefix
from .main import attitude_node, command_node

RATE = 100  # Hz
PATIENCE = 30.0  # s, for a process to start on a busy machine
_POLL_NS = 200_000_000
_HEADER = f"\n{'':6}{'imu/data':^24}   {'truth':^24}\n  time" + "    roll   pitch     yaw   " * 2 + "  error"


def run_demo(seconds: float) -> int:
    if prefix := user_namespace_prefix():
        os.execvp(
            prefix[0], [*prefix, sys.executable, "-m", "attitude_ros.cli", "demo", f"--seconds={seconds}"]
        )
    start_ns = time.time_ns()
    truth = _simulate(seconds, start_ns).reference
    assert truth is not None
    errors = []
    with loopback_only(), command_node("listener") as node:
        print("A simulated consumer IMU lies still, then tumbles. Angles are in degrees.", flush=True)
        for stamp_ns, wxyz in _listen(node, seconds, start_ns):
            row = round((stamp_ns - start_ns) * RATE / cdr.NS_PER_S)
            errors.append(float(np.degrees(geometry.quat_distance(wxyz, truth[row]))))
            if len(errors) == 1:
                print(_HEADER)
            if row % (RATE // 2) == 0:
                print(
                    f"{row / RATE:6.1f}{_angles(wxyz)}   {_angles(truth[row])}   {errors[-1]:7.2f}",
                    flush=True,
                )
    if not errors:
        raise InputError("Nothing came on imu/data. The messages above may say why.")
    rms = np.sqrt(np.mean(np.square(errors)))
    print(f"\n{len(errors)} attitudes for {len(truth)} samples.")
    print(f"Error: {rms:.2f}° RMS, {max(errors):.2f}° at worst.")
    return 0


def _simulate(seconds: float, start_ns: int) -> Samples:
    # This seed keeps clear of 90° pitch, where equal attitudes can have quite different angles.
    motion = simulator.after_rest(simulator.tumble(rate=0.8, seed=2), 2.0)
    samples = simulator.simulate(motion, seconds, rate=RATE, sensor=simulator.CONSUMER, mag=True)
    return replace(samples, stamp_ns=samples.stamp_ns + start_ns)


def _listen(node: Any, seconds: float, start_ns: int) -> Iterator[tuple[int, FloatArray]]:
    """The stamp and attitude of each message on imu/data, for as long as the IMU runs."""
    from sensor_msgs.msg import Imu

    from .polling import DEPTH, Inlet

    inlet = Inlet(node, Imu, "imu/data", DEPTH)
    with ExitStack() as processes:
        filter_node = processes.enter_context(_process("node"))
        while filter_node.poll() is None and not node.count_publishers(inlet.topic):
            inlet.wait(_POLL_NS)
        imu = processes.enter_context(_process("imu", str(seconds), str(start_ns)))
        running = True
        while running:
            running = imu.poll() is None and filter_node.poll() is None
            inlet.wait(_POLL_NS)
            for message in inlet.drain():
                stamp, q = message.header.stamp, message.orientation
                yield stamp.sec * cdr.NS_PER_S + stamp.nanosec, np.array([q.w, q.x, q.y, q.z])


@contextmanager
def _process(*arguments: str) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen([sys.executable, "-m", __name__, *arguments]) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)


def _angles(wxyz: FloatArray) -> str:
    return "".join(f"{angle:8.1f}" for angle in np.degrees(geometry.euler_from_quat(wxyz)))


def _run_imu(seconds: float, start_ns: int) -> None:
    from .player import Player

    samples = replace(_simulate(seconds, start_ns), reference=None)
    with command_node("simulated_imu") as node:
        player = Player(node, samples, dict.fromkeys(("imu", "mag"), DEFAULT_IMU_FRAME))
        if player.wait_for_subscriber(PATIENCE):
            player.play([samples])
            player.finish()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        if sys.argv[1] == "node":
            sys.exit(attitude_node())
        _run_imu(float(sys.argv[2]), int(sys.argv[3]))
