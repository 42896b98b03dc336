"""What users of imu_filter_madgwick and imu_complementary_filter have in their launch files."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rclpy.node import Node

from ..estimation.settings import Setting
from .parameters import given_parameters


@dataclass(frozen=True)
class Predecessor:
    node_name: str  # which parameter files name, unless a launch file renames the node
    defaults: dict[str, Any]  # where they differ from ours
    absolute_topics: bool = False  # its inputs are /imu/..., whatever its namespace


PREDECESSORS = {
    "imu_filter_madgwick": Predecessor("imu_filter_madgwick", {}),
    "imu_complementary_filter": Predecessor(
        "ComplementaryFilterROS",
        {"use_mag": False, "publish_tf": False, "world_frame": "nwu", "remove_gyro_bias": True},
        absolute_topics=True,
    ),
}

_THEIR_TUNING = {
    "gain": 0.1,
    "zeta": 0.0,
    "gain_acc": 0.01,
    "gain_mag": 0.01,
    "bias_alpha": 0.01,
    "do_bias_estimation": True,
    "do_adaptive_gain": True,
    "time_jump_threshold": 0.0,
}
IDLE_SETTINGS = tuple(
    Setting(name, "flag" if isinstance(default, bool) else "float", default, "From imu_tools; has no effect.")
    for name, default in _THEIR_TUNING.items()
)


def parameters_under_old_name(node: Any, predecessor: Predecessor) -> dict[str, Any]:
    """What parameter files hold for the node that we replace. Only a node of that name is shown them."""
    files = (
        Path(word) for flag, word in zip(sys.argv, sys.argv[1:], strict=False) if flag == "--params-file"
    )
    if not any(path.is_file() and predecessor.node_name.encode() in path.read_bytes() for path in files):
        return {}
    namesake = Node(
        predecessor.node_name, context=node.context, enable_rosout=False, start_parameter_services=False
    )
    try:
        return given_parameters(namesake)
    finally:
        namesake.destroy_node()


def input_topic(node: Any, predecessor: Predecessor, name: str) -> str:
    """`name`; or its absolute form, if that is the one that the launch file remaps."""
    absolute = f"/{name}"
    if predecessor.absolute_topics and node.resolve_topic_name(absolute) != absolute:
        return absolute
    return name
