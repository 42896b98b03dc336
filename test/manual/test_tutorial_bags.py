"""docs/tutorial-bags.md. The other two tutorials need the rigs of test/ros/test_colcon.py and test/pico."""

import subprocess
import sys

import pytest

from test.rigs import tutorial


def test_the_tutorial_leads_from_no_bags_to_a_failing_test(tmp_path):
    statuses = []
    for step in tutorial.steps("tutorial-bags.md"):
        command = f'attitude() {{ "$0" -u -m attitude_ros.cli "$@"; }}; {step.command} 2>&1'
        result = subprocess.run(["sh", "-c", command, sys.executable], cwd=tmp_path, capture_output=True)
        step.check(result.stdout.decode())
        statuses.append(result.returncode)
    assert statuses == [0, 0, 0, 1]
    assert all((tmp_path / name).stat().st_size for name in ("car.csv", "car.html", "ranking.html"))
    assert sorted(path.name for path in tmp_path.glob("results/*")) == ["car.csv", "degrees.csv", "hand.csv"]


@pytest.mark.parametrize("printed", ["tilt 4.0° RMS ok", "yaw 0.2° RMS ok", "tilt 0.2° RMS ok, or not"])
def test_output_in_other_words_or_with_far_other_numbers_is_not_the_pages(printed):
    step = tutorial.Step("attitude", "tilt 0.2°\n…\nok")
    step.check("tilt  0.3° RMS ok")
    with pytest.raises(AssertionError):
        step.check(printed)
