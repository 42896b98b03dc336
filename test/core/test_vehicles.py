from dataclasses import replace

import numpy as np
import pytest

from attitude_ros.core.status import SPEED_REJECTED, SPEED_USED, VEHICLE
from attitude_ros.simulation.simulator import CONSUMER, Motion, banked_turn, car, rest, simulate, tumble

MOUNT = {"mount_rpy": (3.0, 0.4, -2.0), "mount_xyz": (1.8, -0.5, 0.9)}


def drive(seconds=120, seed=0, **sensor):
    return simulate(car(seed=seed), seconds, sensor=replace(CONSUMER, **sensor), seed=seed)


def with_speed(samples, change, start, end):
    speed, rows = samples.speed.copy(), (samples.t >= start) & (samples.t < end)
    speed[rows] = change(speed[rows])
    return replace(samples, speed=speed)


@pytest.mark.parametrize("every", [1, 10, 100])
def test_a_speed_holds_a_cars_tilt_to_a_third_of_a_degree(run, every):
    errors = run(drive(speed_every=every), motion="wheeled")
    assert errors.rms("tilt") < 0.3
    assert np.all(errors.during("status", 1) & SPEED_USED)


def test_the_mount_and_lever_arm_are_taken_into_account(run):
    errors = run(drive(**MOUNT), motion="wheeled", **MOUNT)
    assert errors.rms("tilt") < 0.3
    assert errors.result.findings == []


@pytest.mark.parametrize("rpy", [(np.pi, 0, 0), (np.pi / 2, 0, 0), (0.7, 0, 0), (0, 0.07, -0.07)])
def test_with_no_mount_any_roll_about_x_and_a_few_degrees_askew_do_little_harm(run, rpy):
    assert run(drive(mount_rpy=rpy), motion="wheeled").rms("tilt") < 0.4


def test_a_wheel_radius_that_is_three_percent_off_does_little_harm(run):
    assert run(with_speed(drive(), lambda speed: 1.03 * speed, 0, 120), motion="wheeled").rms("tilt") < 0.4


@pytest.mark.parametrize("seconds", [2, 8])
@pytest.mark.parametrize("slip", [lambda speed: speed + 5, lambda speed: 0 * speed], ids=["spin", "lock"])
def test_slipping_wheels_are_left_out_and_then_believed_again(run, slip, seconds):
    errors = run(with_speed(drive(), slip, 30, 30 + seconds), motion="wheeled")
    assert np.all(errors.during("status", 30.5, 30 + min(seconds, 6)) & SPEED_REJECTED)
    assert np.all(errors.during("status", 42) & SPEED_USED)
    assert errors.worst("tilt", 5, 32) < 0.6
    assert errors.worst("tilt", 50) < 1
    sigma = np.degrees(np.sqrt(errors.result.covariance[:, 0, 0] + errors.result.covariance[:, 1, 1]))
    assert np.all(errors.tilt < 3 * sigma)


def test_the_speed_can_drop_out_and_come_back(run):
    errors = run(with_speed(drive(), lambda speed: np.nan, 25, 85), motion="wheeled")
    assert not np.any(errors.during("status", 30, 85) & SPEED_USED)
    assert np.all(errors.during("status", 86) & SPEED_USED)
    assert errors.worst("tilt") < 1


def test_a_speed_of_the_wrong_sign_is_reported_and_the_tilt_recovers(run):
    errors = run(with_speed(drive(240), np.negative, 0, 240), motion="wheeled")
    assert [finding.code for finding in errors.result.findings] == ["speed_unusable"]
    assert errors.rms("tilt", 120) < 3


@pytest.mark.parametrize("seed", range(3))
def test_a_car_with_no_speed_is_recognised_and_wheeled_is_no_worse(run, seed):
    samples = replace(drive(seed=seed), speed=None)
    generic, wheeled = run(samples), run(samples, motion="wheeled")
    assert np.all(generic.during("status", 15, 50) & VEHICLE)
    assert wheeled.rms("tilt") <= generic.rms("tilt") < 1


@pytest.mark.parametrize("rpy", [(0, 0, np.pi / 2), (-np.pi / 2, 0, -np.pi / 2)], ids=["y", "optical"])
def test_a_forward_axis_other_than_x_is_found_from_the_bends(run, rpy):
    assert run(replace(drive(240, mount_rpy=rpy), speed=None)).rms("tilt", 130) < 1


def test_hand_held_motion_is_not_taken_for_a_vehicle(run):
    assert not np.any(run(simulate(tumble(), 60, sensor=CONSUMER)).during("status", 2) & VEHICLE)


@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 1, 0), (0.7, 0.7, 0)])
def test_sliding_to_and_fro_on_a_table_does_not_tilt_the_estimate(run, direction):
    slide = Motion(rest().wxyz, lambda t: np.outer((t > 5) * 0.8 * np.sin(np.pi * (t - 5)), direction))
    assert run(simulate(slide, 60, sensor=CONSUMER)).worst("tilt") < 1


# Switched on in the turn, a gyro bias of 0.008 rad/s at 20 m/s cannot be told from 0.9° of bank.
@pytest.mark.parametrize(("level_for", "bound"), [(0.0, 2.0), (10.0, 1.0)])
def test_a_speed_holds_an_aircrafts_bank_through_a_long_turn(run, level_for, bound):
    errors = run(simulate(banked_turn(level_for=level_for), 180, sensor=CONSUMER))
    assert errors.worst("tilt", 30) < bound
