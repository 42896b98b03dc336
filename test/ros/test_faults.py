"""The table of faults, over DDS. Cases with the default settings share a node, which is reset in between."""

import re

import numpy as np
import pytest

from attitude_ros.ros.loopback import loopback_only
from test.rigs.faults import CASES
from test.rigs.ros.filter_node import FilterNode, attitudes
from test.rigs.ros.rig import Rig

pytestmark = pytest.mark.dds


@pytest.fixture(scope="module")
def shared_node(tmp_path_factory):
    with loopback_only():
        rig = Rig(tmp_path_factory.mktemp("faults"))
        yield FilterNode(rig)
        rig.close()


@pytest.mark.parametrize("case", CASES, ids=str)
def test_fault_gives_its_right_result_and_is_logged_once(case, shared_node, tmp_path):
    settings = dict(case.settings)
    if "calibration" in settings:
        settings["calibration"].save(tmp_path / "imu.yaml")
        settings["calibration"] = str(tmp_path / "imu.yaml")
    node = FilterNode(shared_node.rig, namespace=f"/{case}", **settings) if settings else shared_node
    node.trigger("reset")
    logged_before = len(node.process.log)

    outputs = node.send(case.samples, paced=case.samples.arrival_ns is not None)
    node.trigger("reset")
    codes = re.findall(r"\[WARN\].*?\]: (\w+): ", node.process.log[logged_before:])
    if settings:
        node.process.stop()

    variances = np.array([message.orientation_covariance[::4] for message in outputs])
    assert (variances > 0).all()
    # The node may be kept waiting while a busy machine builds the case.
    case.check(attitudes(outputs), variances, [code for code in codes if code != "no_data"])
