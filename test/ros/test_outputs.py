from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import QuaternionStamped, Vector3Stamped
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, MagneticField
from std_msgs.msg import Bool, Float64MultiArray
from tf2_msgs.msg import TFMessage

from test.rigs import faults
from test.rigs.faults import G
from test.rigs.ros.filter_node import imu_message, rpy_deg, stamp, stamp_of, wxyz, xyz
from test.rigs.ros.rig import LATCHED, wait_until

FROM_ENU = {
    "enu": np.eye(3),
    "nwu": [[0, 1, 0], [-1, 0, 0], [0, 0, 1]],
    "ned": [[0, 1, 0], [1, 0, 0], [0, 0, -1]],
}


@pytest.mark.parametrize("world", FROM_ENU)
def test_world_frame_declination_and_yaw_offset_act_alike_on_every_output(start, world):
    node = start(world_frame=world, declination=0.25, yaw_offset=0.5)
    quaternions, angles = (
        node.listen(QuaternionStamped, "imu/quaternion"),
        node.listen(Vector3Stamped, "imu/rpy/filtered"),
    )
    matrices, transforms = node.listen(Float64MultiArray, "imu/dcm"), node.listen(TFMessage, "/tf")
    samples = faults.still(0.3, (20, -35, 70), mag=True)
    true_enu = Rotation.from_euler("xyz", np.radians([20, -35, 70]) - (0, 0, 0.25))
    truth = Rotation.from_rotvec((0, 0, 0.5)) * Rotation.from_matrix(FROM_ENU[world]) * true_enu

    data = node.send(samples)[-1]

    count = len(samples)
    quaternion, rpy, dcm = (inbox.wait(count)[-1] for inbox in (quaternions, angles, matrices))
    (transform,) = transforms.wait(count)[-1].transforms
    for shown in (data.orientation, quaternion.quaternion, transform.transform.rotation):
        assert rpy_deg(shown) == pytest.approx(truth.as_euler("xyz", degrees=True), abs=1e-4)
    assert xyz(rpy.vector) == pytest.approx(truth.as_euler("xyz"), abs=1e-6)
    assert [(each.size, each.stride) for each in dcm.layout.dim] == [(3, 9), (3, 3)]
    assert np.reshape(dcm.data, (3, 3)) == pytest.approx(truth.as_matrix(), abs=1e-6)
    assert {stamp_of(each) for each in (data, quaternion, rpy, transform)} == {samples.stamp_ns[-1]}
    assert {each.header.frame_id for each in (data, quaternion, rpy)} == {"imu_link"}
    assert (transform.header.frame_id, transform.child_frame_id) == ("odom", "imu_link")


def test_imu_data_is_the_input_with_an_orientation_whatever_the_input_said_of_its_own(start):
    sent = imu_message(5, (0.01, 0.02, 0.03), (0.0, G, 0.0), "/a_frame_of_odd_length")
    sent.orientation_covariance[0] = -1.0
    sent.angular_velocity_covariance = np.arange(1.0, 10.0)
    sent.linear_acceleration_covariance = np.arange(11.0, 20.0)

    (output,) = start().send_messages([sent])

    assert rpy_deg(output.orientation) == pytest.approx([90, 0, 0], abs=1e-6)
    assert np.linalg.eigvalsh(output.orientation_covariance.reshape(3, 3)).min() > 0
    sent.header.frame_id = "a_frame_of_odd_length"
    sent.orientation, sent.orientation_covariance = output.orientation, output.orientation_covariance
    assert output == sent


def test_imu_data_is_in_si_units_and_in_the_axes_of_its_orientation(start):
    sent = imu_message(5, (180.0, 0.0, 0.0), (0.0, 0.0, -1.0))
    sent.linear_acceleration_covariance = np.diag([1.0, 2.0, 3.0]).ravel()
    node = start(gyro_unit="deg/s", accel_unit="g", gyro_axes="y,x,-z", accel_axes="y,x,-z")

    (output,) = node.send_messages([sent])

    assert xyz(output.angular_velocity) == pytest.approx([0, np.pi, 0])
    assert xyz(output.linear_acceleration) == pytest.approx([0, 0, G])
    assert output.linear_acceleration_covariance[::4] == pytest.approx(np.array([2, 1, 3]) * G**2)


