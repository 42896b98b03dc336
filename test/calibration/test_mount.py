"""The mount and the gyro's check, against the simulated IMU's own."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from attitude_ros import geometry as g
from attitude_ros.estimation.calibration import gyro_cure, mount_of
from attitude_ros.estimation.settings import Settings
from attitude_ros.samples import Samples
from attitude_ros.simulation import simulator as sim
from test.rigs.drives import STARTS_AND_TURNS, Y_UP, random_drive, record, route


@pytest.fixture(scope="module")
def drive():
    return record(route(STARTS_AND_TURNS), 48, Y_UP, mount_xyz=(0.2, -0.1, 0.3), accel_shake=0.2)


def find(samples, **given_settings):
    return mount_of(samples, Settings.checked(**given_settings))


def degrees_off(mount, truth):
    assert not mount.lacking
    return np.degrees(g.quat_distance(mount.wxyz, truth))


@settings(max_examples=6, deadline=None)
@given(st.integers(0, 1000), st.floats(-0.1, 0.1))
def test_a_rover_shows_any_mount_on_a_floor_or_a_slope(seed, slope):
    truth = g.random_quat(seed=seed)
    samples = record(route(STARTS_AND_TURNS, slope), 48, truth, seed, mount_xyz=(0.3, 0.2, 0.1))
    mount = find(samples)
    assert degrees_off(mount, truth) < 1
    assert "sign and scale agree" in mount.gyro.text


@pytest.mark.parametrize("seed", range(3))
def test_a_car_with_a_speed_alone_shows_any_mount(seed):
    truth = g.random_quat(seed=seed)
    mount = find(
        replace(record(sim.car(seed=seed), 120, truth, seed, mount_xyz=(1, 0.4, 0.5)), yaw_rate=None)
    )
    assert degrees_off(mount, truth) < 2
    assert "has no yaw rate" in mount.gyro.text


@pytest.mark.parametrize("kind", ["rover", "car"])
def test_any_drive_gives_the_mount_within_two_degrees_or_says_what_is_lacking(kind):
    drives = [random_drive(kind, seed) for seed in range(8)]
    found = [degrees_off(mount, truth) for samples, truth in drives if not (mount := find(samples)).lacking]
    assert len(found) >= 2
    assert max(found) < 2


@pytest.mark.parametrize(
    ("legs", "lacking"),
    [
        ([(0, 0)] * 8, ["Forward is unknown", "Up is"]),
        ([(1, 0)] * 8, ["Forward is unknown", "Up is"]),
        ([(0, 0), (0, 0.8), (0, 0), (0, -0.8)] * 2, ["Forward is unknown"]),
        ([(0, 0), (1, 0)] * 4, ["Up is"]),
        ([(0, 0), (1, 0.5)], ["Drive for a minute"]),
    ],
    ids=["parked", "cruising", "on the spot", "straight", "brief"],
)
def test_the_motion_that_is_lacking_is_named(legs, lacking):
    mount = find(record(route(legs), 4 * len(legs), Y_UP))
    assert [words in text for words, text in zip(lacking, mount.lacking, strict=True)] == [True] * len(
        lacking
    )


def test_late_odometry_holes_and_bad_readings_do_not_move_it(drive):
    late = replace(drive, speed=np.roll(drive.speed, 30), yaw_rate=np.roll(drive.yaw_rate, 30))
    late = replace(late, gyro=late.gyro.copy(), accel=late.accel.copy())
    late.gyro[::97], late.accel[::89], late.speed[::55] = np.inf, 0.0, 1e300
    mount = find(late[(late.t < 21) | (late.t > 23)])
    assert degrees_off(mount, Y_UP) < 1
    assert not mount.gyro.faulty


@pytest.mark.parametrize(
    ("factors", "fault", "cure"),
    [
        ((1, -1, 1), "sign is wrong", {"gyro_axes": "x,-y,z"}),
        (np.degrees(1), "scale is wrong", {"gyro_unit": "deg/s"}),
        (1.25, "scale is wrong", {}),
        ((1, 0, 1), "misses the turns", {}),
        (0, "misses the turns", {}),
    ],
    ids=["sign", "unit", "scale", "dead yaw", "dead"],
)
def test_a_faulty_gyro_is_named_and_the_mount_is_still_found(drive, factors, fault, cure):
    faulty = replace(drive, gyro=drive.gyro * factors)
    mount = find(faulty)
    assert mount.gyro.faulty
    assert fault in mount.gyro.text
    assert degrees_off(mount, Y_UP) < 2
    assert gyro_cure(mount.gyro, Settings()) == cure
    assert find(faulty, **cure).gyro.faulty == (not cure)


def test_wheels_that_skid_are_not_blamed_on_the_gyro(drive):
    mount = find(replace(drive, yaw_rate=drive.yaw_rate * 1.6))
    assert "0.62" in mount.gyro.text
    assert "bears the gyro out" in mount.gyro.text
    assert not mount.gyro.faulty
    assert degrees_off(mount, Y_UP) < 1


@pytest.mark.parametrize(
    ("column", "factor", "words"),
    [
        ("accel", -1, "Which way is up"),
        ("yaw_rate", -1, "Which way is up"),
        ("speed", 3.6, "m/s"),
        ("accel", 0.102, "unit"),
    ],
)
def test_another_sensors_wrong_sign_or_unit_gives_no_mount(drive, column, factor, words):
    mount = find(replace(drive, **{column: getattr(drive, column) * factor}))
    assert mount.wxyz is None
    assert words in mount.lacking[0]


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 3), st.floats(), st.sampled_from([1, 2, 30, 300]))
def test_nonsense_is_refused_without_an_exception(seed, value, rows):
    gyro, accel, aids = np.random.default_rng(seed).choice([value, 0.0, 9.0], (3, rows, 3))
    aids[0] = 1.0
    assert find(Samples(np.arange(rows) * 10**8, gyro, accel, speed=aids[:, 0], yaw_rate=aids[:, 1])).lacking
