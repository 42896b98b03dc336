import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage

from test.rigs import faults
from test.rigs.ros.filter_node import rpy_deg, stamp_of, tf_message, wxyz
from test.rigs.ros.rig import wait_until

UPSIDE_DOWN = (0, 1, 0, 0)
QUARTER_LEFT = (0.5**0.5, 0, 0, 0.5**0.5)


class Robot:
    """A node, and the rest of the TF tree."""

    def __init__(self, node):
        self.node = node
        self.tf = node.listen(TFMessage, "/tf")
        self.fix = node.fix
        self._rows = 0

    def hold(self, rpy=(0, 0, 0), **options):
        """Keep the IMU still for a moment, and return the last sample's stamp."""
        samples = faults.shift(faults.still(0.19, rpy, mag=True), np.s_[:], self._rows / 100)
        self._rows += len(samples)
        self.node.send(samples, **options)
        return samples.stamp_ns[-1]

    def published(self):
        """What the node has sent. The rig's own transforms have no stamp."""
        return [each for message in self.tf.messages for each in message.transforms if stamp_of(each)]

    def transform_at(self, stamp_ns):
        (each,) = wait_until(lambda: [t for t in self.published() if stamp_of(t) == stamp_ns], "a transform")
        return each.header.frame_id, each.child_frame_id, each.transform.rotation

    def finding(self, code):
        return self.node.diagnostics(lambda values: code in values)[code]


@pytest.fixture
def robot(start):
    return lambda **parameters: Robot(start(**parameters))


def test_a_bare_imu_hangs_from_the_fixed_frame_and_no_transform_of_the_hold_is_lost(robot):
    robot = robot(fixed_frame="/world")
    parent, child, rotation = robot.transform_at(robot.hold((10, 20, 30), frame_id="/gyro"))
    assert (parent, child, len(robot.published())) == ("world", "gyro", 20)
    assert rpy_deg(rotation) == pytest.approx([10, 20, 30], abs=1e-4)


def test_reverse_tf_swaps_the_frames_and_inverts_the_rotation_even_under_a_urdf(robot):
    robot = robot(reverse_tf=True)
    robot.fix(("base_link", "imu_link"))
    parent, child, rotation = robot.transform_at(robot.hold((0, 0, 30)))
    assert (parent, child) == ("imu_link", "odom")
    assert rpy_deg(rotation) == pytest.approx([0, 0, -30], abs=1e-4)


def test_an_imu_with_a_static_parent_keeps_its_one_parent(robot):
    robot = robot(world_frame="nwu")
    robot.fix(("/base_link", "/imu_link"))
    parent, child, rotation = robot.transform_at(robot.hold((0, 0, 120)))
    assert {each.child_frame_id for each in robot.published()} == {child} == {"imu_link_nwu"}
    assert parent == "imu_link"
    assert rpy_deg(rotation) == pytest.approx([0, 0, -30], abs=1e-4)


def test_an_imu_on_a_moving_joint_keeps_its_one_parent(robot, rig):
    robot = robot()
    joints = rig.node.create_publisher(TFMessage, "/tf", 10)
    wait_until(lambda: joints.get_subscription_count() == 2, "the node to listen to /tf")
    rig.meet(robot.node.name)
    joints.publish(tf_message(("base_link", "arm"), ("arm", "imu_link")))
    rig.meet(robot.node.name)
    assert robot.transform_at(robot.hold())[:2] == ("imu_link", "imu_link_enu")


def test_the_base_under_an_upside_down_imu_is_level_from_the_first_output(robot):
    robot = robot(tf_mode="base")
    robot.fix(("base_link", "imu_link", UPSIDE_DOWN))
    assert robot.transform_at(robot.hold((180, 0, 0)))[:2] == ("odom", "base_link")
    assert np.abs([rpy_deg(each.transform.rotation) for each in robot.published()]).max() < 1e-4
    assert stamp_of(robot.published()[0]) == faults.START_NS


def test_a_mount_that_arrives_late_as_a_chain_is_named_as_missing_and_then_used(robot):
    robot = robot(tf_mode="base", base_frame="chassis")
    base = Rotation.from_euler("xyz", (5, -10, 40), degrees=True)
    imu = (base * Rotation.from_euler("ZX", (90, 180), degrees=True)).as_euler("xyz", degrees=True)
    robot.hold(imu)
    assert "chassis and imu_link" in robot.finding("tf_mount")
    assert robot.published() == []

    robot.fix(("mast", "imu_link", UPSIDE_DOWN, (0, 0, 1)))
    robot.fix(("chassis", "mast", QUARTER_LEFT, (1, 0, 0)))
    parent, child, rotation = robot.transform_at(robot.hold(imu))

    assert (parent, child) == ("odom", "chassis")
    assert rpy_deg(rotation) == pytest.approx([5, -10, 40], abs=1e-3)
    robot.node.diagnostics(lambda values: "tf_mount" not in values)


