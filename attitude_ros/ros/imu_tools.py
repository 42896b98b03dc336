"""What users of imu_filter_madgwick and imu_complementary_filter have in their launch files."""

import re
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..interface.node_settings import NODE_NAME, Predecessor
from .parameters import given_parameters


def with_old_parameters(node: Any, predecessor: Predecessor, names: Collection[str]) -> dict[str, Any]:
    """`given_parameters`, with those that are given to the node that this one replaces.

    A node that a launch file has renamed takes nothing: the old name may then be another node's.
    """
    given = given_parameters(node, names)
    old_names = _names_in_arguments(predecessor) if node.get_name() == NODE_NAME else []
    if not old_names:
        return given
    for_all = _given_to(node.context, f"{NODE_NAME}_anyone", names)
    # What is given to this node by name wins over the old name, and that over a wildcard.
    adopted = {
        key: value
        for old_name in old_names
        for key, value in _given_to(node.context, old_name, names).items()
        if value != for_all.get(key) == given.get(key)
    }
    for key, value in adopted.items():
        if key == "use_sim_time":
            node.set_parameters([Parameter(key, value=value)])
        elif key.startswith("qos_overrides."):  # rclpy takes one that is declared already
            descriptor = ParameterDescriptor(description="Given under an old name.", read_only=True)
            node.declare_parameter(key, value, descriptor, ignore_override=True)
    return given | adopted


def _given_to(context: Any, name: str, names: Collection[str]) -> dict[str, Any]:
    """Only a node of that name is shown them. Its own rule for its name comes before a launch file's."""
    rule = ["--ros-args", "-r", f"__node:={name}"]
    namesake = Node(name, context=context, cli_args=rule, enable_rosout=False, start_parameter_services=False)
    try:
        return given_parameters(namesake, names)
    finally:
        namesake.destroy_node()


def _names_in_arguments(predecessor: Predecessor) -> list[str]:
    texts = []
    for flag, word in zip(sys.argv, sys.argv[1:], strict=False):
        if flag == "--params-file" and Path(word).is_file():
            texts.append(Path(word).read_text(errors="replace"))
        elif flag in ("-p", "--param"):
            texts.append(word)
    text = "\n".join(texts)
    return [name for name in predecessor.node_names if re.search(rf"\b{name}\b", text)]


def input_topic(node: Any, predecessor: Predecessor, name: str) -> str:
    """`name`; or its absolute form, if that is the one that the launch file remaps."""
    absolute = f"/{name}"
    if predecessor.absolute_topics and node.resolve_topic_name(absolute) != absolute:
        return absolute
    return name
