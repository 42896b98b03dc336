"""The gyro's scale and axes, against the simulated sensor's own."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from attitude_ros import AttitudeFilter
from attitude_ros.calibration.file import Calibration
from attitude_ros.estimation.calibration import fit_sensors
from attitude_ros.estimation.settings import Settings
from attitude_ros.link.board_settings import changes_from
from attitude_ros.simulation import simulator as sim
from test.rigs.scenes import SIX_SIDES, UNCALIBRATED, poses

SCALE = np.array([[1.03, 0.01, -0.005], [-0.008, 0.97, 0.012], [0.004, -0.01, 1.03]])
TWO_ROUNDS = [*SIX_SIDES, *(SIX_SIDES[side] for side in (1, 4, 3, 0, 5, 2))]


def record(sides, seed=0, **errors):
    sensor = replace(UNCALIBRATED, **{"gyro_scale": SCALE, **errors})
    return sim.simulate(poses(sides), 4 * len(sides), sensor=sensor, seed=seed)


def fit(samples, **given_settings):
    return fit_sensors(samples, Settings.checked(**given_settings))["gyro"]


def error(result, scale=SCALE):
    return np.abs(result.values["gyro_matrix"] @ scale - np.eye(3))


@settings(max_examples=4, deadline=None)
@given(st.lists(st.floats(0.95, 1.05), min_size=3, max_size=3), st.integers(0, 99))
def test_six_sides_and_back_bring_a_few_per_cent_of_scale_under_three_per_mille(scale, seed):
    assert error(fit(record([*SIX_SIDES, (0, 0, 0)], seed, gyro_scale=scale)), np.diag(scale)).max() < 0.003


def test_an_axis_that_is_barely_turned_about_is_corrected_only_if_it_is_plainly_off():
    sides = [(0, 0, 0), (90, 0, 0), (180, 0, 0), (-90, 0, 0), (0, 90, 0), (0, -90, 0)]
    for z, tolerance in ((1.03, 0.01), (1.0, 0.001)):
        scale = np.vstack([SCALE[:2], (*SCALE[2, :2], z)])
        result = fit(record(sides, gyro_scale=scale))
        assert error(result, scale)[2, 2] < tolerance
        assert "rough: too few turns about z" in result.lines[-1]
        assert not result.complete


def test_two_rounds_find_the_axes_too():
    assert error(fit(record(TWO_ROUNDS))).max() < 0.001


def test_the_matrix_is_in_the_gyros_own_axes_and_no_unit():
    samples = record(TWO_ROUNDS)
    swap = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    result = fit(
        replace(samples, gyro=np.degrees(samples.gyro @ swap)), gyro_axes="y,x,-z", gyro_unit="deg/s"
    )
    assert error(result, swap @ SCALE @ swap).max() < 0.001


def test_a_knock_and_a_hole_cost_only_their_own_turns():
    samples = record(TWO_ROUNDS)
    samples.gyro[750:752] += 3.0
    result = fit(samples[(samples.t < 19.3) | (samples.t > 19.6)])
    assert error(result).max() < 0.003
    assert "leaving out 1 that disagree" in result.lines[-3]
    assert "left out 1 of the turns" in result.lines[-1]


@pytest.mark.parametrize(
    ("sides", "errors", "reason"),
    [
        (
            [(0, 0, 0), (90, 0, 0), (180, 0, 0), (-90, 0, 0), (0, 0, 0), (0, 90, 0), (0, 0, 0), (0, -90, 0)],
            {},
            "about z",
        ),
        (SIX_SIDES[:4], {}, "six sides"),
        (TWO_ROUNDS, {"gyro_range": 2.18}, "pass the gyro's range"),
        (TWO_ROUNDS, {"gyro_scale": (1, -1, 1)}, "no scale"),
        (TWO_ROUNDS, {"gyro_scale": 1.3}, "no scale"),
    ],
    ids=["never about z", "four sides", "clipped", "a wrong sign", "a wrong range"],
)
def test_turns_that_do_not_show_the_scale_give_the_bias_alone_and_say_why(sides, errors, reason):
    result = fit(record(sides, **errors))
    assert list(result.values) == ["gyro_offset"]
    assert reason in " ".join(result.lines)


def test_the_matrix_reaches_the_filter_and_a_boards_settings(tmp_path):
    Calibration(gyro_matrix=[[1, 0, 0], [0, 1, 0], [0.1, 0, 0.5]]).save(tmp_path / "imu.yaml")
    attitude = AttitudeFilter(calibration=tmp_path / "imu.yaml")
    for _ in range(101):
        attitude.update(0.01, (0, 0, 1), (0, 0, 9.81))
    assert 2 * np.arctan2(attitude.wxyz[3], attitude.wxyz[0]) == pytest.approx(0.5, abs=0.005)
    sent = changes_from([], str(tmp_path / "imu.yaml"))["calibration"]
    assert sent["gyro_matrix"] == [1, 0, 0, 0, 1, 0, 0.1, 0, 0.5]
