"""Reading whole bags: their kinds, their topics, and how aids meet the IMU's rows."""

import math
import sqlite3

import numpy as np
import pytest
from mcap.writer import CompressionType, IndexType, Writer

from attitude_ros.errors import InputError
from attitude_ros.recordings import open_recording
from attitude_ros.recordings.base import CHUNK_ROWS, ReadOptions
from test.rigs.recordings import START_NS, STEP_NS, G, Messages, store, write_bag

ros2 = Messages()
IMU = "sensor_msgs/msg/Imu"


def read(path, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        return recording.read(), recording


def assert_is_the_turn(path, rows=201):
    samples, recording = read(path)
    assert samples.stamp_ns.tolist() == [START_NS + row * STEP_NS for row in range(rows)]
    assert (samples.arrival_ns == samples.stamp_ns + 1000).all()
    assert (samples.gyro == (0, 0, 0.5)).all()
    assert (samples.accel == (0, 0, G)).all()
    assert recording.findings == []


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("mcap", mode) for mode in ("", "storage", "file", "message")]
    + [("sqlite3", mode) for mode in ("", "file", "message")],
)
def test_a_ros2_bag_reads_as_a_folder_as_its_file_and_without_metadata(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "run", ros2.turn(), storage, compression)
    bag = bag.rename(tmp_path / "odd ?#%41 name")
    assert_is_the_turn(bag)
    assert_is_the_turn(bag / "metadata.yaml")
    (bag / "metadata.yaml").unlink()
    assert_is_the_turn(bag)
    assert_is_the_turn(next(bag.iterdir()))


@pytest.mark.parametrize("compression", ["", "bz2", "lz4"])
def test_a_ros1_bag_reads_with_each_compression(tmp_path, compression):
    assert_is_the_turn(write_bag(tmp_path / "run.bag", Messages(ros1=True).turn(), compression=compression))


@pytest.mark.parametrize(
    "layout",
    [
        {"compression": CompressionType.LZ4},
        {"use_chunking": False},
        {"index_types": IndexType.NONE},
        {"repeat_channels": False, "repeat_schemas": False},
        {"repeat_schemas": False},
    ],
    ids=str,
)
def test_each_layout_of_the_reference_mcap_writer_reads(tmp_path, layout):
    with (tmp_path / "run.mcap").open("wb") as file:
        writer = Writer(file, chunk_size=5000, **layout)
        writer.start("ros2")
        channel = writer.register_channel("/imu", "cdr", writer.register_schema(IMU, "ros2msg", b""))
        writer.add_attachment(0, 0, "notes", "text/plain", b"hello")
        for _, time, message in ros2.turn():
            writer.add_message(channel, time, bytes(store().serialize_cdr(message, IMU)), time)
        writer.finish()
    assert_is_the_turn(tmp_path / "run.mcap")


def test_the_parts_of_a_split_bag_are_joined_in_numeric_order(tmp_path):
    entries = Messages(ros1=True).turn(240)
    for part in range(12):
        write_bag(
            tmp_path / f"run_2024-01-01-00-00-{part:02}_{part}.bag", entries[20 * part : 20 * part + 20]
        )
    assert_is_the_turn(tmp_path, 240)


def test_a_folder_of_unrelated_bags_is_not_joined(tmp_path):
    for name in ("monday.bag", "tuesday.bag"):
        write_bag(tmp_path / name, Messages(ros1=True).turn(3))
    with pytest.raises(InputError, match=r"several bags \(monday.bag, tuesday.bag\)"):
        open_recording(tmp_path)


def test_a_bag_written_topic_by_topic_is_read_in_time_order(tmp_path):
    ros1 = Messages(ros1=True)
    fields = [
        ("/imu/mag", time + 1, ros1.mag(time, (row + 1, 0, 0)))
        for row, (_, time, _) in enumerate(ros1.turn())
    ]
    samples, _ = read(write_bag(tmp_path / "run.bag", ros1.turn() + fields))
    assert samples.mag[:, 0].tolist() == list(range(1, 202))


@pytest.mark.parametrize(("name", "storage"), [("run", "mcap"), ("run", "sqlite3"), ("run.bag", "")])
def test_a_bag_whose_clock_was_set_back_is_read_as_it_was_recorded(tmp_path, name, storage):
    samples, _ = read(write_bag(tmp_path / name, Messages(ros1=not storage).turn(100) * 2, storage))
    assert samples.stamp_ns.tolist() == [START_NS + row * STEP_NS for row in range(100)] * 2


def test_a_newer_sqlite_schema_is_refused(tmp_path):
    file = write_bag(tmp_path / "run", ros2.turn(3), "sqlite3") / "run.db3"
    with sqlite3.connect(file) as database:
        database.execute("UPDATE schema SET schema_version = 5")
    with pytest.raises(InputError, match="newer SQLite schema"):
        open_recording(file)


def test_a_bag_with_no_imu_lists_what_it_has(tmp_path):
    bag = write_bag(tmp_path / "run", [("/odom", 1, ros2.odometry(1, 0.0))])
    with pytest.raises(InputError, match=r"no sensor_msgs/Imu.*/odom \(Odometry, 1 message\)"):
        open_recording(bag)


def test_raw_data_is_preferred_to_the_filtered_topic_beside_it(tmp_path):
    bag = write_bag(
        tmp_path / "run", ros2.turn(3, "/imu/data") + ros2.turn(3) + ros2.turn(3, "/attitude/imu/data")
    )
    assert read(bag)[1].imu_topic == "/imu/data_raw"


