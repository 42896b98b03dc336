"""Accuracy on simulated motion, against the truth and against VQF."""

from dataclasses import replace

import numpy as np
import pytest
import vqf
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from attitude_ros.simulation.simulator import (
    CONSUMER,
    PERFECT,
    Motion,
    Sensor,
    after_rest,
    car,
    rest,
    simulate,
    tumble,
    with_pauses,
)
from test.rigs.rotations import scipy_rotation, wxyz_of


def vqf_errors(samples, start=5.0, offline=False):
    gyro, accel = np.ascontiguousarray(samples.gyro), np.ascontiguousarray(samples.accel)
    mag = None if samples.mag is None else np.ascontiguousarray(samples.mag)
    result = (
        vqf.offlineVQF(gyro, accel, mag, 0.01) if offline else vqf.VQF(0.01).updateBatch(gyro, accel, mag)
    )
    theirs = scipy_rotation(result["quat6D" if mag is None else "quat9D"])
    error = (scipy_rotation(samples.reference) * theirs.inv())[round(start * 100) :]
    angle = np.arccos(np.clip(error.as_matrix()[:, 2, 2], -1, 1)) if mag is None else error.magnitude()
    return np.degrees(np.sqrt(np.mean(angle**2)))


MOTIONS = {
    "slow tumble": lambda seed: after_rest(tumble(0.8, seed=seed)),
    "fast tumble": lambda seed: after_rest(tumble(4.0, 0.15, seed=seed)),
    "tumble with pauses": lambda seed: with_pauses(tumble(2.0, seed=seed)),
    "car": lambda seed: car(seed=seed),
}


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("mag", [False, True])
@pytest.mark.parametrize("motion", MOTIONS)
def test_the_error_is_under_three_quarters_of_vqfs(run, motion, mag, smooth):
    ours, theirs = [], []
    for seed in range(3):
        samples = replace(
            simulate(MOTIONS[motion](seed), 90, sensor=CONSUMER, mag=mag, seed=seed), speed=None
        )
        ours.append(run(samples, smooth=smooth).rms("total" if mag else "tilt"))
        theirs.append(vqf_errors(samples, offline=smooth))
    assert np.mean(ours) < 0.75 * np.mean(theirs)


def test_a_start_in_motion_with_an_unknown_bias_is_no_worse_than_with_vqf(run):
    runs = [simulate(tumble(seed=seed), 90, sensor=CONSUMER, seed=seed) for seed in range(6)]
    assert np.mean([run(samples).rms("tilt") for samples in runs]) < np.mean([vqf_errors(s) for s in runs])


@pytest.mark.parametrize("sensor", [PERFECT, replace(CONSUMER, gyro_bias=(0.002, -0.002, 0.001))])
@pytest.mark.parametrize(("angle", "pace"), [(0.3, 0.5), (0.1, 0.5), (0.05, 0.3), (0.1, 1.2), (1.0, 0.1)])
@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 1, 0), (0.6, 0.6, 0.5)])
def test_gentle_rocking_from_the_first_sample_is_not_taken_for_a_bias(run, axis, angle, pace, sensor):
    def wxyz(t):
        return wxyz_of(Rotation.from_rotvec(np.outer(angle * np.sin(pace * t), axis)))

    assert run(simulate(Motion(wxyz, rest().velocity), 30, sensor=sensor)).worst("tilt", 1) < 1


def test_a_bias_of_five_degrees_a_second_is_learnt_in_motion(run):
    bias = np.radians([3.0, -3.0, 2.5])
    errors = run(simulate(tumble(), 60, sensor=replace(CONSUMER, gyro_bias=bias)))
    np.testing.assert_allclose(errors.result.gyro_bias[-1], bias, atol=0.002)
    assert errors.rms("tilt", 20) < 0.7


