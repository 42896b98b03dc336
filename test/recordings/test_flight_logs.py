"""PX4's and ArduPilot's logs."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from attitude_ros.errors import InputError
from attitude_ros.recordings import open_recording
from attitude_ros.recordings.base import ReadOptions
from attitude_ros.recordings.replay import Job, replay
from test.rigs.flight_logs import dataflash, ulog
from test.rigs.recordings import G, Messages, write_bag

START, STEP = 5_000_000, 10_000  # µs
both_forms = pytest.mark.parametrize("text", [False, True], ids=["bin", "log"])


def read(path, data, **options):
    path.write_bytes(data)
    with open_recording(path, ReadOptions(**options)) as recording:
        return recording.read(), recording


def imu(row, gyro=(0.0, 0.0, 0.0), accel=(0.0, 0.0, -G), instance=0):
    names = ("GyrX", "GyrY", "GyrZ", "AccX", "AccY", "AccZ")
    return "IMU", {"TimeUS": START + row * STEP, "I": instance, **dict(zip(names, gyro + accel, strict=True))}


def gps(row, speed, course, status=3):
    return "GPS", {"TimeUS": START + row * STEP, "I": 0, "Status": status, "Spd": speed, "GCrs": course}


def combined(row):
    fields = {"gyro_rad": (0.0, 0.0, 0.0), "accelerometer_m_s2": (0.0, 0.0, -G)}
    return "sensor_combined", {"timestamp": START + row * STEP, **fields}


def rows_with(column):
    return np.flatnonzero(~np.isnan(column[:, 0])).tolist()


@both_forms
def test_an_ardupilot_log_comes_out_forward_left_up_and_east_north_up(tmp_path, text):
    records = [("PARM", {"TimeUS": 1, "Name": "GPS1_DELAY_MS", "Value": 120.0})]
    for row in range(20):
        now = {"TimeUS": START + row * STEP}
        records += [
            imu(row, (0.25, 0.5, 1.0), (1.0, 2.0, -9.0)),
            ("MAG", {**now, "I": 0, "MagX": 200, "MagY": 30, "MagZ": 400, "Health": int(row != 7)}),
            ("ATT", {**now, "Roll": 10.0, "Pitch": 20.0, "Yaw": 30.0}),
            gps(row, 10.0, 30.0, status=1 if row < 15 else 4),
        ]
    samples, recording = read(tmp_path / "00000001.BIN", dataflash(records, text))
    assert recording.findings == []
    assert samples.stamp_ns.tolist() == [1000 * (START + row * STEP) for row in range(20)]
    np.testing.assert_allclose([samples.gyro[3], samples.accel[3]], [(0.25, -0.5, -1), (1, -2, 9)])
    np.testing.assert_allclose(samples.mag[6:8], [(20e-6, -3e-6, -40e-6), (0, 0, 0)])
    # Nose up is a negative pitch about the left axis, and 30° east of north is 60° from east.
    angles = Rotation.from_quat(np.roll(samples.reference, -1, axis=1)).as_euler("xyz", degrees=True)
    np.testing.assert_allclose(angles, [(10, -20, 60)] * 20)
    assert rows_with(samples.velocity) == [15, 16, 17, 18, 19]
    np.testing.assert_allclose([*samples.velocity[15], samples.velocity_age[15]], (5, 5 * math.sqrt(3), 0.12))
    assert read(tmp_path / "b", dataflash(records, text), velocity_topic="none")[0].velocity is None


@both_forms
@pytest.mark.parametrize("second", ["IMU[1]", "IMU2"])
def test_several_imus_are_listed_and_chosen_and_never_merged(tmp_path, text, second):
    records = [
        imu(row, (float(instance), 0.0, 0.0), instance=instance) for row in range(9) for instance in (0, 1)
    ]
    if second == "IMU2":  # as before ArduPilot 4.1
        records = [(("IMU", "IMU2")[fields.pop("I")], fields) for _, fields in records]
    path, data = tmp_path / "log", dataflash(records, text)
    samples, recording = read(path, data)
    assert samples.gyro[:, 0].tolist() == [0] * 9
    assert recording.sources["other IMUs"].startswith(second)
    for name in (second, "1"):
        assert read(path, data, imu_topic=name)[0].gyro[:, 0].tolist() == [1] * 9
    with pytest.raises(InputError, match="For --imu-topic, it has: IMU"):
        read(path, data, imu_topic="IMU[2]")


@both_forms
def test_a_log_without_imu_messages_names_the_parameter(tmp_path, text):
    with pytest.raises(InputError, match="LOG_BITMASK"):
        read(tmp_path / "log", dataflash([gps(0, 1.0, 0.0)], text))


def test_a_bin_log_without_pymavlink_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymavlink.DFReader", None)
    with pytest.raises(InputError, match="pip install pymavlink"):
        read(tmp_path / "log.bin", dataflash([imu(0)]))


@pytest.mark.parametrize("garbage", [bytes(2000), b"\xa3\x95\x77" * 700], ids=["zeros", "unknown type"])
def test_a_bin_log_is_read_past_damage_in_silence(tmp_path, capfd, garbage):
    whole, half = (dataflash(map(imu, range(count))) for count in (200, 100))
    samples, recording = read(tmp_path / "log.bin", half + garbage + whole[len(half) : -5])
    assert (len(samples), [finding.code for finding in recording.findings]) == (199, ["damaged_file"])
    assert capfd.readouterr() == ("", "")


FLIGHT = [record for row in range(60) for record in (imu(row), gps(row, 1.0, 2.0))]


@settings(max_examples=200)
@given(st.booleans(), st.floats(0, 1), st.binary(min_size=1, max_size=6))
def test_overwritten_bytes_give_samples_or_a_clear_error(tmp_path_factory, text, place, garbage):
    data = dataflash(FLIGHT, text)
    at = int(place**3 * (len(data) - len(garbage)))
    try:
        samples, _ = read(
            tmp_path_factory.getbasetemp() / "fuzzed", data[:at] + garbage + data[at + len(garbage) :]
        )
        assert 0 < len(samples) <= 120
    except InputError as error:
        assert "fuzzed" in str(error)  # noqa: PT017


@pytest.mark.parametrize("length", [0, 1, 2])
def test_a_format_with_no_length_is_refused(tmp_path, length):
    data = bytearray(dataflash(FLIGHT))
    data[89 + 4] = length
    with pytest.raises(InputError, match="corrupt"):
        read(tmp_path / "log.bin", bytes(data))


@pytest.mark.parametrize("published_row", [20, 49], ids=["by the file's order", "by timestamp_sample"])
def test_a_late_aid_lands_on_the_same_row_in_a_px4_log_as_in_a_bag(tmp_path, published_row):
    times = {"timestamp": START + published_row * STEP, "timestamp_sample": START + 20 * STEP}
    velocity = {"vel_n_m_s": 3.0, "vel_e_m_s": 4.0, "fix_type": 3.0, "vel_ned_valid": 1.0}
    records = [combined(row) for row in range(100)]
    records[50:50] = [
        ("vehicle_magnetometer", {**times, "magnetometer_ga": (0.2, 0.0, 0.4)}),
        ("vehicle_gps_position", {**times, **velocity}),
    ]
    log, _ = read(tmp_path / "flight.ulg", ulog(records))
    make = Messages()
    entries = make.turn(100)
    stamp, arrival = entries[20][1] - 1000, entries[49][1] + 1
    twist = make.twist(stamp, 4.0)
    twist.twist.linear.y = 3.0
    entries += [("/imu/mag", arrival, make.mag(stamp, (2e-5, 0, -4e-5))), ("/vel", arrival, twist)]
    bag = open_recording(write_bag(tmp_path / "run", entries), ReadOptions(velocity_topic="/vel")).read()
    for samples in (log, bag):
        assert rows_with(samples.mag) == rows_with(samples.velocity) == [49]
        assert [*samples.velocity[49], samples.velocity_age[49]] == pytest.approx([4, 3, 0.29])


def test_a_px4_log_written_topic_by_topic_is_paired_by_time(tmp_path):
    fixes = [
        ("sensor_gps", {"timestamp": START + row * STEP, "vel_n_m_s": 1.0, "vel_e_m_s": 2.0})
        for row in (9, 99)
    ]
    samples, _ = read(tmp_path / "f.ulg", ulog([*map(combined, range(500)), *fixes], {"EKF2_GPS_DELAY": 110}))
    assert rows_with(samples.velocity) == [9, 99]
    assert samples.velocity_age[99] == pytest.approx(0.11)


def test_a_px4_logs_raw_sensors_are_chosen_by_instance(tmp_path):
    records = [
        (f"sensor_{kind}/{n}", {"timestamp": START + row * STEP, "x": size + n, "y": 0.0, "z": 0.0})
        for row in range(5)
        for kind, size in (("gyro", 1.0), ("accel", 8.0))
        for n in (0, 1)
    ]
    samples, _ = read(tmp_path / "f.ulg", ulog([combined(0), *records]), imu_topic="sensor_gyro[1]")
    assert (samples.gyro[:, 0].tolist(), samples.accel[:, 0].tolist()) == ([2] * 5, [9] * 5)


def test_a_logs_gnss_velocity_gives_the_true_heading_without_a_compass(tmp_path):
    # Level, with the nose 30° east of north, it surges back and forth along it.
    records = []
    for row in range(6000):
        t = max(row * 0.01 - 3, 0)
        records.append(imu(row, accel=(2 * math.sin(t), 0.0, -G)))
        records += [gps(row, 2 - 2 * math.cos(t), 30.0)] * (row % 20 == 0)
    (tmp_path / "log.bin").write_bytes(dataflash(records))
    summary = replay(Job(str(tmp_path / "log.bin"), str(tmp_path / "out.mcap")))
    assert np.degrees(summary.last_rpy) == pytest.approx((0, 0, 60), abs=2)
    again = replay(
        Job(str(tmp_path / "out.mcap"), read_options=ReadOptions(velocity_topic="/imu/gnss_velocity"))
    )
    assert again.last_rpy == pytest.approx(summary.last_rpy, abs=1e-9)


@both_forms
def test_ardupilots_trim_is_taken_off_and_a_delay_of_zero_is_the_receivers_own(tmp_path, text):
    values = {"AHRS_TRIM_X": 0.05, "AHRS_TRIM_Y": -0.12, "GPS1_DELAY_MS": 0.0}
    records = [("PARM", {"TimeUS": 1, "Name": name, "Value": value}) for name, value in values.items()]
    vehicle = Rotation.from_euler("xyz", (10, 20, 30), degrees=True)
    force = (vehicle * Rotation.from_euler("xyz", (0.05, -0.12, 0))).inv().apply((0, 0, -G))
    for row in range(20):
        attitude = {"TimeUS": START + row * STEP, "Roll": 10.0, "Pitch": 20.0, "Yaw": 30.0}
        records += [imu(row, accel=tuple(force)), ("ATT", attitude), gps(row, 10.0, 30.0)]
    samples, _ = read(tmp_path / "00000001.BIN", dataflash(records, text))
    up = Rotation.from_quat(np.roll(samples.reference[9], -1)).apply(samples.accel[9])
    assert up == pytest.approx((0, 0, G), abs=1e-4)
    assert samples.velocity_age[-1] == pytest.approx(0.12)
