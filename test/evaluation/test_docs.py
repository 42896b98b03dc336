"""The examples of docs/testing.md, as they stand there."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from attitude_ros.cli.main import main
from test.rigs import tracked

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "testing.md").read_text(encoding="utf-8")
SAVE, CHECK, COLCON = re.findall(r"```sh\n(.*?)```", PAGE, re.S)
MANIFEST = """<package format="3"><name>robot</name><version>0.0.0</version><description>A robot</description>
<maintainer email="me@example.com">Me</maintainer><license>MIT</license>%s
<export><build_type>ament_python</build_type></export></package>"""
SETUP = """from setuptools import setup
setup(name="robot", packages=[], %s, data_files=[
    ("share/robot", ["package.xml"]), ("share/ament_index/resource_index/packages", ["robot"])])"""


@pytest.fixture
def folder(tmp_path):
    """A package's tests: a sound bag and the parameters, and beside them a bag whose gyro glitches."""
    folder, data, poses = tmp_path / "src" / "robot" / "test", tracked.samples(), tracked.pose_entries()
    tracked.bag(folder / "bags" / "lab", tracked.imu_entries(data), poses)
    tracked.bag(folder / "glitch", tracked.imu_entries(tracked.with_gyro_glitch(data)), poses)
    (folder / "robot.yaml").write_text("imu_filter:\n  ros__parameters: {use_mag: false, gain: 0.1}\n")
    return folder


def attitude(command):
    return main(shlex.split(command.replace("\\\n", ""))[1:])


def test_the_commands_lead_from_a_folder_of_bags_to_a_failing_job(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    shutil.copytree("bags/lab", "bags/yard")
    assert (attitude(SAVE), attitude(CHECK)) == (0, 0)
    shutil.rmtree("bags/yard")
    shutil.move("glitch", "bags/yard")
    assert attitude(CHECK) == 1
    shown = re.search(r"```text\n(.*)\n```", PAGE)[1]
    assert re.search(".*".join(map(re.escape, shown.split("…"))), capsys.readouterr().out)
    assert all(Path(f"attitude.{kind}").stat().st_size for kind in ("xml", "json", "html"))


def test_the_python_example_fails_colcon_test_for_the_bad_bag_alone(folder, tmp_path):
    shutil.move(folder / "glitch", folder / "bags" / "yard")
    (folder / "test_attitude.py").write_text(re.search(r"```python\n(.*?)```", PAGE, re.S)[1])
    (folder.parent / "package.xml").write_text(MANIFEST % re.search("`(<test_depend>.*?)`", PAGE)[1])
    (folder.parent / "setup.py").write_text(SETUP % re.search("`(extras_require.*?)`", PAGE)[1])
    (folder.parent / "robot").touch()
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")]),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    *steps, verdict = (
        subprocess.run(
            [sys.executable, "-m", *line.split()],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        for line in COLCON.splitlines()
    )
    assert [step.returncode for step in (*steps, verdict)] == [0, 0, 1], [step.stderr for step in steps]
    assert "2 tests, 0 errors, 1 failure" in verdict.stdout
    assert "test_attitude[yard]" in verdict.stdout
