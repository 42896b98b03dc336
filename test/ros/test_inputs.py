"""What drivers and middleware really send: other types, encodings and wiring than the usual ones."""

import signal
import struct
from dataclasses import replace

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import (
    PointStamped,
    QuaternionStamped,
    Twist,
    TwistStamped,
    TwistWithCovarianceStamped,
    Vector3Stamped,
)
from sensor_msgs.msg import Imu, MagneticField

from test.rigs import faults
from test.rigs.faults import G
from test.rigs.ros.filter_node import fill, imu_message, rpy_deg, stamp, stamp_of, xyz
from test.rigs.ros.rig import wait_until

MIDDLEWARE = "test.rigs.ros.middleware"
STEP_NS = 10**7


def level(row, frame="imu_link"):
    return imu_message(faults.START_NS + row * STEP_NS, (0, 0, 0), (0, 0, G), frame)


def send_with_aid(node, samples, publisher, aids_of_row):
    """Publish each row's aids and then its IMU sample. Gives the last output."""
    for start in range(0, len(samples), 20):
        before, rows = len(node.data.messages), range(start, min(start + 20, len(samples)))
        for row in rows:
            for message in aids_of_row(row):
                publisher.publish(message)
            node.publisher(Imu, "imu/data_raw").publish(
                imu_message(samples.stamp_ns[row], samples.gyro[row], samples.accel[row])
            )
        node.data.wait(before + len(rows))
    return node.data.messages[-1]


def heading(stamp_ns, yaw):
    message = stamp(QuaternionStamped(), stamp_ns, "base_link")
    fill(message.quaternion, (np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)))
    return message


@pytest.mark.parametrize(
    "kind", ["cyclone", "cyclone_on_humble", "cyclone_with_the_senders_clock_ahead", "zenoh"]
)
def test_an_aid_faster_than_the_imu_keeps_up_on_any_middleware(start, kind):
    samples, node = faults.turn(4, 0.5), start(f"{MIDDLEWARE}:{kind}")
    node.publisher(Imu, "imu/data_raw")

    def three_headings(row):
        stamps = samples.stamp_ns[row] - np.array([4, 2, 0]) * 10**6
        return [heading(at, 1 + 0.5e-9 * (at - faults.START_NS)) for at in stamps]

    output = send_with_aid(node, samples, node.publisher(QuaternionStamped, "imu/heading"), three_headings)

    assert rpy_deg(output.orientation)[2] == pytest.approx(np.degrees(3), abs=0.1)
    values = node.diagnostics()
    assert "late_aid" not in values
    assert values["lost_messages"] == ("0" if kind == "zenoh" else "unknown")


@pytest.mark.parametrize("kind", ["unchanged", "cyclone"])
def test_aids_that_queue_up_during_a_stall_go_with_their_own_samples(start, kind):
    samples, node = faults.turn(1.5, 1.0), start(f"{MIDDLEWARE}:{kind}")
    imu, headings = node.publisher(Imu, "imu/data_raw"), node.publisher(QuaternionStamped, "imu/heading")
    node.send(samples[:1])
    node.process.popen.send_signal(signal.SIGUSR1)
    node.process.wait_for_log("stalled")
    for row in range(1, 60):
        headings.publish(heading(samples.stamp_ns[row], 1 + row / 100))
        imu.publish(imu_message(samples.stamp_ns[row], samples.gyro[row], samples.accel[row]))
    node.process.popen.send_signal(signal.SIGUSR2)
    assert rpy_deg(node.data.wait(60)[-1].orientation)[2] == pytest.approx(np.degrees(1.59), abs=0.1)


def test_readings_under_a_covariance_of_minus_one_are_used_and_passed_on(start):
    samples, node = faults.turn(mag=True), start(gyro_axes="y,x,-z")
    field = stamp(MagneticField(), faults.START_NS, "imu_link")
    fill(field.magnetic_field, (20e-6, 0, -40e-6))
    field.magnetic_field_covariance[0] = -1.0
    node.publisher(Imu, "imu/data_raw")
    node.publisher(MagneticField, "imu/mag").publish(field)
    node.rig.meet(node.name)
    messages = [imu_message(at, (0, 0, -0.5), (0, 0, G)) for at in samples.stamp_ns]
    for message in messages:
        message.angular_velocity_covariance[0] = message.linear_acceleration_covariance[0] = -1.0

    output = node.send_messages(messages)[-1]

    assert rpy_deg(output.orientation) == pytest.approx([0, 0, 90 + np.degrees(1)], abs=0.5)
    assert xyz(output.angular_velocity) + xyz(output.linear_acceleration) == [0, 0, 0.5, 0, 0, G]
    assert output.angular_velocity_covariance.tolist() == [-1] + [0] * 8
    assert "invalid_sample" not in node.diagnostics()


