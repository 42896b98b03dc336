"""Bad values, units, axes and frozen sensors beyond the table's; and clean input that looks like them."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

from attitude_ros.core import status
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.samples import Samples
from attitude_ros.simulation import simulator
from test.rigs.faults import G, add, errors_deg, moving, noisy, put, roll_30, scale, still, swerve, turn, wave

REMAPS = [
    ",".join(sign + axis for sign, axis in zip(signs, axes, strict=True))
    for axes in permutations("xyz")
    for signs in product(("", "-"), repeat=3)
][1:]
ROCKED = noisy(wave(mag=True))


def found(samples, **settings):
    return {finding.code: finding.cure for finding in estimate_samples(samples, **settings).findings}


def needing(remap, samples, column):
    """Mix a sensor's axes up so that `remap` puts them right."""
    readings = np.empty((len(samples), 3))
    for axis, name in enumerate(remap.split(",")):
        readings[:, "xyz".index(name[-1])] = getattr(samples, column)[:, axis] * (-1 if "-" in name else 1)
    return replace(samples, **{column: readings})


@pytest.mark.parametrize("column", ["gyro", "accel"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e4, 1e308])
@pytest.mark.parametrize("row", [0, 1, 120, 200])
def test_a_bad_value_is_left_out_and_flagged_in_its_row(column, value, row):
    samples = put(turn(), column, (row, row % 3), value)
    result = estimate_samples(samples)
    assert [(finding.code, finding.count) for finding in result.findings] == [("invalid_sample", 1)]
    assert np.flatnonzero(result.status & status.INVALID_SAMPLE).tolist() == [row]
    assert errors_deg(result.wxyz, samples)[-1] < 0.6


def test_with_no_gyro_at_all_tilt_follows_the_accelerometer():
    samples = put(moving(lambda t: (0.5 * np.clip(t - 2, 0, 1), 0, 0), 10), "gyro", np.s_[:], np.nan)
    result = estimate_samples(samples)
    assert [finding.code for finding in result.findings] == ["invalid_sample"]
    assert errors_deg(result.wxyz, samples)[-1] < 1


@pytest.mark.parametrize("column", ["gyro", "accel"])
def test_a_long_run_of_bad_values_is_not_taken_for_another_fault(column):
    assert found(put(replace(ROCKED, mag=None), column, np.s_[300:700], np.nan)) == {"invalid_sample": {}}


def test_a_gyro_that_is_lost_in_a_turn_does_not_turn_for_ever():
    wxyz = estimate_samples(put(turn(10), "gyro", np.s_[100:], np.nan)).wxyz
    np.testing.assert_allclose(wxyz[-1], wxyz[200], atol=0.01)


@pytest.mark.parametrize("column", ["speed", "heading"])
def test_an_infinite_aid_is_reported_and_a_nan_one_is_not(column):
    assert found(replace(still(), **{column: np.full(201, np.nan)})) == {}
    assert found(replace(still(), **{column: np.full(201, np.inf)})) == {"invalid_sample": {}}


@pytest.mark.parametrize("rate", [10, 100, 1000])
@pytest.mark.parametrize(("unit", "size"), [("g", G), ("mg", G / 1000)])
def test_an_accelerometer_in_another_unit_gives_the_attitudes_of_si(rate, unit, size):
    samples = noisy(wave(5, rate=rate))
    result = estimate_samples(scale(samples, "accel", 1 / size))
    assert [finding.cure for finding in result.findings] == [{"accel_unit": unit}]
    np.testing.assert_allclose(result.wxyz, estimate_samples(samples).wxyz, atol=1e-9)


@pytest.mark.parametrize("unit", ["g", "mg"])
def test_an_accel_unit_that_was_set_wrongly_is_reported(unit):
    assert found(still(), accel_unit=unit) == {"accel_unit": {"accel_unit": "m/s^2"}}


@pytest.mark.parametrize("reach", [0.01, 0.05, 0.15])
def test_a_shaken_sensor_with_gravity_removed_is_not_taken_for_one_in_g(reach):
    samples = simulator.simulate(simulator.tumble(reach=reach), 20)
    weight = simulator.simulate(simulator.tumble(reach=0.0), 20).accel
    assert found(noisy(add(samples, "accel", np.s_[:], -weight))) == {"no_gravity": {}}


