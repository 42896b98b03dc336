"""What is learnt at rest, and the way back from a knock."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_ros.simulation.simulator import CONSUMER, after_rest, car, rest, simulate, tumble, turn
from test.rigs import attitude_errors
from test.rigs.rotations import scipy_rotation, wxyz_of

MOTIONS = {
    "rest": rest(),
    "tumble": after_rest(tumble(1.0)),
    "turn": after_rest(turn((0, 0, 0.5))),
    "car": car(5.0),
}


@pytest.mark.parametrize("offset", [(0, 0, 7), (0.3, -0.2, -20), (20, -20, 20), (12, 0, 0)])
def test_an_offset_of_up_to_twenty_degrees_a_second_is_learnt_at_rest(run, offset):
    errors = run(simulate(rest(), 30, sensor=replace(CONSUMER, gyro_bias=np.radians(offset))))
    np.testing.assert_allclose(np.degrees(errors.result.gyro_bias[1000]), offset, atol=0.1)
    assert errors.worst("tilt", 10) < 1
    assert np.ptp(errors.during("yaw", 10)) < 0.3


def test_an_offset_that_moves_as_the_chip_warms_is_followed_at_rest(run):
    warming = np.radians([0.4, 0.3, -1.3])
    errors = run(simulate(rest(), 300, sensor=replace(CONSUMER, gyro_warming=warming, warming_start=10)))
    np.testing.assert_allclose(errors.result.gyro_bias[-1], warming + CONSUMER.gyro_bias, atol=5e-4)
    assert np.ptp(errors.during("yaw", 5)) < 2  # the offset alone turns by 300°


def test_the_yaw_and_its_sigma_stand_still_through_an_hour_of_rest(run):
    errors = run(simulate(rest(), 3600, sensor=replace(CONSUMER, gyro_bias_walk=1e-5)))
    assert np.ptp(errors.during("yaw", 10)) < 0.5
    assert np.degrees(np.sqrt(errors.result.covariance[-1, 2, 2])) < 1.5


def knocked(samples, row, angle):
    """The sensor is turned about a level axis between two samples, and its gyro sees nothing."""
    truth = scipy_rotation(samples.reference)
    mount = Rotation.from_rotvec(truth[row].inv().apply([0.6 * angle, 0.8 * angle, 0]))
    moved = {
        "gyro": mount.inv().apply(samples.gyro - CONSUMER.gyro_bias) + CONSUMER.gyro_bias,
        "accel": mount.inv().apply(samples.accel - CONSUMER.accel_bias) + CONSUMER.accel_bias,
        "reference": wxyz_of(truth * mount),
    }
    joined = {name: np.vstack([getattr(samples, name)[:row], value[row:]]) for name, value in moved.items()}
    return replace(samples, speed=None, **joined)


@pytest.mark.parametrize("degrees", [10, 30, 90, 179])
@pytest.mark.parametrize("motion", MOTIONS)
def test_a_knock_that_the_gyro_missed_is_mended(run, motion, degrees):
    """In ten seconds, unless the body's own acceleration hides the last few degrees for longer."""
    errors = run(knocked(simulate(MOTIONS[motion], 45, sensor=CONSUMER), 2000, np.radians(degrees)))
    assert errors.worst("tilt", 30) < (2 if motion in ("rest", "turn") else 3.5)
    sigma = attitude_errors.tilt_sigma(errors.during("covariance", 30))
    assert np.all(errors.during("tilt", 30) < np.maximum(2.0, 5.0 * sigma))
