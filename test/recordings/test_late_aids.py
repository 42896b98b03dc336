"""A bag's speeds, yaw rates and headings get their ages from their stamps, and keep them."""

import math

import numpy as np
import pytest

from attitude_ros.recordings import open_recording
from attitude_ros.recordings.base import CHUNK_ROWS, ReadOptions
from attitude_ros.recordings.replay import Job, replay
from test.rigs.recordings import START_NS, STEP_NS, Messages, write_bag

make = Messages()
TOPICS = ReadOptions(speed_topic="/twist", heading_topic="/heading")


def bag_with(folder, count, rows, delay_ns, yaw_rate=lambda row: 0.5):
    """The aids arrive just after these rows, and are stamped `delay_ns` before them."""
    entries = make.turn(count)
    for row in rows:
        stamp, arrival = START_NS + row * STEP_NS - delay_ns, entries[row][1] + 5
        entries.append(("/twist", arrival, make.twist(stamp, 0.0, yaw_rate(row))))
        entries.append(("/heading", arrival, make.heading(stamp, 0.5 * (stamp - START_NS) * 1e-9)))
    return write_bag(folder / "run", entries)


def read(path, options=TOPICS):
    with open_recording(path, options) as recording:
        return recording.read()


@pytest.mark.parametrize(("delay", "age"), [(0.0, 0.0), (0.25, 0.25), (0.8, 0.8), (12.0, 0.0), (-12.0, 0.0)])
def test_an_aid_is_as_old_as_its_stamp_says_unless_that_is_of_another_clock(tmp_path, delay, age):
    samples = read(bag_with(tmp_path, 5, [2], round(delay * 1e9)))
    for column in (samples.speed_age, samples.yaw_rate_age, samples.heading_age):
        np.testing.assert_allclose(column, [math.nan, math.nan, age, math.nan, math.nan])


def test_a_yaw_rate_of_zero_counts_only_once_the_topic_has_shown_a_turn(tmp_path):
    rows = [1, 5, 9, CHUNK_ROWS + 300]
    samples = read(bag_with(tmp_path, CHUNK_ROWS + 400, rows, 0, lambda row: 0.5 * (row == 5)))
    np.testing.assert_array_equal(samples.yaw_rate[rows], [math.nan, 0.5, 0.0, 0.0])
    assert samples.speed[rows].tolist() == [0.0] * 4


def test_late_aids_give_the_same_attitude_through_our_csv_and_a_bag_made_of_it(tmp_path):
    bag = bag_with(tmp_path, 300, range(30, 300, 10), 250_000_000)
    columns = ReadOptions(speed_topic="speed", heading_topic="heading")
    topics = ReadOptions(speed_topic="/imu/twist", heading_topic="/imu/heading")
    first = replay(Job(str(bag), str(tmp_path / "out.csv"), read_options=TOPICS))
    second = replay(Job(str(tmp_path / "out.csv"), str(tmp_path / "out.mcap"), read_options=columns))
    third = replay(Job(str(tmp_path / "out.mcap"), read_options=topics))
    for samples in (read(tmp_path / "out.csv", columns), read(tmp_path / "out.mcap", topics)):
        np.testing.assert_allclose([samples.yaw_rate_age[30::10], samples.heading_age[30::10]], 0.25)
    assert second.last_rpy == first.last_rpy
    assert third.last_rpy == pytest.approx(first.last_rpy, abs=1e-9)