def test_zeros_before_the_first_reading_are_no_fault():
    samples = put(still(rpy_deg=(40, 0, 0)), "accel", np.s_[:30], 0.0)
    result = estimate_samples(samples)
    assert result.findings == []
    assert errors_deg(result.wxyz, samples)[30:].max() < 0.1


@pytest.mark.parametrize(("size", "first"), [(1, 5), (G, 50)], ids=["at once", "in g"])
def test_a_throw_soon_after_the_start_keeps_its_tilt(size, first):
    thrown = noisy(put(still(4, (20, 0, 0)), "accel", np.s_[first : first + 150], 0.0))
    result = estimate_samples(scale(thrown, "accel", 1 / size))
    assert not (result.status & status.NO_TILT).any()


def test_gravity_that_goes_for_good_is_reported():
    assert found(put(still(15), "accel", np.s_[200:], 0.0)) == {"no_gravity": {}}


@pytest.mark.parametrize("rate", [20, 100, 1000])
@pytest.mark.parametrize("rpy_deg", [(10, 0, 0), (-120, 0, 0), (0, 45, 0), (20, -20, 90)], ids=str)
def test_a_gyro_in_degrees_is_named(rate, rpy_deg):
    samples = noisy(moving(lambda t: np.outer(np.radians(rpy_deg), np.clip(t - 1, 0, 1)), 3, rate))
    assert found(scale(samples, "gyro", 180 / np.pi)) == {"gyro_unit": {"gyro_unit": "deg/s"}}


def test_a_level_turn_in_degrees_is_named_from_the_magnetometer():
    assert found(scale(noisy(swerve(8, mag=True)), "gyro", 180 / np.pi)) == {
        "gyro_unit": {"gyro_unit": "deg/s"}
    }


def test_a_gyro_in_degrees_is_named_from_its_bias_at_rest():
    samples = add(noisy(still(5)), "gyro", np.s_[:], (2.0, -1.5, 0.5))
    assert found(samples) == {"gyro_unit": {"gyro_unit": "deg/s"}}


def test_a_gyro_unit_that_was_set_wrongly_is_reported():
    assert found(roll_30(), gyro_unit="deg/s") == {"gyro_unit": {"gyro_unit": "rad/s"}}


@pytest.mark.parametrize("remap", REMAPS)
def test_every_remap_of_the_gyro_is_named(remap):
    assert found(needing(remap, ROCKED, "gyro")) == {"axes": {"gyro_axes": remap}}
    # With no magnetometer, a half turn of the gyro moves exactly like a mirrored accelerometer.
    (finding,) = estimate_samples(needing(remap, replace(ROCKED, mag=None), "gyro")).findings
    assert f"gyro_axes:={remap}" in finding.message


@pytest.mark.parametrize("remap", [remap for remap in REMAPS if remap != "-x,-y,-z"])
def test_every_remap_of_the_magnetometer_but_its_negation_is_named(remap):
    assert found(needing(remap, ROCKED, "mag")) == {"axes": {"mag_axes": remap}}


def test_the_remap_that_is_named_replaces_the_one_that_was_set():
    samples = needing("y,-x,z", ROCKED, "gyro")
    assert found(samples, gyro_axes="z,x,y") == {"axes": {"gyro_axes": "y,-x,z"}}


def test_rolling_alone_names_the_remaps_that_fit_and_prescribes_none():
    rolled = moving(lambda t: (0.7 * np.sin(1.5 * t), 0, 0), 8)
    (finding,) = estimate_samples(scale(rolled, "gyro", (-1, 1, 1))).findings
    assert finding.cure == {}
    assert "gyro_axes:=-x,y,z" in finding.message
    assert "accel_axes:=x,-y,z" in finding.message


def test_units_and_axes_that_are_all_wrong_are_all_named():
    samples = needing("y,x,-z", needing("-x,y,z", ROCKED, "gyro"), "mag")
    assert found(scale(scale(samples, "gyro", 180 / np.pi), "accel", 1 / G)) == {
        "accel_unit": {"accel_unit": "g"},
        "gyro_unit": {"gyro_unit": "deg/s"},
        "axes": {"gyro_axes": "-x,y,z", "mag_axes": "y,x,-z"},
    }


