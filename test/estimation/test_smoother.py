from dataclasses import replace

import numpy as np
import pytest

from attitude_ros import estimate
from attitude_ros.estimation import smoother
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.simulation.simulator import CONSUMER, after_rest, car, rest, simulate, tumble, turn
from tools.rotations import scipy_rotation


def errors(samples, **options):
    ours = scipy_rotation(estimate_samples(samples, **options).wxyz)
    return np.degrees((ours * scipy_rotation(samples.reference).inv()).magnitude())


def test_a_perfect_turn_comes_out_exactly():
    assert errors(simulate(turn((0.3, -0.2, 0.5)), 5, mag=True), smooth=True).max() < 0.01


def test_the_first_seconds_are_as_good_as_the_rest():
    samples = simulate(tumble(), 60, sensor=replace(CONSUMER, gyro_bias=(0.05, -0.04, 0.03)), mag=True)
    assert errors(samples)[:300].max() > 5
    assert errors(samples, smooth=True).max() < 1


def test_the_result_has_no_steps_at_the_corrections():
    samples = simulate(tumble(), 30, sensor=CONSUMER, mag=True)
    assert np.abs(np.diff(errors(samples, smooth=True))).max() < 0.02


@pytest.mark.parametrize("first", [3, 120, 1000])
@pytest.mark.parametrize("aid", ["mag", "heading"])
def test_a_heading_that_comes_late_reaches_back_to_the_start(aid, first):
    samples = simulate(after_rest(turn((0, 0, 0.3), (0, 0, 2.0)), 2), 30, sensor=CONSUMER, mag=aid == "mag")
    values = samples.mag.copy() if aid == "mag" else scipy_rotation(samples.reference).as_euler("ZYX")[:, 0]
    values[:first] = np.nan
    assert errors(replace(samples, **{aid: values}), smooth=True).max() < 1.5


def test_nothing_is_carried_across_a_restart():
    level, rolled = (simulate(rest((roll, 0, 0)), 10.05, sensor=CONSUMER) for roll in (0, 0.5))
    t, gyro, accel = (np.concatenate([getattr(level, k), getattr(rolled, k)]) for k in ("t", "gyro", "accel"))
    roll = scipy_rotation(estimate(t, gyro, accel, smooth=True).wxyz).as_euler("xyz")[:, 0]
    np.testing.assert_allclose(roll[:1005], 0, atol=0.01)
    np.testing.assert_allclose(roll[1015:], 0.5, atol=0.01)


def test_the_size_of_the_pieces_does_not_change_the_result(monkeypatch):
    samples = simulate(car(), 30, sensor=CONSUMER, mag=True)
    whole = estimate_samples(samples, smooth=True)
    monkeypatch.setattr(smoother, "PIECE", 77)
    pieces = estimate_samples(samples, smooth=True)
    np.testing.assert_allclose(pieces.wxyz, whole.wxyz, atol=1e-12)
    np.testing.assert_allclose(pieces.covariance, whole.covariance, atol=1e-12)


def test_a_car_that_starts_in_motion_has_a_sure_tilt_from_its_first_row():
    samples = replace(simulate(car(), 60, sensor=CONSUMER, start=20), speed=None)
    covariance = estimate_samples(samples, smooth=True).covariance
    assert np.degrees(np.sqrt(covariance[:, [0, 1], [0, 1]].max())) < 2


def test_the_covariance_is_positive_and_smaller_than_the_filters():
    samples = simulate(after_rest(tumble()), 40, sensor=CONSUMER, mag=True)
    online, smoothed = (estimate_samples(samples, smooth=smooth).covariance for smooth in (False, True))
    assert np.linalg.eigvalsh(smoothed).min() > 0
    assert (
        np.trace(smoothed, axis1=1, axis2=2)[:3000].mean()
        < 0.5 * np.trace(online, axis1=1, axis2=2)[:3000].mean()
    )


@pytest.mark.parametrize("count", [0, 1, 5, 11, 12])
def test_a_recording_too_short_for_a_correction_still_gives_its_rows(count):
    samples = simulate(rest((0.3, 0, 0)), 1)[:count]
    np.testing.assert_allclose(estimate_samples(samples, smooth=True).wxyz, samples.reference, atol=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_arbitrary_input_gives_unit_quaternions_and_the_filters_findings(seed):
    random = np.random.default_rng(seed)

    def wild(*shape):
        values = random.normal(0, 10.0 ** random.integers(-1, 3), shape)
        return np.where(random.random(shape) < 0.02, random.choice([np.nan, np.inf, 1e30, 0], shape), values)

    t = np.cumsum(random.choice([0.01, 0, -5, 30], 3000, p=[0.99, 0.004, 0.003, 0.003]))
    inputs, aids = (t, wild(3000, 3), wild(3000, 3), wild(3000, 3)), {"speed": wild(3000)} if seed % 2 else {}
    result = estimate(*inputs, **aids, smooth=True)
    np.testing.assert_allclose(np.linalg.norm(result.wxyz, axis=1), 1, atol=1e-9)
    assert np.isfinite(result.covariance).all()
    assert "invalid_sample" in [finding.code for finding in result.findings]