def test_gyro_scale_errors_are_learnt(run):
    gain = np.diag([1.005, 0.995, 1.005])
    errors = run(simulate(after_rest(tumble(4.0)), 180, sensor=replace(CONSUMER, gyro_scale=gain)))
    assert errors.rms("tilt", 120) < 0.5 * errors.rms("tilt", 5, 30)


def test_an_accelerometer_bias_is_learnt_once_the_body_turns(run):
    errors = run(simulate(after_rest(tumble()), 120, sensor=replace(CONSUMER, accel_bias=(0.2, -0.1, 0.1))))
    assert errors.rms("tilt", 3, 5) == pytest.approx(np.degrees(np.hypot(0.2, 0.1) / 9.81), abs=0.15)
    assert errors.rms("tilt", 80) < 0.3


def test_a_start_in_a_hard_shake_does_not_end_upside_down(run):
    shake = Motion(rest().wxyz, lambda t: np.outer(-np.sin(15 * t), (0.5, 0.0, 2.0)))
    errors = run(simulate(shake, 8, sensor=CONSUMER))
    assert errors.tilt[0] > 90
    assert errors.rms("tilt", 2, 5) < 10
    assert errors.rms("tilt", 5) < 2


def test_a_walk_across_open_ground_is_no_worse_than_with_vqf(run):
    def velocity(t):
        course, step = 1.5 * np.sin(0.15 * t), 2 * np.pi * 1.8 * t
        speed = 1.4 + 0.2 * np.sin(step)
        return np.column_stack([speed * np.cos(course), speed * np.sin(course), 0.25 * np.cos(step)])

    samples = simulate(after_rest(Motion(tumble(0.7).wxyz, velocity)), 120, sensor=CONSUMER)
    assert run(samples).rms("tilt") < vqf_errors(samples)


def random_run(seed):
    """Hand-held motion, with a sensor drawn from what the filter assumes of an uncalibrated one."""
    random = np.random.default_rng(seed)
    sensor = Sensor(
        gyro_noise=3e-4,
        gyro_bias=random.normal(0, 0.02, 3),
        gyro_bias_walk=5e-5,
        gyro_scale=np.eye(3) + random.normal(0, 0.002, (3, 3)),
        accel_noise=3e-3,
        accel_bias=random.normal(0, 0.08, 3),
        accel_scale=Rotation.from_rotvec(random.normal(0, 0.003, 3)).as_matrix(),
    )
    samples = simulate(after_rest(tumble(seed=seed), 8), 30, sensor=sensor, seed=seed)
    late = Rotation.from_rotvec(samples.gyro * random.normal(0, 0.002))
    truth = scipy_rotation(samples.reference) * late
    return replace(samples, reference=wxyz_of(truth))


@pytest.mark.parametrize("smooth", [False, True])
def test_the_normalised_tilt_error_passes_a_chi_square_test(run, smooth):
    runs, rows, normalised = 40, [700, 1500, 2900], []  # at rest, and early and late in the motion
    for seed in range(runs):
        errors = run(random_run(seed), smooth=smooth)
        error, covariance = errors.rotvec[rows, :2, None], errors.result.covariance[rows, :2, :2]
        normalised.append((error * np.linalg.solve(covariance, error)).sum(axis=(1, 2)))
    low, high = chi2.ppf([0.005, 0.995], 2 * runs) / runs
    means = np.mean(normalised, axis=0)
    assert np.all(means < high)
    # Real motion is rougher than this, and the covariance allows for it: by up to three times the spread.
    assert np.all(means > 2 / 3**2)
    assert smooth or means[0] > low


def test_yaw_variance_grows_with_no_heading_source_and_stays_bounded_with_one(run):
    samples = simulate(after_rest(tumble()), 200, sensor=CONSUMER, mag=True)
    without = run(replace(samples, mag=None)).result.covariance[:, 2, 2]
    held = run(samples).result.covariance[:, 2, 2]
    assert without[3000] < without[9000] < without[-1]
    assert held[-1] < min(held[3000], without[-1])
