import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_ros import estimate, read
from attitude_ros.cli.main import main
from test.rigs import tracked
from test.rigs.recordings import START_NS, STEP_NS, Messages

KINDS = (
    "Pose Quaternion PoseStamped PoseWithCovarianceStamped QuaternionStamped TransformStamped Odometry Imu"
)
STAMPS = range(START_NS, START_NS + 200 * STEP_NS, 10 * STEP_NS)
TURNS = Rotation.random(len(STAMPS), random_state=1)


def posed(make, kind, topic, turns=TURNS, stamps=STAMPS, **frames):
    return [
        (topic, stamp, tracked.pose_message(make, kind, stamp, xyzw, **frames))
        for stamp, xyzw in zip(stamps, turns.as_quat(), strict=True)
    ]


def assert_is(reference, turns):
    np.testing.assert_allclose(reference.t, np.array(STAMPS) * 1e-9, rtol=0, atol=1e-6)
    assert (tracked.rotation(reference.wxyz) * turns.inv()).magnitude().max() < 1e-9


@pytest.mark.parametrize("name", ["ros2", "ros1.bag"])
def test_every_kind_of_pose_is_a_reference(tmp_path, name):
    make = Messages(name.endswith(".bag"))
    poses = (posed(make, kind, f"/{kind}") for kind in KINDS.split())
    path = tracked.bag(tmp_path / name, make.turn(), *poses)
    for kind in KINDS.split():
        assert_is(read(path, reference=kind, imu_topic="/imu/data_raw").reference, TURNS)
    with pytest.raises(ValueError, match="It has them on: /Imu, /Odometry"):
        read(path, reference="/mocap", imu_topic="/imu/data_raw")


@pytest.mark.parametrize("name", ["ros2", "ros1.bag"])
def test_a_chain_of_moving_and_static_transforms_is_composed_either_way(tmp_path, name):
    make, marker, room = Messages(name.endswith(".bag")), *Rotation.random(2, random_state=2)
    creep = Rotation.from_rotvec(np.outer(np.arange(len(STAMPS)), [0, 0, 0.01]))
    path = tracked.bag(
        tmp_path / name,
        make.turn(),
        posed(make, "TF", "/tf", parent="/odom", child="base_link"),
        posed(make, "TF", "/tf", creep[[0, -1]], [STAMPS[0], STAMPS[-1]], parent="map", child="odom"),
        [("/tf_static", START_NS, make.tf("base_link", "marker", xyzw=marker.as_quat()))],
        [("/tf_static", START_NS, make.tf("map", "room", xyzw=room.as_quat()))],
    )
    assert_is(read(path, reference="map:marker").reference, creep * TURNS * marker)
    assert_is(read(path, reference="marker:/room").reference, (room.inv() * creep * TURNS * marker).inv())
    with pytest.raises(ValueError, match="Its frames are: base_link, map, marker, odom, room"):
        read(path, reference="world:marker")
    with pytest.raises(ValueError, match="is static"):
        read(path, reference="base_link:marker")


def test_poses_at_times_that_came_twice_are_left_out(tmp_path):
    make = Messages()
    poses = [
        (
            "/pose",
            START_NS + row,
            tracked.pose_message(make, "PoseStamped", START_NS + t * 10**8, (0, 0, 0, 1)),
        )
        for row, t in enumerate([*range(70), *range(20, 90)])
    ]
    t = (
        read(tracked.bag(tmp_path / "bag", make.turn(), poses), reference="/pose").reference.t
        - START_NS * 1e-9
    )
    assert (t.min(), t.max()) == pytest.approx((0.0, 8.9), abs=1e-5)
    assert not ((t > 2.15) & (t < 6.75)).any()


def test_estimating_what_was_read_is_the_replay(tmp_path):
    make, data = Messages(), tracked.samples()[:600]
    mount = [("/tf_static", START_NS, make.tf("base_link", "imu_link", xyzw=TURNS[0].as_quat()))]
    speeds = [("/odom", stamp + 30_000_000, make.odometry(stamp, 0.0)) for stamp in STAMPS]
    path = tracked.bag(tmp_path / "bag", tracked.imu_entries(data, own=True, mag=True), mount, speeds)
    flags = ["--speed-topic", "/odom", "--declination", "0.1", "--start", "1"]
    assert main(["replay", path, "-o", str(tmp_path / "out.csv"), *flags]) == 0
    replayed = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))
    arrays = read(path, speed_topic="/odom", declination=0.1, start=1)
    assert {"t", "gyro", "accel", "mag", "speed", "age", "arrival", "mount_rpy"} <= arrays.keys()
    np.testing.assert_allclose(estimate(**arrays).wxyz, replayed, atol=1e-4)
    np.testing.assert_allclose(np.abs(arrays.reference.wxyz), np.abs(data.reference[50:]), atol=1e-12)
    assert arrays.findings == []


def test_a_mistyped_option_is_named(tmp_path):
    with pytest.raises(ValueError, match="Did you mean imu_topic"):
        read(tmp_path, imu_topics="/imu")
