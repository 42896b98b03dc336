"""`AttitudeFilter`, `estimate` and `Stream` as their callers use them."""

import copy
import doctest
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import attitude_ros
from attitude_ros import AttitudeFilter, estimate, geometry
from attitude_ros.errors import InputError
from attitude_ros.estimation.findings import no_data
from attitude_ros.estimation.stream import Stream
from attitude_ros.samples import Samples
from test.rigs.faults import G, errors_deg, noisy, scale, still, turn, wave

DOCS = Path(__file__).parents[2] / "docs"
LEVEL = (0.0, 0.0, G)


def test_half_a_radian_a_second_for_two_seconds_turns_one_radian():
    attitude = AttitudeFilter()
    for _ in range(201):
        attitude.update(0.01, [0, 0, 0.5], np.float32(LEVEL))
    cos, sin = np.cos(1), np.sin(1)
    np.testing.assert_allclose(attitude.dcm, [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]], atol=1e-6)


def test_a_loop_of_updates_gives_what_estimate_gives():
    samples, attitude = noisy(wave(3, mag=True)), AttitudeFilter(declination=0.2)
    for gyro, accel, mag in zip(samples.gyro, samples.accel, samples.mag, strict=True):
        attitude.update(0.01, gyro, accel)
        attitude.update_mag(mag)
    result = estimate(np.arange(301) * 0.01, samples.gyro, samples.accel, samples.mag, declination=0.2)
    for name in ("wxyz", "covariance", "gyro_bias", "status"):
        np.testing.assert_allclose(getattr(attitude, name), getattr(result, name)[-1], atol=1e-9)


def test_reset_forgets_samples_and_findings_and_keeps_the_settings():
    samples, used = noisy(wave(3, mag=True)), Stream(initial_yaw=1.0, gyro_axes="x,-y,z")
    assert used.run(
        replace(scale(samples, "accel", 1 / G), stamp_ns=samples.stamp_ns // 10**8 * 10**8)
    ).findings
    used.reset()
    assert used.findings == []
    fresh = Stream(initial_yaw=1.0, gyro_axes="x,-y,z")
    np.testing.assert_array_equal(used.run(samples).wxyz, fresh.run(samples).wxyz)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))])
def test_a_copy_carries_on_like_the_original(duplicate):
    samples, original = noisy(wave(3)), Stream(motion="wheeled")
    original.run(samples[:150])
    twin = duplicate(original)
    np.testing.assert_array_equal(twin.run(samples[150:]).wxyz, original.run(samples[150:]).wxyz)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_there_is_one_row_for_each_sample_however_few(count):
    result = estimate(np.arange(count) * 0.01, np.zeros((count, 3)), np.tile(LEVEL, (count, 1)))
    shapes = [getattr(result, name).shape for name in ("t", "wxyz", "covariance", "gyro_bias", "status")]
    assert shapes == [(count,), (count, 4), (count, 3, 3), (count, 3), (count,)]
    assert result.findings == []


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("t", np.zeros((5, 1))),
        ("t", np.arange(5).astype("datetime64[s]")),
        ("gyro", np.zeros((3, 5))),
        ("accel", np.zeros((4, 3))),
        ("accel", [["1", "2", "3"]] * 5),
        ("mag", np.zeros(3)),
        ("speed", np.zeros((5, 3))),
        ("arrival", np.zeros(4)),
    ],
)
def test_an_array_of_the_wrong_shape_or_kind_is_refused_by_name(name, value):
    arguments = {"t": np.arange(5), "gyro": np.zeros((5, 3)), "accel": np.zeros((5, 3)), name: value}
    with pytest.raises(ValueError, match=rf"^{name} must"):
        estimate(**arguments)


