import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from test.known_misses import KNOWN_MISSES

with suppress(ImportError):  # rosdep does not bring it, and the tests that colcon runs do without
    from hypothesis import HealthCheck, settings

    settings.register_profile(
        "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
    )
    settings.load_profile("seeded")

TESTS = Path(__file__).parent
# The tests that need only what package.xml lists. `colcon test` runs these.
ROSDEP_TESTS = [
    TESTS / "ros" / f"test_{name}.py"
    for name in ("drop_in", "faults", "inputs", "operation", "outputs", "transforms")
] + [TESTS / "ros" / "ros2_launch.py"] * bool(shutil.which("ros2"))


def pytest_configure(config):
    under_colcon = config.getoption("junitprefix", None) == "attitude_ros"
    if under_colcon and not config.option.file_or_dir:
        config.args[:] = map(str, ROSDEP_TESTS)


@pytest.fixture
def dds(tmp_path_factory):
    """Keeps this test's DDS, and its child processes', on loopback. True inside a network namespace."""
    from attitude_ros.ros.loopback import loopback_only

    with loopback_only() as in_namespace:
        os.environ["ROS_LOG_DIR"] = str(tmp_path_factory.getbasetemp() / "ros")
        yield in_namespace


@pytest.fixture
def rig(dds, tmp_path):
    from test.rigs.ros.rig import Rig

    rig = Rig(tmp_path)
    yield rig
    rig.close()
    print(*(process.log for process in rig.processes))  # pytest shows it when the test has failed


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "dds" in getattr(item, "fixturenames", ()):
            item.add_marker("dds")
        if item.name in KNOWN_MISSES:
            reason = KNOWN_MISSES[item.name]
            item.add_marker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))


# A shell's background jobs ignore Ctrl-C, and the programs that the tests interrupt inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # and under nohup, a hangup