def test_a_field_marked_absent_or_not_finite_is_left_out_and_goes_out_marked_absent(start):
    node = start()
    messages = [imu_message(row * 10**7, (0, 0, 0), (0, 0, G)) for row in range(1, 101)]
    for message in messages[10:90]:
        message.angular_velocity_covariance[0] = -1.0
    messages[-1].linear_acceleration.x = np.nan

    outputs = node.send_messages(messages)

    assert wxyz(outputs[-1].orientation) == pytest.approx([1, 0, 0, 0])
    assert outputs[50].angular_velocity_covariance[0] == outputs[-1].linear_acceleration_covariance[0] == -1
    assert xyz(outputs[-1].linear_acceleration) == [0, 0, 0]
    node.process.wait_for_log("invalid_sample: ")


def test_noise_densities_fill_in_only_the_covariances_that_the_driver_leaves_out(start):
    node = start(gyroscope_noise_density=2e-4, accelerometer_noise_density=3e-3, gyro_unit="deg/s")
    messages = [imu_message(row * 2_500_000, (0, 0, 1), (0, 0, G)) for row in range(1, 11)]
    messages[-2].angular_velocity_covariance[0] = -1.0
    messages[-1].linear_acceleration_covariance = np.diag([1.0, 2.0, 3.0]).ravel()

    outputs = node.send_messages(messages)

    assert outputs[0].angular_velocity_covariance[0] > 0
    for output in outputs[1:]:
        assert output.angular_velocity_covariance == pytest.approx(4e-8 * 400 * np.eye(3).ravel())
    assert outputs[1].linear_acceleration_covariance == pytest.approx(9e-6 * 400 * np.eye(3).ravel())
    assert outputs[-1].linear_acceleration_covariance[::4].tolist() == [1, 2, 3]


@pytest.mark.parametrize("mount_from", ["urdf", "parameter"])
def test_output_frame_turns_every_topic_into_the_base_and_leaves_tf_to_the_imu(start, mount_from):
    mount, base = Rotation.from_euler("xyz", (1.5, 0.2, -2)), Rotation.from_euler("xyz", (0.1, -0.2, 0))
    given = {"mount_rpy": [1.5, 0.2, -2.0]} if mount_from == "parameter" else {}
    node = start(output_frame="base_link", **given)
    angles, transforms = node.listen(Vector3Stamped, "imu/rpy/filtered"), node.listen(TFMessage, "/tf")
    gyro, accel = np.array([0.1, 0.2, 0.3]), base.inv().apply((0, 0, G))
    sent = imu_message(5, mount.inv().apply(gyro), mount.inv().apply(accel))
    covariance = np.diag([1.0, 2.0, 3.0])
    sent.angular_velocity_covariance = (mount.as_matrix().T @ covariance @ mount.as_matrix()).ravel()
    if not given:
        assert node.send_messages([sent])[0].header.frame_id == "imu_link"
        assert "output_frame" in node.diagnostics(lambda values: "tf_mount" in values)["tf_mount"]
        node.fix(("base_link", "imu_link", np.roll(mount.as_quat(), 1)))
        node.diagnostics(lambda values: "tf_mount" not in values)
        node.trigger("reset")

    (output,) = node.send_messages([stamp(sent, 6, "imu_link")])

    rpy = wait_until(lambda: [each for each in angles.messages if stamp_of(each) == 6], "the angles")[0]
    assert output.header.frame_id == rpy.header.frame_id == "base_link"
    assert rpy_deg(output.orientation) == pytest.approx(base.as_euler("xyz", degrees=True), abs=1e-4)
    assert xyz(rpy.vector) == pytest.approx(base.as_euler("xyz"), abs=1e-6)
    assert xyz(output.angular_velocity) + xyz(output.linear_acceleration) == pytest.approx([*gyro, *accel])
    assert output.angular_velocity_covariance == pytest.approx(covariance.ravel(), abs=1e-9)
    if given:
        shown = transforms.wait()[0].transforms[0].transform.rotation
        assert rpy_deg(shown) == pytest.approx((base * mount).as_euler("xyz", degrees=True), abs=1e-4)


def test_an_empty_frame_id_becomes_imu_link_with_a_finding(start):
    node = start()
    assert node.send(faults.still(0.1), frame_id="")[0].header.frame_id == "imu_link"
    assert "imu_link" in node.diagnostics(lambda values: "frame_id" in values)["frame_id"]


def test_two_imus_on_one_topic_are_a_finding(start):
    node = start()
    node.send_messages([imu_message(row * 10**7, (0, 0, 0), (0, 0, G), f"imu{row % 2}") for row in range(20)])
    node.process.wait_for_log("several IMUs share one topic")