def xcdr2(frame, values, encoding=7):
    """A header and floats. A frame of four letters ends where classic CDR would pad to eight bytes."""
    return struct.pack(f"<2B2xiII8s{len(values)}d", 0, encoding, 5, 0, 5, frame, *values)


def test_xcdr2_is_read_on_the_imu_an_aid_and_the_static_tree(start, rig):
    node = start(output_frame="base")
    mount = struct.pack("<2B2xIIiII8sI8s7d", 0, 7, 92, 1, 0, 0, 5, b"base", 5, b"gyro", 0, 0, 0, 1, 0, 0, 0)
    rig.deliver_static(node.name, mount)
    imu = node.publisher(Imu, "imu/data_raw")
    node.publisher(MagneticField, "imu/mag").publish(xcdr2(b"gyro", [20e-6, 0, 40e-6] + [0] * 9))
    rig.meet(node.name)

    imu.publish(xcdr2(b"gyro", [0] * 27 + [-G] + [0] * 9))

    (output,) = node.data.wait()
    assert (output.header.frame_id, stamp_of(output)) == ("base", 5 * 10**9)
    assert rpy_deg(output.orientation) == pytest.approx([0, 0, 90], abs=1e-4)


def test_an_encoding_or_a_type_that_is_not_read_is_named(start, rig):
    node = start()
    rig.node.create_publisher(PointStamped, "/imu/heading", 1)
    node.publisher(Imu, "imu/data_raw").publish(xcdr2(b"gyro", [1.0] * 38, encoding=9))
    values = node.diagnostics(lambda values: "no_data" in values and "invalid_sample" in values)
    assert "delimited XCDR2" in values["no_data"]
    assert "/imu/heading carries geometry_msgs/msg/PointStamped" in values["invalid_sample"]
    assert node.data.messages == []


@pytest.mark.parametrize("executable", ["attitude_node", f"{MIDDLEWARE}:cyclone"])
def test_two_imus_on_one_topic_under_one_frame_are_named_until_one_leaves(start, rig, executable):
    node = start(executable)
    drivers = [rclpy.create_node("imu", namespace=name, context=rig.context) for name in ("front", "rear")]
    publishers = [driver.create_publisher(Imu, "/imu/data_raw", 10) for driver in drivers]
    rows = iter(range(10**6))

    def named():
        for publisher in publishers:
            publisher.publish(level(next(rows)))
        return "/imu/data_raw has 2 publishers" in node.process.log

    wait_until(named, "the finding")
    # The nodes' names may be discovered later than their publishers.
    node.diagnostics(lambda values: named() and "/front/imu, /rear/imu." in values.get("publishers", ""))
    drivers[1].destroy_node()
    node.diagnostics(lambda values: "publishers" not in values)
    drivers[0].destroy_node()


def test_a_second_publisher_that_sends_nothing_is_no_finding(start, rig):
    node = start()
    rig.publisher(Imu, "/imu/data_raw")
    node.send(faults.still(1))
    assert "publishers" not in node.diagnostics(lambda values: values["messages"] == "101")


