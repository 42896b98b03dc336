"""Runs bridge_node: ros2 launch attitude_ros bridge.launch.py port:=/dev/ttyACM0"""

from launch_ros.actions import Node

from attitude_ros.ros.launching import NAMESPACE, PACKAGE, Argument, Values, describe, params_file


def _bridge(values: Values) -> list[Node]:
    """A port that is given as an argument wins over the file's, and one that is not leaves it alone."""
    port = [{"port": values["port"]}] if values["port"] else []
    return [
        Node(
            package=PACKAGE,
            executable="bridge_node",
            name="attitude_bridge",
            namespace=values["namespace"],
            parameters=[values["params_file"], *port],
            output="screen",
        )
    ]


def generate_launch_description() -> object:
    port = Argument("port", "", "Empty finds a board on USB")
    return describe([port, NAMESPACE, params_file("bridge.yaml")], _bridge)
