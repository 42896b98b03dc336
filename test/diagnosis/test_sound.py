"""Sound sensors in motions that mimic a fault. Neither the filter nor `check` may find one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.samples import Samples
from test.diagnosis.test_physics import SOUND, check
from test.rigs.faults import G, moving, noisy

RATE = 50
SEEDED = settings(max_examples=8, deadline=None, derandomize=True)


def assert_sound(samples):
    assert check(samples).findings == []
    assert estimate_samples(samples).findings == []


def on_a_lever(rpy, height, seconds=30):
    """An IMU that is `height` above the point about which it turns."""
    samples = moving(rpy, seconds, RATE)
    attitude = Rotation.from_quat(np.roll(samples.reference, -1, axis=1))
    acceleration = np.gradient(np.gradient(attitude.apply((0, 0, height)), axis=0), axis=0) * RATE**2
    return noisy(replace(samples, accel=samples.accel + attitude.inv().apply(acceleration))[2:-2])


@SEEDED
@given(st.floats(-2.0, 2.0), st.floats(0.15, 1.0), st.floats(0.01, 0.08))
def test_a_body_that_sways_about_a_distant_pivot(height, hertz, angle):
    pace = 2 * np.pi * hertz
    assert_sound(
        on_a_lever(lambda t: (angle * np.sin(pace * t), angle * np.sin(0.8 * pace * t + 1), 0.01 * t), height)
    )


@SEEDED
@given(st.floats(0.2, 10.0), st.floats(0.05, 0.7))
def test_a_pendulum_whose_accelerometer_never_leaves_the_rope(length, angle):
    assert_sound(on_a_lever(lambda t: (angle * np.sin((G / length) ** 0.5 * t), 0, 0), -length))


@SEEDED
@given(st.sampled_from([20.0, 30.0, 40.0, 50.0, 80.0]), st.floats(0.1, 1.0))
def test_a_simulator_with_no_noise_whose_speed_changes_in_one_sample(spike, rate):
    rows = np.arange(4200)
    gyro = np.outer(rate * (rows // 300 % 3 == 1), (0, 0, 1))
    accel = np.tile((0.0, 0.0, G), (len(rows), 1))
    accel[300::300, 0] = spike * (-1) ** np.arange(13)
    assert_sound(Samples(rows * 10_000_000, gyro, accel))


@pytest.mark.parametrize("rate", [10, 30])
def test_odometry_whose_rate_is_the_difference_of_a_wrapped_yaw(rate):
    samples = noisy(moving(lambda t: (0, 0, 0.8 * t + np.sin(0.5 * t)), 40, rate))
    wrapped = Rotation.from_quat(np.roll(samples.reference, -1, axis=1)).as_euler("xyz")[:, 2]
    found = check(replace(samples, yaw_rate=np.diff(wrapped, prepend=wrapped[0]) * rate))
    assert found.findings == []
    assert "the gyro turns the same way as odometry, and 1.00 times as far" in found.tested


@pytest.mark.parametrize("late", [0.1, 0.5, 7.0])
def test_a_still_sensor_whose_compass_starts_late(late):
    samples = noisy(moving(lambda t: (0, 0, 1), 14, RATE, mag=True))
    assert_sound(
        replace(samples, mag=np.where((samples.t - samples.t[0] < late)[:, None], np.nan, samples.mag))
    )


def test_a_log_that_is_too_slow_for_its_motion_is_told_so():
    shaken = moving(
        lambda t: (0.2 * np.sin(t) + 0.01 * np.sin(2 * np.pi * 9.9 * t), 0.5 * np.sin(0.7 * t), 0), 30, 200
    )
    (finding,) = check(noisy(shaken)[::20]).findings
    assert finding.code == "disagreement"
    assert "At 10 Hz" in finding.seen
    assert "clocks" not in finding.message


@pytest.mark.parametrize("resolution", [0.1, 1.0])
def test_coarse_stamps_hide_neither_a_sound_gyro_nor_a_reference_in_the_wrong_order(resolution):
    step = round(resolution * 1e9)
    coarse = replace(SOUND, stamp_ns=SOUND.stamp_ns // step * step, arrival_ns=SOUND.stamp_ns, mag=None)
    assert [finding.code for finding in check(coarse).findings] == ["stamps"]
    found = check(replace(coarse, reference=np.roll(SOUND.reference, -1, axis=1)))
    assert [finding.code for finding in found.findings] == ["stamps", "reference"]


@SEEDED
@given(st.floats(5.0, 12.0), st.floats(0.3, 1.5), st.floats(0.0, 2 * np.pi))
def test_a_boat_that_pitches_with_the_swell(period, height, phase):
    pace = 2 * np.pi / period
    samples = moving(lambda t: (0.07 * np.sin(0.8 * t), 0.03 * np.sin(pace * t + phase), 0), 120, 20)
    waves = pace * (samples.t - samples.t[0])
    orbit = height * pace**2 * np.column_stack([np.cos(waves), 0 * waves, np.sin(waves)])
    to_body = Rotation.from_quat(np.roll(samples.reference, -1, axis=1)).inv()
    assert_sound(noisy(replace(samples, accel=samples.accel + to_body.apply(orbit))))


def test_a_large_gyro_offset_is_not_blamed_on_odometry():
    samples = noisy(moving(lambda t: (0, 0, 0.1 * np.maximum(t - 8, 0)), 30, RATE))
    found = check(
        replace(samples, gyro=samples.gyro - (0, 0, 0.04), yaw_rate=np.round(samples.gyro[:, 2], 1) * 2.2)
    )
    assert "odometry" not in [finding.code for finding in found.findings]
