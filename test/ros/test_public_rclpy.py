"""The node and the commands run on a release of rclpy that lacks the private API which makes them fast."""

import re
from pathlib import Path

import pytest
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

import attitude_ros
from test.rigs import faults
from test.rigs.ros.filter_node import imu_message, rpy_deg
from test.rigs.ros.rig import entry_point, wait_until

PUBLIC = "test.rigs.ros.public_rclpy"


def test_the_private_api_is_used_in_one_file():
    private = re.compile(r"\.handle\b|rclpy\.impl|\b(node|ros|namesake|executor)\._[a-z]")
    files = Path(attitude_ros.__file__).parent.glob("ros/**/*.py")
    assert [path.name for path in files if private.search(path.read_text("utf-8"))] == ["internals.py"]


def test_the_node_takes_its_parameters_topics_and_calls_by_the_public_way(start):
    old_name = ["-p", "imu_filter_madgwick:fixed_frame:=world"]
    node = start(f"{PUBLIC}:attitude_node", arguments=old_name, declination=0, output_frame="base_link")
    transforms = node.listen(TFMessage, "/tf")
    node.fix(("base_link", "imu_link", (0, 1, 0, 0)))
    samples = faults.still(3, (180, 0, 40), mag=True)

    outputs = node.send(samples[:200])
    assert rpy_deg(outputs[-1].orientation) == pytest.approx([0, 0, 40], abs=0.01)
    assert node.trigger("zero_yaw").success
    assert rpy_deg(node.send(samples[200:])[-1].orientation) == pytest.approx([0, 0, 0], abs=0.01)

    assert transforms.wait()[-1].transforms[0].child_frame_id == "imu_link_enu"
    assert node.get("fixed_frame", "declination") == ["world", 0.0]
    assert node.diagnostics()["lost_messages"] == "unknown"  # only the private way has their numbers
    assert node.process.stop() == 0


def test_a_command_listens_by_the_public_way(rig):
    publisher = rig.node.create_publisher(Imu, "/imu/data_raw", 10)
    process = rig.start([*entry_point(f"{PUBLIC}:attitude"), "check", "/imu/data_raw", "--seconds", "1"])
    stamps = iter(range(faults.START_NS, 2**62, 10**7))

    def has_ended():
        publisher.publish(imu_message(next(stamps), (0, 0, 0), (0, 0, 1.0)))
        return process.popen.poll() is not None

    wait_until(has_ended, "the check")
    assert "accel_unit:=g" in process.log
