"""A flat top is the gyro's own reading, unless its range is known or proven."""

import numpy as np
import pytest

from attitude_ros import estimate
from attitude_ros.core.status import SATURATED
from test.rigs.rotations import scipy_rotation


def yaw_of_run(rate, noise, seed=0, limit=np.inf, **settings):
    """Degrees by which the last yaw is off, and whether it was called clipped, at 200 Hz."""
    random = np.random.default_rng(seed)
    gyro = np.clip(np.outer(rate, [0, 0, 1]) + random.normal(0, noise, (len(rate), 3)), -limit, limit)
    accel = random.normal([0, 0, 9.81], 10 * noise, (len(rate), 3))
    result = estimate(np.arange(len(rate)) / 200, gyro, accel, **settings)
    yaw = np.unwrap(scipy_rotation(result.wxyz).as_euler("ZYX")[:, 0])
    return np.degrees(yaw[-1] - rate.sum() / 200), bool(np.any(result.status & SATURATED))


def moves(shape, count):
    return np.concatenate([np.zeros(1000), *[np.append(shape, np.zeros(200))] * count])


@pytest.mark.parametrize("settings", [{}, {"gyro_range": 34.9}])
@pytest.mark.parametrize("noise", [0.0, 0.002])
@pytest.mark.parametrize("seed", range(10))
def test_a_servos_moves_read_as_the_gyros_own_integral(seed, noise, settings):
    random = np.random.default_rng(seed)
    top, ramp = random.uniform(2.1, 10), np.linspace(0, 1, random.integers(3, 40))
    shape = top * np.concatenate([ramp, np.ones(random.integers(3, 60)), ramp[::-1]])
    error, clipped = yaw_of_run(moves(shape, 12), noise, seed, **settings)
    assert abs(error) < 0.5
    assert not clipped


@pytest.mark.parametrize(("limit", "settings"), [(8.7266, {}), (7.3, {}), (7.3, {"gyro_range": 7.3})])
def test_most_of_what_a_clipped_pulse_loses_is_added_back(limit, settings):
    rate = moves(1.25 * limit * np.sin(np.linspace(0, np.pi, 60)), 5)
    lost = np.degrees(np.maximum(rate - limit, 0).sum() / 200)
    error, clipped = yaw_of_run(rate, 0.002, limit=limit, **settings)
    assert abs(error) < 0.3 * lost
    assert clipped


@pytest.mark.parametrize("seed", range(5))
def test_a_clip_is_proven_although_a_calibration_has_mixed_the_other_axes_into_it(seed):
    random = np.random.default_rng(seed)
    rate = moves(9.0 * np.sin(np.linspace(0, np.pi, 20)), 8)
    shake = random.normal(0, 0.05, (len(rate), 2)) * (rate[:, None] > 0)
    gyro = np.clip(np.column_stack([shake, rate]) + random.normal(0, 0.0055, (len(rate), 3)), -7.35, 7.35)
    gyro[:, 2] += 0.02 * gyro[:, 0]
    result = estimate(np.arange(len(rate)) / 100, gyro, np.tile([0, 0, 9.81], (len(rate), 1)))
    assert np.any(result.status & SATURATED)


def test_a_robot_that_rocks_while_it_spins_steadily_has_no_clip():
    random = np.random.default_rng(0)
    rate = moves(np.minimum(10 * np.sin(np.linspace(0, np.pi, 400)), 3.2), 8)
    gyro = np.column_stack(
        [random.normal(0, 0.03, (len(rate), 2)), rate + random.normal(0, 0.001, len(rate))]
    )
    result = estimate(np.arange(len(rate)) / 100, gyro, np.tile([0, 0, 9.81], (len(rate), 1)))
    assert not np.any(result.status & SATURATED)
