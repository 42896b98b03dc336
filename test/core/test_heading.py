"""The magnetometer, an outside heading, and rest."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_ros.core.status import HEADING_USED, MAG_DISTURBED, MAG_USED, REST, SATURATED
from attitude_ros.simulation.simulator import (
    CONSUMER,
    Magnet,
    Motion,
    after_rest,
    rest,
    simulate,
    tumble,
    turn,
    with_pauses,
)
from test.rigs.rotations import scipy_rotation, wxyz_of

MOTIONS = {
    "rest": rest((0.2, -0.1, 1.0)),
    "turn": after_rest(turn((0, 0, 0.5))),
    "tumble": after_rest(tumble()),
}
FIELDS = [(30e-6, -10e-6, 15e-6), (15e-6, 15e-6, 0), (20e-6, -20e-6, 0), (0, 0, 200e-6)]


def true_yaw(samples):
    return scipy_rotation(samples.reference).as_euler("ZYX")[:, 0]


def largest_step(errors):
    return np.abs(np.diff(errors.during("yaw", 2))).max()


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("motion", MOTIONS)
def test_a_passing_magnet_leaves_the_tilt_alone_and_the_heading_coasts(run, motion, field):
    clean = run(simulate(MOTIONS[motion], 60, sensor=CONSUMER, mag=True))
    errors = run(simulate(MOTIONS[motion], 60, sensor=CONSUMER, mag=True, magnets=[Magnet(25, 33, field)]))
    assert np.all(errors.during("status", 26, 32) & MAG_DISTURBED)
    assert np.all(errors.during("status", 38 if field[2] < 1e-4 else 55) & MAG_USED)
    assert np.abs(errors.tilt - clean.tilt).max() < 1e-5
    assert np.abs(errors.yaw - clean.yaw).max() < 2.5  # the field itself turns by up to 90°


@pytest.mark.parametrize("motion", MOTIONS)
def test_a_field_that_has_changed_for_good_is_resisted_and_reported(run, motion):
    magnet = Magnet(20, field=(20e-6, 0, 15e-6))  # north moves 45° to the east
    errors = run(simulate(MOTIONS[motion], 120, sensor=CONSUMER, mag=True, magnets=[magnet]))
    assert errors.worst("yaw", 20, 35) < 2
    sigma = np.degrees(np.sqrt(errors.during("covariance", 35)[:, 2, 2]))
    assert np.all(abs(errors.during("yaw", 35)) < 2 * sigma)  # which of the two is north cannot be known
    assert np.all(errors.during("status", 22, 50) & MAG_DISTURBED)
    assert largest_step(errors) < 2


def test_hard_iron_of_a_fifth_of_the_field_is_learnt_while_tumbling(run):
    sensor = replace(CONSUMER, hard_iron=(6e-6, -5e-6, 4e-6))
    errors = run(simulate(after_rest(tumble()), 90, sensor=sensor, mag=True))
    assert errors.rms("total", 2, 5) > 10
    assert errors.rms("total", 50) < 1


def test_a_magnetometer_that_lags_by_forty_milliseconds_does_not_skew_the_heading(run):
    samples = simulate(with_pauses(turn((0, 0, 2.0))), 60, sensor=CONSUMER, mag=True)
    errors = run(replace(samples, mag=np.roll(samples.mag, 4, axis=0)[np.maximum(np.arange(6000), 4)]))
    assert errors.rms("total", 30) < 1.5  # the lag itself is 4.6°


def test_a_magnetometer_that_starts_late_turns_the_yaw_with_no_step(run):
    samples = simulate(rest((0, 0, 2.5)), 20, sensor=CONSUMER, mag=True)
    errors = run(replace(samples, mag=np.where(samples.t[:, None] < 5, np.nan, samples.mag)))
    assert errors.during("yaw", 4, 5) == pytest.approx(np.degrees(2.5), abs=1)
    assert errors.worst("yaw", 10) < 1
    assert largest_step(errors) < 1


@pytest.mark.parametrize("every", [1, 20, 100])
def test_an_outside_heading_takes_the_magnetometers_place(run, every):
    samples = simulate(
        after_rest(turn((0, 0, 0.3), (0.1, 0, 2))), 60, sensor=CONSUMER, mag=True, magnets=[Magnet(-9)]
    )
    heading = true_yaw(samples) + np.random.default_rng(0).normal(0, 0.01, 6000)
    errors = run(
        replace(samples, heading=np.where(np.arange(6000) % every, np.nan, heading)), declination=0.3
    )
    assert errors.worst("total", 10) < 1
    assert np.all(errors.result.status & (HEADING_USED | MAG_USED) == HEADING_USED)


def test_one_wild_heading_is_left_out_and_a_lasting_change_is_followed(run):
    samples = simulate(rest(), 40, sensor=CONSUMER)
    heading = np.where(samples.t < 20, 0.0, 1.0)
    heading[1000:1020] = 2.0
    errors = run(replace(samples, heading=heading))
    assert errors.worst("yaw", 2, 20) < 1  # the wild one is 115° off
    assert errors.during("yaw", 26) == pytest.approx(-np.degrees(1), abs=1)


@pytest.mark.parametrize("noise", [1e-4, 1e-3])
@pytest.mark.parametrize("bias", [0.002, 0.03, 0.1])
def test_heading_stops_drifting_at_rest(run, bias, noise):
    sensor = replace(CONSUMER, gyro_bias=(0.01, 0, bias), gyro_noise=noise, accel_noise=10 * noise)
    errors = run(simulate(rest(), 120, sensor=sensor))
    assert np.mean(errors.during("status", 3) & REST) > 0.9
    assert np.ptp(errors.during("yaw", 20)) < 3 * np.degrees(noise) * np.sqrt(100) + 0.05


@pytest.mark.parametrize("rate", [0.005, -0.02, 0.08])
@pytest.mark.parametrize("aid", ["mag", "heading"])
@pytest.mark.parametrize("pause", [0.0, 10.0])
def test_a_slow_turn_that_an_aid_confirms_is_not_learnt_as_bias(run, pause, aid, rate):
    motion = after_rest(turn((0, 0, rate)), pause) if pause else turn((0, 0, rate))
    samples = simulate(motion, 90, sensor=CONSUMER, mag=aid == "mag")
    errors = run(replace(samples, heading=true_yaw(samples) if aid == "heading" else None))
    assert errors.result.gyro_bias[-1, 2] == pytest.approx(CONSUMER.gyro_bias[2], abs=0.001)
    assert errors.worst("yaw", 40) < 1.5


@pytest.mark.parametrize("rate", [0.003, 0.01, 0.05])
def test_a_slow_steady_tilt_is_not_learnt_as_bias(run, rate):
    errors = run(simulate(turn((rate, 0, 0)), 60, sensor=CONSUMER))
    assert errors.worst("tilt", 40) < 0.5
    assert errors.result.gyro_bias[-1, 0] == pytest.approx(CONSUMER.gyro_bias[0], abs=0.001)


def test_a_turn_that_was_taken_for_bias_at_power_up_is_unlearnt_at_rest(run):
    def wxyz(t):
        return wxyz_of(Rotation.from_rotvec(np.outer(0.05 * np.minimum(t, 20), (0, 0, 1))))

    errors = run(simulate(Motion(wxyz, rest().velocity), 40, sensor=CONSUMER))
    assert errors.result.gyro_bias[1900, 2] == pytest.approx(0.058, abs=0.002)
    assert np.ptp(errors.during("yaw", 30)) < 0.3


@pytest.mark.parametrize(("limit", "seconds"), [(8.727, 0.5), (10.0, 0.5), (4.363, 1.5), (10.0, 0.9)])
def test_a_clipped_roll_is_reported_and_the_tilt_is_back_within_seconds(run, limit, seconds):
    def wxyz(t):
        phase = 2 * np.pi * np.clip((t - 5) / seconds, 0, 1)
        return wxyz_of(Rotation.from_rotvec(np.outer(phase - np.sin(phase), (1, 0, 0))))

    errors = run(simulate(Motion(wxyz, rest().velocity), 15, sensor=replace(CONSUMER, gyro_range=limit)))
    assert np.any(errors.result.status & SATURATED)
    assert errors.during("covariance", 5, 7)[:, 0, 0].max() > 100 * errors.result.covariance[490, 0, 0]
    assert errors.worst("tilt", 10) < 1


@pytest.mark.parametrize("rpy", [(0.1, 0, 0), (0, 1.0, 0), (np.pi, 0, 0)])
def test_a_tilt_that_the_gyro_never_saw_is_found_again(run, rpy):
    before, after = (simulate(rest(angles), 30, sensor=CONSUMER) for angles in ((0, 0, 0), rpy))
    late = before.t[:, None] >= 15
    moved = {
        name: np.where(late, getattr(after, name), getattr(before, name)) for name in ("accel", "reference")
    }
    errors = run(replace(before, **moved))
    assert errors.worst("tilt", 22) < 1
