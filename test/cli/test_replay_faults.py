"""Every fault that users meet gives its right result and its finding through a bag, too."""

import numpy as np
import pytest

from attitude_ros.recordings.base import ReadOptions
from attitude_ros.recordings.replay import Job, replay
from test.rigs.faults import CASES
from test.rigs.recordings import START_NS, STEP_NS, Messages, write_bag


def has(column, row):
    return column is not None and not np.isnan(column[row]).all()


def entries(samples):
    make = Messages()
    evenly = START_NS + STEP_NS * np.arange(len(samples))
    arrivals = evenly if samples.arrival_ns is None else samples.arrival_ns
    for row, (stamp, arrival) in enumerate(zip(samples.stamp_ns.tolist(), arrivals.tolist(), strict=True)):
        yield "/imu/data_raw", arrival, make.imu(stamp, samples.gyro[row], samples.accel[row])
        if has(samples.mag, row):
            yield "/imu/mag", arrival, make.mag(stamp, samples.mag[row])
        if has(samples.speed, row):
            yaw_rate = np.nan if samples.yaw_rate is None else samples.yaw_rate[row]
            yield "/speed", arrival, make.twist(stamp, samples.speed[row], yaw_rate)
        if has(samples.heading, row):
            yield "/heading", arrival, make.heading(stamp, samples.heading[row])


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_fault_in_a_bag_gives_its_right_result_and_finding(tmp_path, case):
    samples = case.samples
    options = ReadOptions(
        speed_topic=None if samples.speed is None else "/speed",
        heading_topic=None if samples.heading is None else "/heading",
    )
    bag = write_bag(tmp_path / "run", entries(samples))
    summary = replay(Job(str(bag), str(tmp_path / "out.csv"), read_options=options, settings=case.settings))
    table = np.loadtxt(
        tmp_path / "out.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4, 8, 9, 10), ndmin=2
    )
    case.check(table[:, :4], table[:, 4:] ** 2, [finding.code for finding in summary.diagnosis.findings])
