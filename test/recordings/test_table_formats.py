"""The tables that particular programs write. Each layout follows that program's documentation."""

import math
import shutil
import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_ros.errors import InputError
from attitude_ros.recordings import open_recording
from attitude_ros.recordings.base import CHUNK_ROWS, ReadOptions

G = 9.80665
STAMPS = [1_700_000_000_000_000_001 + 10_000_000 * row for row in range(20)]
GYRO, ACCEL = (0.1, 0.2, 0.3), (1.0, 2.0, 9.0)
IMU_VALUES = [1.0, 0.0, 0.0, 0.0, *[0.0] * 9, *GYRO, *[0.0] * 9, *ACCEL, *[0.0] * 9]


def write(path, header, rows, separator=","):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in [[header], *rows]))
    return path


def read(path, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        return recording.read(), recording.findings


def assert_reads(path, stamps=STAMPS, **options):
    samples, findings = read(path, **options)
    assert samples.stamp_ns.tolist() == stamps
    np.testing.assert_allclose(samples.gyro, [GYRO] * len(stamps), rtol=1e-6)
    np.testing.assert_allclose(samples.accel, [ACCEL] * len(stamps), rtol=1e-6)
    assert findings == []
    return samples


def test_euroc_reads_from_its_data_set_folder(tmp_path):
    names = [
        f"{letter}_RS_S_{axis} [{unit}]"
        for letter, unit in (("w", "rad s^-1"), ("a", "m s^-2"))
        for axis in "xyz"
    ]
    rows = [(stamp, *GYRO, *ACCEL) for stamp in STAMPS]
    write(tmp_path / "mav0/imu0/data.csv", ",".join(["#timestamp [ns]", *names]), rows)
    write(tmp_path / "mav0/state_groundtruth_estimate0/data.csv", ",b_".join(["#timestamp", *names]), rows)
    write(tmp_path / "mav0/cam0/data.csv", "#timestamp [ns],filename", [(stamp, "1.png") for stamp in STAMPS])
    assert_reads(tmp_path)


def test_rostopic_echo_gives_stamp_arrival_orientation_and_absent_fields(tmp_path):
    names = ["%time", "field.header.seq", "field.header.stamp", "field.header.frame_id"]
    for field, axes in (("orientation", "xyzw"), ("angular_velocity", "xyz"), ("linear_acceleration", "xyz")):
        names += [f"field.{field}.{axis}" for axis in axes] + [
            f"field.{field}_covariance{k}" for k in range(9)
        ]
    rows = [[stamp + 77, 1, stamp, "imu", *IMU_VALUES] for stamp in STAMPS]
    samples = assert_reads(write(tmp_path / "imu.csv", ",".join(names), rows))
    assert samples.arrival_ns[0] == STAMPS[0] + 77
    assert samples.reference[0].tolist() == [0, 1, 0, 0]
    gyro = names.index("field.angular_velocity.x")
    rows[2][gyro + 3] = -1.0  # over real readings, it means that the covariance is unknown
    rows[3][gyro : gyro + 4] = 0.0, 0.0, 0.0, -1.0
    rows[4][names.index("field.orientation_covariance0")] = -1.0
    samples, _ = read(write(tmp_path / "imu.csv", ",".join(names), rows))
    assert np.flatnonzero(np.isnan(samples.gyro[:, 0])).tolist() == [3]
    assert np.flatnonzero(np.isnan(samples.reference[:, 0])).tolist() == [4]


def test_ros2_topic_echo_reads_without_a_header(tmp_path):
    rows = [(*divmod(stamp, 10**9), "head", *IMU_VALUES) for stamp in STAMPS]
    assert_reads(write(tmp_path / "imu.csv", "", rows))
    assert open_recording(tmp_path / "imu.csv").frame_id == "head"


def test_plotjuggler_topics_on_rows_of_their_own_are_joined_by_time(tmp_path):
    def imu(topic):
        fields = [
            f"{field}/{axis}" for field in ("angular_velocity", "linear_acceleration") for axis in "xyz"
        ]
        return [f"{topic}/{field}" for field in ("header/stamp", *fields)]

    names = [
        "__time",
        *imu("/imu/data"),
        *imu("/imu/data_raw"),
        *(f"/imu/mag/magnetic_field/{a}" for a in "xyz"),
    ]
    names += [f"/odom/twist/twist/{part}/{axis}" for part in ("linear", "angular") for axis in "xyz"]
    rows = []
    for row in range(20):
        rows.append([f"5.{row:02}1", *[""] * 7, f"5.{row:02}", *GYRO, *ACCEL, *[""] * 9])
        rows.append([f"5.{row:02}2", *[""] * 14, row + 1, 0, 0, *[""] * 6])
        rows.append([f"5.{row:02}3", f"5.{row:02}", *[7] * 6, *[""] * 10, 1.5, *[0] * 5])
    path = write(tmp_path / "export.csv", ",".join(names), rows)
    stamps = [5 * 10**9 + 10**7 * row for row in range(20)]
    samples = assert_reads(path, stamps, speed_topic="/odom/twist/twist/linear/x")
    assert samples.mag[:, 0].tolist() == list(range(1, 21))
    assert samples.speed.tolist() == [1.5] * 20
    assert (read(path, imu_topic="/imu/data")[0].accel == 7).all()


@pytest.mark.parametrize("zipped", [False, True])
def test_phyphox_files_are_joined_and_the_acceleration_is_interpolated(tmp_path, zipped):
    def sensor(file, name, unit, rows):
        header = ",".join(['"Time (s)"', *(f'"{name} {axis} ({unit})"' for axis in "xyz")])
        write(tmp_path / "run" / file, header, [[f"{value:.9E}" for value in row] for row in rows])

    t = np.arange(CHUNK_ROWS + 100) / 100
    sensor("Gyroscope.csv", "Gyroscope", "rad/s", [(at, *GYRO) for at in t])
    sensor(
        "Accelerometer.csv", "Acceleration", "m/s^2", [(at, at, 0, G) for at in np.arange(-0.003, 43, 0.008)]
    )
    sensor("Linear Acceleration.csv", "Linear Acceleration", "m/s^2", [(at, 0, 0, 0) for at in t[:9]])
    sensor("Magnetometer.csv", "Magnetic field", "µT", [(at + 0.004, 1, 2, 3) for at in t[::5]])
    write(tmp_path / "run/meta/time.csv", "event,experiment time,system time", [("START", 0, 17e8)])
    path = shutil.make_archive(tmp_path / "export", "zip", tmp_path / "run") if zipped else tmp_path / "run"
    samples, findings = read(path)
    np.testing.assert_allclose(samples.accel[:, 0], t, atol=1e-8)
    assert np.flatnonzero(np.isfinite(samples.mag[:, 0])).tolist() == list(range(0, len(t), 5))
    np.testing.assert_allclose(samples.mag[0], [1e-6, 2e-6, 3e-6])
    assert findings == []


def sensor_logger(folder, platform=None, **files):
    for name, (x, y, z) in {"Gyroscope": GYRO, "GyroscopeUncalibrated": (9, 9, 9), **files}.items():
        write(
            folder / f"{name}.csv", "time,seconds_elapsed,z,y,x", [(stamp, 0.5, z, y, x) for stamp in STAMPS]
        )
    (folder / "Annotation.csv").touch()
    if platform:
        write(
            folder / "Metadata.csv", "version,device name,platform,standardisation", [(3, "phone", *platform)]
        )
    return folder


@pytest.mark.parametrize(
    ("platform", "files"),
    [
        (("android", "false"), {"Accelerometer": (1, 2, 0), "TotalAcceleration": ACCEL}),
        (("ios", "true"), {"Accelerometer": (1, 2, 0), "Gravity": (0, 0, 9)}),
        (("ios", "false"), {"Accelerometer": (-1, -2, 0), "Gravity": (0, 0, -9)}),
        (
            ("ios", "false"),
            {"Accelerometer": (0, 0, 0), "AccelerometerUncalibrated": (-1 / G, -2 / G, -9 / G)},
        ),
    ],
)
def test_sensor_logger_gives_acceleration_with_gravity_and_the_usual_sign(tmp_path, platform, files):
    assert_reads(sensor_logger(tmp_path, platform, **files))


def test_sensor_logger_without_gravity_names_the_file_to_record(tmp_path):
    _, (finding,) = read(sensor_logger(tmp_path, Accelerometer=(0, 0, 0)))
    assert finding.code == "no_gravity"
    assert "Gravity.csv" in finding.message


def test_one_sensors_file_alone_points_to_its_folder(tmp_path):
    with pytest.raises(InputError, match="pass their folder"):
        read(sensor_logger(tmp_path, TotalAcceleration=ACCEL) / "Gyroscope.csv")


def test_a_magnetometer_on_another_clock_is_reported(tmp_path):
    sensor_logger(tmp_path, TotalAcceleration=ACCEL)
    write(
        tmp_path / "Magnetometer.csv", "time,seconds_elapsed,z,y,x", [(row, 0.5, 1, 2, 3) for row in range(9)]
    )
    assert [finding.code for finding in read(tmp_path)[1]] == ["mag_unusable"]


# Heading north, nose up by 0.2 rad, in PX4's frames; and the same in ours.
PX4_ATTITUDE = (math.cos(0.1), 0, math.sin(0.1), 0)
OUR_ATTITUDE = Rotation.from_euler("xyz", [0, -0.2, math.pi / 2])
PX4_TOPICS = {
    "sensor_combined": {"gyro_rad": (0.1, -0.2, -0.3), "accelerometer_m_s2": (1, -2, -9)},
    "vehicle_magnetometer": {"magnetometer_ga": (0.2, 0.1, 0.4)},
    "vehicle_attitude": {"q": PX4_ATTITUDE},
}
PX4_TIMES = range(5_000_000, 5_080_000, 4000)  # µs


def assert_is_the_px4_flight(path):
    samples = assert_reads(path, [1000 * time for time in PX4_TIMES])
    np.testing.assert_allclose(samples.mag, [(2e-5, -1e-5, -4e-5)] * 20, rtol=1e-6)
    assert (
        Rotation.from_quat(np.roll(samples.reference, -1, axis=1)) * OUR_ATTITUDE.inv()
    ).magnitude().max() < 1e-6


def test_ulog2csv_files_come_out_forward_left_up_and_east_north_up(tmp_path):
    for topic, fields in {**PX4_TOPICS, "estimator_attitude": {"q": (0, 1, 0, 0)}}.items():
        names = [f"{name}[{index}]" for name, values in fields.items() for index in range(len(values))]
        values = [value for values in fields.values() for value in values]
        write(
            tmp_path / f"log_{topic}_0.csv",
            ",".join(["timestamp", *names]),
            [(t, *values) for t in PX4_TIMES],
        )
    assert_is_the_px4_flight(tmp_path)
    assert_is_the_px4_flight(tmp_path / "log_sensor_combined_0.csv")


def ulog():
    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    log = b"ULog\x01\x12\x35\x01" + bytes(8)
    for topic, fields in PX4_TOPICS.items():
        layout = "".join(f"float[{len(values)}] {name};" for name, values in fields.items())
        log += message(b"F", f"{topic}:uint64_t timestamp;{layout}".encode())
    for key, topic in enumerate(PX4_TOPICS):
        log += message(b"A", struct.pack("<BH", 0, key) + topic.encode())
    for time in PX4_TIMES:
        for key, fields in enumerate(PX4_TOPICS.values()):
            values = [value for values in fields.values() for value in values]
            log += message(b"D", struct.pack(f"<HQ{len(values)}f", key, time, *values))
    return log


def test_a_ulog_reads_like_its_csv_files(tmp_path):
    (tmp_path / "flight.ulg").write_bytes(ulog())
    assert_is_the_px4_flight(tmp_path / "flight.ulg")


def test_a_cut_off_ulog_gives_what_is_left_or_says_that_nothing_is(tmp_path):
    (tmp_path / "flight.ulg").write_bytes(ulog()[:-100])
    samples, (finding,) = read(tmp_path / "flight.ulg")
    assert (len(samples), finding.code) == (19, "damaged_file")
    (tmp_path / "flight.ulg").write_bytes(ulog()[:60])
    with pytest.raises(InputError, match=r"flight\.ulg"):
        read(tmp_path / "flight.ulg")


def test_a_corrupt_ulog_that_sends_pyulog_in_circles_is_refused(tmp_path):
    # After the unknown message runs past the end, pyulog steps back to the one before it.
    start = ulog()[:16] + struct.pack("<Hc", 1, b"Z") + b"?"
    (tmp_path / "flight.ulg").write_bytes(start + struct.pack("<Hc", 10, b"\0") + bytes(5))
    with pytest.raises(InputError, match="cut off or corrupt"):
        read(tmp_path / "flight.ulg")


@pytest.mark.parametrize(
    "sample",
    [
        "ax:1.0,ay:2.0,az:9.0,gx:0.1,gy:0.2,gz:0.3",
        "aX = 1.0 | aY = 2.0 | aZ = 9.0 | tmp = 24.5 | gX = 0.1 | gY = 0.2 | gZ = 0.3",
        "Acceleration X: 1.0, Y: 2.0, Z: 9.0 m/s^2\nRotation X: 0.1, Y: 0.2, Z: 0.3 rad/s\n"
        "Temperature: 24.5 degC\n",
        "Accel: 1.0, 2.0, 9.0 Gyro: 0.1, 0.2, 0.3",
        "Accel: X=1.0 Y=2.0 Z=9.0\nGyro: X=0.1 Y=0.2 Z=0.3",
        "acc=(1.0, 2.0, 9.0) m/s^2  gyro=(1e-1, 2e-1, 3e-1) rad/s",
        "\x1b[0;32mAccel: 1.0, 2.0, 9.0 Gyro: 0.1, 0.2, 0.3\x1b[0m",
        "MPU6050 Accel [1.0 2.0 9.0] Gyro [0.1 0.2 0.3]",
        '{"ax": 1.0, "ay": 2.0, "az": 9.0, "gx": 0.1, "gy": 0.2, "gz": 0.3}',
        "Accelerometer:\n X = 1.0\n Y = 2.0\n Z = 9.0\n\nGyroscope:\n X = 0.1\n Y = 0.2\n Z = 0.3",
        ">ax:1.0\n>ay:2.0\n>az:9.0\n>gx:0.1\n>gy:0.2\n>gz:0.3",
    ],
)
def test_a_serial_dump_with_labels_needs_only_its_rate(tmp_path, sample):
    path = write(tmp_path / "dump.txt", "MPU6050 Found!\nFilter bandwidth set to: 21 Hz", [[sample]] * 20)
    assert_reads(path, [10**7 * row for row in range(20)], rate=100)


def test_a_velocity_comes_from_the_pair_of_columns_that_is_named(tmp_path):
    header = "t,gx,gy,gz,ax,ay,az,gnss_east (km/h),gnss_north (km/h)"
    path = write(tmp_path / "log.csv", header, [(0, *GYRO, *ACCEL, 36, -18), (0.01, *GYRO, *ACCEL, "", "")])
    np.testing.assert_allclose(read(path, velocity_topic="gnss")[0].velocity, [(10, -5), (math.nan,) * 2])


def test_a_bare_serial_dump_is_listed_and_read_once_its_columns_are_named(tmp_path):
    rows = [("a/g:", 120 + row, -60, 16384, 131 * (row % 3), 0, -262) for row in range(20)]
    rows[5] = ("a/g:", 120, -6)
    path = write(tmp_path / "dump.txt", "Initializing I2C devices...\n84\t0\t-262", rows, "\t")
    with pytest.raises(InputError, match=r"7 cells \(a/g:, 120, -60, 16384.*--columns"):
        read(path)
    options = {"columns": ("_", "ax", "ay", "az", "gx", "gy", "gz"), "rate": 100}
    with pytest.raises(InputError, match="--accel-counts 16384"):
        read(path, **options)
    samples, (finding,) = read(path, **options, accel_counts=16384, gyro_counts=131)
    assert samples.accel[0, 2] == pytest.approx(G)
    np.testing.assert_allclose(np.degrees(samples.gyro[1]), [1, 0, -2])
    assert samples.stamp_ns[-1] == 19 * 10**7, "the garbled sample still took its time"
    assert "line 8:" in finding.message


def test_the_arduino_ide_timestamps_serve_as_the_time(tmp_path):
    rows = [(f"00:01:00.{10 * row:03} -> 1.0", 2.0, 9.0, *GYRO) for row in range(20)]
    stamps = [60 * 10**9 + 10**7 * row for row in range(20)]
    assert_reads(write(tmp_path / "dump.txt", "00:00:59.000 -> ax,ay,az,gx,gy,gz", rows), stamps)
    assert_reads(
        write(tmp_path / "dump.txt", "", rows), stamps, columns=("t", "ax", "ay", "az", "gx", "gy", "gz")
    )
