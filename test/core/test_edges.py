"""Tilt at the edges of what bodies do, and an output that a controller can use."""

from dataclasses import replace

import numpy as np
import pytest
import vqf

from attitude_ros import AttitudeFilter, estimate
from attitude_ros.simulation.bodies import BODIES
from attitude_ros.simulation.signals import Dice
from attitude_ros.simulation.simulator import CONSUMER, after_rest, car, simulate, tumble
from test.rigs import attitude_errors as errors
from test.rigs.level_drives import Run
from test.rigs.missions.mission import every
from test.rigs.rotations import scipy_rotation
from test.rigs.situations.bodies import sense
from test.rigs.situations.signals import DEGREE, clock, euler, gate, integral, slope, xyz


def test_the_fourth_hour_on_a_regular_swell_is_as_good_as_the_first():
    t = clock(4 * 3600, 20)
    phase = 2 * np.pi * t / 8
    attitude = euler(3 * DEGREE * np.sin(2 * np.pi * t / 9), 3 * DEGREE * np.sin(phase + 1), 0)
    orbit = xyz(np.cos(phase), 0, np.sin(phase)) * (2 * np.pi / 8) ** 2
    tilt = Run(sense(np.random.default_rng(0), t, attitude, orbit)).tilt
    assert tilt[t > 3 * 3600].max() < min(tilt[(t > 300) & (t < 3600)].max() + 0.5, 3)


def test_a_fast_spin_off_the_axis_leaves_the_tilt_alone():
    t = clock(60, 400)
    attitude = euler(0, 0, integral(t, 31 * gate(t, 5, 50, 3)))
    inputs = sense(np.random.default_rng(0), t, attitude, slope(t, slope(t, attitude.apply([0.02, 0, 0]))))
    assert Run(inputs).tilt[t > 5].max() < 1.5


def test_a_start_in_aerobatics_is_ahead_of_vqf_and_close_with_a_gnss_velocity():
    rows = []
    for seed in range(900, 906):
        body = BODIES["aerobatic"](Dice(np.random.default_rng(seed), 60))
        samples = simulate(body.motion, 60, sensor=replace(CONSUMER, accel_shake=body.shake), seed=seed)
        t, readings = samples.t - samples.t[0], (samples.gyro, samples.accel)
        runs = (
            estimate(t, *readings, velocity=every(t, 5, body.motion.velocity(t)[:, :2])).wxyz,
            estimate(t, *readings).wxyz,
            vqf.VQF(0.01).updateBatch(*readings)["quat6D"],
        )
        rows.append([errors.rms(errors.tilt_error(wxyz, samples.reference)[t > 15]) for wxyz in runs])
    aided, alone, peer = np.mean(rows, axis=0)
    assert aided < 4
    assert alone < 0.7 * peer


@pytest.mark.parametrize("mag", [False, True])
@pytest.mark.parametrize("motion", [after_rest(tumble()), car()], ids=["hand", "car"])
def test_no_output_steps_by_a_twentieth_of_a_degree_beyond_the_turn(motion, mag):
    samples = simulate(motion, 120, sensor=CONSUMER, mag=mag)
    result = estimate(samples.t, samples.gyro, samples.accel, samples.mag)
    error = scipy_rotation(result.wxyz) * scipy_rotation(samples.reference).inv()
    assert np.degrees((error[201:] * error[200:-1].inv()).magnitude()).max() < 0.05


@pytest.mark.parametrize("gravity", [9.80665, 1.0, 1000.0])
def test_switching_the_monitor_off_changes_no_attitude(gravity):
    samples = simulate(after_rest(tumble(3.0)), 20, sensor=replace(CONSUMER, gyro_range=4.0), mag=True)
    samples.mag[1500:] = samples.mag[1500]
    watched, unwatched = AttitudeFilter(), AttitudeFilter()
    unwatched._core.monitor.enabled = False
    for gyro, accel, mag in zip(samples.gyro, samples.accel * gravity / 9.80665, samples.mag, strict=True):
        for attitude in (watched, unwatched):
            attitude.update(0.01, gyro, accel)
            attitude.update_mag(mag)
        assert np.array_equal(watched.wxyz, unwatched.wxyz)
