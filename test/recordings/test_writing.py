"""The bags and CSV that replay writes, read back by other people's libraries."""

import csv
import math
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
import yaml
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from attitude_ros.errors import InputError
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.recordings import open_recording, open_writer
from attitude_ros.recordings.base import ReadOptions
from attitude_ros.recordings.replay import Job, replay
from attitude_ros.samples import Samples
from test.rigs.recordings import START_NS, G, Messages, read_bag, store, write_bag

ros2 = Messages()
OURS = ["/imu/data", "/imu/quaternion", "/imu/dcm", "/imu/rpy/filtered", "/tf"]
ONE_RADIAN = Rotation.from_euler("z", 1.0)
TOLERANCE = math.radians(1)
VERSION_1 = Path(__file__).with_name("replay_v1.csv")


def replayed(tmp_path, entries, source="in", output="out", **job):
    summary = replay(Job(str(write_bag(tmp_path / source, entries)), str(tmp_path / output), **job))
    return read_bag(tmp_path / output), summary


def rotation(q):
    return Rotation.from_quat([q.x, q.y, q.z, q.w])


def edges(messages):
    return {(t.header.frame_id, t.child_frame_id) for _, message in messages for t in message.transforms}


@pytest.mark.parametrize(
    ("source", "output"),
    [("in", "out"), ("in", "out.mcap"), ("in", "out.db3"), ("in.bag", "out"), ("in.bag", "out.bag")],
)
def test_a_bag_keeps_its_input_and_gains_the_attitude_on_every_topic(tmp_path, source, output):
    make = Messages(ros1=source.endswith(".bag"))
    others = [("/odom", time, make.odometry(time, 2.0)) for time in (START_NS - 5, START_NS + 10**10)]
    topics, _ = replayed(tmp_path, make.turn() + others, source, output)
    assert {topic: len(messages) for topic, messages in topics.items()} == {
        "/odom": 2,
        **dict.fromkeys(["/imu/data_raw", *OURS], 201),
    }
    assert topics["/odom"][1][1].twist.twist.linear.x == 2.0
    (time, raw), (data, quaternion, dcm, rpy, tf) = (
        topics["/imu/data_raw"][-1],
        (topics[t][-1][1] for t in OURS),
    )
    assert {topics[topic][-1][0] for topic in OURS} == {time}
    assert data.header.stamp == quaternion.header.stamp == tf.transforms[0].header.stamp == raw.header.stamp
    assert data.angular_velocity == raw.angular_velocity
    assert (data.linear_acceleration_covariance == raw.linear_acceleration_covariance).all()
    assert (data.orientation_covariance[::4] > 0).all()
    assert edges(topics["/tf"]) == {("odom", "imu_link")}
    for attitude in (
        *map(rotation, (data.orientation, quaternion.quaternion, tf.transforms[0].transform.rotation)),
        Rotation.from_matrix(np.array(dcm.data).reshape(3, 3)),
        Rotation.from_euler("xyz", [rpy.vector.x, rpy.vector.y, rpy.vector.z]),
    ):
        assert (attitude * ONE_RADIAN.inv()).magnitude() < TOLERANCE


def test_the_inputs_messages_are_copied_byte_for_byte(tmp_path):
    replayed(tmp_path, [*ros2.turn(), ("/odom", START_NS, ros2.odometry(1, 2.0))])
    before, after = (read_bag(tmp_path / name, raw=True) for name in ("in", "out"))
    assert before.items() <= after.items()


