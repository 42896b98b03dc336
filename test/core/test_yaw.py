"""Yaw with no source of north: no turn is added or taken away without evidence."""

import numpy as np
import pytest

from attitude_ros import AttitudeFilter
from test.rigs.level_drives import FIELD, Run, driven, lanes
from test.rigs.missions.mission import every
from test.rigs.situations.bodies import sense
from test.rigs.situations.signals import DEGREE, clock, euler, gate, integral, slope, wander


@pytest.mark.parametrize("rate", [0.005, 0.02, -0.08])
def test_a_slow_turn_after_a_rest_is_kept_for_as_long_as_it_lasts(rate):
    t = clock(200)
    inputs, _ = driven(t, 0.0, integral(t, rate * gate(t, 30, 150)))
    assert abs(Run(inputs).drift).max() < 1.5


def test_yaw_that_a_bend_at_power_up_has_cost_is_given_back_by_a_slew():
    t = clock(120)
    speed = 2.0 * gate(t, -9, 60, 2)
    inputs, _ = driven(t, speed, integral(t, 0.012 * gate(t, -9, 40)), bias=(0.3, -0.4, -0.2))
    run = Run(inputs)
    assert abs(run.drift).max() > 5
    assert np.all(abs(run.drift) < 1 + 3 * run.yaw_sigma)
    assert abs(run.drift[-1]) < 2
    assert abs(np.diff(run.drift)).max() < 0.4


def test_a_parked_robot_that_warms_holds_its_yaw_for_two_hours():
    t = clock(7200, 50)
    inputs, _ = driven(t, 0.0, 0.0)
    inputs.gyro += np.outer(1 - np.exp(-t / 600), [0.3, -0.2, 0.5]) * DEGREE
    assert np.ptp(Run(inputs).drift[t > 5]) < 0.1


def test_legs_that_never_stand_quite_still_find_their_bias():
    t, rng = clock(300), np.random.default_rng(0)
    attitude = euler(*(size * DEGREE * wander(rng, t, 0.2, 1.5) for size in (0.3, 0.3, 0.1)))
    inputs = sense(rng, t, attitude, slope(t, slope(t, attitude.apply([0, 0, 0.3]))), bias=(0.1, -0.1, 0.15))
    assert abs(Run(inputs).drift).max() < 5  # the offset alone turns by 45°


def test_a_simulated_robot_that_circles_from_the_start_has_no_offset():
    t = clock(60)
    inputs, _ = driven(t, 0.2, 0.3 * t, shake=0)
    inputs.gyro[:] = (0, 0, 0.3)
    assert abs(Run(inputs).drift).max() < 1


def test_a_speed_shows_the_offset_of_a_car_that_is_switched_on_under_way():
    """It must brake or speed up: at a steady speed, the offset looks like a roll."""
    t, rng = clock(60), np.random.default_rng(0)
    speed = 11 + 6 * np.cos(t / 4)
    inputs, _ = driven(t, speed, integral(t, 0.04 * wander(rng, t, 0.01, 0.1)), bias=(1, -1, 4))
    aided, alone = Run(inputs, speed=every(t, 25, speed)), Run(inputs)
    assert abs(aided.drift[-1]) < 24  # a tenth of the offset's own
    assert aided.tilt[t > 20].mean() < alone.tilt[t > 20].mean()


def test_wheels_do_not_overrule_the_bias_that_a_rest_has_shown():
    t = clock(300)
    speed, yaw = lanes(t)
    inputs, _ = driven(t, speed, yaw, bias=(0.2, 0.1, 2.3))
    wheels = every(t, 25, 1.5 * slope(t, yaw) + 0.02 * speed)
    run = Run(inputs, speed=every(t, 25, speed), yaw_rate=wheels)
    np.testing.assert_allclose(run.result.gyro_bias[500:, 2], 2.3 * DEGREE, atol=1e-3)
    assert abs(run.drift[-1]) < abs(Run(inputs).drift[-1]) + 2


@pytest.mark.parametrize("jump", [250, 2048])
def test_single_wild_samples_are_left_out_and_named(jump):
    t = clock(80)
    inputs, _ = driven(t, *lanes(t))
    inputs.gyro[np.arange(613, 7800, 611), np.arange(12) % 3] -= jump * DEGREE
    run = Run(inputs)
    assert run.codes == ["gyro_spikes"]
    assert abs(run.drift[-1]) < 1.5
    assert run.tilt[t > 5].mean() < 0.3


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_scale_that_the_compass_contradicts_is_named_and_the_heading_comes_back(factor):
    t = clock(150)
    inputs, _ = driven(t, *lanes(t), field=FIELD)
    inputs.gyro *= factor
    run = Run(inputs)
    assert "gyro_scale" in run.codes
    assert run.yaw[t > 100].mean() < 5


@pytest.mark.parametrize(("speed", "rate", "known"), [(0.0, 0.0, True), (2.0, 0.02, False)])
def test_a_bias_counts_as_known_after_a_rest_but_not_in_a_bend(speed, rate, known):
    t = clock(20)
    inputs, _ = driven(t, speed, rate * t)
    attitude = AttitudeFilter()
    for gyro, accel in zip(inputs.gyro, inputs.accel, strict=True):
        attitude.update(0.01, gyro, accel)
    assert attitude._core.filter.bias_known == known
