"""The situations' inputs agree with their own truth, and the command reports on them."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import situations
from test.rigs.situations import SITUATIONS


def test_a_seed_gives_the_same_inputs_again_and_another_seed_does_not():
    first, again, other = (SITUATIONS["rooms"].inputs(seed).gyro for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("name", SITUATIONS)
def test_the_gyro_reads_the_truths_rate_but_for_an_offset(name):
    inputs = SITUATIONS[name].inputs(0)
    truth = Rotation.from_quat(inputs.wxyz[:, [1, 2, 3, 0]])
    rate = (truth[:-1].inv() * truth[1:]).as_rotvec() / np.diff(inputs.t)[:, None]
    assert np.std(inputs.gyro[1:] - rate, axis=0).max() < 0.025


def test_the_off_centre_spin_reads_its_centripetal_force():
    inputs = SITUATIONS["spin_off_centre"].inputs(0)
    spinning = (inputs.t > 20) & (inputs.t < 180)
    assert inputs.accel[spinning].mean(axis=0) == pytest.approx([-(2.0**2) * 0.2, 0, 9.81], abs=0.08)


def test_the_command_has_a_line_for_the_default_and_one_for_the_profile(capsys):
    situations.main(["--seeds", "2", "motorbike", "rooms"])
    rows = [line.split("|")[1:-1] for line in capsys.readouterr().out.splitlines() if "/2 " in line]
    assert [(row[0].strip(), row[1].strip()) for row in rows] == [
        ("motorbike*", "default"),
        ("motorbike*", "profile"),
        ("rooms", "default"),
    ]


def test_the_command_names_the_situations_when_given_an_unknown_one(capsys):
    with pytest.raises(SystemExit):
        situations.main(["motorbyke"])
    assert "motorbike" in capsys.readouterr().err
