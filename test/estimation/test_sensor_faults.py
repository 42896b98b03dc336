"""Faults of the sensors themselves, their cures, and sound input that resembles them."""

import re
from dataclasses import replace

import numpy as np
import pytest

from attitude_ros import AttitudeFilter
from attitude_ros.calibration.file import Calibration
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.estimation.stream import Stream
from attitude_ros.simulation import simulator as sim
from attitude_ros.simulation.bodies import BODIES
from attitude_ros.simulation.signals import Dice
from test.rigs.faults import G, add, errors_deg, moving, noisy, put, scale, still, turn, wave
from test.rigs.situations import SITUATIONS
from test.rigs.situations.scoring import score

ALL = np.s_[:]
IRON = np.array([25e-6, -18e-6, 30e-6])  # T


def found(samples, **settings):
    return {finding.code: finding for finding in estimate_samples(samples, **settings).findings}


def numbers(finding):
    return [float(text) for text in re.findall(r"-?\d+\.?\d*", finding.message)]


def sensed(motion, seconds, mag=False, **errors):
    return sim.simulate(motion, seconds, sensor=replace(sim.CONSUMER, **errors), mag=mag)


def seconds_of(samples):
    return samples.t - samples.t[0]


@pytest.mark.parametrize("name", SITUATIONS)
def test_each_situation_gets_the_finding_that_it_names_and_no_other(name):
    situation = SITUATIONS[name]
    inputs = situation.inputs(0)
    for with_profile in {False, situation.profile is not None}:
        assert score(situation, inputs, with_profile=with_profile).findings == {situation.finding} - {None}


@pytest.mark.parametrize("name", BODIES)
def test_a_sound_sensor_gets_no_finding_at_any_time_on_any_body(name):
    body = BODIES[name](Dice(np.random.default_rng(0), 90.0))
    samples = sensed(body.motion, 90.0, mag=True)
    stream = Stream(motion="wheeled" if body.wheeled else "generic")
    for start in range(0, len(samples), 500):
        assert stream.run(samples[start : start + 500]).findings == []


@pytest.mark.parametrize("offset", [(8, 0, 0), (12, -9, 15)], ids=str)
def test_a_large_gyro_offset_is_named_with_its_size(offset):
    findings = found(add(noisy(still(30, mag=True)), "gyro", ALL, np.radians(offset)))
    assert list(findings) == ["gyro_bias"]
    assert numbers(findings["gyro_bias"]) == pytest.approx(offset, abs=0.3)


def test_at_rest_a_large_gyro_offset_is_named_within_seconds():
    assert list(found(add(noisy(still(6)), "gyro", ALL, (0.2, 0.1, 0)))) == ["gyro_bias"]


def test_a_turn_that_creeps_up_from_rest_is_not_a_gyro_that_drifts():
    def yaw(t):
        return 0.04 * np.maximum(t - 20, 0) ** 2 / (np.maximum(t - 20, 0) + 60)

    samples, stream = noisy(moving(lambda t: (0, 0, yaw(t)), 200)), Stream()
    for start in range(0, len(samples), 500):
        assert stream.run(samples[start : start + 500]).findings == []


@pytest.mark.parametrize(("gain", "codes"), [(1.0, []), (1.06, ["accel_scale"])])
def test_broadband_shaking_is_no_aliasing_and_hides_no_wrong_gain(gain, codes):
    samples = still(60)
    shaken = add(samples, "accel", ALL, np.random.default_rng(0).normal(0, 1.5, (len(samples), 3)))
    assert list(found(scale(shaken, "accel", gain))) == codes


def test_a_gantry_that_swings_without_shaking_is_no_aliasing():
    samples = noisy(still(60))
    assert found(add(samples, "accel", ALL, np.outer(np.sin(seconds_of(samples)), (0.8, 0, 0.8)))) == {}


def test_a_calibration_cures_a_large_gyro_offset():
    offset = np.radians((12, -9, 15))
    samples = add(noisy(still(30)), "gyro", ALL, offset)
    assert found(samples, calibration=Calibration(gyro_offset=offset)) == {}


