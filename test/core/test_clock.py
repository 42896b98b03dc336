"""Each kind of bad stamp, at other rates, sizes and places than the table's."""

from dataclasses import replace

import numpy as np
import pytest

from attitude_ros import AttitudeFilter, estimate
from attitude_ros.core import status
from attitude_ros.estimation.estimate import estimate_samples
from test.rigs.faults import G, errors_deg, in_bursts, moving, put, shift, stamped, swerve, turn, without

RATES = pytest.mark.parametrize("rate", [30, 100, 1000])
LEVEL = (0.0, 0.0, G)


def outcome(samples, **settings):
    """The findings' codes, and the error in each row."""
    result = estimate_samples(samples, **settings)
    return " ".join(finding.code for finding in result.findings), errors_deg(result.wxyz, samples)


@RATES
@pytest.mark.parametrize("size", [2, 3, 10])
@pytest.mark.parametrize("spacing", [0.0, 1e-6, 1e-4])
@pytest.mark.parametrize("first", [1, 2])
def test_bursts_give_the_angle_of_even_stamps(rate, size, spacing, first):
    codes, errors = outcome(in_bursts(swerve(rate=rate), [first] + [size] * 4000, spacing))
    assert codes == "stamps"
    assert errors[max(3 * size, 12) :].max() < 0.2


def test_bursts_of_uneven_size_give_the_angle_of_even_stamps():
    codes, errors = outcome(in_bursts(swerve(8, rate=200), np.random.default_rng(0).integers(3, 8, 500)))
    assert codes == "stamps"
    assert errors[400:].max() < 1


