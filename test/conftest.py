import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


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


# A shell's background jobs ignore Ctrl-C, and the programs that the tests interrupt inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