@pytest.mark.parametrize("rate", [20, 100, 1000])
@pytest.mark.parametrize("column", ["gyro", "accel", "mag"])
@pytest.mark.parametrize("motion", [still, wave])
def test_a_frozen_sensor_is_named_within_a_second(rate, column, motion):
    samples = noisy(motion(3, rate=rate, mag=True))
    result = estimate_samples(put(samples, column, np.s_[2 * rate :], getattr(samples, column)[2 * rate]))
    assert [column in finding.message for finding in result.findings if finding.code == "frozen"] == [True]
    assert result.status[-1] & status.FROZEN


def test_a_frozen_magnetometer_does_not_hold_the_heading_back():
    samples = noisy(turn(20, mag=True))
    result = estimate_samples(put(samples, "mag", np.s_[1000:], samples.mag[1000]))
    # The body turns 286° more. The field is believed for the half second that it takes to be sure.
    assert errors_deg(result.wxyz, samples)[-1] < 5


def test_a_lost_magnetometer_is_not_unusable_even_if_its_last_message_was():
    assert found(put(put(turn(9, mag=True), "mag", np.s_[100:], np.nan), "mag", 100, 0.0)) == {}


@pytest.mark.parametrize("speed", [2, 2.18, 2.5, 5, 10, 20])
def test_a_steady_turn_is_not_clipping(speed):
    assert found(turn(3, speed)) == found(noisy(turn(3, speed))) == {}


def rounded(samples, gyro_step, accel_step):
    gyro, accel = (
        np.round(samples.gyro / gyro_step) * gyro_step,
        np.round(samples.accel / accel_step) * accel_step,
    )
    return replace(samples, gyro=gyro, accel=accel)


def held(samples, rows):
    return replace(samples, mag=samples.mag[np.arange(len(samples)) // rows * rows])


def with_late_mag(samples, rows):
    return replace(samples, mag=np.roll(samples.mag, rows, axis=0))[rows:]


def spin(axis, speed):
    return noisy(moving(lambda t: np.outer(axis, speed * t), 5, mag=True))


def simulated(motion, seconds=60):
    return simulator.simulate(motion, seconds, sensor=simulator.CONSUMER, mag=True)


CLEAN = {
    "a table with four decimals": lambda: rounded(roll_30(), 1e-4, 1e-4),
    "a coarse, quiet sensor": lambda: rounded(noisy(still(60)), 0.012, 0.12),
    "a gyro rounded to zero at rest": lambda: put(noisy(still(5)), "gyro", np.s_[200:], 0.0),
    "a field held for a second at a time": lambda: held(noisy(still(30, mag=True)), 100),
    "a field held for four samples": lambda: held(ROCKED, 4),
    "a spin about x": lambda: spin((1, 0, 0), 40),
    **{f"a spin of {speed} rad/s": lambda speed=speed: spin((0, 0, 1), speed) for speed in range(10, 61, 5)},
    "a spin off centre": lambda: add(spin((0, 0, 1), 40), "accel", np.s_[:], (-3.0, 0, 0)),
    "a long fall": lambda: Samples.concatenate(
        [noisy(still(2)), noisy(put(still(7), "accel", np.s_[:], 0))[201:]]
    ),
    "smooth, perfect shaking that stops": lambda: moving(
        lambda t: (0.03 * np.sin(20 * np.pi * np.minimum(t, 2)), 0, 0), 4
    ),
    "a fast roll with a late magnetometer": lambda: with_late_mag(
        noisy(moving(lambda t: (np.where(t < 20, t, 20 + 15 * (t - 20)), 0, 0), 22, mag=True)), 2
    ),
    "a hand": lambda: simulated(simulator.with_pauses(simulator.tumble())),
    "a car": lambda: simulated(simulator.car(), 120),
    "an aircraft": lambda: simulated(simulator.banked_turn()),
}


@pytest.mark.parametrize("name", CLEAN)
def test_clean_input_that_resembles_a_fault_gives_no_finding(name):
    assert found(CLEAN[name]()) == {}
