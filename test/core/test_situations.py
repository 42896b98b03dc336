"""The limits of the situations from public bug reports. `python -m bench.situations` tries more seeds."""

import pytest

from test.rigs.situations import SITUATIONS
from test.rigs.situations.scoring import score

COVERED = 0.85  # the share of errors that must be inside the stated 95 % bound
SEEDS = pytest.mark.parametrize("seed", range(3))


@SEEDS
@pytest.mark.parametrize("name", SITUATIONS)
def test_a_situation_is_within_its_limits(name, seed):
    """With the default settings, unless only a speed can show the truth."""
    situation = SITUATIONS[name]
    result = score(situation, situation.inputs(seed), with_profile=situation.needs_speed)
    assert result.tilt <= situation.tilt
    assert situation.yaw is None or result.yaw <= situation.yaw


@SEEDS
@pytest.mark.parametrize("name", [name for name, each in SITUATIONS.items() if each.needs_speed])
def test_the_default_tilt_sigma_covers_what_only_a_speed_can_show(name, seed):
    situation = SITUATIONS[name]
    assert score(situation, situation.inputs(seed)).tilt_inside >= COVERED


@SEEDS
@pytest.mark.parametrize("name", [name for name, each in SITUATIONS.items() if each.yaw is None])
def test_the_yaw_sigma_covers_a_yaw_that_cannot_be_observed(name, seed):
    situation = SITUATIONS[name]
    assert score(situation, situation.inputs(seed)).yaw_inside >= COVERED


@pytest.mark.parametrize("seed", [4, 8, 9])
def test_a_mower_whose_warming_shows_only_as_it_parks_has_its_yaw_back_within_five_seconds(seed):
    situation = SITUATIONS["warm_mower_parked"]
    assert score(situation, situation.inputs(seed)).yaw <= situation.yaw
