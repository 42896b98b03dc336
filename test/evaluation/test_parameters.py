import math
from pathlib import Path

import pytest

from attitude_ros import read
from attitude_ros.evaluation.parameters import load_robot
from test.rigs import tracked
from test.rigs.recordings import START_NS, Messages

EKF = """
ekf_filter_node:
  ros__parameters: {frequency: 30.0, two_d_mode: true, publish_tf: true, world_frame: odom, odom0: odom}
"""


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    make = Messages()
    mount = [("/tf_static", START_NS, make.tf("chassis", "imu_link", (0.5, 0, 0), (1, 0, 0, 0)))]
    entries = tracked.imu_entries(tracked.samples()[:20], mag=True)
    return tracked.bag(tmp_path_factory.mktemp("parameters") / "bag", entries, mount)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "robot.yaml").write_text(text, encoding=encoding)
        return tmp_path / "robot.yaml"

    return save


@pytest.mark.parametrize(
    "layout",
    [
        "/**:\n  ros__parameters: {%s}",
        "imu_filter:\n  ros__parameters: {%s}" + EKF,
        "/robot1/imu_filter_madgwick:\n  ros__parameters: {%s}" + EKF,
        "robot1:\n  sensors:\n    my_filter:\n      ros__parameters: {%s}",
        "/**/imu:\n  ros__parameters: {%s}" + EKF,
        "/**:\n  ros__parameters: {%s}" + EKF,
        "attitude:\n  ros__parameters: {%s}\n/**:\n  ros__parameters: {use_mag: true, use_sim_time: true}",
        "{%s}",
    ],
)
def test_the_filter_is_found_under_any_name(bag, saved, layout):
    arrays = read(bag, params=saved(layout % "use_mag: false, gain: 0.1, declination: 1e-1, mag_bias_x: 1"))
    assert "mag" not in arrays
    assert (arrays["declination"], arrays["mag_bias_x"]) == (0.1, 1.0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_reads_alike(saved, encoding):
    path = saved("# 5.7°\r\n/**:\r\n  ros__parameters:\r\n    declination: 0.1\r\n", encoding)
    assert load_robot(path).parameters == {"declination": 0.1}


def test_the_complementary_filter_uses_no_magnetometer_unless_it_is_told_to(bag, saved):
    text = "complementary_filter_gain_node:\n  ros__parameters: {gain_acc: 0.01%s}"
    assert "mag" not in read(bag, params=saved(text % ""))
    assert "mag" in read(bag, params=saved(text % ", use_mag: true"))


def test_do_bias_estimation_is_estimate_bias_and_an_old_names_section_still_applies(bag, saved):
    text = "attitude:\n  ros__parameters: {use_mag: false}\nimu_filter:\n  ros__parameters: {%s}"
    arrays = read(bag, params=saved(text % "use_mag: true, do_bias_estimation: false"))
    assert (arrays["estimate_bias"], "mag" in arrays) == (False, False)


def test_the_shipped_file_changes_nothing(bag):
    path = Path(__file__).parents[2] / "config" / "attitude.yaml"
    assert read(bag, params=path).keys() == read(bag).keys()
    assert load_robot(path).notes == ()


def test_the_mount_comes_from_tf_for_the_files_base_frame_unless_the_file_gives_one(bag, saved):
    text = "/**:\n  ros__parameters: {base_frame: chassis, mount_rpy: %s}"
    from_tf = read(bag, params=saved(text % "[.nan, .nan, .nan]"))
    assert (abs(from_tf["mount_rpy"][0]), from_tf["mount_xyz"]) == (pytest.approx(math.pi), (0.5, 0, 0))
    given = read(bag, params=saved(text % "[0.0, 0.0, 1.0]"))
    assert (given["mount_rpy"], "mount_xyz" in given) == ((0, 0, 1), False)


def test_a_place_gives_the_declination_of_the_recordings_day(bag, saved):
    boulder = saved("/**:\n  ros__parameters: {latitude: 40.0, longitude: -105.25}")
    assert math.degrees(read(bag, params=boulder)["declination"]) == pytest.approx(7.8, abs=0.3)


def test_an_option_overrides_a_value_that_only_holds_on_the_robot(bag, saved):
    path = saved("/**:\n  ros__parameters: {calibration: /opt/robot/no_such.yaml}")
    with pytest.raises(ValueError, match="override it with a flag"):
        read(bag, params=path)
    assert "calibration" not in read(bag, params=path, calibration="")


def test_of_several_filters_one_must_be_named(saved):
    path = saved(
        "front:\n  ros__parameters: {declination: 0.1}\nrear:\n  ros__parameters: {declination: 0.2}"
    )
    with pytest.raises(ValueError, match=r"/front, /rear\. Name the one with --node"):
        load_robot(path)
    assert load_robot(path, "rear").parameters == {"declination": 0.2}


def test_what_has_no_effect_is_said(saved):
    path = saved("attitude:\n  ros__parameters: {gain: 0.2, use_magg: false, bias_file: b.json}")
    notes = " ".join(load_robot(path).notes)
    assert all(
        words in notes for words in ("no effect: gain", "Did you mean use_mag?", "bias_file is not read")
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (EKF, "no node that could be"),
        ("", "holds no parameters"),
        ("a: [1,\nb: }", "line 2"),
        ("a: &a [*a]", "limit"),
        ("/**:\n  ros__parameters: {declination: 12.0}", "not degrees"),
        ("/**:\n  ros__parameters: {use_mag: 'false'}", "true or false"),
        ("/**:\n  ros__parameters: {stateless: true}", "bypasses the filter"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused(saved, text, words):
    with pytest.raises(ValueError, match=words):
        load_robot(saved(text))
