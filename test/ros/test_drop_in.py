"""Launch files and parameter files written for imu_tools."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from sensor_msgs.msg import Imu

from test.rigs import faults
from test.rigs.ros.filter_node import imu_message, rpy_deg, xyz

SHARED = {"reverse_tf": False, "fixed_frame": "odom", "constant_dt": 0.0, "orientation_stddev": 0.0}
SHARED |= {"publish_debug_topics": False}
MADGWICK = SHARED | {"use_mag": True, "publish_tf": True, "world_frame": "enu", "stateless": False}
MADGWICK |= {"remove_gravity_vector": False, "yaw_offset": 0.0, "declination": 0.0, "gain": 0.1, "zeta": 0.0}
MADGWICK |= {"mag_bias_x": 0.0, "mag_bias_y": 0.0, "mag_bias_z": 0.0}
COMPLEMENTARY = SHARED | {"use_mag": False, "publish_tf": False, "gain_acc": 0.01, "gain_mag": 0.01}
COMPLEMENTARY |= {"bias_alpha": 0.01, "do_bias_estimation": True, "do_adaptive_gain": True}
CONFIG = yaml.safe_load((Path(__file__).parents[2] / "config" / "attitude.yaml").read_text())


@pytest.mark.parametrize(
    ("executable", "defaults"),
    [
        ("attitude_node", MADGWICK | CONFIG["/**"]["ros__parameters"]),
        ("complementary_filter_node", COMPLEMENTARY),
    ],
)
def test_each_executable_has_the_defaults_of_the_node_it_replaces(start, rig, executable, defaults):
    request = GetParameters.Request(names=list(defaults))
    values = rig.call(GetParameters, f"{start(executable).name}/get_parameters", request).values
    assert dict(zip(defaults, map(parameter_value_to_python, values), strict=True)) == defaults


def test_a_parameter_file_under_madgwicks_node_name_applies_and_its_tuning_is_named_once(start, tmp_path):
    parameters = MADGWICK | {"gain": 0.03, "mag_bias_x": 1e-5, "mag_bias_y": -2e-5, "constant_dt": 0.02}
    (path := tmp_path / "imu.yaml").write_text(
        yaml.safe_dump({"imu_filter_madgwick": {"ros__parameters": parameters}})
    )
    node = start(arguments=["--params-file", str(path)])
    samples = faults.add(faults.turn(rate=50, mag=True), "mag", np.s_[:], (1e-5, -2e-5, 0))

    output = node.send(faults.stamped(samples, 0.01))[-1]

    assert rpy_deg(output.orientation) == pytest.approx([0, 0, np.degrees(1)], abs=0.1)
    assert node.process.log.count("no effect: gain, zeta.") == 1
    assert "no parameter" not in node.process.log


def test_the_complementary_twin_starts_at_yaw_0_takes_out_the_bias_and_leaves_tf_alone(start, rig):
    node = start("complementary_filter_node")
    outputs = node.send(faults.add(faults.still(5), "gyro", np.s_[:], (0, 0, 0.02)))
    assert rpy_deg(outputs[0].orientation) == pytest.approx([0, 0, 0], abs=1e-6)
    assert xyz(outputs[-1].angular_velocity) == pytest.approx([0, 0, 0], abs=1e-3)
    assert rig.node.count_publishers("/tf") == rig.node.count_subscribers("/imu/mag") == 0


def test_the_complementary_twin_has_yaw_0_at_north(start):
    output = start("complementary_filter_node", use_mag=True).send(faults.still(0.1, (0, 0, 90), mag=True))[
        -1
    ]
    assert rpy_deg(output.orientation) == pytest.approx([0, 0, 0], abs=1e-6)


def test_the_complementary_twin_follows_a_remap_of_its_predecessors_absolute_topic(start, rig):
    node = start("complementary_filter_node", "/robot", ["-r", "/imu/data_raw:=/camera/imu"])
    publisher = rig.publisher(Imu, "/camera/imu")
    rig.meet(node.name)
    publisher.publish(imu_message(1, (0, 0, 0), (0, faults.G, 0)))
    assert rpy_deg(node.data.wait()[0].orientation) == pytest.approx([90, 0, 0], abs=1e-6)
