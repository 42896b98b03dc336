"""The one command that makes the weights, and the traced core that it differentiates."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from attitude_ros import estimate, geometry
from attitude_ros.core.heading import weights as compass_weights
from attitude_ros.core.maths.network import HIDDEN
from attitude_ros.core.tilt import weights as tilt_weights
from attitude_ros.core.tilt.model import SPREAD
from attitude_ros.simulation.bodies import Body
from attitude_ros.simulation.sensor import CONSUMER, read_imu
from attitude_ros.simulation.signals import Dice
from attitude_ros.simulation.simulator import tumble
from attitude_ros.simulation.trajectory import trajectory
from fit import aids, compass, pool, runs, spoil, tilt
from fit.lanes import LANES, Runner

pytestmark = pytest.mark.timeout(900)  # the models are compiled
ROOT = Path(__file__).parents[2]
SHIPPED = np.array(tilt_weights.WEIGHTS)


@pytest.fixture(scope="module")
def runner(tmp_path_factory):
    return Runner(tilt.model(aided=True), tmp_path_factory.mktemp("builds"))


def run(runner, weights, stretches):
    stretches = (stretches * LANES)[:LANES]
    about = np.concatenate([each.about for each in stretches])
    return runner.forward(weights, about, [each.table for each in stretches])


def test_the_shipped_weights_have_the_shape_that_the_core_reads():
    assert (len(tilt_weights.WEIGHTS), len(compass_weights.WEIGHTS)) == (
        tilt.shape().size,
        compass.shape().size,
    )


def test_the_traced_filter_has_the_errors_of_the_compiled_one(runner):
    """At 25 Hz, where a correction takes one sample. The fit's strapdown is of first order."""
    dice, t = Dice(np.random.default_rng(0)), np.arange(1500) / 25
    path = trajectory(tumble(0.8), t, 25.0)
    gyro, accel, bias = read_imu(path, CONSUMER, dice.random)
    rows, velocity = np.arange(0, len(t), 5), np.full((len(t), 2), np.nan)
    velocity[rows] = path.velocity[rows, :2]
    stretch = pool.stretch(
        runs.Run(path, Body(tumble(), 0.0, 0.0), np.zeros(3)),
        spoil.Readings(gyro, accel, False, bias, np.zeros(len(t))),
        {"velocity": aids.Aid(rows, velocity[rows], 0.1)},
        {"forward": runs.X_AXIS},
        dice,
    )
    traced = tilt.TERMS.columns(run(runner, SHIPPED, [stretch])[:, :, 0])["error"]
    ups = (
        geometry.dcm_from_quat(q[5::5])[:, 2]
        for q in (estimate(t, gyro, accel, velocity=velocity).wxyz, path.wxyz)
    )
    compiled = np.linalg.norm(np.subtract(*ups), axis=1)
    assert np.degrees(np.abs(np.sqrt(traced) - compiled)[50:].max()) < 0.03 < np.degrees(compiled[50:].max())


def test_the_compiled_gradient_is_that_of_finite_differences(runner):
    """By the factor on the stated variance, which no feature depends on."""
    stretches = [pool.tilt_stretch("car", Dice(np.random.default_rng(seed))) for seed in range(2)]
    index, term = tilt.shape().matrices()[1][0, HIDDEN + SPREAD], tilt.TERMS.slices["variance"].start
    nudge = 0.01 * (np.arange(len(SHIPPED)) == index)
    above, below = (run(runner, SHIPPED + sign * nudge, stretches)[:, term].sum(0) for sign in (1, -1))
    run(runner, SHIPPED, stretches)
    seeds = np.outer(np.eye(tilt.TERMS.size)[term], np.ones(LANES))
    np.testing.assert_allclose(runner.backward(seeds)[:, index], (above - below) / 0.02, rtol=0.01)


def test_a_short_fit_from_nothing_writes_weights_that_beat_the_usual_noises(runner, tmp_path):
    for folder in ("attitude_ros", "fit"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    words = [sys.executable, "-m", "fit", "--seed", "3", "--steps", "50", "--stretches", "60"]
    subprocess.run(words, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True)
    texts = [
        (tmp_path / "attitude_ros/core" / stage / "weights.py").read_text() for stage in ("tilt", "heading")
    ]
    assert all("Seed 3, 50 steps" in text for text in texts)
    fitted = np.concatenate([ast.literal_eval(row) for row in ast.parse(texts[0]).body[-1].value.args])
    dice = Dice(np.random.default_rng(1))
    stretches = [pool.tilt_stretch(kind, dice) for kind in ("hand", "car", "multirotor", "walker") * 4]
    after, before = (
        tilt.TERMS.columns(run(runner, w, stretches).sum(0).T)["error"] for w in (fitted, 0 * fitted)
    )
    assert np.mean(np.log(after / before)) < -0.2
