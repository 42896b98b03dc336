"""The table of faults, through `estimate` and sample by sample."""

from dataclasses import replace

import numpy as np
import pytest

from attitude_ros import estimate
from attitude_ros.estimation.stream import Stream
from test.rigs.faults import CASES, noisy

CURABLE = [case for case in CASES if case.codes in ("accel_unit", "gyro_unit", "axes")]


def run(samples, **settings):
    arrival = None if samples.arrival_ns is None else samples.arrival_ns * 1e-9
    aids = {"speed": samples.speed, "heading": samples.heading, "arrival": arrival}
    return estimate(samples.t, samples.gyro, samples.accel, samples.mag, **aids, **settings)


def check(case, result):
    case.check(result.wxyz, np.einsum("nii->ni", result.covariance), [each.code for each in result.findings])


@pytest.mark.parametrize("case", CASES, ids=str)
def test_fault_gives_its_right_result_its_finding_and_its_cure(case):
    result = run(case.samples, **case.settings)
    check(case, result)
    assert {name: value for each in result.findings for name, value in each.cure.items()} == case.cure
    for finding in result.findings:
        assert all(f"{name}:={value}" in finding.message for name, value in finding.cure.items())


@pytest.mark.parametrize("case", CURABLE, ids=str)
def test_the_cure_clears_the_finding(case):
    assert run(case.samples, **case.cure).findings == []


@pytest.mark.parametrize(
    "case", [case for case in CASES if case.codes.startswith(("stamps", "time"))], ids=str
)
def test_noise_changes_no_finding_on_stamps(case):
    case = replace(case, build=lambda samples=case.samples: noisy(samples))
    check(case, run(case.samples, **case.settings))


@pytest.mark.parametrize("case", CASES, ids=str)
def test_one_by_one_and_in_chunks_give_exactly_the_same(case):
    samples, single, chunked = case.samples[:1200], Stream(**case.settings), Stream(**case.settings)
    chunks = [chunked.run(samples[start : start + 97]) for start in range(0, len(samples), 97)]
    rows = []
    for row, stamp in enumerate(samples.stamp_ns.tolist()):
        arrival = None if samples.arrival_ns is None else int(samples.arrival_ns[row])
        single.push_imu(stamp, arrival, samples.gyro[row], samples.accel[row])
        if samples.mag is not None and not np.isnan(samples.mag[row]).all():
            single.push_mag(samples.mag[row])
        if samples.speed is not None:
            single.update_speed(samples.speed[row], 0.0)
        if samples.heading is not None:
            single.update_heading(samples.heading[row], 0.0)
        rows.append(single.wxyz)
    np.testing.assert_array_equal(rows, np.concatenate([chunk.wxyz for chunk in chunks]))
    assert single.findings == chunks[-1].findings
