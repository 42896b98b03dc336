"""The node's parts that need no DDS, against SciPy and rclpy's own serialisation."""

import struct
from contextlib import suppress
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation

from attitude_ros import AttitudeFilter, geometry
from attitude_ros.interface.declination import declination_at
from attitude_ros.interface.frames import Edge, FrameTree
from attitude_ros.interface.presentation import World
from attitude_ros.messages.cdr import read_transforms
from attitude_ros.ros.inputs.messages import read_imu
from attitude_ros.ros.outputs import rpy_from_components
from test.rigs.ros.filter_node import imu_message, tf_message

names = st.text(st.characters(min_codepoint=1, exclude_categories=["Cs"]), max_size=12)


def wxyz_of(rotation):
    return np.roll(rotation.as_quat(), 1)


@given(st.lists(st.tuples(names, names), max_size=5))
def test_the_frames_of_any_tf_message_are_read_from_its_bytes(links):
    assert [each[1:3] for each in read_transforms(serialize_message(tf_message(*links)))] == links


@given(st.binary(max_size=200))
def test_bytes_that_are_no_tf_message_give_no_more_transforms_than_they_have_room_for(data):
    read = []
    with suppress(struct.error):
        read.extend(read_transforms(b"\0\1" + data))
    assert len(read) <= len(data) // 72


@given(names, st.integers(0, 2**31 * 10**9 - 1))
def test_an_imu_message_is_read_from_its_bytes_whatever_its_frame(frame, stamp_ns):
    read = read_imu(serialize_message(imu_message(stamp_ns, (1, 2, 3), (4, 5, 6), frame)))
    assert (*read[:2], read[2][0][:3], read[2][1][:3]) == (stamp_ns, frame, (1, 2, 3), (4, 5, 6))


def test_a_big_endian_imu_message_is_read_too():
    data = struct.pack(">4xiII4s37d", 1, 2, 4, b"imu", *range(37))
    assert read_imu(data) == (10**9 + 2, "imu", (tuple(range(13, 25)), tuple(range(25, 37))))


@pytest.mark.parametrize("pitch", [-90, -89.9999, -30, 0, 60, 90])
def test_roll_pitch_and_yaw_give_back_the_attitude_even_at_gimbal_lock(pitch):
    attitude = Rotation.from_euler("xyz", (40, pitch, -110), degrees=True)
    shown = Rotation.from_euler("xyz", rpy_from_components(*wxyz_of(attitude)))
    assert (shown * attitude.inv()).magnitude() < 1e-7


@pytest.mark.parametrize("pitch", [-90, -89.99, 30, 90])
def test_the_filter_the_node_and_geometry_give_the_same_angles_even_at_gimbal_lock(pitch):
    wxyz = wxyz_of(Rotation.from_euler("xyz", (40, pitch, -110), degrees=True))
    estimator = AttitudeFilter()
    estimator._set("filter.wxyz", wxyz)
    expected = pytest.approx(geometry.euler_from_quat(wxyz), abs=1e-9)
    assert estimator.rpy == expected
    assert np.array(rpy_from_components(*wxyz)) == expected


def test_a_pose_is_found_up_one_branch_of_the_tree_and_down_another():
    random = np.random.default_rng(0)
    tree, matrices = FrameTree(), {"root": np.eye(4)}
    for parent, child in (("root", "a"), ("a", "b"), ("root", "c"), ("c", "d")):
        rotation, step = Rotation.from_rotvec(random.normal(size=3)), np.eye(4)
        step[:3, :3], step[:3, 3] = rotation.as_matrix(), random.normal(size=3)
        tree.add_static(parent, child, step[:3, 3], wxyz_of(rotation))
        matrices[child] = matrices[parent] @ step
    pose = tree.pose("b", "d")
    assert np.column_stack([pose.dcm, pose.xyz]) == pytest.approx(
        (np.linalg.inv(matrices["b"]) @ matrices["d"])[:3]
    )
    assert tree.pose("b", "elsewhere") is None


def test_a_transform_that_would_close_a_loop_is_a_conflict():
    tree = FrameTree()
    tree.add_moving("odom", "base_link")
    tree.add_static("base_link", "imu_link", (0, 0, 0), (1, 0, 0, 0))
    assert Edge("sensor", "imu_link", "odom", inverted=True).conflict(tree)
    assert not Edge("sensor", "imu_link", "world", inverted=True).conflict(tree)


def test_the_covariance_turns_with_the_world_and_has_no_variance_of_zero():
    enu = np.array([[1.0, 0.5, 0.25], [0.5, 2.0, 0.0], [0.25, 0.0, 3.0]])
    assert World("ned").covariance(enu) == pytest.approx(
        np.array([[2, 0.5, 0], [0.5, 1, -0.25], [0, -0.25, 3]])
    )
    assert (np.diagonal(World("enu").covariance(np.zeros((2, 3, 3))), axis1=1, axis2=2) > 0).all()


# The test values that NOAA publishes with WMM2025 and WMM2020.
@pytest.mark.parametrize(
    ("latitude", "longitude", "year", "degrees"),
    [(80, 0, 2025, 1.28), (0, 120, 2025, -0.16), (-80, 240, 2020, 69.36)],
)
def test_the_declination_is_noaas(latitude, longitude, year, degrees):
    declination, doubt = declination_at(latitude, longitude, date(year, 1, 1))
    assert (np.degrees(declination), doubt) == (pytest.approx(degrees, abs=0.006), None)


@pytest.mark.parametrize(
    ("place", "year", "reason"),
    [((48, 11), 2099, "out of date"), ((48, 11), 1970, "Set the clock"), ((86, 140), 2025, "pole")],
)
def test_a_declination_in_doubt_says_why(place, year, reason):
    assert reason in declination_at(*place, date(year, 1, 1))[1].message
