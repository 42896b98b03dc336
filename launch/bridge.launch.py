"""Runs bridge_node: ros2 launch attitude_ros bridge.launch.py port:=/dev/ttyACM0"""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def _bridge(context: object) -> list[Node]:
    """A port that is given as an argument wins over the file's, and one that is not leaves it alone."""
    port = LaunchConfiguration("port").perform(context)
    return [
        Node(
            package="attitude_ros",
            executable="bridge_node",
            name="attitude_bridge",
            namespace=LaunchConfiguration("namespace"),
            parameters=[LaunchConfiguration("params_file"), *([{"port": port}] if port else [])],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    defaults = PathJoinSubstitution([FindPackageShare("attitude_ros"), "config", "bridge.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("port", default_value="", description="Empty finds a board on USB"),
            DeclareLaunchArgument("namespace", default_value="", description="Of the node and its topics"),
            DeclareLaunchArgument("params_file", default_value=defaults, description="The node's parameters"),
            OpaqueFunction(function=_bridge),
        ]
    )
