from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.signal import lfilter

from attitude_ros.diagnosis.health import HealthMeter
from attitude_ros.estimation.stream import Stream
from attitude_ros.estimation.timeline import Timeline
from attitude_ros.simulation import simulator as sim

MS = 1_000_000  # ns


def measure(samples, chunk=10**6, **settings):
    stream = Stream(**settings)
    meter = HealthMeter(samples[:4096], stream.settings)
    for start in range(0, len(samples), chunk):
        part = samples[start : start + chunk]
        meter.add(part, stream.run(part).status)
    return meter.result()


def resting(seconds=60.0, rate=100.0, **errors):
    return sim.simulate(sim.rest(), seconds, rate=rate, sensor=replace(sim.CONSUMER, **errors), mag=True)


@pytest.mark.parametrize("rate", [20.0, 400.0])
def test_noise_and_bias_at_rest_are_the_simulated_ones(rate):
    motion = sim.with_pauses(sim.tumble(), still=30.0, moving=10.0)
    sensor = replace(sim.CONSUMER, accel_bias=(0, 0, 0), mag_every=2)
    health = measure(sim.simulate(motion, 160.0, rate=rate, sensor=sensor, mag=True))
    assert (health.timing.rate, health.timing.mag_rate) == pytest.approx((rate, rate / 2))
    rest = health.rest
    assert rest.seconds == pytest.approx(120, abs=2)
    assert rest.gyro_bias == pytest.approx([0.010, -0.006, 0.008], abs=1e-4)
    assert rest.gyro_std == pytest.approx([1.5e-4 * rate**0.5] * 3, rel=0.1)
    assert (rest.gyro_noise, rest.accel_noise) == pytest.approx((1.5e-4, 2e-3), rel=0.15)
    assert (rest.gravity, rest.field) == pytest.approx((9.80665, np.hypot(20e-6, 40e-6)), rel=1e-3)


def test_a_low_pass_filter_in_the_chip_lowers_the_std_but_not_the_density():
    samples = resting(120.0, 400.0)
    rest = measure(replace(samples, gyro=lfilter([0.2], [1, -0.8], samples.gyro, axis=0))).rest
    assert rest.gyro_std == pytest.approx([1.5e-4 * 20 / 3] * 3, rel=0.1)
    assert rest.gyro_noise == pytest.approx(1.5e-4, rel=0.15)


def test_a_sensor_that_never_rests_has_no_figures_at_rest():
    assert measure(sim.simulate(sim.tumble(), 10.0, sensor=sim.CONSUMER)).rest is None


def test_jitter_and_gaps_are_told_apart():
    samples = resting()
    noise = np.random.default_rng(0).normal(0, 0.5 * MS, len(samples)).astype(np.int64)
    samples = replace(samples, stamp_ns=samples.stamp_ns + noise)
    timing = measure(samples[np.r_[0:1000, 1050:3000, 3030:6000]]).timing
    assert timing.rate == pytest.approx(100, rel=1e-3)
    assert timing.jitter == pytest.approx(0.5e-3 * np.sqrt(2), rel=0.05)
    assert timing.gaps == 2
    assert (timing.gap_seconds, timing.longest_step) == pytest.approx((0.8, 0.51), abs=0.005)


def test_chunks_of_any_size_give_the_same_figures():
    samples = resting(20.0, mag_every=7)[np.r_[0:329, 400:2000]]
    whole, pieces = (asdict(measure(samples, chunk)) for chunk in (10**6, 33))
    assert pieces["timing"] == pytest.approx(whole["timing"])
    assert whole["timing"]["gaps"] == 1
    assert pieces["rest"] == whole["rest"]


def test_with_no_stamps_the_rate_comes_from_arrivals_or_a_setting_and_is_never_made_up():
    samples = resting(5.0, 50.0)
    unstamped = replace(samples, stamp_ns=samples.stamp_ns * 0)
    assert measure(replace(unstamped, arrival_ns=samples.stamp_ns)).timing.rate == pytest.approx(50)
    assert measure(unstamped, constant_dt=0.04).timing.rate == pytest.approx(25)
    assert measure(unstamped).timing.rate is None


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows: rows % 500,
        lambda rows: rows + 10**7 * (rows > 500),
        lambda rows: rows + 300 * (rows == 500),
        lambda rows: rows // 5 * 5,
    ],
    ids=["a looped bag", "a clock set forward", "one wrong stamp", "bursts"],
)
def test_ten_seconds_stay_ten_seconds_whatever_the_stamps_do(spoil):
    samples = replace(resting(10.0), stamp_ns=spoil(np.arange(1000)) * 10 * MS)
    timeline = Timeline(samples)
    assert (timeline.steps(samples) >= 0).all()
    assert (timeline.period, timeline.seconds) == pytest.approx((0.01, 10.0), rel=0.01)
