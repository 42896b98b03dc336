"""Whatever floats and stamps come in, the output is finite and unit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from attitude_ros import estimate
from attitude_ros.estimation.configure import configure
from attitude_ros.estimation.findings.causes import read_findings
from attitude_ros.estimation.settings import Settings
from attitude_ros.native import Engine
from attitude_ros.native.interpreted import InterpretedEngine
from test.rigs.faults import G, errors_deg, still

NUMBER = st.floats() | st.floats(-30, 30) | st.sampled_from([0.0, 1.0, G, 399.0, 2499.0, 5e-324])
STEP = st.floats() | st.floats(-0.1, 1.1) | st.sampled_from([0.0, 1e-4, 0.01, 0.1, 1.0])
VECTOR = st.tuples(NUMBER, NUMBER, NUMBER)
CALL = st.one_of(
    st.tuples(st.just("update"), STEP, VECTOR, VECTOR),
    st.tuples(st.just("update_stamped"), STEP, STEP, VECTOR, VECTOR),
    st.tuples(st.just("update_mag"), VECTOR),
    st.tuples(st.sampled_from(["update_speed", "update_heading"]), NUMBER, NUMBER),
)
CHOSEN = st.sampled_from([{}, {"motion": "wheeled"}, {"constant_dt": 0.5, "accel_unit": "g"}])


def assert_sound(wxyz, covariance, bias):
    np.testing.assert_allclose(np.linalg.norm(wxyz, axis=-1), 1.0, atol=1e-9)
    assert np.isfinite(covariance).all()
    assert (np.einsum("...ii->...i", covariance) > 0).all()
    assert np.isfinite(bias).all()


@pytest.mark.parametrize("kind", [Engine, InterpretedEngine], ids=["best", "interpreted"])
@settings(max_examples=150)
@given(calls=st.lists(st.tuples(CALL, st.integers(1, 6)), max_size=20), chosen=CHOSEN)
def test_any_calls_leave_the_output_finite_and_unit(kind, calls, chosen):
    engine, checked = kind(), Settings.checked(**chosen)
    configure(engine, checked)
    engine.reset()
    for (method, *arguments), repeats in calls:
        for _ in range(repeats):
            getattr(engine, method)(*arguments)
        assert_sound(engine.wxyz, engine.covariance, engine.gyro_bias)
    codes = [finding.code for finding in read_findings(engine, checked)]
    assert len(codes) == len(set(codes))


def garbage(random, shape):
    """Numbers of every size up to a random one, some of them not finite."""
    values = random.normal(size=shape) * 10.0 ** random.uniform(-3, random.choice([0, 1, 3, 300]), shape)
    return np.where(random.random(shape) < 0.02, random.choice([0, np.nan, np.inf, -np.inf], shape), values)


@pytest.mark.parametrize("seed", range(60))
def test_a_long_stream_of_garbage_leaves_the_output_finite_and_unit(seed):
    random, count = np.random.default_rng(seed), 5000
    steps = random.choice([0, 1e-5, 1e-3, 0.01, 0.3, -2, 50], count, p=random.dirichlet(np.full(7, 0.3)))
    t = np.cumsum(steps) if seed % 4 else garbage(random, count)
    aids = {name: garbage(random, count) for name in ("speed", "heading", "arrival") if random.random() < 0.5}
    result = estimate(t, *(garbage(random, (count, 3)) for _ in range(3)), **aids)
    assert_sound(result.wxyz, result.covariance, result.gyro_bias)


@pytest.mark.parametrize("seed", range(40))
def test_after_any_stamps_the_clock_follows_good_ones_again(seed):
    random = np.random.default_rng(seed)
    mess = random.choice([0, 1e-5, 1e-3, 0.01, 0.3, -2, 50], 300, p=random.dirichlet(np.full(7, 0.3)))
    samples = still(6.99, (0, 0, np.degrees(1)))
    gyro = np.zeros((700, 3))
    gyro[500:, 2] = 0.5
    result = estimate(np.cumsum(np.r_[mess, np.full(400, 0.01)]), gyro, samples.accel)
    assert errors_deg(result.wxyz, samples)[-1] < 0.1
