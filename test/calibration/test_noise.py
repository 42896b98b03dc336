"""The Allan deviation against allantools, and the noise terms against simulated sensors."""

import re
import tracemalloc
from dataclasses import replace

import allantools
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from attitude_ros.calibration.allan import AllanMeter
from attitude_ros.estimation.calibration import noise_of
from attitude_ros.estimation.settings import Settings
from attitude_ros.samples import Samples
from attitude_ros.simulation import simulator as sim

DENSITY = {"gyro": sim.CONSUMER.gyro_noise, "accel": sim.CONSUMER.accel_noise}


def rest(seconds, rate=100.0, **errors):
    return sim.simulate(sim.rest((0.2, 2.0, 0)), seconds, rate=rate, sensor=replace(sim.CONSUMER, **errors))


def measure(samples, **given_settings):
    chunks = [samples[row : row + 4000] for row in range(0, len(samples), 4000)]
    return noise_of(lambda: chunks, Settings.checked(**given_settings))


def figures(noise, sensor, term):
    return [getattr(terms, term) for terms in noise.terms[sensor].values()]


def assert_true_densities(noise):
    for sensor, density in DENSITY.items():
        assert [each.value for each in figures(noise, sensor, "density")] == pytest.approx([density] * 3, 0.1)


@settings(max_examples=10, deadline=None)
@given(st.lists(st.integers(0, 20_000), max_size=12), st.integers(0, 5))
def test_the_curve_is_allantools_however_the_stream_is_cut(cuts, seed):
    white, steps = np.random.default_rng(seed).normal(size=(2, 20_000))
    readings = 1e4 + white + 0.01 * np.cumsum(steps)
    meter = AllanMeter()
    for chunk in np.split(readings[:, None], sorted(cuts)):
        meter.add(chunk)
    sizes, variance = meter.curve()
    expected = allantools.oadev(readings, rate=1.0, data_type="freq", taus=sizes)[1]
    assert sizes[-1] > 2000
    np.testing.assert_allclose(np.sqrt(variance[sizes <= 11, 0]), expected[sizes <= 11], rtol=1e-6)
    np.testing.assert_allclose(np.sqrt(variance[:, 0]), expected, rtol=0.03)


def test_three_hours_show_the_density_the_random_walk_and_the_curves_lowest_point():
    walk = 5e-6
    noise = measure(rest(3 * 3600, 10.0, gyro_bias_walk=walk))
    assert_true_densities(noise)
    assert (noise.notes, noise.rate) == ([], pytest.approx(10.0))
    lowest = np.sqrt(2 * DENSITY["gyro"] * walk / np.sqrt(3))
    for term, truth, tolerance in (("walk", walk, 0.3), ("instability", lowest / 0.664, 0.15)):
        assert [each.value for each in figures(noise, "gyro", term)] == pytest.approx([truth] * 3, tolerance)
        assert [each.bound for each in figures(noise, "gyro", term)] == [False] * 3
        assert [each.bound for each in figures(noise, "accel", term)] == [True] * 3


@pytest.mark.parametrize("seed", range(5))
def test_a_minute_shows_the_density(seed):
    assert_true_densities(measure(sim.simulate(sim.rest(), 100.0, sensor=sim.CONSUMER, seed=seed)[:6000]))


def test_a_short_recording_gives_an_upper_bound_on_the_random_walk():
    noise = measure(rest(120, gyro_bias_walk=2e-6))
    assert_true_densities(noise)
    assert all(each.bound and each.value > 2e-6 for each in figures(noise, "gyro", "walk"))


@pytest.mark.parametrize(
    "kind", ["low-pass", "each sent four times", "jitter", "bad rows and a hole", "units"]
)
def test_the_density_holds_however_the_driver_delivers_it(kind):
    samples, given_settings = rest(300), {}
    if kind == "low-pass":
        smoothed = {name: lfilter([0.3], [1, -0.7], getattr(samples, name), axis=0) for name in DENSITY}
        samples = replace(samples, **smoothed)[100:]
    elif kind == "each sent four times":
        samples = replace(samples[np.arange(120_000) // 4], stamp_ns=np.arange(120_000) * 2_500_000)
    elif kind == "jitter":
        samples = replace(samples, stamp_ns=samples.stamp_ns // 80_000_000 * 80_000_000)
    elif kind == "units":
        samples = replace(samples, gyro=np.degrees(samples.gyro), accel=samples.accel / 9.80665)
        given_settings = {"gyro_unit": "deg/s", "accel_unit": "g"}
    else:
        samples.gyro[::500], samples.accel[7::500] = np.nan, 0.0
        samples = samples[(samples.t < 100) | (samples.t > 150)]
    noise = measure(samples, **given_settings)
    assert_true_densities(noise)
    assert ["Holes of 50 s" in note for note in noise.notes] == [True] * ("hole" in kind)


def test_knocks_are_left_out_and_said():
    samples = rest(200)
    samples.accel[1050] += 2.0
    samples.gyro[18_000:18_200] += 0.004
    noise = measure(samples)
    assert_true_densities(noise)
    since, until = map(int, re.search(r"(\d+) s to (\d+) s", noise.notes[0]).groups())
    assert 10.5 < since < 15 < 175 < until < 180


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (lambda: rest(5), "Record a minute"),
        (
            lambda: sim.simulate(sim.after_rest(sim.tumble(), 20), 60, sensor=sim.CONSUMER),
            "--start 0 --end 1",
        ),
        (lambda: sim.simulate(sim.car(), 60, sensor=sim.CONSUMER), "still for only"),
        (lambda: sim.simulate(sim.turn((0.002, 0, 0)), 60, sensor=sim.CONSUMER), "tilts slowly"),
        (lambda: rest(20, accel_scale=0.102), "--accel-unit"),
        (lambda: rest(20, gyro_bias=(0.5, 0.3, 0), gyro_noise=0.01), "--gyro-unit"),
        (lambda: replace(rest(20), stamp_ns=np.zeros(2000, np.int64)), "--constant-dt"),
        (lambda: sim.simulate(sim.rest(), 60), "never changes"),
    ],
    ids=["short", "waved", "driven", "creeping", "in g", "in deg/s", "no time", "perfect"],
)
def test_what_cannot_be_measured_is_refused_with_the_reason(samples, reason):
    noise = measure(samples())
    assert not noise.terms
    assert reason in noise.notes[0]


@pytest.mark.parametrize(
    ("errors", "note"),
    [
        ({"gyro_dead_band": 0.005, "gyro_bias": (0.02, 0.02, 0), "gyro_noise": 5e-5}, "gyro z: left out"),
        ({"gyro_step": 0.01, "gyro_bias": (0, 0.005, 0.005)}, "gyro x: seldom changes"),
        ({"gyro_warming": (0, 0.003, 0), "warming_time": 300.0}, "gyro y: drifts"),
    ],
)
def test_an_axis_whose_figures_mislead_is_named(errors, note):
    assert [each[: len(note)] for each in measure(rest(300, **errors)).notes] == [note]


def test_memory_does_not_grow_with_the_samples():
    minute = rest(60, 400.0)

    def read():
        for index in range(60):
            yield Samples(minute.stamp_ns + index * 60 * 10**9, minute.gyro, minute.accel)

    tracemalloc.start()
    noise = noise_of(read, Settings())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert noise.seconds == pytest.approx(3600)
    assert peak < 60 * (minute.gyro.nbytes + minute.accel.nbytes) / 2
