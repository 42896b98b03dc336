import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from attitude_ros import estimate
from attitude_ros.calibration.file import Calibration
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.estimation.smoothing import pieces
from attitude_ros.estimation.smoothing.rts import BackwardPass, Gaussians, Steps
from attitude_ros.simulation.simulator import CONSUMER, after_rest, car, rest, simulate, tumble, turn
from test.rigs.rotations import scipy_rotation


def errors(samples, **options):
    ours = scipy_rotation(estimate_samples(samples, **options).wxyz)
    return np.degrees((ours * scipy_rotation(samples.reference).inv()).magnitude())


def true_yaw(samples):
    nose = scipy_rotation(samples.reference).apply([1.0, 0.0, 0.0])
    return np.arctan2(nose[:, 1], nose[:, 0])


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


def test_an_outside_heading_that_comes_late_overrules_the_compass_from_the_start():
    samples = simulate(after_rest(tumble()), 40, sensor=CONSUMER, mag=True)
    heading = true_yaw(samples)
    heading[:2000] = np.nan
    samples = replace(samples, heading=heading)
    assert errors(samples, declination=0.3)[:2000].min() > 10
    assert errors(samples, declination=0.3, smooth=True).max() < 1.5


def test_what_the_yaw_drifts_while_an_outside_heading_is_away_is_spread_over_that_time():
    warming = replace(CONSUMER, gyro_warming=(0, 0, 0.004), warming_start=10.0, warming_time=5.0)
    samples = simulate(after_rest(turn((0, 0, 0.3))), 60, sensor=warming)
    heading = true_yaw(samples)
    heading[1000:4000] = np.nan
    samples = replace(samples, heading=heading)
    online, smoothed = errors(samples), errors(samples, smooth=True)
    assert online[3999] > 2
    assert smoothed[3900:4100].max() < 0.25 * online[3999]
    assert np.abs(np.diff(smoothed)).max() < 0.02


def test_iron_that_is_learnt_late_mends_the_start():
    sensor = replace(CONSUMER, hard_iron=(40e-6, -60e-6, 30e-6))
    samples = simulate(after_rest(tumble(), 10), 60, sensor=sensor, mag=True)
    assert errors(samples)[:1000].min() > 90
    assert errors(samples, smooth=True).max() < 2


def test_with_no_heading_source_the_yaw_counts_from_initial_yaw_at_the_first_sample():
    samples = simulate(tumble(), 30, sensor=CONSUMER)
    result = estimate_samples(samples, smooth=True, initial_yaw=1.0)
    assert scipy_rotation(result.wxyz[0]).as_euler("ZYX")[0] == pytest.approx(1.0, abs=1e-9)
    assert result.covariance[0, 2, 2] < 0.5 * result.covariance[-1, 2, 2]


def test_the_gyro_bias_is_known_from_the_first_row():
    bias = (0.05, -0.04, 0.03)
    samples = simulate(tumble(), 60, sensor=replace(CONSUMER, gyro_bias=bias), mag=True)
    np.testing.assert_allclose(estimate_samples(samples, smooth=True).gyro_bias - bias, 0, atol=0.002)


def test_a_gyro_offset_that_the_calibration_removes_changes_nothing():
    samples, offset = simulate(tumble(), 10, sensor=CONSUMER), np.array([0.3, -0.2, 0.1])
    raw, calibration = replace(samples, gyro=samples.gyro + offset), Calibration(gyro_offset=offset)
    np.testing.assert_allclose(
        errors(raw, calibration=calibration, smooth=True), errors(samples, smooth=True), atol=1e-5
    )


def test_a_constant_step_gives_what_the_stamps_give():
    samples = simulate(turn((0.9, -0.6, 1.5)), 5, mag=True)
    assert errors(samples, constant_dt=0.01, smooth=True).max() < 0.01


@pytest.mark.parametrize("age", [0.0, 0.2])
def test_a_gnss_velocity_gives_a_car_in_motion_its_heading_from_the_first_row(age):
    samples = simulate(car(), 90, sensor=CONSUMER, start=20)
    nose = scipy_rotation(samples.reference).apply([1.0, 0.0, 0.0])
    velocity, late = np.full((len(samples), 2), np.nan), round(100 * age)
    velocity[20::20] = (nose[:, :2] * samples.speed[:, None])[20 - late :: 20][: len(velocity[20::20])]
    aided = replace(samples, speed=None, velocity=velocity, velocity_age=np.full(len(samples), age))
    assert errors(aided, initial_yaw=2.0, smooth=True).max() < 3


def test_a_turn_that_a_gap_hid_is_put_at_the_gap():
    level, rolled = (simulate(rest((roll, 0, 0)), 10.05, sensor=CONSUMER) for roll in (0, 0.3))
    gyro, accel = (np.concatenate([getattr(level, k), getattr(rolled, k)]) for k in ("gyro", "accel"))
    result = estimate(np.concatenate([level.t, rolled.t + 12.0]), gyro, accel, smooth=True)
    roll = scipy_rotation(result.wxyz).as_euler("xyz")[:, 0]
    np.testing.assert_allclose(roll[:1005], 0, atol=0.02)
    np.testing.assert_allclose(roll[1015:], 0.3, atol=0.02)


