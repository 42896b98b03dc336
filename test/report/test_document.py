"""What all our pages share."""

import shutil
from pathlib import Path

import pytest

from attitude_ros.cli.main import main
from attitude_ros.simulation import simulator as sim
from test.rigs.scenes import write_table


@pytest.mark.parametrize(
    ("command", "head"), [("check", "head_v1"), ("replay", "head_v1"), ("test", "ranking_head_v1")]
)
def test_a_page_of_an_earlier_release_is_known_for_ours_and_written_over(tmp_path, command, head):
    table = write_table(tmp_path / "rest.csv", sim.simulate(sim.rest(), 1.0, sensor=sim.CONSUMER))
    page = shutil.copy(Path(__file__).with_name(f"{head}.html"), tmp_path / "page")
    for _ in range(2):
        assert main([command, table, "--report", str(page)]) == 0
        assert sorted(path.name for path in tmp_path.iterdir()) == ["page", "rest.csv"]
        assert "</html>" in page.read_text()
