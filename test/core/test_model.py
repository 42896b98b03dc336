"""The derivatives that tilt's model states, against differences of the strapdown itself."""

import numpy as np
import pytest

from attitude_ros.core.maths.floats import zeros
from attitude_ros.core.maths.kalman import KALMAN_TRACE_SIZE, MOST_STATES
from attitude_ros.core.tilt import model
from attitude_ros.core.tilt.bias_evidence import BiasEvidence
from attitude_ros.core.tilt.block import Block
from attitude_ros.core.tilt.strapdown import Strapdown
from test.rigs.rotations import scipy_rotation

STATES, NUDGE, G = model.REDUCED_STATES, 1e-6, 9.80665


def one_block(seed, error):
    """A block of slow turning with no acceleration, for a filter whose states are off by `error`."""
    random = np.random.default_rng(seed)
    strapdown, truth, block, filter_ = Strapdown(), Strapdown(), Block(), model.Model()
    filter_.kalman.reset(STATES)
    start, rate = random.normal(size=3), random.normal(0, 0.1, 3)
    for each in (strapdown, truth):
        each.q[0] = 1.0
        each.turn(*start)
        np.asarray(each.gains)[:] = 1.0
    strapdown.turn(*error[:2], 0.0)
    strapdown.begin()
    np.asarray(filter_.kalman.x)[2:STATES] = error[2:]
    np.asarray(strapdown.bias)[:] = error[model.BIAS : model.BIAS + 3]
    np.asarray(strapdown.gains)[:] -= error[model.SCALE : model.SCALE + 3]
    for _ in range(200):
        truth.integrate(1e-3, *rate, 0.0, 0.0, 0.0)
        strapdown.integrate(1e-3, *rate, *(G * np.array(truth.matrix[6:])))
    strapdown.close(block)
    filter_.integrate(block)
    angle = (scipy_rotation(np.array(strapdown.q)) * scipy_rotation(np.array(truth.q)).inv()).as_rotvec()
    return filter_, block, np.append(angle[:2], filter_.kalman.x[2:STATES])


@pytest.mark.parametrize("seed", range(3))
def test_the_errors_move_as_the_strapdown_moves_them(seed):
    filter_, block, after = one_block(seed, np.zeros(STATES))
    differences = np.transpose(
        [(one_block(seed, NUDGE * unit)[2] - after) / NUDGE for unit in np.eye(STATES)]
    )
    trace = zeros(KALMAN_TRACE_SIZE)
    filter_.kalman.begin_trace(trace, 0)
    filter_.propagate_errors(block, zeros(model.TILT_OUTPUTS), trace)
    stated = np.reshape(trace[: MOST_STATES**2], (MOST_STATES, MOST_STATES))[:STATES, :STATES]
    # The model lets the whole block's new tilt error act on the velocity, where half of it does.
    of_second_order = np.zeros_like(stated, bool)
    of_second_order[
        model.TRANSIENT : model.CRUISE, np.r_[model.BIAS : model.BIAS + 3, model.SCALE : STATES]
    ] = True
    np.testing.assert_allclose(stated, differences * (1 + of_second_order), atol=0.004)


@pytest.mark.parametrize(("odds", "seconds"), [(0.0, 0.2), (1.0, 2.7)])
def test_a_turn_that_was_missed_earlier_has_built_up_the_velocity_of_that_time(odds, seconds):
    filter_, block, after = one_block(0, np.zeros(STATES))
    moves = np.array([(one_block(0, NUDGE * unit)[2] - after)[:4] / NUDGE for unit in np.eye(STATES)[:2]])
    moves[:, model.TRANSIENT :] *= seconds / 0.2
    noises = zeros(model.TILT_OUTPUTS)
    noises[model.ANGLE_NOISE], noises[model.EARLIER_ODDS] = 1 / 0.2, odds
    filter_.propagate_errors(block, noises, zeros(KALMAN_TRACE_SIZE))
    stated = np.reshape(filter_.kalman.p, (MOST_STATES, MOST_STATES))[:4, :4]
    np.testing.assert_allclose(stated, moves.T @ moves, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_evidence_on_the_bias_is_what_the_observations_added_to_its_information(seed):
    random, kalman, evidence = np.random.default_rng(seed), model.Model().kalman, BiasEvidence()
    kalman.reset(MOST_STATES)
    root, bias = random.normal(size=(MOST_STATES, 2 * MOST_STATES)), np.s_[model.BIAS : model.BIAS + 3]
    x, p = np.asarray(kalman.x), np.asarray(kalman.p).reshape(MOST_STATES, MOST_STATES)
    x[:], p[:] = random.normal(size=MOST_STATES), root @ root.T

    def information():
        return np.column_stack([np.linalg.inv(p[bias, bias]), np.linalg.solve(p[bias, bias], x[bias])])

    before = information()
    evidence.begin(kalman)
    for _ in range(4):
        for state in range(10):
            kalman.add(state, random.normal())
        kalman.observe(random.normal(), 100.0, 1.0)
        evidence.note(kalman)
    stated = np.column_stack([np.reshape(evidence.information, (3, 3)), evidence.weighted])
    np.testing.assert_allclose(stated, information() - before, rtol=1e-3, atol=1e-6)