def test_the_quaternion_keeps_its_sign_from_row_to_row():
    samples = simulate(turn((0, 0, 1.0), (0, 0, 3.1)), 50, sensor=CONSUMER, mag=True)
    wxyz = estimate_samples(samples, smooth=True).wxyz
    assert (wxyz[1:] * wxyz[:-1]).sum(axis=1).min() > 0.99


def test_the_backward_pass_gives_what_least_squares_over_all_the_steps_gives():
    random, count, size = np.random.default_rng(0), 6, 3
    transition = np.eye(size) + 0.3 * random.normal(size=(count, size, size))
    transition[:, 2], transition[:, :, 2] = 0.0, 0.0  # a state that is not in use
    noise, readings = np.diag([0.2, 0.05, 0.0]), random.normal(size=count)
    mean, covariance, priors, posteriors = np.zeros(size), np.zeros((size, size)), [], []
    for step, reading in zip(transition, readings, strict=True):
        mean, covariance = step @ mean, step @ covariance @ step.T + noise
        priors.append((mean, covariance))
        gain = covariance[0] / (covariance[0, 0] + 1.0)
        mean, covariance = mean + gain * (reading - mean[0]), covariance - np.outer(gain, covariance[0])
        posteriors.append((mean, covariance))
    moments = (Gaussians(*map(np.array, zip(*each, strict=True))) for each in (priors, posteriors))
    smoothed = BackwardPass().smooth(Steps(transition, *moments), np.zeros(count, bool))

    dynamics = np.eye(2 * count)
    for k in range(1, count):
        dynamics[2 * k : 2 * k + 2, 2 * k - 2 : 2 * k] = -transition[k, :2, :2]
    seen = np.eye(2 * count)[::2]
    joint = np.linalg.inv(
        dynamics.T @ np.diag(np.tile([1 / 0.2, 1 / 0.05], count)) @ dynamics + seen.T @ seen
    )
    np.testing.assert_allclose(smoothed.mean[:, :2].ravel(), joint @ seen.T @ readings, atol=1e-9)
    blocks = [joint[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] for k in range(count)]
    np.testing.assert_allclose(smoothed.covariance[:, :2, :2], blocks, atol=1e-9)


def test_nothing_is_carried_across_a_restart():
    level, rolled = (simulate(rest((roll, 0, 0)), 10.05, sensor=CONSUMER) for roll in (0, 0.5))
    t, gyro, accel = (np.concatenate([getattr(level, k), getattr(rolled, k)]) for k in ("t", "gyro", "accel"))
    roll = scipy_rotation(estimate(t, gyro, accel, smooth=True).wxyz).as_euler("xyz")[:, 0]
    np.testing.assert_allclose(roll[:1005], 0, atol=0.01)
    np.testing.assert_allclose(roll[1015:], 0.5, atol=0.01)


@pytest.mark.parametrize("piece", [7, 77])
def test_the_size_of_the_pieces_does_not_change_the_result(monkeypatch, piece):
    samples = simulate(car(), 30, sensor=CONSUMER, mag=True)
    t, mag, heading = samples.t.copy(), samples.mag.copy(), true_yaw(samples)
    t[1000:] += 2.0  # a gap
    t[2000:] -= 100.0  # a restart
    mag[2000:2300], heading[:300], heading[600:1300], heading[2000:2600] = np.nan, np.nan, np.nan, np.nan
    inputs, aids = (t, samples.gyro, samples.accel, mag), {"speed": samples.speed, "heading": heading}
    whole = estimate(*inputs, **aids, smooth=True)
    monkeypatch.setattr(pieces, "PIECE", piece)
    monkeypatch.setattr(pieces, "MOST_CHECKPOINTS", 8)
    split = estimate(*inputs, **aids, smooth=True)
    np.testing.assert_allclose(split.wxyz, whole.wxyz, atol=1e-12)
    np.testing.assert_allclose(split.covariance, whole.covariance, atol=1e-12)


def test_the_memory_beyond_the_results_does_not_grow_with_the_recording(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE", 1024)
    monkeypatch.setattr(pieces, "MOST_CHECKPOINTS", 8)

    def extra_bytes(count):
        inputs = np.arange(count) * 0.002, np.zeros((count, 3)), np.tile([0.0, 0.0, 9.81], (count, 1))
        tracemalloc.start()
        try:
            result = estimate(*inputs, smooth=True)
            kept, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        assert kept > result.covariance.nbytes
        return peak - kept

    # The steps between the stamps take 8 bytes a row, and a trace that was kept would take over 500.
    assert extra_bytes(132_000) - extra_bytes(66_000) < 16 * 66_000


def test_a_car_that_starts_in_motion_has_a_sure_tilt_from_its_first_row():
    samples = replace(simulate(car(), 60, sensor=CONSUMER, start=20), speed=None)
    covariance = estimate_samples(samples, smooth=True).covariance
    sigma = np.degrees(np.sqrt(covariance[:, [0, 1], [0, 1]].max(axis=1)))
    assert sigma[:500].max() < 2  # the filter's own is 30° at first
    assert sigma[0] < 1.2 * np.median(sigma)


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
