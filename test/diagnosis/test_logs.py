"""Logs in the layouts of public ones. Unless a test says otherwise, each rolls by 30° and then rests."""

import csv
import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from attitude_ros.cli.main import main

FILES = Path(__file__).with_name("files")
PLAIN = np.loadtxt(FILES / "plain.csv", delimiter=",", skiprows=1)


def replay(capfd, *words):
    """The exit status, each row's roll, pitch and yaw in degrees, and standard error."""
    status = main(["replay", *map(str, words), *([] if "-o" in words else ["-o", "-"])])
    out, err = capfd.readouterr()
    rows = [
        [float(row[name]) for name in ("roll", "pitch", "yaw")] for row in csv.DictReader(io.StringIO(out))
    ]
    return status, np.degrees(rows), err


def assert_standard(status, angles, err):
    assert (status, err) == (0, "")
    assert angles[-1] == pytest.approx((30, 0, 0), abs=0.5)


def pasted(err):
    (command,) = re.findall(r"^  attitude replay (.*)$", err, re.MULTILINE)
    return shlex.split(command)


def codes(capfd, *words):
    main(["check", "--json", *map(str, words)])
    return [finding["code"] for finding in json.loads(capfd.readouterr().out)["findings"]]


def table(path, header, values, separator=","):
    np.savetxt(path, values, fmt="%.9g", delimiter=separator, header=header, comments="")
    return path


@pytest.mark.parametrize(
    "words",
    [
        "plain.csv",
        "yei.txt",
        "betaflight.csv",
        "xsens_mt.txt",
        "metawear",
        "physics_toolbox_all.csv",
        "witmotion.txt",
        "movella_dot.csv",
        "xsens_mtmanager.txt",
        "openlog_artemis.TXT",
        "sensorlog_ios.csv",
        "ardupilot_two_imus.csv",
        "own_copy_of_imu.bag",
        "compass_at_2_hz.csv",
        "labelled_vectors.txt --rate 50",
        "raw_and_smooth.csv --imu-topic Raw",
        "shimmer.csv --accel-topic WR",
        "shimmer.csv --imu-topic LN",
        "shimmer.csv --columns t,ax,ay,az,_,_,_,gx,gy,gz,mx,my,mz",
        "movella_dot.csv --columns _,t,_,_,_,_,ax,ay,az,gx,gy,gz",
        "sensorlog_ios.csv --columns _,_,t,ax,ay,az,_,gx,gy,gz",
    ],
)
def test_a_makers_log_ends_at_thirty_degrees_with_no_finding(capfd, words):
    name, *flags = words.split()
    assert_standard(*replay(capfd, FILES / name, *flags))


@pytest.mark.parametrize(
    "name", ["headerless_quaternion_first.txt", "shimmer.csv", "raw_and_smooth.csv", "pqr.csv"]
)
def test_a_refusal_gives_a_command_that_works_when_pasted(capfd, name):
    status, _, err = replay(capfd, FILES / name)
    assert status == 2
    assert_standard(*replay(capfd, *pasted(err)))


def test_auto_does_not_choose_between_two_imus(capfd):
    status, _, err = replay(capfd, FILES / "raw_and_smooth.csv", "--auto")
    assert status == 2
    assert "raw or smooth" in err


def test_milliradians_are_not_taken_for_degrees(capfd):
    _, angles, err = replay(capfd, *pasted(replay(capfd, FILES / "mavlink_mrad.csv")[2]))
    assert (angles[:, 0].max(), err) == (pytest.approx(5.1, abs=0.3), "")


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("constant_impossible.csv", "impossible"),
        ("mismatched_runs", "disagreement"),
        ("reference_in_wrong_order", "reference"),
    ],
)
def test_nonsense_gets_its_finding(capfd, name, code):
    assert codes(capfd, FILES / name) == [code]


def test_auto_finds_columns_and_counts_with_no_header_and_says_what_it_assumed(capfd, tmp_path):
    accel, gyro = PLAIN[:, 4:] / 9.80665 * 16384, np.degrees(PLAIN[:, 1:4]) * 65.5
    values = np.column_stack([PLAIN[:, 0], accel.round(), 2400 + np.arange(400) % 3, gyro.round()])
    status, angles, err = replay(capfd, table(tmp_path / "mpu's log.txt", "", values, "\t"), "--auto")
    assert err == "--auto assumed: --columns t,ax,ay,az,_,gx,gy,gz --accel-counts=16384 --gyro-counts=65.5\n"
    assert_standard(status, angles, "")


def test_a_cure_replaces_the_wrong_flag_in_the_command(capfd, tmp_path):
    swapped = table(tmp_path / "a $b.csv", "", PLAIN[:, [0, 4, 5, 6, 1, 2, 3]])
    assert_standard(*replay(capfd, *pasted(replay(capfd, swapped, "--columns", "t,gx,gy,gz,ax,ay,az")[2])))


def test_a_rate_and_scales_in_comments_are_used(capfd, tmp_path):
    preface = "# Baud rate: 115200\n# Sampling frequency = 50 Hz\n# Gyro: 250 dps, 131 LSB/dps; accel in mg\n"
    values = np.column_stack([np.degrees(PLAIN[:, 1:4]) * 131, PLAIN[:, 4:] / 9.80665e-3]).round()
    assert_standard(*replay(capfd, table(tmp_path / "log.csv", preface + "gx,gy,gz,ax,ay,az", values)))