def test_level_gives_the_base_its_roll_and_pitch_alone_with_a_mount_from_a_parameter(robot):
    robot = robot(tf_mode="level", mount_rpy=[0, 0, 1])
    imu = Rotation.from_euler("xyz", (10, -20, 170), degrees=True) * Rotation.from_rotvec((0, 0, 1))
    parent, child, rotation = robot.transform_at(robot.hold(imu.as_euler("xyz", degrees=True)))
    assert (parent, child) == ("base_stabilized", "base_link")
    assert rpy_deg(rotation) == pytest.approx([10, -20, 0], abs=1e-4)


def test_a_urdf_that_comes_later_moves_the_transform_to_the_leaf(robot):
    robot = robot()
    assert robot.transform_at(robot.hold())[:2] == ("odom", "imu_link")
    robot.fix(("base_link", "imu_link"))
    robot.node.process.wait_for_log("our transform is now imu_link -> imu_link_enu")
    assert robot.transform_at(robot.hold())[:2] == ("imu_link", "imu_link_enu")
    assert "tf_conflict" not in robot.node.diagnostics()


def test_with_only_tf_remapped_the_urdf_beside_it_is_heeded(start, rig):
    node = start(arguments=["-r", "/tf:=/r1/tf"])
    transforms = node.listen(TFMessage, "/r1/tf")
    rig.deliver_static(node.name, tf_message(("base_link", "imu_link")), "/r1/tf_static")
    node.send(faults.still(0.19))
    assert {message.transforms[0].child_frame_id for message in transforms.wait(20)} == {"imu_link_enu"}


def test_in_a_chosen_mode_a_parent_that_comes_later_stops_the_transform_and_leaf_is_the_cure(robot):
    robot = robot(tf_mode="sensor")
    robot.transform_at(robot.hold())
    robot.fix(("base_link", "imu_link"))
    assert "tf_mode:=leaf" in robot.finding("tf_conflict")
    robot.hold()
    assert len(robot.published()) == 20

    assert robot.node.set("tf_mode", "leaf").successful
    assert robot.transform_at(robot.hold())[:2] == ("imu_link", "imu_link_enu")
    assert robot.node.process.log.count("tf_conflict") == 1


def test_another_publisher_of_the_same_transform_is_a_conflict_until_it_leaves(robot, rig):
    robot = robot(tf_mode="base", mount_rpy=[0, 0, 0])
    robot.transform_at(robot.hold())
    odometry = rig.node.create_publisher(TFMessage, "/tf", 10)
    wait_until(
        lambda: (
            odometry.publish(tf_message(("odom", "base_link"))) or "tf_conflict" in robot.node.process.log
        ),
        "the conflict",
    )
    robot.hold()
    assert "base_link the parent odom" in robot.finding("tf_conflict")
    assert len(robot.published()) == 20

    rig.node.destroy_publisher(odometry)
    robot.node.diagnostics(lambda values: "tf_conflict" not in values)
    assert robot.transform_at(robot.hold())[:2] == ("odom", "base_link")


def test_our_own_transforms_are_no_conflict_on_a_busy_tf(robot, rig):
    robot = robot()
    wheels = rig.publisher(TFMessage, "/tf")
    robot.transform_at(robot.hold())
    for _ in range(20):
        wheels.publish(tf_message(("base_link", "wheel")))
        robot.hold()
    assert robot.node.diagnostics()["tf"] == "sensor: odom -> imu_link"


@pytest.mark.parametrize("rows_before_the_mount", [0, 200])
def test_a_magnetometer_in_a_frame_of_its_own_is_turned_into_the_imus(robot, rows_before_the_mount):
    robot = robot()
    compass = Rotation.from_euler("xyz", (10, 20, 30), degrees=True) * Rotation.from_euler(
        "ZX", (-90, 180), degrees=True
    )
    samples = faults.put(
        faults.still(3, (10, 20, 30), mag=True), "mag", np.s_[:], compass.inv().apply(faults.FIELD)
    )
    if rows_before_the_mount:
        robot.node.send(samples[:rows_before_the_mount], mag_frame="compass")
        assert "joins compass and imu_link" in robot.node.process.log
    robot.fix(("base_link", "imu_link", QUARTER_LEFT), ("base_link", "compass", UPSIDE_DOWN))
    output = robot.node.send(samples[rows_before_the_mount:], mag_frame="compass")[-1]
    assert rpy_deg(output.orientation) == pytest.approx([10, 20, 30], abs=0.1)


def test_a_static_tree_with_a_loop_and_no_poses_leaves_the_node_running(robot):
    robot = robot()
    robot.fix(("imu_link", "base_link", (0, 0, 0, 0)), ("base_link", "imu_link", (np.nan, 0, 0, 0)))
    assert wxyz(robot.transform_at(robot.hold())[2]) == pytest.approx([1, 0, 0, 0])
    robot.fix(("base_link", "imu_link", (1, 0, 0, 0), (1e9, 0, 0)))
    robot.transform_at(robot.hold())