def test_two_imus_are_listed_and_each_gets_only_its_own_magnetometer(tmp_path):
    field = ("/left/mag", START_NS, ros2.mag(START_NS, (1, 2, 3)))
    bag = write_bag(tmp_path / "run", [field, *ros2.turn(3, "/left/data_raw"), *ros2.turn(5, "/right/data")])
    with pytest.raises(
        InputError, match=r"/left/data_raw \(Imu, 3 messages\), /right/data .*--imu-topic /left"
    ):
        open_recording(bag)
    with pytest.raises(InputError, match=r"no Imu messages on /centre.*/left/data_raw"):
        read(bag, imu_topic="/centre")
    assert read(bag, imu_topic="left/data_raw")[0].mag[0].tolist() == [1, 2, 3]
    assert read(bag, imu_topic="/left/data_raw", no_mag=True)[0].mag is None
    assert read(bag, imu_topic="/right/data")[0].mag is None


@pytest.mark.parametrize(
    ("stamp_shift", "arrival_shift"), [(0, 5), (0, -5), (0, -35_000_000), (12 * 10**9, 5)]
)
def test_a_field_lands_on_its_own_sample_even_across_chunks(tmp_path, stamp_shift, arrival_shift):
    imu = ros2.turn(CHUNK_ROWS + 400)
    fields = [
        ("/imu/mag", time + arrival_shift, ros2.mag(START_NS + row * STEP_NS + stamp_shift, (row + 1, 0, 0)))
        for row, (_, time, _) in enumerate(imu)
    ]
    bag = write_bag(tmp_path / "run", imu + fields, "sqlite3")
    assert len(list(open_recording(bag).chunks())) > 1
    assert read(bag)[0].mag[:, 0].tolist() == list(range(1, len(imu) + 1))


def test_an_unusable_field_is_zeros_and_never_hides_a_usable_one(tmp_path):
    imu = ros2.turn(3)
    first, second = imu[0][1], imu[1][1]
    values = [(first + 1, (1, 2, 3)), (first + 2, (math.nan, 0, 0)), (second + 1, (math.inf, 0, 0))]
    samples, _ = read(write_bag(tmp_path / "run", imu + [("/imu/mag", t, ros2.mag(t, v)) for t, v in values]))
    np.testing.assert_array_equal(samples.mag, [(1, 2, 3), (0, 0, 0), (math.nan,) * 3])


def test_a_covariance_of_minus_one_over_zeros_marks_a_field_as_absent(tmp_path):
    variances = [(0, 1, 1), (-1, 1, 1), (0, -1, 1), (0, 1, -1)]
    entries = [
        ("/imu", t, ros2.imu(t, accel=(0, 0, 0), xyzw=(1, 0, 0, 0), variances=v))
        for t, v in enumerate(variances, 1)
    ]
    samples, _ = read(write_bag(tmp_path / "run", entries))
    assert samples.reference[0].tolist() == [0, 1, 0, 0]
    for row, column in enumerate((samples.reference, samples.gyro, samples.accel), 1):
        assert np.flatnonzero(np.isnan(column).all(axis=1)).tolist() == [row]


@pytest.mark.parametrize("name", ["run", "run.bag"])
def test_speed_and_heading_are_used_only_when_named(tmp_path, name):
    make = Messages(ros1=name.endswith(".bag"))
    stamp = START_NS + STEP_NS
    aids = {
        "/odom": make.odometry(stamp, 1.5),
        "/twist": make.twist(stamp, -2.0, 0.25),
        "/gnss": make.heading(stamp, 2.5),
    }
    bag = write_bag(
        tmp_path / name, make.turn(3) + [(topic, stamp + 2000, aid) for topic, aid in aids.items()]
    )
    assert read(bag)[0].speed is None
    np.testing.assert_array_equal(read(bag, speed_topic="/odom")[0].speed, [math.nan, 1.5, math.nan])
    assert read(bag, speed_topic="/twist")[0].speed[1] == -2.0
    assert read(bag, speed_topic="/twist")[0].yaw_rate[1] == 0.25
    assert read(bag, heading_topic="/gnss")[0].heading[1] == pytest.approx(2.5)


@pytest.mark.parametrize(("name", "namespace"), [("run", ""), ("run.bag", ""), ("run", "/robot")])
def test_the_mount_and_the_magnetometers_frame_come_from_tf_static(tmp_path, name, namespace):
    make, half = Messages(ros1=name.endswith(".bag")), math.sqrt(0.5)
    static = [
        make.tf("base_link", "mast", (1, 0, 0), (0, 0, half, half)),
        make.tf("mast", "imu_link", (2, 0, 0)),
        make.tf("imu_link", "compass", xyzw=(half, 0, 0, half)),
    ]
    entries = [(f"{namespace}/tf_static", START_NS, message) for message in static]
    entries += make.turn(3, f"{namespace}/imu/data_raw", "/imu_link")
    entries.append((f"{namespace}/imu/mag", START_NS, make.mag(START_NS, (1, 0, 0), "compass")))
    settings = read(write_bag(tmp_path / name, entries))[1].settings
    assert settings["mount_rpy"] == pytest.approx((0, 0, math.pi / 2))
    assert settings["mount_xyz"] == pytest.approx((1, 2, 0))
    assert settings["mag_rpy"] == pytest.approx((math.pi / 2, 0, 0))


def test_the_default_identity_in_every_message_is_no_orientation(tmp_path):
    entries = [("/imu", time, ros2.imu(time, xyzw=(0, 0, 0, 1))) for time in (1, 2)]
    assert np.isnan(read(write_bag(tmp_path / "run", entries))[0].reference).all()


def test_an_empty_frame_becomes_imu_link_with_a_finding(tmp_path):
    _, recording = read(write_bag(tmp_path / "run", ros2.turn(3, frame="")))
    assert recording.frame_id == "imu_link"
    assert [finding.code for finding in recording.findings] == ["frame_id"]