def test_an_offset_that_warms_by_three_degrees_a_second_is_named_and_one_of_one_is_not():
    def warming(size):
        warmth = np.radians(size) * np.array([0.6, 0.0, 0.8])
        return found(sensed(sim.rest(), 400, gyro_warming=warmth, warming_start=15.0, warming_time=100.0))

    assert warming(1.0) == {}
    ((code, finding),) = warming(3.0).items()
    assert code == "gyro_drift"
    assert numbers(finding) == pytest.approx([3.0], abs=0.3)


@pytest.mark.parametrize("band", [0.5, 2.0])
@pytest.mark.parametrize("step", [0.0, 0.061])
def test_a_dead_band_is_named_with_its_width(band, step):
    samples = noisy(moving(lambda t: (0, 0, 0.2 * np.sin(0.5 * t)), 60))
    degrees = np.degrees(samples.gyro)
    degrees = np.round(degrees / step) * step if step else degrees
    findings = found(replace(samples, gyro=np.radians(np.where(abs(degrees) < band, 0.0, degrees))))
    assert list(findings) == ["gyro_dead_band"]
    assert numbers(findings["gyro_dead_band"]) == pytest.approx([band], abs=0.07)


@pytest.mark.parametrize("step", [0.001, 0.004, 0.02])
def test_a_coarse_gyro_has_no_dead_band(step):
    motion = sim.with_pauses(sim.tumble())
    assert found(sensed(motion, 60, gyro_bias=(0, 0, 0), gyro_step=step)) == {}


@pytest.mark.parametrize("gain", [0.8, 0.94, 1.06, 1.33])
def test_gravity_that_reads_several_percent_off_is_named_with_its_reading(gain):
    findings = found(scale(noisy(still(14, (20, -30, 0))), "accel", gain))
    assert list(findings) == ["accel_scale"]
    assert numbers(findings["accel_scale"]) == pytest.approx([gain * G, abs(gain - 1) * 100], abs=0.02)


def test_a_gain_within_the_data_sheet_and_a_ride_in_a_fast_lift_are_no_fault():
    samples = noisy(still(40, mag=True))
    assert found(scale(samples, "accel", 1.025)) == {}
    ride = add(add(samples, "accel", np.s_[200:1000], (0, 0, 1.2)), "accel", np.s_[2000:2800], (0, 0, -1.2))
    assert found(replace(ride, speed=np.zeros(len(ride))), motion="wheeled") == {}


def shaken(peak):
    """By a tone on z that takes the reading up to `peak` g."""
    samples = noisy(still(10))
    return add(samples, "accel", np.s_[100:, 2], (peak - 1) * G * np.sin(2.1 * np.arange(901)))


@pytest.mark.parametrize("full_scale", [2.0, 4.0, 5.0, 16.0])
@pytest.mark.parametrize("unit", ["m/s^2", "g"])
def test_an_accelerometer_that_clips_is_named_with_its_range_whatever_its_calibration(full_scale, unit):
    samples = shaken(1.3 * full_scale)
    clipped = replace(samples, accel=np.clip(samples.accel, -full_scale * G, full_scale * G))
    skewed = Calibration(accel_matrix=np.eye(3) + 0.005)
    findings = found(
        scale(clipped, "accel", 1 / G if unit == "g" else 1), accel_unit=unit, calibration=skewed
    )
    assert list(findings) == ["accel_saturation"]
    assert numbers(findings["accel_saturation"])[0] == full_scale


@pytest.mark.parametrize("peak", [2.0, 3.3, 4.0])
def test_shaking_that_only_peaks_at_a_usual_range_is_not_clipping(peak):
    assert found(shaken(peak)) == {}


def test_a_perfect_steady_two_g_is_not_clipping():
    assert found(put(turn(5, 0.8), "accel", np.s_[100:, 2], 2 * G)) == {}


@pytest.mark.parametrize("beat", [0.05, 0.3, 2.0])
def test_a_rotor_near_the_sample_rate_is_named_as_vibration(beat):
    samples = noisy(still(40))
    phase = 2 * np.pi * (100 + beat) * seconds_of(samples)
    tone = 2 * np.column_stack([np.cos(phase), 0 * phase, np.sin(phase)])
    shake = tone + np.random.default_rng(0).normal(0, 0.3, tone.shape)
    assert list(found(add(samples, "accel", np.s_[500:], shake[500:]))) == ["vibration"]


