"""The magnetometer's timing, and the optional topics. Twist and heading are in the table of faults too."""

from dataclasses import replace
from datetime import datetime, timezone

import numpy as np
import pytest
from geometry_msgs.msg import QuaternionStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MagneticField, NavSatFix, NavSatStatus

from attitude_ros.estimation.stream import Stream
from test.rigs import faults
from test.rigs.faults import CASES
from test.rigs.ros.filter_node import attitudes, fill, imu_message, rpy_deg, stamp

# From the test values that NOAA publishes with the model: at 80° S, 240° E on 2025-01-01.
ANTARCTIC_DECLINATION = 68.78  # deg


@pytest.mark.parametrize("offset", [0, 12, -12])
def test_a_field_that_follows_its_sample_is_paired_with_it_whatever_its_stamp(start, offset):
    # Paired one sample wrong, the heading would be off by 5.7°.
    samples = faults.moving(lambda t: (0, 0, 1 + 10 * t), 0.5, mag=True)
    node = start()
    publisher = node.publisher(MagneticField, "imu/mag")
    outputs = []
    for row, stamp_ns in enumerate(samples.stamp_ns):
        outputs += node.send_messages([imu_message(stamp_ns, samples.gyro[row], samples.accel[row])])
        message = stamp(MagneticField(), stamp_ns + offset * 10**9, "imu_link")
        fill(message.magnetic_field, samples.mag[row])
        publisher.publish(message)
        if row == 0:
            node.rig.meet(node.name)  # DDS does not order two topics, so let the first field arrive
    assert faults.errors_deg(attitudes(outputs), samples)[1:].max() < 1


def test_odometry_gives_an_aircraft_its_bank_in_a_long_turn(start):
    samples = next(case for case in CASES if case.name == "long_turn").samples[:2000]
    node = start()
    publisher = node.publisher(Odometry, "imu/odom")
    for row in range(0, len(samples), 10):
        odometry = stamp(Odometry(child_frame_id="base_link"), samples.stamp_ns[row], "odom")
        odometry.twist.twist.linear.x = 20.0
        publisher.publish(odometry)
    output = node.send(replace(samples, speed=None))[-1]
    assert rpy_deg(output.orientation)[0] == pytest.approx(-30, abs=1)
    assert node.diagnostics()["speed_used"] == "true"


def test_a_slow_turn_on_the_spot_that_odometry_confirms_is_not_learnt_as_bias(start):
    samples = faults.turn(10, 0.02)
    odometry = {"speed": np.zeros(len(samples)), "yaw_rate": np.full(len(samples), 0.02)}
    output = start().send(replace(samples, **odometry))[-1]
    assert rpy_deg(output.orientation)[2] == pytest.approx(np.degrees(0.2), abs=1)


def test_an_outside_heading_takes_the_magnetometers_place_and_is_already_true(start):
    samples = faults.still(3, (0, 0, 10), mag=True)
    node = start(declination=0.3)
    output = node.send(replace(samples, heading=np.full(len(samples), 2.0)))[-1]
    assert rpy_deg(output.orientation)[2] == pytest.approx(np.degrees(2), abs=0.1)
    assert node.diagnostics()["yaw_source"] == "heading"


def test_late_aids_give_what_the_same_samples_give_with_their_ages(start):
    samples, node, outputs = faults.turn(2, 0.5), start(), []
    rows, age = np.arange(30, 200, 10), 0.25
    twists, headings = (
        node.publisher(TwistStamped, "imu/twist"),
        node.publisher(QuaternionStamped, "imu/heading"),
    )
    for row, stamp_ns in enumerate(samples.stamp_ns.tolist()):
        outputs += node.send_messages([imu_message(stamp_ns, samples.gyro[row], samples.accel[row])])
        if row in rows:
            twist, heading = (
                stamp(kind(), stamp_ns - 250_000_000, "base_link")
                for kind in (TwistStamped, QuaternionStamped)
            )
            half = 0.25 * (row / 100 - age)
            twist.twist.angular.z, heading.quaternion.z, heading.quaternion.w = (
                0.5,
                np.sin(half),
                np.cos(half),
            )
            twists.publish(twist)
            headings.publish(heading)
            node.rig.meet(node.name)  # DDS does not order two topics
    given = np.where(np.isin(np.arange(len(samples)), rows), 1.0, np.nan)
    aids = {
        "speed": 0 * given,
        "yaw_rate": 0.5 * given,
        "heading": 0.5 * (np.arange(len(given)) / 100 - age) * given,
    }
    expected = Stream().run(replace(samples, **aids, **{f"{aid}_age": age * given for aid in aids}))
    np.testing.assert_allclose(attitudes(outputs)[-1], expected.wxyz[-1], atol=1e-6)


def fix(latitude, longitude, year, status=NavSatStatus.STATUS_FIX):
    stamp_ns = int(datetime(year, 1, 1, tzinfo=timezone.utc).timestamp()) * 10**9
    message = stamp(NavSatFix(latitude=float(latitude), longitude=float(longitude)), stamp_ns, "gps")
    message.status.status = status
    return message


def test_a_fix_gives_the_declination_of_its_place_and_date_unless_the_parameter_is_set(start):
    node = start()
    publisher = node.publisher(NavSatFix, "imu/fix")
    for message in (
        fix(-80, -120, 2025),
        fix(50, 5, 2025, NavSatStatus.STATUS_NO_FIX),
        fix(np.nan, 0, 2025),
        fix(0, 0, 2025),
    ):
        publisher.publish(message)
    node.process.wait_for_log("The declination at")
    samples = faults.still(1, mag=True)
    yaw = rpy_deg(node.send(samples[:50])[-1].orientation)[2]
    assert yaw == pytest.approx(-ANTARCTIC_DECLINATION, abs=0.01)

    assert node.set("declination", 0.1).successful
    assert rpy_deg(node.send(samples[50:])[-1].orientation)[2] == pytest.approx(np.degrees(-0.1), abs=0.01)


def test_a_given_position_serves_until_a_fix_comes_and_a_model_out_of_date_is_a_finding(start):
    node = start(latitude=-80, longitude=240)
    yaw = rpy_deg(node.send(faults.still(0.1, mag=True))[-1].orientation)[2]
    assert yaw == pytest.approx(-ANTARCTIC_DECLINATION, abs=3)  # it drifts by 0.1° a year

    node.publisher(NavSatFix, "imu/fix").publish(fix(48, 11, 2037))
    values = node.diagnostics(lambda values: "2037" in values.get("declination", ""))
    assert "out of date" in values["declination"]