def test_importing_the_package_loads_nothing_else_and_estimating_no_heavy_library():
    code = (
        "import sys, attitude_ros; assert 'numpy' not in sys.modules;"
        "attitude_ros.estimate([0], [[0, 0, 0]], [[0, 0, 9.8]]);"
        "assert not {'scipy', 'yaml', 'transforms3d', 'rosbags', 'rclpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=DOCS.parent)
    assert set(attitude_ros.__all__) <= set(dir(attitude_ros))


def test_a_cure_applied_while_running_clears_the_finding_and_the_error():
    samples, stream = scale(noisy(wave()), "gyro", 180 / np.pi), Stream()
    (finding,) = stream.run(samples[:500]).findings
    stream.reconfigure(**finding.cure)
    result = stream.run(samples[500:])
    assert result.findings == []
    up = geometry.quat_rotate(geometry.quat_inverse([result.wxyz[-1], samples.reference[-1]]), (0, 0, 1))
    assert up[0] @ up[1] > np.cos(np.radians(1))


def test_a_magnetometer_mount_that_comes_late_sets_the_heading_afresh():
    samples, stream = still(15, mag=True), Stream()
    turned = scale(samples, "mag", (1, -1, -1))
    stream.run(turned[:500])
    stream.reconfigure(mag_rpy=(np.pi, 0, 0))
    result = stream.run(turned[500:])
    assert errors_deg(result.wxyz, samples[500:])[600:].max() < 1
    assert result.findings == []


def test_a_turn_on_the_spot_that_odometry_confirms_is_not_learnt_as_bias():
    samples, single = turn(30, 0.02), Stream()
    yaw_rate = np.where(np.arange(len(samples)) % 10, np.nan, 0.02)
    result = Stream().run(replace(samples, yaw_rate=yaw_rate))
    assert errors_deg(result.wxyz, samples).max() < 1
    assert errors_deg(Stream().run(samples).wxyz, samples).max() > 10
    for row, stamp in enumerate(samples.stamp_ns.tolist()):
        single.push_imu(stamp, None, samples.gyro[row], samples.accel[row])
        single.update_yaw_rate(yaw_rate[row], 0.0)
    np.testing.assert_array_equal(single.wxyz, result.wxyz[-1])


def test_a_refused_change_changes_nothing():
    stream = Stream()
    with pytest.raises(InputError, match="initial_yaw cannot change while running"):
        stream.reconfigure(declination=0.1, initial_yaw=1.0)
    assert stream.settings.declination == 0.0


def test_set_yaw_turns_the_output_at_once():
    stream = Stream()
    stream.run(turn())
    stream.set_yaw(0.0)
    np.testing.assert_allclose(np.abs(stream.wxyz), (1, 0, 0, 0), atol=1e-9)


def test_corrected_readings_are_in_si_even_if_the_unit_was_only_detected():
    stream = Stream(gyro_unit="deg/s", gyro_axes="z,x,y")
    stream.push_imu(0, None, (0, 0, 180), (0, 0, 1))
    np.testing.assert_allclose(stream.corrected(), [(np.pi, 0, 0), LEVEL, (0, 0, 0)])


def test_chunks_that_lack_a_column_are_joined_with_no_sample_there():
    joined = Samples.concatenate([still(1), still(1, mag=True)])
    assert np.isnan(joined.mag[:, 0]).tolist() == [True] * 101 + [False] * 101
    assert joined.speed is None


def test_silence_names_the_topics_that_do_exist():
    assert "imu/data_raw:=/camera/imu" in no_data("/imu/data_raw", ["/camera/imu"], 3).message


def test_the_manual_s_examples_print_what_it_shows():
    text = (DOCS / "python.md").read_text(encoding="utf-8").replace("```", "\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", "python.md", 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert result.attempted
    assert not result.failed


@given(
    st.lists(st.floats(-1, 1), min_size=3, max_size=3).filter(lambda up: np.linalg.norm(up) > 0.1),
    st.floats(-3, 3),
)
@example([1.0, 0.0, 0.0], 1.0)
@example([-1.0, 0.0, 0.0], -2.0)
def test_roll_pitch_and_yaw_make_the_attitude_even_when_it_points_straight_up(up, yaw):
    attitude = AttitudeFilter(initial_yaw=yaw)
    attitude.update(0.01, (0, 0, 0), 9.81 * np.array(up) / np.linalg.norm(up))
    np.testing.assert_allclose(Rotation.from_euler("xyz", attitude.rpy).as_matrix(), attitude.dcm, atol=3e-5)
    assert abs(attitude.rpy[1]) <= np.pi / 2


def test_the_rate_is_the_reading_less_the_offset_that_a_rest_has_shown():
    attitude, offset = AttitudeFilter(gyro_unit="deg/s"), np.array([1.0, -2.0, 3.0])
    for _ in range(1000):
        attitude.update(0.01, offset, (0, 0, 9.81))
    attitude.update(0.01, offset + np.array([0, 0, 30]), (0, 0, 9.81))
    np.testing.assert_allclose(np.degrees(attitude.rate), (0, 0, 30), atol=0.05)