def test_the_reference_mcap_library_decodes_every_message(tmp_path):
    replayed(tmp_path, Messages(ros1=True).turn(), "in.bag", "out.mcap")
    with (tmp_path / "out.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        assert reader.get_summary().statistics.message_count == 6 * 201
        last = {channel.topic: message for _, channel, _, message in reader.iter_decoded_messages()}
    assert last["/imu/rpy/filtered"].vector.z == pytest.approx(1.0, abs=TOLERANCE)
    assert last["/tf"].transforms[0].child_frame_id == "imu_link"
    assert [dim.size for dim in last["/imu/dcm"].layout.dim] == [3, 3]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_the_metadata_has_what_rosbag2s_parsers_read(tmp_path, storage):
    """The keys and types are those that Humble's metadata_io.cpp and Jazzy's yaml.hpp and qos.cpp decode."""
    make = Messages(ros1=True)
    entries = [("/tf_static", START_NS, make.tf("base_link", "imu_link")), *make.turn(5)]
    replayed(tmp_path, entries, "in.bag", format=storage)
    info = yaml.safe_load((tmp_path / "out/metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (info["version"], info["storage_identifier"], info["message_count"]) == (8, storage, 31)
    assert info["starting_time"] == {"nanoseconds_since_epoch": START_NS}
    assert info["duration"] == {"nanoseconds": 40_001_000}
    assert info["compression_format"] == info["compression_mode"] == ""
    assert {"custom_data", "ros_distro"} <= info.keys()
    (file,) = info["files"]
    assert file.keys() == {"path", "starting_time", "duration", "message_count"}
    assert info["relative_file_paths"] == [file["path"]]
    assert (tmp_path / "out" / file["path"]).is_file()
    topics = {
        each["topic_metadata"]["name"]: each["topic_metadata"] for each in info["topics_with_message_count"]
    }
    for topic in topics.values():
        assert topic["serialization_format"] == "cdr"
        assert topic["type_description_hash"].startswith("RIHS01_")
        assert isinstance(topic["offered_qos_profiles"], str)
    (latched,) = yaml.safe_load(topics["/tf_static"]["offered_qos_profiles"])
    assert (latched["durability"], latched["reliability"]) == (1, 1)
    assert all(isinstance(latched[key], int) for key in ("history", "depth", "liveliness"))
    assert {
        "deadline",
        "lifespan",
        "liveliness_lease_duration",
        "avoid_ros_namespace_conventions",
    } <= latched.keys()


def test_a_topic_that_the_input_has_goes_under_attitude(tmp_path):
    topics, _ = replayed(tmp_path, ros2.turn(3, "/imu/data"))
    assert topics["/imu/data"][0][1].orientation.w == 0.0
    assert topics["/attitude/imu/data"][0][1].orientation.w == pytest.approx(1.0)


@pytest.mark.parametrize("topic", ["/tf", "/tf_static"])
def test_a_frame_that_gets_a_parent_even_at_the_very_end_keeps_only_that_one(tmp_path, topic):
    entries = [*ros2.turn(), (topic, START_NS + 10**10, ros2.tf("base_link", "imu_link"))]
    topics, _ = replayed(tmp_path, entries)
    assert edges(topics["/tf"]) - {("base_link", "imu_link")} == {("imu_link", "imu_link_enu")}
    leaf = topics["/tf"][200][1].transforms[0].transform.rotation
    assert (rotation(leaf) * ONE_RADIAN).magnitude() < TOLERANCE


def test_a_transform_that_would_give_a_second_parent_is_left_out_with_a_finding(tmp_path):
    entries = [*ros2.turn(3), ("/tf_static", START_NS, ros2.tf("base_link", "imu_link"))]
    topics, summary = replayed(tmp_path, entries, output_options={"tf_mode": "sensor"})
    assert "/tf" not in topics
    assert [finding.code for finding in summary.diagnosis.findings] == ["tf_conflict"]


def test_an_imu_mounted_upside_down_gives_a_level_base_from_the_first_output(tmp_path):
    mount = ("/tf_static", START_NS, ros2.tf("base_link", "imu_link", xyzw=(1, 0, 0, 0)))
    entries = [mount, ("/imu", START_NS, ros2.imu(START_NS, accel=(0, 0, -G)))]
    topics, _ = replayed(tmp_path, entries, output_options={"tf_mode": "base"})
    assert edges(topics["/tf"]) == {("odom", "base_link")}
    assert rotation(topics["/tf"][0][1].transforms[0].transform.rotation).magnitude() < TOLERANCE


def test_ros1_types_of_the_users_own_and_types_that_ros2_changed_are_converted(tmp_path):
    types = get_typestore(Stores.ROS1_NOETIC)
    types.register(get_types_from_msg("Header header\ntime seen\nstring[] names", "robot/msg/Sighting"))
    make = Messages(ros1=True)
    header, region = make.header(5, "eye"), make.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    matrices = (np.arange(float(size)) for size in (5, 9, 9, 12))
    entries = [
        ("seen", 5, types.types["robot/msg/Sighting"](header, header.stamp, ["cat"])),
        (
            "/info",
            5,
            make.make("sensor_msgs/CameraInfo", header, 480, 640, "plumb_bob", *matrices, 0, 0, region),
        ),
        *make.turn(3),
    ]
    with rosbag1.Writer(tmp_path / "in.bag") as writer:
        for topic, time, message in entries[:3]:
            connection = writer.add_connection(topic, message.__msgtype__, typestore=types)
            writer.write(connection, time, types.serialize_ros1(message, message.__msgtype__))
    replay(Job(str(tmp_path / "in.bag"), str(tmp_path / "out")))
    topics = read_bag(tmp_path / "out")
    assert (topics["/seen"][0][1].names, topics["/seen"][0][1].seen.nanosec) == (["cat"], 5)
    assert topics["/info"][0][1].k.tolist() == list(range(9))


def test_a_type_with_no_definition_as_in_humbles_bags_is_copied_with_its_qos(tmp_path):
    file = write_bag(tmp_path / "in", ros2.turn(3), "sqlite3") / "in.db3"
    forever = {"sec": 9223372036, "nsec": 854775807}
    qos = {"history": 1, "depth": 5, "reliability": 2, "durability": 2, "liveliness": 1}
    qos |= dict.fromkeys(["deadline", "lifespan", "liveliness_lease_duration"], forever)
    qos["avoid_ros_namespace_conventions"] = False
    with sqlite3.connect(file) as database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET schema_version = 3")
        database.execute(
            "INSERT INTO topics VALUES (9, '/own', 'robot/msg/Own', 'cdr', ?, '')", [yaml.dump([qos])]
        )
        database.execute("INSERT INTO messages VALUES (NULL, 9, 5, x'00010000ab')")
    replay(Job(str(file), str(tmp_path / "out")))
    with rosbag2.Reader(tmp_path / "out") as reader:
        connection, time, data = next(reader.messages())
    assert (connection.msgtype, time, data) == ("robot/msg/Own", 5, b"\0\1\0\0\xab")
    assert connection.ext.offered_qos_profiles[0].reliability.name == "BEST_EFFORT"
    assert len(read_bag(tmp_path / "out", raw=True)["/imu/data"]) == 3


def test_a_garbled_imu_message_is_copied_and_shifts_no_output(tmp_path):
    entries = ros2.turn(4)
    entries.insert(2, ("/imu/data_raw", entries[1][1] + 1, b"\0\1\0\0"))
    replay(Job(str(write_bag(tmp_path / "in", entries)), str(tmp_path / "out")))
    topics = read_bag(tmp_path / "out", raw=True)
    assert len(topics["/imu/data_raw"]) == 5
    stamps = [
        store().deserialize_cdr(data, "sensor_msgs/msg/Imu").header.stamp for _, data in topics["/imu/data"]
    ]
    assert [stamp.sec * 10**9 + stamp.nanosec + 1000 for stamp in stamps] == [
        time for time, _ in topics["/imu/data"]
    ]


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.mcap", "out.bag", "out"])
def test_what_is_written_reads_back_exactly_even_with_gaps_and_a_clock_set_back(tmp_path, name):
    random = np.random.default_rng(1)
    gyro, accel, mag = random.normal(size=(3, 40, 3))
    speed = random.normal(size=40)
    mag[1::2] = speed[::3] = gyro[5] = accel[5] = accel[7] = math.nan
    samples = Samples(START_NS + np.arange(40) % 30 * 10**7, gyro, accel, mag=mag, speed=speed)
    with open_writer(tmp_path / name) as writer:
        for part in (samples[:25], samples[25:]):
            writer.write(part, estimate_samples(part))
    options = ReadOptions(speed_topic="speed" if name.endswith("sv") else "/imu/twist")
    with open_recording(tmp_path / name, options) as recording:
        again = recording.read()
        assert recording.findings == []
    for column in ("stamp_ns", "gyro", "accel", "mag", "speed"):
        np.testing.assert_array_equal(getattr(again, column), getattr(samples, column))


def test_csv_stamps_keep_their_nanoseconds_and_their_sign(tmp_path):
    samples = Samples(
        np.array([-1_500_000_000, -1, START_NS]), np.zeros((3, 3)), np.tile((0, G, 0.0), (3, 1))
    )
    with open_writer(tmp_path / "out.csv") as writer:
        writer.write(samples, estimate_samples(samples))
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["t"] for row in rows] == ["-1.500000000", "-0.000000001", "1700000000.123456789"]
    assert float(rows[0]["roll"]) == pytest.approx(math.pi / 2, abs=1e-6)


def test_version_1_of_the_csv_still_reads_and_is_still_what_we_write(tmp_path):
    samples = open_recording(VERSION_1).read()
    assert samples.stamp_ns.tolist() == [START_NS, START_NS + 10**7]
    assert samples.gyro.tolist() == [[0, 0, 0.5]] * 2
    np.testing.assert_array_equal(samples.mag, [(0, 2e-5, -4e-5), (math.nan,) * 3])
    replay(Job(str(VERSION_1), str(tmp_path / "out.csv")))
    assert (tmp_path / "out.csv").read_text().split()[0] == VERSION_1.read_text().split()[0]


@pytest.mark.parametrize(
    ("name", "topics"),
    [
        ("replay_v1_aids.csv", ("speed", "heading", "velocity")),
        ("replay_v1.mcap", ("/imu/twist", "/imu/heading", "/imu/gnss_velocity")),
    ],
)
def test_what_an_earlier_release_wrote_reads_with_its_aids_and_may_be_written_over(tmp_path, name, topics):
    earlier = shutil.copy(VERSION_1.with_name(name), tmp_path)
    options = ReadOptions(
        **dict(zip(("speed_topic", "heading_topic", "velocity_topic"), topics, strict=True))
    )
    with open_recording(earlier, options) as recording:
        samples = recording.read()
    assert samples.stamp_ns.tolist() == [1_700_000_000 * 10**9 + row * 10**7 for row in range(3)]
    columns = (samples.gyro, samples.accel, samples.mag, samples.speed, samples.heading, samples.velocity)
    row = [0, 0, 0.5, 0, 0, 9.81, 0, 2e-5, -4e-5, 1.5, 0.75, 1.25, -0.5]
    np.testing.assert_allclose(np.column_stack(columns), [row] * 3)
    replay(Job(str(VERSION_1), earlier))
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_newer_csv_is_refused(tmp_path):
    (tmp_path / "new.csv").write_text(VERSION_1.read_text().replace(",1\n", ",2\n"))
    with pytest.raises(InputError, match=r"format 2.*Update"):
        open_recording(tmp_path / "new.csv")
