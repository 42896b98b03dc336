"""The fit's command, from a folder of trials to weights that the core can take."""

import json
import subprocess
import sys
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

from attitude_ros.simulation.simulator import CONSUMER, after_rest, simulate, tumble
from fit import tilt_loss, weights
from fit.__main__ import HEADING, TILT
from fit.algebra import same
from fit.lanes import LANES, Runner
from fit.pool import ABOUT, make_pool
from fit.tilt_fit import stretches

pytestmark = pytest.mark.timeout(900)  # five models are compiled
ROOT = Path(__file__).parents[2]
STRETCHES = 70


def fit(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "fit", *map(str, arguments)], cwd=ROOT, capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    (folder / "recordings" / "wand").mkdir(parents=True)
    s = simulate(after_rest(tumble()), 30, sensor=CONSUMER, mag=True)
    columns = {
        "t": s.t,
        "gyro": s.gyro,
        "accel": s.accel,
        "mag": s.mag,
        "wxyz": s.reference,
        "scored": s.t > 5,
    }
    np.savez(
        folder / "recordings" / "wand" / "a.npz",
        **columns,
        meta=json.dumps({"gyro_bias": CONSUMER.gyro_bias}),
    )
    options = "--steps", 60, "--stretches", STRETCHES, "--output", folder, "--work", folder / "work"
    result = fit(folder / "recordings", *options)
    assert result.returncode == 0, result.stderr
    return folder


@pytest.fixture(scope="module")
def pack(folder):
    about, tables = stretches(make_pool(folder / "recordings", folder / "work" / "pool", 0, STRETCHES))
    picks = np.flatnonzero(ABOUT.columns(about)["aided"] == 0)[-LANES:]
    return Runner(tilt_loss.model(False), folder / "work"), about[picks], [tables[i] for i in picks]


def test_a_short_fit_writes_weights_that_beat_those_it_began_with(folder, pack):
    runner, about, tables = pack
    fitted, first = (
        weights.read(folder / "tilt" / "weights.py", *TILT),
        TILT[0].first_weights(np.random.default_rng(0)),
    )
    errors = [
        tilt_loss.TERMS.columns(runner.forward(w, about, tables).sum(0).T)["error"] for w in (fitted, first)
    ]
    assert np.mean(np.log((errors[0] + 1e-6) / (errors[1] + 1e-6))) < -0.2
    assert weights.read(folder / "heading" / "weights.py", *HEADING).shape == (HEADING[0].layout.size,)


def test_the_compiled_lanes_give_casadis_own_outputs(folder, pack):
    runner, about, tables = pack
    model, fitted = runner.model, weights.read(folder / "tilt" / "weights.py", *TILT)
    layouts = model.weights, model.about, model.state, model.block
    symbols = [ca.SX.sym("in", layout.size) for layout in layouts]
    state, out = model.step(*(layout.record(x) for layout, x in zip(layouts, symbols, strict=True)), same)
    step = ca.Function("step", symbols, [model.state.flat(state), model.out.flat(out)])
    state, expected = np.zeros(model.state.size), []
    for row in tables[0][:40]:
        state, out = step(fitted, about[0].astype(float), state, row.astype(float))
        expected.append(out.full().ravel())
    np.testing.assert_allclose(
        runner.forward(fitted, about, tables)[:40, :, 0], expected, rtol=0.02, atol=1e-6
    )


def test_the_compiled_gradient_is_that_of_finite_differences(folder, pack):
    """By the factor on the stated variance, which no feature depends on."""
    runner, about, tables = pack
    schedule, fitted = TILT[0], weights.read(folder / "tilt" / "weights.py", *TILT)
    index, term = (
        schedule.hidden + list(schedule.usual).index("spread"),
        tilt_loss.TERMS.slices["variance"].start,
    )
    nudge = 0.01 * np.eye(len(fitted))[index]
    above, below = (
        runner.forward(w, about, tables)[:, term].sum(0) for w in (fitted + nudge, fitted - nudge)
    )
    runner.forward(fitted, about, tables)
    seeds = np.outer(np.eye(tilt_loss.TERMS.size)[term], np.ones(LANES))
    np.testing.assert_allclose(runner.backward(seeds)[:, index], (above - below) / 0.02, rtol=0.01)


def test_a_folder_with_no_trials_is_refused(tmp_path):
    result = fit(tmp_path)
    assert result.returncode == 2
    assert "has no SET/TRIAL.npz files" in result.stderr
