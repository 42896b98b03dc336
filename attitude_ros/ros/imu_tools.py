"""What users of imu_filter_madgwick and imu_complementary_filter have in their launch files."""

import re
import sys
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from ..errors import InputError
from ..estimation.node_settings import NODE_NAME, Predecessor
from .parameters import given_parameters


def adopt_old_parameters(node: Any, predecessor: Predecessor) -> None:
    """Give a node what the command line and parameter files hold for the one that it replaces.

    A node that a launch file has renamed takes nothing: the old name may then be another node's.
    """
    names = _names_in_arguments(predecessor) if node.get_name() == NODE_NAME else []
    if not names:
        return
    own, for_all = given_parameters(node), _given_to(node.context, f"{NODE_NAME}_anyone")
    for name in names:
        for key, value in _given_to(node.context, name).items():
            # What is given to this node by name wins over the old name, and that over a wildcard.
            if value == for_all.get(key) or own.get(key) != for_all.get(key):
                continue
            # rclpy reads qos_overrides from here too, but has declared use_sim_time already.
            node._parameter_overrides[key] = parameter = Parameter(key, value=value)
            if key == "use_sim_time" and not (result := node.set_parameters([parameter])[0]).successful:
                raise InputError(f"use_sim_time: {result.reason}.")


def _given_to(context: Any, name: str) -> dict[str, Any]:
    """Only a node of that name is shown them. Its own rule for its name comes before a launch file's."""
    rule = ["--ros-args", "-r", f"__node:={name}"]
    namesake = Node(
        name,
        context=context,
        cli_args=rule,
        enable_rosout=False,
        start_parameter_services=False,
        parameter_overrides=[Parameter("use_sim_time", value=False)],  # or it would subscribe to /clock
    )
    try:
        return {key: parameter.value for key, parameter in namesake.handle.get_parameters(Parameter).items()}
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
