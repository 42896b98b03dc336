"""Tilt and its sigma on every kind of simulated body, against the truth and against VQF."""

from dataclasses import replace

import numpy as np
import pytest
import vqf

from attitude_ros import estimate
from attitude_ros.simulation.bodies import BODIES
from attitude_ros.simulation.signals import Dice
from attitude_ros.simulation.simulator import CONSUMER, simulate
from test.rigs import attitude_errors as errors

SECONDS, SEEDS, SETTLED = 80, range(900, 906), 500  # the fit draws from other seeds


def samples_of(kind, seed):
    dice = Dice(np.random.default_rng(seed), SECONDS)
    body = BODIES[kind](dice)
    sensor = replace(
        CONSUMER,
        accel_shake=body.shake,
        gyro_shake=0.01 * body.shake,
        mount_rpy=dice.vector(1.0, 1.0),
        mount_xyz=dice.vector(body.reach, body.reach),
    )
    return simulate(body.motion, SECONDS, sensor=sensor, seed=seed)


@pytest.fixture(scope="module")
def scores():
    """For each kind: our error over VQF's, the share inside the 95 % bound, and our sigma over our error."""
    table = {}
    for kind in BODIES:
        rows = []
        for seed in SEEDS:
            samples = samples_of(kind, seed)
            result, truth = estimate(samples.t, samples.gyro, samples.accel), samples.reference[SETTLED:]
            peer = vqf.VQF(0.01).updateBatch(samples.gyro, samples.accel)["quat6D"]
            ours, theirs = (errors.tilt_error(wxyz[SETTLED:], truth) for wxyz in (result.wxyz, peer))
            sigma = errors.tilt_sigma(result.covariance[SETTLED:])
            inside = errors.share_inside(ours, sigma, errors.TILT_BOUND)
            rows.append([errors.rms(ours), errors.rms(theirs), inside, np.median(sigma)])
        ours, theirs, inside, sigma = np.mean(rows, axis=0)
        table[kind] = ours / theirs, inside, sigma / ours
    return table


def test_the_error_is_under_two_thirds_of_vqfs_over_all_bodies(scores):
    assert np.exp(np.mean([np.log(ratio) for ratio, _, _ in scores.values()])) < 0.65


@pytest.mark.parametrize("kind", BODIES)
def test_no_body_is_behind_vqf(scores, kind):
    assert scores[kind][0] < 1.05


@pytest.mark.parametrize("kind", BODIES)
def test_the_sigma_covers_the_error_and_is_within_three_times_it(scores, kind):
    _, inside, width = scores[kind]
    assert inside > 0.85
    assert 1 / 3 < width < 3
