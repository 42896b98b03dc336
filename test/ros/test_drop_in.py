"""Launch files and parameter files written for imu_tools."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from sensor_msgs.msg import Imu

from attitude_ros.estimation.bias_file import save_biases
from attitude_ros.estimation.stream import Stream
from test.rigs import faults
from test.rigs.ros.filter_node import imu_message, rpy_deg, xyz
from test.rigs.ros.rig import wait_until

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
def test_each_executable_has_the_defaults_of_the_node_it_replaces(start, executable, defaults):
    assert dict(zip(defaults, start(executable).get(*defaults), strict=True)) == defaults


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


@pytest.mark.parametrize(
    ("executable", "name", "arguments"),
    [
        ("attitude_node", "imu_filter_madgwick", []),
        ("attitude_node", "imu_filter", ["-r", "__node:=attitude"]),
        ("complementary_filter_node", "complementary_filter_gain_node", []),
    ],
)
def test_sim_time_and_qos_under_an_old_name_win_over_a_wildcard_but_not_over_the_new_name(
    start, rig, tmp_path, executable, name, arguments
):
    qos = "qos_overrides./imu/data.publisher.depth"
    sections = {
        "/**": {"use_sim_time": False, "fixed_frame": "anyones"},
        name: {"use_sim_time": True, qos: 7, "base_frame": "old"},
        "attitude": {"base_frame": "new"},
    }
    text = yaml.safe_dump({key: {"ros__parameters": each} for key, each in sections.items()}, sort_keys=False)
    (tmp_path / "imu.yaml").write_text(text)
    node = start(executable, arguments=[*arguments, "--params-file", str(tmp_path / "imu.yaml")])
    assert node.get("use_sim_time", qos, "base_frame", "fixed_frame") == [True, 7, "new", "anyones"]
    wait_until(lambda: rig.node.count_subscribers("/clock") == 1, "the node to follow /clock")


@pytest.mark.parametrize("executable", ["attitude_node", "complementary_filter_node"])
def test_without_bias_estimation_no_bias_is_learnt_loaded_or_taken_out(start, tmp_path, executable):
    learnt = Stream()
    learnt.restore_biases((0, 0, 0.02), (0, 0, 0))
    save_biases(path := tmp_path / "biases.json", learnt)
    saved = path.read_bytes()
    node = start(executable, do_bias_estimation=False, bias_file=str(path))

    output = node.send(faults.add(faults.still(5), "gyro", np.s_[:], (0, 0, 0.02)))[-1]

    assert xyz(output.angular_velocity) == [0, 0, 0.02]
    assert rpy_deg(output.orientation)[2] == pytest.approx(np.degrees(0.1), abs=0.05)
    assert node.process.stop() == 0
    assert path.read_bytes() == saved
    assert "no effect" not in node.process.log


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
