"""What only ROS's own `ros2` can show. The wheels lack it, so `colcon test` runs these, on a ROS machine."""

import subprocess

import numpy as np
import pytest
from ament_index_python.packages import get_packages_with_prefixes
from sensor_msgs.msg import Imu

from test.rigs import faults
from test.rigs.ros.filter_node import rpy_deg
from test.rigs.ros.rig import wait_until

PARENT = """<launch>
  <arg name="namespace" default="parents"/>
  <arg name="imu_topic" default="/parents/imu"/>
  <arg name="odom_topic" default="/odometry/filtered"/>
  <arg name="params_file" default="{folder}/parents.yaml"/>
  <arg name="use_sim_time" default="true"/>
  <group>
    <push-ros-namespace namespace="robot"/>
    <include file="$(find-pkg-share attitude_ros)/launch/attitude.launch.py">
      <arg name="mag_topic" value="/compass"/>
    </include>
  </group>
  <include file="$(find-pkg-share attitude_ros)/launch/imu_filter.launch.py"/>
  <arg name="output_topic" default="the_parents_own"/>
  <executable cmd="echo output_topic is $(var output_topic)" output="screen"/>
</launch>
"""


def launch(rig, *words):
    return rig.start(["ros2", "launch", "--noninteractive", *map(str, words)])


def test_included_files_take_what_they_are_given_and_sim_time_and_leave_nothing_behind(rig, tmp_path):
    (tmp_path / "parents.yaml").write_text("/**:\n  ros__parameters:\n    fixed_frame: parents\n")
    (tmp_path / "robot.launch.xml").write_text(PARENT.format(folder=tmp_path))
    process = launch(rig, tmp_path / "robot.launch.xml")

    process.wait_for_log("output_topic is the_parents_own")
    for node in ("/robot/attitude", "/imu_filter"):
        assert rig.parameters(node, "fixed_frame", "use_sim_time") == ["odom", True]
    wanted = ("/robot/imu/data_raw", "/robot/imu/odom", "/compass", "/imu/data_raw", "/imu/mag")
    wait_until(lambda: all(map(rig.node.count_subscribers, wanted)), "the nodes' own topics")
    assert rig.node.count_subscribers("/odometry/filtered") == rig.node.count_subscribers("/parents/imu") == 0
    assert "does not take on odom_topic:=/odometry/filtered" in process.log


def test_replay_ends_with_the_reason_when_the_bag_is_bad(rig, tmp_path):
    (tmp_path / "bad.csv").write_text("no,samples\n")
    process = launch(rig, "attitude_ros", "replay.launch.py", f"bag:={tmp_path / 'bad.csv'}", "rviz:=false")
    assert process.wait() == 1
    assert "bad.csv has no rows" in process.log


def test_replay_plays_a_table_and_ends_cleanly_on_ctrl_c(rig, tmp_path):
    rows = np.column_stack([np.arange(200) / 100, np.tile([0, 0, 0, 0, faults.G, 0], (200, 1))])
    np.savetxt(tmp_path / "side.csv", rows, delimiter=",", header="t,gx,gy,gz,ax,ay,az", comments="")
    no_window = ["rviz:=false"] if "rviz2" in get_packages_with_prefixes() else []
    process = launch(rig, "attitude_ros", "replay.launch.py", f"bag:={tmp_path / 'side.csv'}", *no_window)
    assert rpy_deg(rig.inbox(Imu, "/imu/data").wait()[0].orientation) == pytest.approx([90, 0, 0], abs=1e-6)
    assert process.stop() == 0


def test_ros2_param_loads_what_it_dumped_and_ros2_service_sets_the_yaw(start, tmp_path):
    def ros2(*words):
        result = subprocess.run(["ros2", *words], capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result

    node, samples = start(), faults.still(0.2)
    node.send(samples[:10])
    options = ["--no-daemon", "--spin-time", "3", node.name]
    # Which names `load` matches differs between releases. All take the wildcard.
    (tmp_path / "dump.yaml").write_text(ros2("param", "dump", *options).stdout.replace(node.name, "/**", 1))
    loaded = ros2("param", "load", *options, str(tmp_path / "dump.yaml"))
    assert "latitude successful" in loaded.stdout
    assert [line for line in loaded.stderr.splitlines() if "failed" in line and "read-only" not in line] == []

    request = "{parameters: [{name: yaw, value: {double_value: 1.57}}]}"
    ros2("service", "call", f"{node.name}/set_yaw", "rcl_interfaces/srv/SetParametersAtomically", request)
    assert rpy_deg(node.send(samples[10:])[-1].orientation)[2] == pytest.approx(np.degrees(1.57))