@pytest.mark.parametrize(
    "settings", [{}, {"mag_bias_y": 20e-6}, {"mag_axes": "y,x,-z"}], ids=["plain", "a wrong bias", "remapped"]
)
def test_hard_iron_is_named_and_its_cure_gives_the_right_heading_from_the_start(settings):
    samples = noisy(wave(60, mag=True))
    if "mag_axes" in settings:
        samples = scale(samples, "mag", (1, 1, -1), (1, 0, 2))
    samples = add(samples, "mag", ALL, IRON)
    ((code, finding),) = found(samples, **settings).items()
    assert code == "hard_iron"
    assert list(finding.cure.values()) == pytest.approx(IRON, abs=2e-6)
    assert all(f"{name}:={value}" in finding.message for name, value in finding.cure.items())
    cured = estimate_samples(samples, **settings | finding.cure)
    assert cured.findings == []
    assert errors_deg(estimate_samples(samples, **settings).wxyz, samples)[0] > 15
    assert errors_deg(cured.wxyz, samples).max() < 5


def test_iron_that_is_being_learnt_is_never_called_a_disturbance():
    samples, stream = add(noisy(wave(60, mag=True)), "mag", ALL, IRON), Stream()
    chunks = [stream.run(samples[start : start + 50]) for start in range(0, len(samples), 50)]
    assert {finding.code for chunk in chunks for finding in chunk.findings} == {"hard_iron"}


def test_iron_that_was_given_back_at_the_start_is_no_fault():
    stream = Stream()
    stream._call("filter.restore_iron", *IRON)
    assert stream.run(add(noisy(wave(60, mag=True)), "mag", ALL, IRON)).findings == []


def test_a_magnet_that_passes_a_moving_body_is_a_disturbance_and_not_iron():
    samples = add(noisy(wave(40, mag=True)), "mag", np.s_[2000:2300], IRON)
    assert list(found(samples)) == ["mag_disturbed"]


def test_a_speed_along_another_axis_is_unusable_until_the_mount_is_given():
    samples = sensed(sim.car(), 60, mount_rpy=(0, 0, np.pi / 2))
    assert list(found(samples, motion="wheeled")) == ["speed_unusable"]
    assert found(samples, motion="wheeled", mount_rpy=(0, 0, np.pi / 2)) == {}


def test_a_sound_speed_is_not_blamed_for_a_gyro_offset():
    samples = sensed(sim.car(), 90, gyro_bias=np.radians((12, -9, 15)))
    assert list(found(samples, motion="wheeled")) == ["gyro_bias"]


def test_aids_older_than_half_a_second_are_counted_with_the_oldest_age():
    attitude = AttitudeFilter()
    attitude.update(0.01, (0, 0, 0), (0, 0, G))
    attitude.update_speed(0.0, 0.1, 0.4)
    assert attitude.findings == []
    attitude.update_speed(0.0, 0.1, 0.6)
    attitude.update_velocity((0.0, 0.0), 0.1, 2.5)
    attitude.update_yaw_rate(0.0, 0.1, 0.7)
    (finding,) = attitude.findings
    assert (finding.code, finding.count) == ("late_aid", 3)
    assert "2.5 s old" in finding.message


def test_an_infinite_yaw_rate_or_velocity_is_an_invalid_sample():
    attitude = AttitudeFilter()
    attitude.update(0.01, (0, 0, 0), (0, 0, G))
    attitude.update_yaw_rate(np.inf, 0.1)
    attitude.update_velocity((0.0, np.inf), 0.1)
    (finding,) = attitude.findings
    assert (finding.code, finding.count) == ("invalid_sample", 2)
    assert "yaw rate or velocity" in finding.message


def test_the_monitor_does_not_change_the_estimate():
    samples = add(add(noisy(wave(30, mag=True)), "mag", ALL, IRON), "gyro", ALL, (0.2, 0, 0))
    unwatched = Stream()
    unwatched._set("monitor.enabled", False)
    result = unwatched.run(samples)
    np.testing.assert_array_equal(result.wxyz, Stream().run(samples).wxyz)
    assert result.findings == []
