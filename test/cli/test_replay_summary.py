import re
from dataclasses import replace

import numpy as np
import pytest

from attitude_ros.cli.main import main
from test.rigs import tracked


def test_the_summary_shows_a_heading_that_moved_95_degrees_with_no_tilt(tmp_path, capsys):
    still = tracked.sim.simulate(tracked.sim.rest(), 10.0, rate=500.0)  # in more than one chunk
    own = tracked.wxyz(tracked.degrees(np.outer(np.linspace(150, 245, len(still)), (0, 0, 1))))
    path = tracked.bag(tmp_path / "run", tracked.imu_entries(replace(still, reference=own), own=True))
    assert main(["replay", path]) == 0
    tilt, heading = re.search(r"\n  tilt (.*)\n  heading (.*)", capsys.readouterr().out).groups()
    angles = [float(angle) for angle in re.findall(r"(\S+)°", tilt + heading)]
    assert angles == pytest.approx([0, 95 / 3**0.5, 95, -150], abs=0.02)
