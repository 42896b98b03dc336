"""The sources of north over DDS. test/recordings/test_north_in_bags.py runs the same cases in bags."""

import re

import numpy as np
import pytest
from sensor_msgs.msg import MagneticField

from attitude_ros import estimate, read
from attitude_ros.aids import SOURCES
from attitude_ros.calibration.file import Calibration
from attitude_ros.ros.inputs.messages import message_class
from test.rigs import faults
from test.rigs.fixtures import angle_deg
from test.rigs.north import CASES, TOLERANCE_DEG, yaw_error_deg
from test.rigs.recordings import store, write_bag
from test.rigs.ros.filter_node import attitudes

UNKNOWN_YAW = np.pi**2  # rad²


def drive(node, entries):
    """Publish a case's messages, and give the output for each of the IMU's."""
    kinds = {
        topic: message_class(message.__msgtype__) for topic, _, message in entries if topic != "/tf_static"
    }
    publishers = {topic: node.publisher(kind, topic[1:]) for topic, kind in kinds.items()}
    before = sent = len(node.data.messages)
    for topic, _, message in entries:
        data = bytes(store().serialize_cdr(message, message.__msgtype__))
        if topic == "/tf_static":
            node.rig.deliver_static(node.name, data)
            continue
        if topic == "/imu/data_raw":
            node.keep_up(sent)
            sent += 1
        else:  # a busy node must meet it among the samples that a bag has it among
            node.data.wait(sent)
        publishers[topic].publish(data)
    return node.data.wait(sent)[before:]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_source_gives_replays_true_heading_or_a_finding_whose_cure_does(start, tmp_path, case):
    roles = {role: name for name, topic in case.topics.items() for role in topic.roles.split()}
    remaps = [
        word for role, name in roles.items() for word in ("-r", f"{SOURCES[role].topics[-1].name}:={name}")
    ]
    node, entries = start(arguments=remaps, **case.settings), list(case.entries())

    outputs = drive(node, entries)

    values = node.diagnostics()
    assert outputs[0].orientation_covariance[8] == pytest.approx(UNKNOWN_YAW)
    assert set(re.findall(r"(\w+) \(", values["findings"])) - {"no_data"} == {case.code} - {""}
    replayed = estimate(**read(write_bag(tmp_path / "run", entries), **case.options, **case.settings))
    assert np.median(angle_deg(attitudes(outputs), replayed.wxyz)) < 0.05
    if case.cure:
        ((name, _),) = case.cure.items()
        cure = re.search(rf"Set {name}:=(\S+)\.(?: |$)", values[case.code])[1]
        assert node.set(name, cure.lower() == "true" or float(cure)).successful
        assert node.trigger("reset").success
        outputs, values = drive(node, entries), node.diagnostics()
        assert case.code not in values
    assert values["yaw_source"] == case.source
    if case.source != "gyro":
        assert yaw_error_deg(attitudes(outputs)) < TOLERANCE_DEG
    assert (values["north_known"] == "true") == (outputs[-1].orientation_covariance[8] < 0.25)


def test_north_is_expected_from_a_topic_that_is_published_and_not_from_one_that_is_only_subscribed(start):
    node, samples = start(), faults.still(1)
    assert node.send(samples[:50])[-1].orientation_covariance[8] < 0.01
    values = node.diagnostics()
    assert (values["north_known"], values["yaw_source"]) == ("false", "gyro")

    node.publisher(message_class("sensor_msgs/msg/NavSatFix"), "imu/fix")

    assert node.send(samples[50:])[-1].orientation_covariance[8] == pytest.approx(UNKNOWN_YAW)


def test_the_imus_own_topic_serves_as_the_heading(start):
    node = start(arguments=["-r", "imu/heading:=imu/data_raw"])
    assert node.send(faults.still(1))[-1].orientation_covariance[8] < 0.01
    assert node.diagnostics()["yaw_source"] == "heading"


def test_a_compass_is_the_source_until_it_falls_silent_and_north_stays_known(start):
    node = start()
    node.publisher(MagneticField, "imu/mag")
    node.send(faults.still(3, mag=True))
    assert node.diagnostics()["yaw_source"] == "magnetometer"
    node.send(faults.still(6)[301:])
    values = node.diagnostics()
    assert (values["north_known"], values["yaw_source"]) == ("true", "gyro")


@pytest.mark.parametrize(
    ("calibrated", "given", "learns"),
    [
        (False, {}, True),
        (True, {}, False),
        (True, {"estimate_iron": True}, True),
        (False, {"estimate_iron": False}, False),
    ],
)
def test_iron_is_learnt_unless_the_parameter_or_a_full_calibration_says_otherwise(
    start, tmp_path, calibrated, given, learns
):
    if calibrated:
        Calibration(mag_offset=[1e-7, 2e-7, 3e-7]).save(tmp_path / "imu.yaml")
        given = given | {"calibration": str(tmp_path / "imu.yaml")}
    node = start(**given)
    node.send(faults.add(faults.turn(10, 1.0, mag=True), "mag", np.s_[:], (8e-6, 0, 0)))
    iron = float(node.diagnostics()["hard_iron"].split()[0])
    assert iron == pytest.approx(8e-6 * learns, abs=2e-6)
