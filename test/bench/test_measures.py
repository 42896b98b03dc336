"""The measures of error, against angles that are known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import husky, measures
from bench.peers import run_vqf
from bench.targets import Column
from bench.trials import load_set
from test.rigs import attitude_errors as errors


def wxyz(rotation):
    return np.atleast_2d(rotation.as_quat())[:, [3, 0, 1, 2]]


@pytest.mark.parametrize("sign", [1, -1])
def test_an_error_about_the_worlds_axes_splits_into_its_tilt_and_yaw(sign):
    truth = Rotation.random(20, random_state=0)
    error = Rotation.from_euler("xz", [7, -170], degrees=True)
    pair = sign * wxyz(error * truth), wxyz(truth)
    assert errors.tilt_error(*pair) == pytest.approx(7)
    assert errors.yaw_error(*pair) == pytest.approx(-170)
    assert errors.total_error(*pair) == pytest.approx(np.degrees(error.magnitude()))


def test_drift_counts_from_the_first_row_and_past_a_whole_turn():
    drift = np.linspace(0, 500, 51)
    estimated = wxyz(Rotation.from_euler("z", 40 + drift[:, None], degrees=True))
    assert errors.heading_drift(estimated, wxyz(Rotation.identity(51))) == pytest.approx(drift)


def test_95_percent_of_errors_drawn_from_a_covariance_are_inside_its_bounds():
    sigmas, rows = np.array([0.01, 0.01, 0.05]), 20_000
    drawn = Rotation.from_rotvec(np.random.default_rng(0).normal(0, sigmas, (rows, 3)))
    pair, covariance = (wxyz(drawn), wxyz(Rotation.identity(rows))), np.diag(sigmas**2)[None]
    tilt = errors.share_inside(errors.tilt_error(*pair), errors.tilt_sigma(covariance), errors.TILT_BOUND)
    yaw = errors.share_inside(errors.yaw_error(*pair), errors.yaw_sigma(covariance), errors.YAW_BOUND)
    assert (tilt, yaw) == pytest.approx((0.95, 0.95), abs=0.005)


def test_every_tilt_is_five_degrees_where_the_truth_is_five_degrees_off(recordings):
    figures = measures.score_trial(next(load_set(recordings / "kitti")), list(measures.MEASURES))
    for key in ("tilt", "start", "smoothed_tilt"):
        assert (figures[key], figures[f"{key}_vqf"]) == pytest.approx((5, 5), abs=0.2)
    assert figures["speed_wheeled"] == pytest.approx(5, abs=0.2)
    assert figures["drift_vqf"] == pytest.approx(1, abs=0.1)  # the reference's allowance alone


@pytest.mark.parametrize(("stated", "inside", "far_off"), [(0, 0, 1), (1.1, 0, 1), (1.2, 0, 0), (2.87, 1, 0)])
def test_the_references_allowance_widens_the_stated_sigma(recordings, stated, inside, far_off):
    """An error of 5° is four sigma at 1.25°, and on the 95 % bound at 2.89°."""
    runs = measures.Runs(next(load_set(recordings / "kitti")))
    rows = len(runs.trial.t)
    covariance = np.tile(np.eye(3) * np.radians(stated) ** 2 / 2, (rows, 1, 1))
    runs.six_axes = SimpleNamespace(wxyz=wxyz(Rotation.identity(rows)), covariance=covariance)
    figures = measures.sigma(runs)
    assert (figures["tilt_inside"], figures["tilt_far_off"]) == (inside, far_off)


@pytest.mark.parametrize(("bias", "is_helped"), [(1.9, False), (2.1, True)])
def test_vqf_is_helped_only_with_a_bias_beyond_two_degrees_a_second(recordings, bias, is_helped):
    trial = replace(next(load_set(recordings / "kitti")), gyro_bias=np.radians([0.6 * bias, 0.8 * bias, 0]))
    helped, plain = run_vqf(trial, helped=True), run_vqf(trial, helped=False)
    assert np.array_equal(helped.six_axes, plain.six_axes) != is_helped


def test_a_turn_is_about_the_vertical_whichever_way_up_the_imu_is():
    t = np.arange(1200) / 30
    rate = np.where((t >= 10) & (t < 20), np.radians(-25), 0)
    figures = husky.turns(t, np.outer(rate, [0, 1, 0]), np.tile([0, 9.81, 0], (len(t), 1)))
    assert figures["turn_gyro"] == pytest.approx(-250)
    assert figures["turn"] == pytest.approx(-250, abs=10)


def test_a_target_is_judged_on_the_geometric_mean_and_on_the_worst_set():
    column = Column("Ratio", "ours", "peer", mean_at_most=0.65, at_most=1.0, without="lost")
    rows = {"a": {"ours": 1, "peer": 8}, "b": {"ours": 2, "peer": 1}, "lost": {"ours": 9, "peer": 1}, "c": {}}
    assert [(v.measured, v.met) for v in column.verdicts(rows)] == [("0.50", True), ("2.00 (b)", False)]


def test_a_figure_that_is_not_a_number_misses_every_target():
    column = Column("Error", "ours", mean_at_most=9, at_most=9, at_least=0)
    assert [v.met for v in column.verdicts({"a": {"ours": 1.0}, "b": {"ours": np.nan}})] == [False] * 3
