"""An IMU on one host and the node on another: two network namespaces, joined by a cable that gets pulled."""

import os
import subprocess
import sys

import numpy as np
import pytest

from attitude_ros.estimation.stream import Stream
from attitude_ros.recordings import open_writer
from test.rigs import faults
from test.rigs.ros.filter_node import FilterNode, rpy_deg, stamp_of
from test.rigs.ros.rig import wait_until


def roll(t):
    """Level for two seconds, then rocking."""
    return 0.3 * np.sin(0.5 * np.maximum(t - 2, 0))


def ip(*words, inside=()):
    subprocess.run([*inside, "ip", *words], check=True)


def is_up(device, inside=()):
    return b"state UP" in subprocess.check_output([*inside, "ip", "link", "show", device])


@pytest.fixture
def dds(dds):
    assert dds, "This test needs network namespaces: run it as root, or under `unshare -r`."
    # The subnet is the cable alone. Shared memory would carry the messages round it.
    os.environ.pop("ROS_LOCALHOST_ONLY", None)
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", FASTDDS_BUILTIN_TRANSPORTS="UDPv4")


@pytest.fixture
def other_host(rig):
    """The words before a command that run it on the other host.

    The rig comes before the cable, since Fast DDS looks at a process's interfaces only once.
    """
    with subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as host:
        os.write(host.stdin.fileno(), b"\n")
        host.stdout.readline()
        inside = ["nsenter", f"--net=/proc/{host.pid}/ns/net"]
        ip("link", "add", "robot", "type", "veth", "peer", "name", "sensor", "netns", str(host.pid))
        ip("address", "add", "192.0.2.1/24", "dev", "robot")
        ip("link", "set", "robot", "up")
        ip("address", "add", "192.0.2.2/24", "dev", "sensor", inside=inside)
        for device in ("lo", "sensor"):
            ip("link", "set", device, "up", inside=inside)
        # The kernel may mark the two ends as running a second apart.
        wait_until(lambda: is_up("robot") and is_up("sensor", inside), "both ends of the link")
        yield inside


def test_a_cut_link_is_reported_and_the_attitude_is_right_again_once_it_is_restored(
    rig, other_host, tmp_path
):
    samples = faults.moving(lambda t: (roll(t), 0, 0), 120)
    with open_writer(tmp_path / "rocking.mcap") as writer:
        writer.write(samples, Stream().run(samples))
    node = FilterNode(rig)
    rig.start([*other_host, sys.executable, "-m", "attitude_ros.cli", "play", str(tmp_path / "rocking.mcap")])
    node.data.wait(250)

    ip("link", "set", "robot", "down")
    node.diagnostics(lambda values: "no_data" in values)
    before = len(node.data.messages)
    ip("link", "set", "robot", "up")

    node.data.wait(before + 300)
    values = node.diagnostics(lambda values: "no_data" not in values)
    outputs = node.data.wait(int(values["messages"]))[: int(values["messages"])]
    # How many are lost depends on the player's pace, and on how many the kernel held back for the link.
    rows = np.array([round((stamp_of(output) - faults.START_NS) * 1e-7) for output in outputs])
    assert int(values["lost_messages"]) == rows[-1] - rows[0] + 1 - len(rows) > 0
    assert "gap" in values
    truth = np.degrees(roll(rows[-1] / 100))
    assert rpy_deg(outputs[-1].orientation)[:2] == pytest.approx([truth, 0], abs=1)