@RATES
def test_stamps_in_whole_seconds_are_spread_evenly(rate):
    samples = turn(6, rate=rate)
    codes, errors = outcome(replace(samples, stamp_ns=samples.stamp_ns // 10**9 * 10**9))
    assert codes == "stamps"
    assert errors[2 * rate :].max() < 0.2


@RATES
@pytest.mark.parametrize("row", [0, 1, 2, 5, 40, -8])
@pytest.mark.parametrize("seconds", [-1.7e9, -3, -0.6, 0.3, 0.9, 100, 1e9])
def test_one_wrong_stamp_loses_no_angle(rate, row, seconds):
    codes, errors = outcome(shift(turn(rate=rate), row, seconds))
    assert codes == "stamps"
    assert errors[-1] < 0.2


def test_four_wrong_stamps_in_a_row_do_not_restart_the_filter():
    codes, errors = outcome(shift(turn(), np.s_[100:104], -50))
    assert codes == "stamps"
    assert errors.max() < 0.1


def test_wrong_stamps_are_reported_once_with_their_count():
    result = estimate_samples(shift(turn(), [20, 70, 150], 9))
    assert [(finding.code, finding.count) for finding in result.findings] == [("stamps", 3)]


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_stamp_that_is_not_finite_loses_no_angle(value):
    samples = turn()
    t = np.arange(201) * 0.01
    t[77] = value
    result = estimate(t, samples.gyro, samples.accel)
    assert [finding.code for finding in result.findings] == ["stamps"]
    assert errors_deg(result.wxyz, samples).max() < 0.1


@RATES
@pytest.mark.parametrize("step", [0, 1e-8, 10, -0.01])
def test_arrival_times_stand_in_for_unusable_stamps(rate, step):
    codes, errors = outcome(stamped(swerve(rate=rate), step, arrival=True))
    assert codes == "stamps"
    assert errors.max() < 0.2


def test_uneven_arrival_times_are_smoothed():
    samples = stamped(swerve(), 0, arrival=True)
    late = np.random.default_rng(0).integers(0, 5_000_000, len(samples))
    assert outcome(replace(samples, arrival_ns=samples.arrival_ns + late))[1].max() < 0.6


def test_stamps_that_stop_half_way_lose_no_angle():
    samples = swerve()
    codes, errors = outcome(put(samples, "stamp_ns", np.s_[200:], samples.stamp_ns[200]))
    assert codes == "stamps"
    assert errors.max() < 0.1


def test_with_neither_stamps_nor_arrivals_the_assumed_rate_is_named():
    (finding,) = estimate_samples(stamped(turn(), 0)).findings
    assert "100 Hz is assumed" in finding.message
    assert "constant_dt" in finding.message


def test_stamps_that_count_samples_are_reported():
    assert outcome(stamped(turn(0.3), 1.0))[0] == "stamps"


@RATES
def test_samples_held_up_by_a_stall_are_not_a_gap(rate):
    samples, last = swerve(rate=rate), rate + rate // 3
    codes, errors = outcome(put(samples, "stamp_ns", np.s_[rate:last], samples.stamp_ns[last]))
    assert codes == "stamps"
    assert errors.max() < 0.2


def test_repeated_messages_add_no_angle():
    samples = turn(6)
    assert outcome(samples[np.sort(np.r_[:601, 10:590:17])])[1][-1] < 0.1


@RATES
@pytest.mark.parametrize("row", [2, 20, 50])
@pytest.mark.parametrize("seconds", [0.3, 0.9])
def test_a_steady_turn_is_carried_across_a_gap(rate, row, seconds):
    codes, errors = outcome(without(turn(3, rate=rate), np.s_[row : row + round(seconds * rate)]))
    assert codes == "gap"
    assert errors[-1] < 0.2


def test_covariance_grows_at_the_first_sample_after_a_gap():
    result = estimate_samples(without(turn(20), np.s_[1500:1550]))
    assert result.covariance[1500, 0, 0] > 2 * result.covariance[1499, 0, 0]
    assert np.flatnonzero(result.status & status.GAP).tolist() == [1504]


@RATES
@pytest.mark.parametrize("seconds", [5, 1e9, -0.2])
def test_attitude_is_held_when_the_clock_is_set(rate, seconds):
    codes, errors = outcome(shift(turn(rate=rate), np.s_[rate:], seconds))
    assert codes == "time_jump"
    assert errors.max() < 0.1


@pytest.mark.parametrize(("stamps", "arrivals", "code"), [(2, 0, "time_jump"), (20, 20.001, "gap")])
def test_arrival_times_tell_a_jump_from_a_gap(stamps, arrivals, code):
    samples = turn()
    arrival_ns = shift(samples, np.s_[100:], arrivals).stamp_ns
    assert outcome(replace(shift(samples, np.s_[100:], stamps), arrival_ns=arrival_ns))[0] == code


def test_good_stamps_give_one_result_whatever_the_arrival_times():
    samples = swerve()
    arrival_ns = np.cumsum(np.random.default_rng(0).integers(0, 10**8, len(samples)))
    expected = estimate_samples(samples).wxyz
    np.testing.assert_array_equal(estimate_samples(replace(samples, arrival_ns=arrival_ns)).wxyz, expected)


@pytest.mark.parametrize(("low", "high"), [(0.005, 0.015), (0.001, 0.02), (0.001, 0.05), (0.05, 0.15)])
@pytest.mark.parametrize("seed", range(10))
def test_irregular_but_honest_stamps_are_believed(low, high, seed):
    random = np.random.default_rng(seed)
    steps, rates = random.uniform(low, high, 500), random.uniform(-2, 2, 500)
    result = estimate(np.cumsum(steps), np.outer(rates, (0, 0, 1)), np.tile(LEVEL, (500, 1)))
    yaw = steps[1:] @ rates[1:]
    assert result.findings == []
    assert abs(result.wxyz[-1] @ (np.cos(yaw / 2), 0, 0, np.sin(yaw / 2))) > np.cos(np.radians(0.5) / 2)


@pytest.mark.parametrize(("before", "after"), [(10, 100), (100, 10), (1000, 5), (5, 1000)])
def test_a_change_of_rate_is_no_fault(before, after):
    codes, errors = outcome(turn(8, rate=1000)[np.r_[0 : 4000 : 1000 // before, 4000 : 8001 : 1000 // after]])
    assert codes == ""
    assert errors[-1] < 0.5


@pytest.mark.parametrize(("dt", "code"), [(np.nan, "stamps"), (np.inf, "stamps"), (3600.0, "time_jump")])
def test_a_dt_that_cannot_be_is_replaced_by_the_last(dt, code):
    attitude = AttitudeFilter()
    for row in range(201):
        attitude.update(dt if row == 100 else 0.01, (0, 0, 0.5), LEVEL)
    assert [finding.code for finding in attitude.findings] == [code]
    np.testing.assert_allclose(attitude.wxyz, (np.cos(0.5), 0, 0, np.sin(0.5)), atol=1e-3)


def test_a_dt_that_stays_zero_is_reported():
    attitude = AttitudeFilter()
    for _ in range(100):
        attitude.update(0.0, (0, 0, 0.5), LEVEL)
    assert [finding.code for finding in attitude.findings] == ["stamps"]


@RATES
@pytest.mark.parametrize("seconds", [0.2, 0.7, 1.5])  # the first 2,200 samples can be retimed
@pytest.mark.parametrize("arrivals", [False, True])
@pytest.mark.parametrize("first_stamp", ["held", "zero"])
def test_stamps_that_start_late_lose_no_angle(rate, seconds, arrivals, first_stamp):
    """As with simulated time, or a driver that waits for its clock to be set."""
    samples, row = turn(6, rate=rate), round(seconds * rate)
    late = put(samples, "stamp_ns", np.s_[:row], samples.stamp_ns[row] if first_stamp == "held" else 0)
    codes, errors = outcome(replace(late, arrival_ns=samples.stamp_ns if arrivals else None))
    assert "stamps" in codes
    assert errors[-1] < 0.2


def test_arrival_times_that_copy_the_stamps_do_not_make_a_jump_a_gap():
    samples = shift(turn(), np.s_[100:], 20)
    assert outcome(replace(samples, arrival_ns=samples.stamp_ns))[0] == "time_jump"


@pytest.mark.parametrize("size", [5, 20])
def test_bursts_that_begin_half_way_lose_little_angle(size):
    samples = swerve(8, rate=400)
    codes, errors = outcome(put(samples, "stamp_ns", np.s_[1200:], in_bursts(samples, size).stamp_ns[1200:]))
    assert codes == "stamps"
    assert errors[-1] < 1.5


@pytest.mark.parametrize("seconds", [0.3, 0.9])
def test_a_rate_that_changes_evenly_is_carried_across_a_gap(seconds):
    speeding_up = moving(lambda t: (0, 0, 0.5 * t**2), 3)
    codes, errors = outcome(without(speeding_up, np.s_[50 : 50 + round(100 * seconds)]))
    assert codes == "gap"
    assert errors[-1] < 0.5
