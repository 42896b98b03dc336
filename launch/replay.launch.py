"""Plays a recording into attitude_node, and shows it: ros2 launch attitude_ros replay.launch.py bag:=FILE"""

from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

# The world hangs from the IMU, so that one RViz view fits whatever frames the recording has.
VIEW = {"publish_tf": True, "tf_mode": "sensor", "reverse_tf": True, "fixed_frame": "attitude_world"}


def generate_launch_description() -> LaunchDescription:
    def config(name: str) -> PathJoinSubstitution:
        return PathJoinSubstitution([FindPackageShare("attitude_ros"), "config", name])

    sim_time = {"use_sim_time": True}
    play = ["play", LaunchConfiguration("bag"), "--clock", "--loop"]
    play += ["--speed", LaunchConfiguration("speed"), "--imu-topic", LaunchConfiguration("imu_topic")]
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A bag, or anything else that `attitude replay` reads"),
            DeclareLaunchArgument("imu_topic", default_value="", description="If the bag has several"),
            DeclareLaunchArgument("speed", default_value="1", description="Times real time"),
            DeclareLaunchArgument(
                "params_file", default_value=config("attitude.yaml"), description="The node's parameters"
            ),
            DeclareLaunchArgument("rviz", default_value="true", description="Open RViz"),
            Node(
                package="attitude_ros",
                executable="attitude_node",
                name="attitude",
                parameters=[LaunchConfiguration("params_file"), VIEW | sim_time],
                output="screen",
            ),
            Node(package="attitude_ros", executable="attitude", arguments=play, output="screen"),
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", config("attitude.rviz")],
                parameters=[sim_time],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
