"""Board time to host time, against a simulated link whose true sample times are known."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from attitude_ros.link.clock import ClockMap

EPOCH = 1_800_000_000 * 10**9
STEP = 5_000_000  # ns
FLOOR = 1e-3  # s: the least delay, which no map can see


class Link:
    """Samples whose delay is FLOOR and an exponential tail. `truth` and `arrival` are in host seconds."""

    def __init__(self, seconds, drift_ppm=0.0):
        self.board_ns = np.arange(seconds * 200) * STEP
        self.truth = self.board_ns * 1e-9 / (1 + drift_ppm * 1e-6)
        delays = FLOOR + np.random.default_rng(0).exponential(3e-3, len(self.truth))
        self.arrival = np.maximum.accumulate(self.truth + delays)
        self.clock = ClockMap()

    def errors(self):
        self.stamps = []
        for arrival, rows in itertools.groupby(range(len(self.truth)), self.arrival.__getitem__):
            board_ns = self.board_ns[list(rows)].tolist()
            self.stamps += self.clock.stamps(1, board_ns, EPOCH + round(arrival * 1e9))
        return (np.array(self.stamps) - EPOCH) * 1e-9 - self.truth - FLOOR


@pytest.mark.parametrize("drift_ppm", [0, 80, -80, 15_000, -15_000])
def test_stamps_follow_a_drifting_clock_to_a_fifth_of_a_millisecond_with_even_steps(drift_ppm):
    link = Link(120, drift_ppm)
    assert np.abs(link.errors()[2000:]).max() < 0.2e-3
    assert np.diff(link.stamps)[2000:] == pytest.approx(STEP / (1 + drift_ppm * 1e-6), rel=0.02)
    assert link.clock.drift_ppm == pytest.approx(drift_ppm, abs=10)


def test_a_board_at_a_third_of_real_time_as_an_emulated_one_is_followed_too():
    assert np.abs(Link(20, drift_ppm=-666_667).errors()[1000:]).max() < 1e-3


def test_samples_that_waited_out_a_stalled_host_get_their_own_times():
    link = Link(30, 80)
    link.arrival[(link.arrival > 20) & (link.arrival < 23)] = 23
    assert np.abs(link.errors()[2000:]).max() < 0.2e-3


@pytest.mark.parametrize("jump", [3600, 0.5, -0.5, -3600])
def test_stamps_are_right_again_within_four_seconds_of_the_hosts_clock_being_set(jump):
    link = Link(30)
    link.truth[3000:] += jump
    link.arrival[3000:] += jump
    assert np.abs(link.errors()[3800:]).max() < 1e-3


def test_a_new_run_of_the_board_starts_at_its_arrival():
    clock = ClockMap()
    clock.stamps(1, [90 * 10**9], EPOCH)
    assert clock.stamps(2, [0, STEP], EPOCH + 10**9) == [EPOCH + 10**9 - STEP, EPOCH + 10**9]


@given(st.lists(st.tuples(st.integers(1, 40), st.integers(10**5, 3 * 10**9)), max_size=60))
@example([(1, 10**5), (1, 10**9), (1, 5_000_001), (1, 5_000_000), (1, 989_999_999)])
def test_stamps_rise_and_never_pass_the_arrival_however_samples_arrive(batches):
    clock, board_ns, arrival_ns, stamps = ClockMap(), 0, EPOCH, []
    for count, wait_ns in batches:
        times = [board_ns + STEP * (index + 1) for index in range(count)]
        board_ns, arrival_ns = times[-1], arrival_ns + wait_ns
        stamps += clock.stamps(1, times, arrival_ns)
        assert stamps[-1] <= arrival_ns
    assert all(earlier < later for earlier, later in itertools.pairwise(stamps))
