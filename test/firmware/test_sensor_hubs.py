"""The BNO055 and the BNO085, which have a processor between their sensors and the bus, and no FIFO."""

import numpy as np
import pytest


def take(name, scene):
    """Each sample's true time and the time that it was given, the samples counted as lost, and the rate."""
    import machine
    import virtual_time
    from attitude_ros.sampler import Sampler
    from scene import attach, unplug

    from attitude_ros import settings

    # The gyro's x tells the time, at 4 rad/s a second.
    chip = attach(name, lambda seconds: ((4 * seconds, 0, 0), (0, 0, 9.8), (0, 0, 0)))
    for option, value in scene.get("chip", {}).items():
        setattr(chip, option, value)
    if "unplug" in scene:
        unplug(chip, *scene["unplug"])
    sampler, rows = Sampler(settings.complete({}), 200, 100, machine.I2C(0), None), []
    while len(rows) < 300 and virtual_time.seconds() < 8:
        if not sampler.step():
            virtual_time.sleep_ms(1)
            continue
        rows.append((sampler.counts[0] * sampler.imu.gyro_scale / 4, sampler.timeline.ticks * 1e-6))
        if len(rows) % scene.get("stall_every", 1000) == 0:
            virtual_time.sleep_ms(scene["stall_ms"])
    return rows, sampler.lost_samples, sampler.imu.rate


def check(taken, rate=100, time_error=0.005):
    """Hold that the samples are timed truly and the lost ones counted, and return how many those are."""
    rows, lost, told_rate = taken
    true_times, times = np.array(rows).T
    assert (len(rows), told_rate) == (300, rate)
    assert np.abs(times - true_times)[30:].max() < time_error
    assert lost == pytest.approx((true_times[-1] - true_times[0]) * rate - 299, abs=1.1)
    return lost


@pytest.mark.parametrize("name", ["BNO055", "BNO085"])
def test_a_prompt_caller_gets_every_sample_at_100_hz(board, name):
    assert check(board(take, name, {})) == 0


@pytest.mark.parametrize("batches", [False, True])
def test_a_bno085_loses_no_sample_in_a_stall_as_long_as_a_correction_and_a_collection(board, batches):
    scene = {"stall_every": 50, "stall_ms": 120, "chip": {"batches": batches}}
    assert check(board(take, "BNO085", scene), time_error=0.01) == 0


@pytest.mark.parametrize("name", ["BNO055", "BNO085"])
def test_the_samples_that_a_long_stall_costs_are_counted(board, name):
    assert check(board(take, name, {"stall_every": 200, "stall_ms": 1000}), time_error=0.01) > 50


@pytest.mark.parametrize("name", ["BNO055", "BNO085"])
def test_after_a_power_glitch_it_is_started_again_and_gives_no_zeros_meanwhile(board, name):
    assert check(board(take, name, {"unplug": (2.0, 2.001)}), time_error=0.01) > 30


def test_the_rate_is_the_one_that_a_bno085_says_it_chose(board):
    assert check(board(take, "BNO085", {"chip": {"slowest_us": 8000}}), rate=125) == 0
