"""The sources of north in bags, through each command. test/ros/test_north.py runs the same cases over DDS."""

import json
import re
from functools import cache

import numpy as np
import pytest
from pygeomag import GeoMag

from attitude_ros import estimate, read
from attitude_ros.cli.main import main
from attitude_ros.core import status
from attitude_ros.errors import InputError
from attitude_ros.estimation.findings.finding import flags
from attitude_ros.recordings.base import CHUNK_ROWS
from test.rigs import north
from test.rigs.north import CASES, TOLERANCE_DEG, yaw_error_deg
from test.rigs.recordings import Messages, write_bag

BITS = {"heading": status.HEADING_USED, "gnss": status.COURSE_USED, "gyro": 0}
BY_NAME = {case.name: case for case in CASES}


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    @cache
    def write(name, ros1=False):
        path = tmp_path_factory.mktemp(name) / ("run.bag" if ros1 else "run")
        return str(write_bag(path, BY_NAME[name].entries(ros1)))

    return write


def replayed(path, output, *words):
    assert main(["replay", str(path), "-o", str(output), *words]) == 0
    return np.genfromtxt(output, delimiter=",", names=True)


def wxyz_of(table):
    return np.column_stack([table[name] for name in ("qw", "qx", "qy", "qz")])


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_source_gives_a_true_heading_or_a_finding_whose_cure_does(bag, tmp_path, capsys, case):
    words = [bag(case.name), *flags(case.options | case.settings)]
    main(["check", *words, "--json"])
    found = json.loads(capsys.readouterr().out)["findings"]
    assert [each["code"] for each in found] == [case.code] * bool(case.code)
    cure = found[0]["cure"] if found else {}
    assert cure == pytest.approx(case.cure, abs=0.03)

    table = replayed(words[0], tmp_path / "out.csv", *words[1:], *flags(cure))

    assert table["sigma_z"][0] == pytest.approx(np.pi, abs=1e-5)
    assert int(table["status"][-1]) & (status.HEADING_USED | status.COURSE_USED) == BITS[case.source]
    assert case.source == "gyro" or yaw_error_deg(wxyz_of(table)) < TOLERANCE_DEG


@pytest.mark.parametrize("name", ["fixes", "slam", "a_cameras_odometry", "motion_capture"])
def test_a_ros_1_bag_gives_the_same_heading_as_a_ros_2_bag(bag, name):
    first, second = (estimate(**read(bag(name, ros1), **BY_NAME[name].options)) for ros1 in (False, True))
    np.testing.assert_array_equal(first.wxyz, second.wxyz)


@pytest.mark.parametrize("frame", ["", "g", "gp", "gps", "gps1", "gps_l", "gps_li", "antenna"])
def test_a_fix_is_read_wherever_its_frames_name_leaves_its_status(tmp_path, frame):
    entries = [entry for entry in BY_NAME["fixes"].entries() if entry[1] < north.stamp(5)]
    for topic, time, message in entries:
        if topic == "/fix":
            message.header.frame_id, message.status.status = frame, -1 if time > north.stamp(4) else 2
    recorded = read(write_bag(tmp_path / "run", entries), fix_topic="/fix")
    given = np.isfinite(recorded["velocity"][:, 0])
    held = north.T[: len(given)][given] - recorded["age"]["velocity"][given]
    assert recorded["velocity"][given] @ (1, 1j) == pytest.approx(north.velocity(held), abs=0.03)
    assert (given.sum(), held.max() < 4) == (5, True)