def test_a_gyro_and_a_slower_accelerometer_on_two_topics_give_an_output_for_each_gyro_sample(start):
    # As a RealSense D435i sends them: 200 Hz and 63 Hz, each with zeros for the other's half.
    samples = faults.moving(lambda t: (0.5 + 0.3 * np.sin(t), 0, 0.2 * t), 3, rate=200)
    node = start(accel_topic="accel/sample", accelerometer_noise_density=0.01)
    node.publisher(Imu, "imu/data_raw")
    publisher = node.publisher(Imu, "accel/sample")
    publisher.publish(imu_message(faults.START_NS, (0, 0, 0), samples.accel[0], "accel_frame"))
    node.rig.meet(node.name)

    def accel(row):
        due = row and row % 3 == 0
        return [imu_message(samples.stamp_ns[row], (0, 0, 0), samples.accel[row], "accel_frame")] * due

    output = send_with_aid(node, replace(samples, accel=0 * samples.accel), publisher, accel)

    assert [stamp_of(each) for each in node.data.messages] == samples.stamp_ns.tolist()
    assert rpy_deg(output.orientation) == pytest.approx(np.degrees([0.5 + 0.3 * np.sin(3), 0, 0.6]), abs=0.5)
    assert output.linear_acceleration_covariance[::4] == pytest.approx([1e-4 * 200 / 3] * 3)
    assert node.diagnostics()["findings"] in ("", "no_data (1)")

    later = node.send(faults.shift(faults.still(0.5), np.s_[:], 3.01))
    assert [later[row].linear_acceleration_covariance[0] > 0 for row in (10, -1)] == [True, False]
    node.diagnostics(lambda values: "Nothing has come on /accel/sample" in values.get("no_data", ""))


@pytest.mark.parametrize(("kind", "topic"), [(Twist, "imu/twist"), (TwistWithCovarianceStamped, "imu/odom")])
def test_any_twist_gives_an_aircraft_its_bank_in_a_long_turn(start, kind, topic):
    samples, node = next(case for case in faults.CASES if case.name == "long_turn").samples[:1000], start()
    node.publisher(Imu, "imu/data_raw")

    def speed(row):
        message = kind()
        twist = message if kind is Twist else stamp(message, samples.stamp_ns[row], "base_link").twist.twist
        twist.linear.x = 20.0
        return [message] * (row % 10 == 0)

    output = send_with_aid(node, samples, node.publisher(kind, topic), speed)
    assert rpy_deg(output.orientation)[0] == pytest.approx(-30, abs=1)


def test_a_dual_antenna_receivers_imu_message_gives_the_heading_while_it_has_a_solution(start):
    samples, node = faults.still(3), start()
    node.publisher(Imu, "imu/data_raw")

    def receiver(row):
        # u-blox's driver marks a heading that is not valid with a variance of 1000.
        solved = 100 <= row < 200
        message = stamp(Imu(), samples.stamp_ns[row], "gps")
        message.orientation = heading(0, 2.0 if solved else np.pi / 2).quaternion
        message.orientation_covariance = np.diag([1000, 1000, 1e-4 if solved else 1000.0]).ravel()
        if row >= 250:
            message.orientation_covariance = np.diag([-1.0, 0, 0]).ravel()
        return [message] * (row % 5 == 0)

    output = send_with_aid(node, samples, node.publisher(Imu, "imu/heading"), receiver)

    assert rpy_deg(node.data.messages[50].orientation)[2] == pytest.approx(0, abs=1e-6)
    assert rpy_deg(output.orientation)[2] == pytest.approx(np.degrees(2), abs=0.1)


@pytest.mark.parametrize("kind", [TwistStamped, TwistWithCovarianceStamped, Vector3Stamped])
def test_a_late_gnss_velocity_gives_true_yaw_with_no_compass(start, kind):
    # A level car that faces 2 rad from east, and speeds up and slows down along that line.
    yaw, samples, node = 2.0, faults.still(15), start()
    t = np.arange(len(samples)) / 100
    samples = faults.add(samples, "accel", np.s_[:], np.outer(2 * np.sin(t), (1, 0, 0)))
    node.publisher(Imu, "imu/data_raw")

    def receiver(row):
        if row % 10 or row < 10:
            return []
        message = stamp(kind(), samples.stamp_ns[row - 10], "gps")
        velocity = 2 * (1 - np.cos(t[row - 10])) * np.array([np.cos(yaw), np.sin(yaw), 0])
        if kind is TwistWithCovarianceStamped:
            no_fix = 1300 < row < 1450
            message.twist.covariance[0] = 400.0 if no_fix else 0.01
            fill(message.twist.twist.linear, velocity + 15 * no_fix)
        else:
            fill(message.vector if kind is Vector3Stamped else message.twist.linear, velocity)
        return [message]

    output = send_with_aid(node, samples, node.publisher(kind, "imu/gnss_velocity"), receiver)

    assert rpy_deg(output.orientation) == pytest.approx([0, 0, np.degrees(yaw)], abs=1.5)
    assert node.diagnostics()["velocity_used"] == "true"
