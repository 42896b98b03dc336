"""A seeded few of each family of missions. `python -m bench.missions` tries a hundred."""

from functools import cache

import numpy as np
import pytest

from test.rigs.missions import FAMILIES
from test.rigs.missions.judging import judge

SEEDS = {"sea": 1, "long_drive": 2}  # the others have five


@cache
def verdicts(family):
    return [judge(FAMILIES[family](np.random.default_rng(seed))) for seed in range(SEEDS.get(family, 5))]


def fails(verdict):
    return verdict.harmed or verdict.blind or verdict.misjudged


@pytest.mark.parametrize("family", FAMILIES)
def test_at_most_one_mission_in_five_of_a_family_fails(family):
    assert np.mean([fails(each) for each in verdicts(family)]) <= 0.2


def test_at_most_three_in_a_hundred_fail_over_all_families():
    assert np.mean([fails(each) for family in FAMILIES for each in verdicts(family)]) <= 0.03


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        pytest.param("pan_head", 36, id="a crawl comes again after a short slew"),
        pytest.param("pan_head", 50, id="a crawl comes again at a slightly different rate"),
        pytest.param("pan_head", 99, id="a crawl wanders"),
        pytest.param("tractor", 16, id="a tractor with a large offset backs up"),
        pytest.param("tractor", 66, id="another does"),
        pytest.param("gnss_drone", 19, id="a drone yaws as it flies east"),
        pytest.param("gnss_drone", 65, id="a drone's course turns against its yaw"),
    ],
)
def test_a_hard_mission_does_not_fail(family, seed):
    assert not fails(judge(FAMILIES[family](np.random.default_rng(seed))))


def test_odometry_halves_the_drift_of_a_long_drive_with_a_warming_gyro():
    for verdict in verdicts("long_drive"):
        assert verdict.peaks[1] < 0.5 * verdict.other_peaks[1]


def test_the_smoother_loses_no_more_yaw_than_the_filter():
    for family in ("ground", "moving_start"):
        smoothed = [judge(FAMILIES[family](np.random.default_rng(seed)), smooth=True) for seed in range(3)]
        for ours, online in zip(smoothed, verdicts(family), strict=False):
            assert ours.peaks[1] < online.peaks[1] + 0.5
