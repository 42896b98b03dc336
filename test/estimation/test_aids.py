"""Speeds, headings, yaw rates and GNSS velocities, with their ages, through the public interface."""

from dataclasses import replace

import numpy as np
import pytest

from attitude_ros import AttitudeFilter, estimate, geometry
from attitude_ros.core.status import VELOCITY_USED
from attitude_ros.errors import InputError
from attitude_ros.simulation import simulator
from test.rigs.attitude_errors import heading_drift, rms, yaw_error

AIDS = ("speed", "yaw_rate", "velocity", "heading")
AGES = {"speed": 0.05, "yaw_rate": 0.1, "velocity": 0.3, "heading": 0.2}  # s


def aided(motion, seconds, sensor=simulator.CONSUMER):
    """Samples at 100 Hz, and the true value of each aid at every row."""
    samples = simulator.simulate(motion, seconds, sensor=sensor, seed=1)
    yaw = geometry.euler_from_quat(samples.reference)[:, 2]
    truth = {"speed": samples.speed, "velocity": motion.velocity(samples.t), "heading": yaw}
    return samples, truth | {"yaw_rate": np.gradient(np.unwrap(yaw), samples.t)}


def reported(values, age=0.0, until=None):
    """Every tenth value, on the row that is `age` seconds later, up to the row `until`."""
    column, late = np.full_like(values, np.nan), round(100 * age)
    rows = np.arange(late, until or len(values), 10)
    column[rows] = values[rows - late]
    return column


def run(samples, **keywords):
    return estimate(samples.t, samples.gyro, samples.accel, **keywords)


@pytest.fixture(scope="module")
def drive():
    return aided(simulator.car(seed=1), 20.0)


def test_a_loop_of_updates_with_every_aid_gives_what_estimate_gives(drive):
    samples, truth = drive
    columns = {aid: reported(truth[aid], AGES[aid]) for aid in AIDS}
    sigmas = {"speed": 0.2, "yaw_rate": 0.03, "velocity": 0.3, "heading": 0.04}
    attitude = AttitudeFilter()
    for row in range(len(samples)):
        attitude.update(0.01, samples.gyro[row], samples.accel[row])
        for aid in AIDS:
            getattr(attitude, f"update_{aid}")(columns[aid][row], sigmas[aid], age=AGES[aid])
    result = run(samples, **columns, age=AGES, **{f"{aid}_sigma": sigmas[aid] for aid in AIDS})
    np.testing.assert_allclose(attitude.wxyz, result.wxyz[-1], atol=1e-5)
    assert attitude.status == result.status[-1]


@pytest.mark.parametrize("aid", AIDS)
def test_an_age_may_be_one_number_or_a_column_and_over_half_a_second_leaves_the_aid_out(drive, aid):
    samples, truth = drive
    column, unaided = {aid: reported(truth[aid], 0.2)}, run(samples).wxyz
    stated = run(samples, **column, age={aid: 0.2}).wxyz
    np.testing.assert_array_equal(run(samples, **column, age={aid: np.full(len(samples), 0.2)}).wxyz, stated)
    assert not np.array_equal(stated, unaided)
    # Only a yaw rate's steady spells count, so its age does not.
    assert np.array_equal(stated, run(samples, **column).wxyz) == (aid == "yaw_rate")
    np.testing.assert_array_equal(run(samples, **column, age={aid: 0.51}).wxyz, unaided)


def test_a_velocitys_up_is_unused_and_the_status_shows_the_rest(drive):
    samples, truth = drive
    enu = reported(truth["velocity"], until=1000)
    enu[:, 2] = np.resize([np.nan, 1e9, -3.0], len(enu))
    result = run(samples, velocity=enu)
    np.testing.assert_array_equal(result.wxyz, run(samples, velocity=enu[:, :2]).wxyz)
    assert (result.status[50:1000] & VELOCITY_USED).all()
    assert not (result.status[1300:] & VELOCITY_USED).any()


