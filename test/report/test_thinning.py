import base64
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from attitude_ros.estimation.settings import Settings
from attitude_ros.estimation.stream import Estimate
from attitude_ros.estimation.timeline import Timeline
from attitude_ros.recordings.differences import Difference
from attitude_ros.report.panels import plot_data
from attitude_ros.report.signals import Signals
from attitude_ros.report.summary import Frame
from attitude_ros.report.thinning import MAX_POINTS, Thinner, ends, extremes, flags
from attitude_ros.samples import Samples


def decode(text, dtype="<f4"):
    return np.frombuffer(base64.b64decode(text), dtype)


def wxyz(rotation):
    return np.roll(rotation.as_quat(), 1)[None]


def panels_of(attitude, covariance, reference=None):
    zero = np.zeros((1, 3))
    samples = Samples(np.zeros(1, np.int64), zero, zero, reference=reference and wxyz(reference))
    estimate = Estimate(np.zeros(1), wxyz(attitude), covariance[None], zero, np.zeros(1, int), [])
    signals = Signals(Timeline(samples), Frame().world)
    signals.add(samples, estimate)
    data = json.loads(json.dumps(plot_data(signals, Settings(), Frame(), 0.0)))
    return {panel["title"].split()[0]: panel for panel in data["panels"]}


def thin(reduce, values, chunk):
    thinner = Thinner(reduce)
    for start in range(0, len(values), chunk):
        thinner.add(values[start : start + chunk, None])
    return thinner.points()[:, 0], thinner.bucket


@settings(max_examples=20)
@given(st.integers(1, 9 * MAX_POINTS), st.floats(0, 1), st.sampled_from([-7.0, 7.0]), st.integers(999, 10**6))
def test_one_spike_anywhere_survives_thinning_in_its_own_bucket(count, where, spike, chunk):
    row = round(where * (count - 1))
    values = np.where(np.arange(count) % 2, np.nan, 0.0)
    values[row] = spike
    rows, bucket = thin(ends, np.arange(count), chunk)
    thinned, _ = thin(extremes, values, 4096)
    assert min(count, MAX_POINTS // 2) <= len(thinned) == len(rows) <= MAX_POINTS
    assert (rows[0], rows[-1]) == (0, count - 1)
    assert abs(rows[thinned == spike][0] - row) < bucket
    flagged = thin(flags, np.where(values == spike, 4, 1), chunk)[0] & 4
    assert abs(rows[flagged > 0][0] - row) < bucket


def test_a_heading_that_drifts_across_half_a_turn_counts_from_its_first_difference():
    ours = np.roll(
        Rotation.from_euler("z", np.linspace(30, 270, 9001)[:, None], degrees=True).as_quat(), 1, 1
    )
    difference, still = Difference(), np.tile([1.0, 0, 0, 0], (len(ours), 1))
    for rows in np.array_split(np.arange(len(ours)), 7):
        estimate = Estimate(rows, ours[rows], None, None, np.zeros(len(rows), int), [])
        difference.add(rows / 100, estimate, still[rows])
    figures = map(float, re.findall(r"([\d.]+)°", difference.describe()["heading"]))
    wrapped = (np.linspace(0, 240, 9001) + 180) % 360 - 180
    assert list(figures) == pytest.approx([np.sqrt(np.mean(wrapped**2)), 180, 30], abs=0.02)


def test_the_sigma_of_each_angle_is_the_spread_of_sampled_attitudes():
    attitude = Rotation.from_euler("xyz", (0.5, 1.0, 2.0))
    covariance = np.array([[4, 1, 0], [1, 1, 0.5], [0, 0.5, 9]]) * 1e-6
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 20_000)
    spread = (Rotation.from_rotvec(errors) * attitude).as_euler("xyz", degrees=True).std(axis=0)
    lines = panels_of(attitude, covariance)["Sigma"]["lines"]
    assert [decode(line["values"])[0] for line in lines] == pytest.approx(spread, rel=0.02)


def test_the_difference_parts_tilt_from_heading_even_at_gimbal_lock():
    theirs = Rotation.from_euler("xyz", (0, 90, 0), degrees=True)
    ours = Rotation.from_euler("xz", (3, 40), degrees=True) * theirs
    panels = panels_of(ours, np.eye(3), theirs)
    assert panels["Tilt"]["note"].startswith("3.00° RMS")
    assert panels["Heading"]["note"].endswith("an offset of +40.00° at the start")
    assert decode(panels_of(theirs, np.eye(3))["Sigma"]["lines"][0]["values"]) == 180
