import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from attitude_ros.calibration.ellipsoid import fit_ellipsoid
from attitude_ros.calibration.file import Calibration
from attitude_ros.calibration.stillness import Stillness
from attitude_ros.estimation.calibration import fit_sensors
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.estimation.settings import Settings
from attitude_ros.samples import Samples
from attitude_ros.simulation import simulator as sim
from test.rigs.fixtures import angle_deg
from test.rigs.scenes import HARD_IRON, SIX_SIDES, SOFT_IRON, UNCALIBRATED, poses

WAVED = sim.tumble(4.0, seed=1)
CIRCLES = sim.turn((0, 0, 0.5))
# The fit keeps the field's volume, as its strength is not known.
UNDO_SOFT_IRON = np.linalg.inv(SOFT_IRON) * np.linalg.det(SOFT_IRON) ** (1 / 3)


def record(motion, seconds, mag=True, magnets=(), **errors):
    sensor = replace(UNCALIBRATED, **errors)
    return sim.simulate(motion, seconds, rate=50, sensor=sensor, mag=mag, magnets=magnets)


def fit(samples, sensor, start=0.0, end=np.inf, **given_settings):
    return fit_sensors(samples, Settings.checked(**given_settings), start, end)[sensor]


def refusal(samples, sensor):
    result = fit(samples, sensor)
    assert not result.values
    assert not result.complete
    return " ".join(result.lines)


def assert_true_iron(result, scale=1.0, tolerance=0.01):
    np.testing.assert_allclose(result.values["mag_offset"] / scale, HARD_IRON, atol=45e-6 * tolerance)
    np.testing.assert_allclose(result.values["mag_matrix"], UNDO_SOFT_IRON, atol=tolerance)


@pytest.mark.parametrize("scale", [1.0, 1e4, 1e6], ids=["tesla", "gauss", "microtesla"])
def test_hard_and_soft_iron_are_found_in_any_unit(scale):
    samples = record(WAVED, 60)
    result = fit(replace(samples, mag=samples.mag * scale), "mag")
    assert_true_iron(result, scale)
    assert result.complete
    assert ("not in tesla" in " ".join(result.lines)) == (scale != 1.0)