def test_fixes_give_the_same_attitude_in_chunks_as_at_once_and_again_from_replays_table(
    bag, tmp_path, monkeypatch
):
    whole = estimate(**read(bag("fixes"), fix_topic="/fix"))
    monkeypatch.setattr("attitude_ros.recordings.bags.recording.CHUNK_ROWS", CHUNK_ROWS // 100)
    recorded = read(bag("fixes"), fix_topic="/fix")
    np.testing.assert_array_equal(estimate(**recorded).wxyz, whole.wxyz)

    table = replayed(bag("fixes"), tmp_path / "out.csv", "--fix-topic", "/fix")
    words = flags({"velocity_topic": "velocity", "declination": recorded["declination"]})
    again = replayed(tmp_path / "out.csv", tmp_path / "again.csv", *words)

    np.testing.assert_allclose(wxyz_of(table), whole.wxyz, atol=1e-5)
    np.testing.assert_array_equal(table["velocity_sigma"], recorded["sigma"]["velocity"])
    np.testing.assert_array_equal(again["velocity_sigma"], table["velocity_sigma"])
    np.testing.assert_allclose(wxyz_of(again), wxyz_of(table), atol=1e-9)


def test_a_velocitys_own_sigma_takes_the_settings_place(bag):
    recorded = read(bag("ned_velocity"), velocity_topic="/vel", velocity_ned=True)
    by_setting, by_column = (
        estimate(**recorded, velocity_sigma=0.5),
        estimate(**recorded, sigma={"velocity": 0.5}),
    )
    np.testing.assert_array_equal(by_column.covariance, by_setting.covariance)


def test_the_first_fix_gives_the_declination_of_its_place_and_date_unless_one_is_given(bag):
    degrees = GeoMag(base_year=2023).calculate(*np.degrees(north.ORIGIN), 2023.87).d
    assert np.degrees(read(bag("fixes"), fix_topic="/fix")["declination"]) == pytest.approx(degrees, abs=0.01)
    assert read(bag("fixes"), fix_topic="/fix", declination=0.1)["declination"] == 0.1


@pytest.mark.parametrize(("times", "cause"), [(lambda t: 1.0, "do not advance"), (lambda t: 20 * t, "apart")])
def test_fixes_whose_stamps_give_no_step_are_named(tmp_path, times, cause):
    make = Messages()
    fixes = [("/fix", north.stamp(t), north.fix(make, times(t), held=t)) for t in np.arange(30) / 5]
    entries = sorted([*make.turn(601), *fixes], key=lambda entry: entry[1])
    (finding,) = read(write_bag(tmp_path / "run", entries), fix_topic="/fix").findings
    assert (finding.code, cause in finding.message) == ("velocity_unusable", True)


@pytest.mark.parametrize(("words", "exit_status"), [([], 1), (["--heading-clockwise"], 0)])
def test_attitude_test_fails_on_a_clockwise_heading_and_passes_with_its_setting(tmp_path, words, exit_status):
    make = Messages()
    truth = [("/truth", north.stamp(t), north.pose(make, t, north.yaw(t))) for t in north.T[::2]]
    entries = sorted([*BY_NAME["nmea_heading"].entries(), *truth], key=lambda entry: entry[1])
    limits = ["--reference", "/truth", "--heading-offset", "0", "--max-heading", "1", "--settle", "5"]
    path = str(write_bag(tmp_path / "run", entries))
    assert main(["test", path, "--heading-topic", "/heading", *limits, *words]) == exit_status


def test_attitude_test_finds_north_from_fixes_alone(tmp_path):
    make = Messages()
    truth = [("/truth", north.stamp(t), north.pose(make, t, north.yaw(t))) for t in north.T[::2]]
    entries = sorted([*BY_NAME["fixes"].entries(), *truth], key=lambda entry: entry[1])
    words = [
        "test",
        str(write_bag(tmp_path / "run", entries)),
        "--reference",
        "/truth",
        "--heading-offset",
        "0",
    ]
    words += ["--max-heading", "5", "--settle", "20"]
    assert (main(words), main([*words, "--fix-topic", "/fix"])) == (1, 0)


def test_the_slew_to_a_heading_that_starts_late_counts_as_no_error(tmp_path, capsys):
    make, entries = Messages(), []
    for topic, time, message in BY_NAME["motion_capture"].entries():
        if topic == "/imu/data_raw":
            message.orientation = make.heading(0, north.yaw((time - north.stamp(0)) * 1e-9)).quaternion
        entries += [(topic, time, message)] * (topic != "/pose" or time > north.stamp(10))
    words = [str(write_bag(tmp_path / "run", entries)), "--heading-topic", "/pose"]
    assert main(["test", *words, "--heading-offset", "0", "--max-heading-peak", "1"]) == 0
    assert main(["replay", *words]) == 0
    assert float(re.search(r"heading +(\S+)° RMS from it", capsys.readouterr().out)[1]) < 1


def test_fixes_that_freeze_under_way_are_left_out(bag):
    result = estimate(**read(bag("frozen_fixes"), fix_topic="/fix"))
    assert not (result.status[north.T > 15] & (status.VELOCITY_USED | status.COURSE_USED)).any()
    assert np.degrees(2 * np.hypot(*result.wxyz[north.T > 10, 1:3].T)).max() < 5


def test_fixes_are_refused_where_a_recording_has_none(tmp_path):
    (table := tmp_path / "run.csv").write_text("t,gx,gy,gz,ax,ay,az\n0,0,0,0,0,0,9.8\n")
    with pytest.raises(InputError, match="Leave out --fix-topic"):
        read(table, fix_topic="fix")
    with pytest.raises(InputError, match="no NavSatFix messages on /fix"):
        read(write_bag(tmp_path / "run", Messages().turn()), fix_topic="/fix")
