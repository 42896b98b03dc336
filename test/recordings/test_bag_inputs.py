"""The shapes in which drivers publish: nested, split, in XCDR2, and each type of aid."""

import math
import struct

import numpy as np
import pytest
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from attitude_ros.errors import InputError
from attitude_ros.recordings import open_recording
from attitude_ros.recordings.base import ReadOptions
from attitude_ros.recordings.replay import Job, replay
from test.rigs.recordings import START_NS, STEP_NS, ZERO, G, Messages, read_bag, store, write_bag

make = Messages()
NAN = math.nan


def read(path, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        samples = recording.read()
        assert recording.findings == []
        return samples


def at(row):
    return START_NS + round(row * STEP_NS)


def custom_bag(path, definition, messages, kind="acme_msgs/msg/Status"):
    """A bag of one topic. A message is bytes, or the values of its fields."""
    types = get_typestore(Stores.EMPTY)
    types.register(store().fielddefs | (get_types_from_msg(definition, kind) if definition else {}))
    with rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin.MCAP) as writer:
        connection = writer.add_connection("/ins", kind, typestore=types)
        for row, each in enumerate(messages):
            data = each if isinstance(each, bytes) else types.serialize_cdr(types.types[kind](*each), kind)
            writer.write(connection, at(row), data)
    return path


def test_real_readings_under_a_covariance_of_minus_one_are_used(tmp_path):
    mag = make.mag(at(0), (0, 2e-5, -4e-5))
    mag.magnetic_field_covariance[0] = -1
    entries = [("/imu", at(0), make.imu(at(0), (0, 0, 0.5), variances=(-1, -1, -1))), ("/mag", at(0.1), mag)]
    samples = read(write_bag(tmp_path / "run", entries))
    assert np.vstack([samples.gyro, samples.accel, samples.mag]).tolist() == [
        [0, 0, 0.5],
        [0, 0, G],
        [0, 2e-5, -4e-5],
    ]


def test_a_nested_imu_takes_the_outer_header_and_its_bag_gains_an_attitude(tmp_path):
    messages = [(make.header(at(row), "ins"), "ok", make.imu(0, (0, 0, 0.5), frame="")) for row in range(201)]
    bag = custom_bag(tmp_path / "run", "std_msgs/Header header\nstring state\nsensor_msgs/Imu data", messages)
    assert read(bag, imu_topic="ins").stamp_ns.tolist() == [at(row) for row in range(201)]
    replay(Job(str(bag), str(tmp_path / "out")))
    out = read_bag(tmp_path / "out")
    last = out["/imu/data"][-1][1]
    assert (len(out["/ins"]), last.header.frame_id) == (201, "ins")
    assert last.orientation.z == pytest.approx(math.sin(0.5), abs=0.005)


@pytest.mark.parametrize(
    ("definition", "wrap", "second"),
    [
        ("sensor_msgs/Imu left\nsensor_msgs/Imu right", lambda pair: pair, "/ins/right"),
        ("sensor_msgs/Imu[] imus", lambda pair: [pair], "/ins/imus[1]"),
    ],
)
def test_several_nested_imus_are_listed_and_chosen(tmp_path, definition, wrap, second):
    messages = [wrap([make.imu(at(row), (n, 0, 0), frame=f"imu{n}") for n in (1, 2)]) for row in range(3)]
    bag = custom_bag(tmp_path / "run", definition, messages)
    with pytest.raises(InputError, match="several IMU topics") as refusal:
        read(bag)
    assert second in str(refusal.value)
    assert read(bag, imu_topic=second).gyro[:, 0].tolist() == [2, 2, 2]


def test_an_array_of_one_imus_samples_is_read_in_order(tmp_path):
    messages = [[[make.imu(at(row)) for row in rows]] for rows in ((0, 1, 2), (3,), (4, 5))]
    bag = custom_bag(tmp_path / "run", "sensor_msgs/Imu[] samples", messages)
    assert read(bag).stamp_ns.tolist() == [at(row) for row in range(6)]


def test_a_gyro_takes_the_last_acceleration_from_its_own_camera_until_that_falls_silent(tmp_path):
    entries = []
    for camera, sign in (("/a", 1), ("/b", -1)):
        entries += [(f"{camera}/gyro/sample", at(n), make.imu(at(n), (0, 0, sign), ZERO)) for n in range(40)]
        # The second comes early, and waits for the gyro sample that is as new as it.
        for arrival, stamp in ((0.5, 0.5), (1.5, 3.5)):
            entries.append(
                (f"{camera}/accel/sample", at(arrival), make.imu(at(stamp), ZERO, (sign * stamp, 0, G)))
            )
    bag = write_bag(tmp_path / "run", entries)
    with pytest.raises(InputError, match="--imu-topic /a/gyro/sample"):
        read(bag)
    for topic in ("/b/gyro/sample", "/b/accel/sample"):
        samples = read(bag, imu_topic=topic)
        assert samples.stamp_ns.tolist() == [at(row) for row in range(1, 40)]
        np.testing.assert_array_equal(samples.accel[:, 0], [-0.5] * 3 + [-3.5] * 26 + [NAN] * 10)
    crossed = ReadOptions(imu_topic="/b/gyro/sample", accel_topic="/a/accel/sample")
    replay(Job(str(bag), str(tmp_path / "out"), read_options=crossed))
    first = read_bag(tmp_path / "out")["/imu/data"][0][1]
    assert (first.angular_velocity.z, first.linear_acceleration.x) == (-1, 0.5)


def xcdr2_imu(row, encoding):
    """With this frame, the floats start on a multiple of four that is none of eight."""
    values = [0.0] * 37
    values[15], values[27] = 0.5, G
    return struct.pack(">HH", encoding, 0) + struct.pack("<iII8s37d", 7, row, 8, b"imu_one", *values)