def test_a_late_heading_of_a_turning_body_is_right_once_its_age_is_stated():
    samples, truth = aided(simulator.after_rest(simulator.turn((0, 0, 0.5)), 3.0), 20.0)
    result = run(samples, heading=reported(truth["heading"], 0.3), age={"heading": 0.3})
    assert rms(yaw_error(result.wxyz, samples.reference)[500:]) < 1  # 0.5 rad/s for 0.3 s is 8.6°


def test_an_outside_heading_corrects_the_vertical_bias_so_that_yaw_coasts_when_it_stops():
    bias = 0.02  # rad/s, which is 34° in the last 30 s. The body never rests, and never tilts.
    weaving = simulator.Motion(
        lambda t: geometry.quat_from_rotvec(np.outer(0.6 * np.sin(0.7 * t) + 0.1 * t, (0, 0, 1))),
        lambda t: np.zeros((len(t), 3)),
    )
    samples, truth = aided(weaving, 90.0, replace(simulator.CONSUMER, gyro_bias=(0.0, 0.0, bias)))
    noisy = truth["heading"] + np.random.default_rng(0).normal(0.0, 0.01, len(samples))
    result = run(samples, heading=reported(noisy, until=6000))
    assert result.gyro_bias[6000, 2] == pytest.approx(bias, abs=bias / 10)
    assert abs(heading_drift(result.wxyz[6000:], samples.reference[6000:])).max() < np.degrees(30 * bias) / 10


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"velocity": np.zeros(5)}, r"velocity must have the shape \(5, 2\) for east and north"),
        ({"yaw_rate": np.zeros((5, 3))}, r"yaw_rate must have the shape \(5,\)"),
        ({"age": 0.2}, r"as in age=\{'velocity': 0.2\}"),
        ({"age": {"mag": 0.2}}, "keys are among speed, heading, yaw_rate, velocity"),
        ({"age": {"speed": [0.1, 0.2]}}, r"age\['speed'\] must be one number or have the shape \(5,\)"),
    ],
    ids=range(5),
)
def test_an_aid_or_age_of_the_wrong_form_is_refused_with_the_right_one(keywords, message):
    with pytest.raises(InputError, match=message):
        estimate(np.arange(5), np.zeros((5, 3)), np.zeros((5, 3)), **keywords)


def test_the_first_late_heading_of_a_turning_body_is_right_too():
    t, heading = np.arange(100) / 100, np.full(100, np.nan)
    heading[30::10] = 0.5 * (t[30::10] - 0.25)
    gyro, accel = np.tile([0, 0, 0.5], (100, 1)), np.tile([0, 0, 9.81], (100, 1))
    result = estimate(t, gyro, accel, heading=heading, age={"heading": 0.25})
    assert np.degrees(abs(geometry.euler_from_quat(result.wxyz)[:, 2] - 0.5 * t)).max() < 1


@pytest.mark.parametrize("weave", [0.0, 0.1])
def test_odometry_corrects_the_vertical_bias_of_a_robot_that_never_rests(weave):
    """At one speed, unequal wheels could not be told from a bias."""

    def wxyz(t):
        return geometry.quat_from_rotvec(np.outer(weave * np.sin(0.7 * t), (0, 0, 1)))

    def velocity(t):
        return geometry.quat_rotate(wxyz(t), np.outer(1.0 + 0.6 * np.sin(0.25 * t), [1.0, 0, 0]))

    driving = simulator.Motion(wxyz, velocity, has_speed=True)
    sensor = replace(simulator.CONSUMER, gyro_bias=(0.01, -0.005, 0.02), accel_shake=0.3, gyro_shake=0.01)
    samples, truth = aided(driving, 90.0, sensor)
    wheels = 1.2 * truth["yaw_rate"] + 0.008 * truth["speed"]
    rate = reported(wheels + np.random.default_rng(0).normal(0.0, 0.01, len(samples)), until=6000)
    result = run(samples, speed=truth["speed"], yaw_rate=rate)
    assert result.gyro_bias[6000, 2] == pytest.approx(0.02, abs=0.005)
    assert abs(heading_drift(result.wxyz[6000:], samples.reference[6000:])).max() < 34 / 4  # 34° without
