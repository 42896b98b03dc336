"""A checkout keeps its own extension current, and runs without one."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import attitude_ros
from attitude_ros.native import build

PROBE = """
from attitude_ros import AttitudeFilter
filters = [AttitudeFilter(), AttitudeFilter()]
filters[0].update(0.01, (0, 0, 0), (0, 9.8, 0))
engine = next(cls.__name__ for cls in AttitudeFilter.__mro__ if cls.__name__.endswith("edEngine"))
print(engine, round(filters[0].dcm[2, 1], 6), "edited" in filters[0]._paths())
"""


@pytest.fixture
def package(tmp_path):
    """A copy of the package, with a current extension."""
    build.ensure_current()
    ignored = shutil.ignore_patterns("__pycache__", ".build-*")
    return shutil.copytree(Path(attitude_ros.__file__).parent, tmp_path / "attitude_ros", ignore=ignored)


def start(package, probe=PROBE, **environment):
    environment = os.environ | {"CFLAGS": "-O0", "PYTHONPATH": str(package.parent)} | environment
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", probe], cwd=package.parent, env=environment, **pipes)


def edit_core(package, value="0.0"):
    """Gives the tracker one more field, and returns the number of its line."""
    tracker = package / "core" / "tracker.py"
    before, constructor, after = tracker.read_text().partition("    def __init__(self) -> None:\n")
    tracker.write_text(f"{before}{constructor}        self.edited: float = {value}\n{after}")
    return before.count("\n") + 2


def test_a_current_build_is_used_in_silence_with_no_compiler(package):
    assert start(package, CC="no-such-compiler").communicate() == ("CompiledEngine 1.0 False\n", "")


def test_an_edit_is_compiled_once_however_many_processes_start_together(package):
    edit_core(package)
    outputs, notices = zip(*[run.communicate() for run in [start(package) for _ in range(3)]], strict=True)
    assert set(outputs) == {"CompiledEngine 1.0 True\n"}
    assert "".join(notices).count("\n") == "".join(notices).count("compiling the filter") == 1
    assert not list(package.glob("native/.build-*"))


def test_a_changed_weight_in_a_folder_is_compiled(package):
    folder = package / "core" / "fitted"
    folder.mkdir()
    (folder / "__init__.py").touch()
    edit_core(package, "EDITED[1]")
    tracker = package / "core" / "tracker.py"
    tracker.write_text(
        tracker.read_text().replace("\nfrom ", "\nfrom .fitted.edited import EDITED\nfrom ", 1)
    )
    probe = f"{PROBE}print(filters[0]._get('edited'))"
    for weight in (0.25, -12.5):
        (folder / "edited.py").write_text(
            f"from ..maths.floats import table\nEDITED = table((1.0, {weight}))\n"
        )
        assert start(package, probe).communicate()[0] == f"CompiledEngine 1.0 True\n{weight}\n"


def test_make_sets_up_again_after_a_change_in_a_folder_of_the_core(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "Makefile", tmp_path)
    weights = "attitude_ros/core/tilt/weights.py"
    inputs = ["tools/setup", "setup.py", "setup.cfg", "attitude_ros/native/build.py", weights]

    def write(name, time):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time, time))

    def is_ready():
        command = ["make", "--question", "ROS=none", "VENV=.venv", ".venv/ready-none"]
        return {0: True, 1: False}[subprocess.run(command, cwd=tmp_path).returncode]

    for name in inputs:
        write(name, 1000)
    write(".venv/ready-none", 2000)
    assert is_ready()
    write(weights, 3000)
    assert not is_ready()


@pytest.mark.parametrize(
    ("compiler", "cause"), [("no-such-compiler", "no C compiler"), ("false", "false failed")]
)
def test_a_stale_build_that_cannot_be_replaced_gives_way_to_the_interpreter(package, compiler, cause):
    edit_core(package)
    output, notice = start(package, CC=compiler).communicate()
    assert output == "InterpretedEngine 1.0 True\n"
    assert notice.count("runs interpreted") == notice.count(cause) == 1


def test_a_core_outside_the_subset_runs_interpreted_and_is_named_by_file_and_line(package):
    line = edit_core(package, "2.0**0.5")
    output, notice = start(package).communicate()
    assert output == "InterpretedEngine 1.0 True\n"
    assert f"tracker.py:{line}: `2.0 ** 0.5` is outside the core's subset" in notice