def test_messages_that_are_cut_short_or_stamped_past_the_end_of_time_leave_the_node_running(start):
    node = start()
    last = imu_message((2**31 - 1) * 10**9, (0, 0, 0), (0, G, 0))
    last.header.stamp.nanosec = 2**32 - 1
    node.publisher(MagneticField, "imu/mag").publish(serialize_message(MagneticField())[:24])
    node.publisher(Imu, "imu/data_raw").publish(serialize_message(last)[:100])
    assert rpy_deg(node.send_messages([last])[0].orientation) == pytest.approx([90, 0, 0])
    assert node.diagnostics()["lost_messages"] == "1"


def test_gravity_is_removed_and_the_covariance_replaced_on_request(start):
    node = start(remove_gravity_vector=True, orientation_stddev=0.5, world_frame="ned")
    output = node.send(faults.still(0.1, (40, 25, 0)))[-1]
    assert xyz(output.linear_acceleration) == pytest.approx([0, 0, 0], abs=1e-6)
    assert output.orientation_covariance == pytest.approx(0.25 * np.eye(3).ravel())


def test_stateless_follows_each_sample_and_ignores_the_gyro(start):
    samples = faults.moving(
        lambda t: (np.where(t > 0.095, 1.0, -0.5), 0.2, np.where(t > 0.095, 2.0, 0.0)), 0.2, mag=True
    )
    outputs = start(stateless=True).send(replace(samples, gyro=np.ones_like(samples.gyro)))
    assert rpy_deg(outputs[5].orientation) == pytest.approx(np.degrees([-0.5, 0.2, 0]), abs=1e-4)
    assert rpy_deg(outputs[-1].orientation) == pytest.approx(np.degrees([1, 0.2, 2]), abs=1e-4)


def test_the_debug_topics_give_the_unfiltered_angles_and_rest(start):
    node = start(publish_debug_topics=True)
    raw, steady = node.listen(Vector3Stamped, "imu/rpy/raw"), node.listen(Bool, "imu/steady_state")
    samples = faults.put(faults.still(4), "accel", -1, (0, G, G))

    filtered = node.send(samples)[-1]

    assert xyz(raw.wait(len(samples))[-1].vector) == pytest.approx([np.pi / 4, 0, 0])
    assert abs(rpy_deg(filtered.orientation)[0]) < 2
    assert [steady.wait(len(samples))[row].data for row in (0, -2)] == [False, True]


def test_arbitrary_floats_and_stamps_give_finite_unit_outputs(start):
    random = np.random.default_rng(0)
    odd = np.array([0, 1, -1, G, 1e-310, 399, 2400, 1e30, 1.7e308, np.inf, -np.inf, np.nan])
    samples = faults.still(5, mag=True)
    gyro, accel, mag = random.choice(odd, (3, len(samples), 3), p=np.repeat([0.15, 0.05], [4, 8]))
    stamps = np.where(
        random.random(len(samples)) < 0.2,
        random.integers(-2 * 10**18, 2 * 10**18, len(samples)),
        samples.stamp_ns,
    )
    node = start(remove_gravity_vector=True)

    outputs = node.send(
        replace(
            samples,
            stamp_ns=stamps,
            gyro=gyro,
            accel=accel,
            mag=mag,
            speed=gyro[:, 0],
            heading=np.arctan(accel[:, 0]),
        )
    )

    for output in outputs:
        assert np.linalg.norm(wxyz(output.orientation)) == pytest.approx(1)
        assert np.isfinite(
            [*output.orientation_covariance, *xyz(output.angular_velocity), *xyz(output.linear_acceleration)]
        ).all()
    assert node.process.stop() == 0


def test_a_late_subscriber_gets_the_last_output_where_the_qos_keeps_it(start, rig):
    node = start(**{"qos_overrides./imu/quaternion.publisher.durability": "transient_local"})
    node.send_messages([imu_message(7, (0, 0, 0), (0, 0, G))])
    assert stamp_of(rig.inbox(QuaternionStamped, "/imu/quaternion", LATCHED).wait()[0]) == 7


def test_a_message_that_the_middleware_refuses_is_named_and_the_node_goes_on(start):
    node = start("test.rigs.ros.middleware:refusing")
    publisher, stamps = node.publisher(Imu, "imu/data_raw"), [10**9 + row * 10**7 for row in range(5)]
    for stamp_ns in stamps:
        publisher.publish(imu_message(stamp_ns, (0, 0, 0), (0, 0, G)))
    assert [stamp_of(message) for message in node.data.wait(4)] == stamps[:2] + stamps[3:]
    wait_until(lambda: "A message on /imu/data was not sent" in node.process.log, "the warning")
