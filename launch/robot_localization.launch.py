"""Runs attitude_node into robot_localization's EKF, with wheel odometry. See docs/robot_localization.md."""

from launch_ros.actions import Node

from attitude_ros.ros.launching import (
    NAMESPACE,
    SIM_TIME,
    TOPICS,
    WIRING,
    Argument,
    Values,
    config,
    describe,
    filter_node,
    is_installed,
    params_file,
)

WHEELS = Argument("odom_topic", "odom", "The wheels' nav_msgs/Odometry, for both nodes")


def _nodes(values: Values) -> list[Node]:
    if not is_installed("robot_localization"):
        raise RuntimeError(
            "robot_localization is not installed. Run: sudo apt install ros-$ROS_DISTRO-robot-localization"
        )
    ekf = Node(
        package="robot_localization",
        executable="ekf_node",
        name="ekf_filter_node",
        namespace=values["namespace"],
        parameters=values.parameters("ekf_params_file"),
        remappings=[("odom", values["odom_topic"]), ("imu/data", values["output_topic"])],
        output="screen",
    )
    return [filter_node(values), ekf]


def generate_launch_description() -> object:
    arguments = (
        NAMESPACE,
        params_file("attitude_for_ekf.yaml"),
        Argument("ekf_params_file", config("ekf.yaml"), "The EKF's parameters"),
        SIM_TIME,
        *(WHEELS if topic.name == WHEELS.name else topic for topic in TOPICS),
        *WIRING,
    )
    return describe(arguments, _nodes)
