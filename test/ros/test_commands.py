"""attitude demo, attitude play, and listening to live topics."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

from attitude_ros.errors import InputError
from attitude_ros.estimation.stream import Stream
from attitude_ros.recordings import open_writer
from attitude_ros.recordings.base import ReadOptions
from attitude_ros.ros.listen import LiveRecording
from attitude_ros.simulation import simulator
from test.rigs import faults
from test.rigs.fixtures import angle_deg
from test.rigs.ros.filter_node import attitudes, stamp_of
from test.rigs.ros.rig import wait_until

ATTITUDE = [sys.executable, "-m", "attitude_ros.cli"]
RELIABLE = {
    f"qos_overrides./imu/{topic}.subscription.reliability": "reliable" for topic in ("data_raw", "mag")
}


@pytest.fixture
def samples():
    sensor = replace(simulator.CONSUMER, mag_every=3)
    return simulator.simulate(simulator.tumble(), 3.0, sensor=sensor, mag=True, start=1000.0)


@pytest.fixture
def bag(samples, tmp_path):
    with open_writer(tmp_path / "tumble.mcap") as writer:
        writer.write(samples, Stream().run(samples))
    return str(tmp_path / "tumble.mcap")


def test_the_demo_prints_an_attitude_close_to_the_truth(dds):
    printed = subprocess.check_output([*ATTITUDE, "demo", "--seconds", "3"], text=True)
    rows = np.array([line.split() for line in printed.splitlines() if re.match(r" +\d", line)], float)
    assert np.abs(rows[-1, 4:7]).max() > 1
    assert rows[:, 1:4] == pytest.approx(rows[:, 4:7], abs=3)
    assert "for 300 samples" in printed


@pytest.mark.parametrize("flags", [["--no-mag"], []], ids=["six_axes", "nine_axes"])
def test_a_bag_played_into_the_node_gives_the_attitudes_of_replay(start, rig, bag, flags):
    table = subprocess.check_output([*ATTITUDE, "replay", bag, "-o", "-", *flags], text=True)
    replayed = np.loadtxt(table.splitlines()[1:], delimiter=",", usecols=(1, 2, 3, 4))
    node = start(**RELIABLE)
    rig.meet(node.name)

    assert rig.start([*ATTITUDE, "play", bag, "--speed", "3", *flags]).wait() == 0

    live = attitudes(node.data.wait(len(replayed)))
    assert np.array_equal(live, replayed) if flags else angle_deg(live, replayed).max() < 0.1


def test_a_late_gnss_velocity_in_a_bag_turns_the_nodes_yaw_as_it_turns_replays(start, rig, tmp_path):
    t = np.arange(801) / 100
    given = np.where((np.arange(801) % 10 == 0) & (t > 0), 1.0, np.nan)
    samples = replace(
        faults.add(faults.still(8), "accel", np.s_[:], np.outer(2 * np.sin(t), (1, 0, 0))),
        velocity=np.outer(given * 2 * (1 - np.cos(t - 0.1)), (np.cos(2), np.sin(2))),
        velocity_age=0.1 * given,
    )
    with open_writer(bag := tmp_path / "drive.mcap") as writer:
        writer.write(samples, Stream().run(samples))
    flags = [str(bag), "--velocity-topic", "/imu/gnss_velocity"]
    table = subprocess.check_output([*ATTITUDE, "replay", *flags, "-o", "-"], text=True)
    replayed = np.loadtxt(table.splitlines()[1:], delimiter=",", usecols=(1, 2, 3, 4))
    node = start(**RELIABLE)
    rig.meet(node.name)

    assert rig.start([*ATTITUDE, "play", *flags, "--speed", "3"]).wait() == 0

    assert angle_deg(replayed[-1], np.array([np.cos(1), 0, 0, np.sin(1)])) < 3
    assert angle_deg(attitudes(node.data.wait(len(replayed))), replayed)[-1] < 0.2


def test_play_loops_with_a_clock_in_a_namespace_until_ctrl_c(rig, bag, samples):
    imu, clock = rig.inbox(Imu, "/front/imu/data_raw"), rig.inbox(Clock, "/clock")
    play = rig.start(
        [*ATTITUDE, "play", bag, "--loop", "--clock", "--speed", "5", "--ros-args", "-r", "__ns:=/front"]
    )
    stamps = [stamp_of(message) for message in imu.wait(len(samples) + 2)]
    assert stamps[: len(samples) + 2] == [*samples.stamp_ns, *samples.stamp_ns[:2]]
    assert 1000 <= clock.wait()[0].clock.sec < 1003
    assert play.stop() == 0


def test_live_topics_are_found_and_read_as_the_samples_that_were_published(rig, bag, samples):
    rig.start([*ATTITUDE, "play", bag, "--wait", "60", "--loop"])
    wait_until(lambda: rig.node.count_publishers("/imu/mag"), "the player")
    recording = LiveRecording(ReadOptions(), seconds=1.0)

    heard = recording.read()

    rows = np.searchsorted(samples.stamp_ns, heard.stamp_ns)
    assert len(rows) > 20
    np.testing.assert_array_equal(heard.gyro, samples.gyro[rows])
    paired = np.isfinite(heard.mag[:, 0])
    assert paired.mean() > 0.25
    np.testing.assert_array_equal(heard.mag[paired], samples.mag[rows][paired])
    assert recording.sources == {"imu": "/imu/data_raw", "mag": "/imu/mag"}


def test_listening_to_a_topic_that_nobody_publishes_names_those_that_exist(rig):
    rig.node.create_publisher(Imu, "/camera/imu", 1)
    with pytest.raises(InputError, match="These Imu topics exist: /camera/imu"):
        LiveRecording(ReadOptions(imu_topic="/imu/data_raw")).read()