def test_rows_of_two_imus_are_never_merged(capfd, tmp_path):
    level = np.column_stack([PLAIN[:, 0], np.tile(PLAIN[:100, 1:], (4, 1))])
    rows = np.stack([np.insert(each, 1, number, axis=1) for number, each in ((7, level), (8, PLAIN))], axis=1)
    path = table(tmp_path / "two.csv", "t,imu_id,gx,gy,gz,ax,ay,az", rows.reshape(-1, 8))
    assert "imu_id is 7 or 8" in replay(capfd, path)[2]
    assert_standard(*replay(capfd, path, "--imu-topic", "8"))


def test_a_layout_is_known_with_spaces_in_its_names(capfd, tmp_path):
    text = (FILES / "ardupilot_two_imus.csv").read_text()
    (tmp_path / "log.csv").write_text(text.replace("TimeUS", "Time US").replace("Gyr", "Gyr "))
    assert_standard(*replay(capfd, tmp_path / "log.csv"))


def test_start_and_end_count_from_the_first_sample(capfd):
    _, angles, _ = replay(capfd, FILES / "mavlink_mrad.csv", "--start", 1, "--end", 1.5)
    assert len(angles) == 11
    status, _, err = replay(capfd, FILES / "plain.csv", "--start", 9)
    assert (status, "It lasts 7.98 s" in err) == (2, True)


def test_no_fault_found_says_what_a_roll_could_not_show(capfd):
    assert main(["check", str(FILES / "plain.csv")]) == 0
    out = capfd.readouterr().out
    assert "the gyro's x and the accelerometer's axes agree" in out
    assert re.search("the gyro's y, z: turn the IMU", out.partition("not shown")[2])


@pytest.mark.parametrize("name", ["telemetry_without_imu.csv", "headerless_euler_last.csv"])
def test_columns_that_physics_does_not_confirm_are_listed_and_get_no_command(capfd, name):
    status, _, err = replay(capfd, FILES / name, "--auto")
    assert status == 2
    assert "attitude replay /" not in err
    assert "mileage(feet)" in err or "has 10 cells" in err
    assert "--columns t,gx,gy,gz,_,ax,ay,az" in err


def test_a_still_table_shows_no_gyro_so_none_is_suggested(capfd, tmp_path):
    status, _, err = replay(capfd, table(tmp_path / "still.csv", "", PLAIN[-150:]))
    assert (status, "This was tried" in err) == (2, False)


def test_a_spare_triple_is_not_suggested_as_a_magnetometer(capfd, tmp_path):
    volts = 3.7 + np.random.default_rng(0).normal(0, 0.01, (400, 3))
    _, _, err = replay(capfd, table(tmp_path / "log.csv", "", np.hstack([PLAIN, volts])))
    assert "t,gx,gy,gz,ax,ay,az" in pasted(err)


def test_sheets_with_no_header_and_no_time_lead_step_by_step_to_a_command(capfd):
    status, _, err = replay(capfd, FILES / "headerless_sheets.xlsx")
    assert (status, "no header" in err, "add --rate HZ" in err) == (2, True, True)
    flags = re.search(r"bears out (.*)\. Nothing", err)[1].split()
    assert flags[:3] == ["--imu-topic=moving", "--columns", "ax,ay,az,_,gx,gy,gz"]
    _, _, err = replay(capfd, FILES / "headerless_sheets.xlsx", *flags, "--rate", 50)
    assert replay(capfd, *pasted(err))[1][-1, :2] == pytest.approx((30, 0), abs=0.5)


@pytest.mark.parametrize("flags", [[], ["--accel-unit=mg", "--gyro-unit=mrad/s"]])
def test_what_mavlogdump_writes_of_raw_imu_is_read_as_it_is(capfd, flags):
    status, angles, err = replay(capfd, FILES / "mavlogdump_raw_imu.csv", *flags)
    assert (status, err) == (0, "")
    assert angles[[0, -1], 0] == pytest.approx((0, 30), abs=0.5)


def test_a_type_whose_definition_the_bag_lacks_is_named_with_what_to_do(capfd):
    status, _, err = replay(capfd, FILES / "nested_no_definition.db3")
    assert status == 2
    assert re.search("lacks the definition of the type on /imu.*ros2 bag convert", err)


def test_degrees_that_are_labelled_radians_are_named_though_the_body_hardly_turns(capfd):
    assert codes(capfd, FILES / "degrees_labelled_radians.csv") == ["gyro_unit"]
    _, angles, err = replay(capfd, *pasted(replay(capfd, FILES / "degrees_labelled_radians.csv")[2]))
    assert (angles[-1], err) == (pytest.approx((-30, 0, 0), abs=1), "")


@pytest.mark.parametrize(
    ("name", "yaw"), [("compass_late_traceback.csv", -70), ("compass_starts_late.csv", 120)]
)
def test_a_compass_that_starts_late_is_no_fault_and_headings_are_compared_from_then(capfd, name, yaw):
    assert codes(capfd, FILES / name) == []
    main(["replay", str(FILES / name)])
    out = capfd.readouterr().out
    assert float(re.search(r"last .* yaw (\S+)°", out)[1]) == pytest.approx(yaw, abs=1)
    rms, offset = re.search(r"heading +(\S+)° RMS.* offset of (\S+)°", out).groups()
    assert (float(rms), float(offset)) == pytest.approx((0, 0), abs=1)


def test_a_slow_compass_is_not_said_to_be_missing(capfd):
    assert main(["check", str(FILES / "compass_at_2_hz.csv")]) == 0
    out = capfd.readouterr().out
    assert "no magnetometer" not in out
    assert "a reading every 0.3 s" in out


def test_ardupilots_trim_is_no_difference_in_tilt(capfd):
    main(["replay", str(FILES / "ardupilot_trim.log")])
    assert float(re.search(r"tilt +(\S+)° RMS", capfd.readouterr().out)[1]) < 0.5