def test_xcdr2_is_read_and_an_encoding_that_is_not_is_refused_by_name(tmp_path):
    samples = read(custom_bag(tmp_path / "a", "", [xcdr2_imu(n, 7) for n in range(3)], "sensor_msgs/msg/Imu"))
    assert (samples.gyro.tolist(), samples.accel.tolist()) == ([[0, 0, 0.5]] * 3, [[0, 0, G]] * 3)
    with pytest.raises(InputError, match=r"/ins.*D_CDR2"):
        read(custom_bag(tmp_path / "b", "", [xcdr2_imu(0, 9)], "sensor_msgs/msg/Imu"))


def with_covariance(make, twist, variance):
    inner = make.make("geometry_msgs/TwistWithCovariance", twist.twist, variance * np.eye(6).ravel())
    return make.make("geometry_msgs/TwistWithCovarianceStamped", twist.header, inner)


@pytest.mark.parametrize("name", ["run", "run.bag"])
def test_speed_comes_from_a_bare_twist_and_from_one_with_a_covariance(tmp_path, name):
    make = Messages(ros1=name == "run.bag")
    twist = make.twist(at(1), 2.0, 0.5)
    entries = [
        *make.turn(5),
        ("/bare", at(3.5), twist.twist),
        ("/full", at(3.5), with_covariance(make, twist, 1)),
    ]
    bag = write_bag(tmp_path / name, entries)
    for topic, age in (("/bare", 0), ("/full", 0.02)):
        samples = read(bag, speed_topic=topic)
        assert (samples.speed[3], samples.yaw_rate[3], samples.speed_age[3]) == pytest.approx((2, 0.5, age))
        assert np.isnan(samples.speed).sum() == 4


def test_a_receivers_velocity_and_heading_count_only_while_it_has_a_solution(tmp_path):
    entries, turned = make.turn(4), (0, 0, math.sin(0.5), math.cos(0.5))
    for row, (speed, variance) in enumerate([(3, 0.01), (3, 1000), (3, -1), (0, -1)]):
        entries.append(
            ("/fix_velocity", at(row + 0.2), with_covariance(make, make.twist(at(row), speed), variance))
        )
        entries.append(
            ("/navheading", at(row + 0.2), make.imu(at(row), ZERO, ZERO, "gps", turned, [variance] * 3))
        )
    samples = read(
        write_bag(tmp_path / "run", entries), velocity_topic="/fix_velocity", heading_topic="/navheading"
    )
    np.testing.assert_array_equal(samples.velocity, [(3, 0), (NAN, NAN), (3, 0), (NAN, NAN)])
    np.testing.assert_allclose(samples.heading, [1, NAN, NAN, NAN])


def test_a_span_of_a_bag_is_written_beside_the_messages_that_it_is_of(tmp_path):
    entries = [("/imu", at(row), make.imu(at(row), (row / 100, 0, 0))) for row in range(100)]
    bag = write_bag(tmp_path / "run", entries)
    replay(Job(str(bag), str(tmp_path / "out"), read_options=ReadOptions(start=0.3, end=0.5)))
    out = read_bag(tmp_path / "out")
    assert len(out["/imu"]) == 100
    written = [(time, message.angular_velocity.x) for time, message in out["/imu/data"]]
    assert written == [(at(row), row / 100) for row in range(30, 51)]


@pytest.mark.parametrize(
    ("definition", "fields"),
    [
        (
            "std_msgs/Header header\nfloat32 temperature\ngeometry_msgs/Vector3 linear_acceleration\n"
            "geometry_msgs/Vector3 angular_velocity",
            lambda imu: (imu.header, 20.0, imu.linear_acceleration, imu.angular_velocity),
        ),
        (
            "geometry_msgs/Vector3 angular_velocity\ngeometry_msgs/Vector3 linear_acceleration",
            lambda imu: (imu.angular_velocity, imu.linear_acceleration),
        ),
    ],
    ids=["in another order", "with no header"],
)
def test_a_packages_own_copy_of_imu_is_read_and_its_bag_gains_an_attitude(tmp_path, definition, fields):
    bag = custom_bag(
        tmp_path / "run", definition, [fields(imu) for _, _, imu in make.turn()], "acme_msgs/msg/Imu"
    )
    replay(Job(str(bag), str(tmp_path / "out")))
    out = read_bag(tmp_path / "out")
    assert out["/ins"][0][1].__msgtype__ == "acme_msgs/msg/Imu"
    assert out["/imu/data"][-1][1].orientation.z == pytest.approx(math.sin(0.5), abs=0.005)


@pytest.mark.parametrize(
    "stamp",
    [lambda ns: ns % 10**9, lambda ns: ns % 2**32, lambda ns: ns // 10**9 * 10**9 + ns % 2**32],
    ids=["no seconds", "a counter of 32 bits", "that counter beside the seconds"],
)
def test_stamps_that_overflow_give_way_to_the_arrival_times(tmp_path, stamp):
    entries = [
        ("/imu", at(row), make.imu(stamp(at(row)), (0, 0, 0.5 + 0.3 * math.sin(row / 50))))
        for row in range(1500)
    ]
    summary = replay(Job(str(write_bag(tmp_path / "run", entries)), str(tmp_path / "out")))
    (finding,) = summary.diagnosis.findings
    assert (finding.code, "overflows" in finding.seen) == ("stamps", True)
    turned = 0.5 * 14.99 + 0.15 * (1 - math.cos(1499 / 50))
    assert summary.last_rpy[2] == pytest.approx(turned - math.tau, abs=0.02)
    assert len(read_bag(tmp_path / "out")["/imu/data"]) == 1500