@settings(max_examples=10)
@given(
    arrays(float, 3, elements=st.floats(-1e3, 1e3)), arrays(float, (3, 3), elements=st.floats(-0.06, 0.06))
)
def test_any_ellipsoid_is_recovered_exactly_from_exact_points(centre, skew):
    stretch = np.eye(3) + skew + skew.T
    directions = np.random.default_rng(0).normal(size=(60, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    points = directions @ stretch + centre
    surface, inliers = fit_ellipsoid(points, "any", 0.01, 0.08)
    assert inliers.all()
    np.testing.assert_allclose(surface.unit(points), directions, atol=1e-8)


def test_spikes_dropouts_and_a_passing_magnet_do_not_move_the_fit():
    samples = record(WAVED, 60, magnets=[sim.Magnet(20, 26)])
    random = np.random.default_rng(1)
    rows = random.permutation(len(samples))
    samples.mag[rows[:500]] += random.normal(0, 100e-6, (500, 3))
    for index, bad in enumerate([np.nan, np.inf, 0.0, 1e300]):
        samples.mag[rows[500 + index :: 100]] = bad
    assert_true_iron(fit(samples, "mag"))


def test_a_long_rest_does_not_outvote_a_short_wave():
    assert_true_iron(fit(record(sim.after_rest(WAVED, 600), 630), "mag"))


def test_a_long_shaky_drive_straight_ahead_does_not_outvote_two_circles():
    samples = record(sim.after_rest(CIRCLES, 600), 626, soft_iron=1, accel_bias=(0, 0, 0), accel_noise=0.1)
    np.testing.assert_allclose(fit(samples, "mag").values["mag_offset"], (*HARD_IRON[:2], 0), atol=0.5e-6)


def test_the_field_is_fitted_even_if_the_other_sensors_read_nothing():
    samples = record(WAVED, 60)
    assert_true_iron(fit(replace(samples, gyro=samples.gyro * np.nan, accel=samples.accel * 0), "mag"))


def test_no_soft_iron_is_invented():
    np.testing.assert_array_equal(fit(record(WAVED, 60, soft_iron=1), "mag").values["mag_matrix"], np.eye(3))


@pytest.mark.parametrize(
    "mount", [(0, 0, 0), (np.pi, 0, 1), (np.pi / 2, 0.3, 0)], ids=["flat", "over", "on edge"]
)
def test_level_circles_give_a_ground_robot_its_heading(mount):
    samples = record(CIRCLES, 30, mount_rpy=mount, accel_bias=(0, 0, 0), accel_scale=1)
    result = fit(samples, "mag")
    assert "level turns only" in result.lines[-1]
    errors = [
        np.median(angle_deg(estimate_samples(samples, calibration=each).wxyz, samples.reference))
        for each in (None, Calibration(**result.values))
    ]
    assert errors[1] < min(5, errors[0])  # with no calibration, the filter learns most of the iron itself


def test_a_level_fit_follows_the_magnetometers_remap_and_is_refused_without_it():
    samples = record(CIRCLES, 30, soft_iron=1, accel_bias=(0, 0, 0), mount_rpy=(0, 0, 0))
    swapped = replace(samples, mag=samples.mag[:, [2, 0, 1]])
    offset = fit(swapped, "mag", mag_axes="y,z,x").values["mag_offset"]
    np.testing.assert_allclose(offset, (0, *HARD_IRON[:2]), atol=0.3e-6)
    assert refusal(swapped, "mag")


@pytest.mark.parametrize(
    ("motion", "seconds", "reason"),
    [
        (sim.rest(), 30, "usable readings in motion"),
        (CIRCLES, 6, "two full circles"),
        (sim.turn((1, 0, 0)), 30, "Point each of +x, -x"),
        (sim.tumble(), 4, "directions covered"),
    ],
    ids=["at rest", "half a circle", "rolling alone", "a short wave"],
)
def test_too_few_directions_are_refused_with_what_is_missing(motion, seconds, reason):
    assert reason in refusal(record(motion, seconds), "mag")


def test_spikes_do_not_pass_for_directions_that_were_never_visited():
    samples = record(sim.turn((1, 0, 0)), 40)
    samples.mag[::4] += np.random.default_rng(0).normal(0, 40e-6, (500, 3))
    assert "x 0%" in refusal(samples, "mag")


def test_a_field_of_noise_is_refused():
    assert "of the readings agree" in refusal(record(WAVED, 60, mag_noise=20e-6), "mag")


def test_iron_that_changes_for_good_is_refused_with_a_stretch_that_fits():
    samples = record(WAVED, 100)
    samples.mag[70 * 50 :] += (0, 0, 25e-6)
    assert "a magnet or iron was moved" in refusal(samples, "mag")
    assert_true_iron(fit(samples, "mag", end=69.0))


def test_six_still_sides_give_the_accelerometers_offset_and_scale():
    values = fit(record(poses(SIX_SIDES), 24, mag=False), "accel").values
    np.testing.assert_allclose(values["accel_offset"], UNCALIBRATED.accel_bias, atol=0.005)
    np.testing.assert_allclose(values["accel_matrix"], np.diag(1 / np.array([1.03, 0.97, 1.01])), atol=5e-4)


def test_many_poses_give_cross_axis_terms_and_outvote_a_wrong_one():
    scale = np.array([[1.02, 0.015, 0], [0.015, 0.98, -0.01], [0, -0.01, 1.0]])
    oblique = [(roll, pitch, 0) for roll in (45, 135, -45, -135) for pitch in (-40, 0, 40)]
    samples = record(poses(SIX_SIDES + oblique), 72, mag=False, accel_scale=scale)
    samples.accel[40 * 50 : 43 * 50] *= 1.1
    result = fit(samples, "accel")
    assert "leaving out 1" in result.lines[0]
    np.testing.assert_allclose(result.values["accel_matrix"], np.linalg.inv(scale), atol=1e-3)


def test_five_sides_are_refused_with_the_sixth_named():
    assert "has +x up" in refusal(record(poses(SIX_SIDES[:5]), 20, mag=False), "accel")


def test_a_wrong_range_in_the_driver_is_not_calibrated_away():
    assert "beyond any working" in refusal(record(poses(SIX_SIDES), 24, False, accel_scale=1.5), "accel")


def test_other_units_are_refused_until_named_and_then_give_si_offsets():
    samples = record(poses(SIX_SIDES), 24, mag=False)
    samples = replace(samples, gyro=np.degrees(samples.gyro), accel=samples.accel / 9.80665)
    assert "--gyro-unit" in refusal(samples, "gyro")
    fits = fit_sensors(samples, Settings.checked(gyro_unit="deg/s", accel_unit="g"))
    np.testing.assert_allclose(fits["gyro"].values["gyro_offset"], UNCALIBRATED.gyro_bias, atol=2e-4)
    np.testing.assert_allclose(fits["accel"].values["accel_offset"], UNCALIBRATED.accel_bias, atol=0.005)
    assert "--accel-unit" in refusal(replace(samples, gyro=np.radians(samples.gyro)), "accel")


def test_the_gyros_bias_ignores_motion_and_spikes():
    samples = record(sim.after_rest(WAVED, 6), 20, mag=False)
    samples.gyro[::40] = (5, np.nan, -5)
    samples.gyro[7::40] += 3
    np.testing.assert_allclose(fit(samples, "gyro").values["gyro_offset"], (0.01, -0.006, 0.008), atol=3e-4)


def test_a_slow_even_turn_is_not_taken_for_bias():
    slow = sim.turn((0, 0, 0.05))
    assert "lay still for only 0.0 s" in refusal(record(slow, 30), "gyro")
    assert "slow, even turns" in refusal(record(sim.after_rest(slow), 30, mag=False), "gyro")


@settings(max_examples=20)
@given(st.integers(0, 3), st.floats(), st.integers(0, 80))
def test_nonsense_is_refused_without_an_exception(seed, value, rows):
    readings = np.random.default_rng(seed).choice([value, 0.0, 1.0], (3, rows, 3))
    samples = Samples(np.zeros(rows, np.int64), readings[0], readings[1], mag=readings[2])
    fits = fit_sensors(samples, Settings())
    assert not fits["accel"].values
    assert not fits["mag"].values


def test_finding_rest_takes_little_memory_beside_the_samples():
    rows = 200_000
    samples = Samples(np.arange(rows) * 5_000_000, np.zeros((rows, 3)), np.tile((0.0, 0.0, 9.8), (rows, 1)))
    stillness = Stillness(0.005)
    tracemalloc.start()
    stillness.add(samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.gyro.nbytes + samples.accel.nbytes
    assert stillness.spells()[0].seconds == pytest.approx(1000)


@pytest.mark.parametrize("soft_iron", [SOFT_IRON, np.eye(3)], ids=["soft_iron", "hard_iron_alone"])
@pytest.mark.parametrize(("motion", "is_full"), [(WAVED, True), (CIRCLES, False)], ids=["waved", "level"])
def test_a_saved_file_shows_whether_its_compass_was_turned_every_way(tmp_path, motion, is_full, soft_iron):
    fitted = fit(record(motion, 60, soft_iron=soft_iron), "mag").values
    Calibration(**fitted).save(tmp_path / "imu.yaml")
    assert Calibration.load(tmp_path / "imu.yaml").has_full_compass == is_full
    assert np.array_equal(fitted["mag_matrix"], np.eye(3)) == (is_full and soft_iron is not SOFT_IRON)


@pytest.mark.parametrize("offset", [(0, 0, 0), (1e-5, 2e-5, 0)])
def test_a_compass_offset_that_leaves_an_axis_out_is_no_full_fit(offset):
    assert not Calibration(gyro_offset=(0.1, 0.2, 0.3), mag_offset=offset).has_full_compass
