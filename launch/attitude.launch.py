"""Runs attitude_node: ros2 launch attitude_ros attitude.launch.py imu_topic:=/camera/imu"""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

# Each argument, the topic that it remaps, and what that carries.
TOPICS = (
    ("imu_topic", "imu/data_raw", "The IMU's sensor_msgs/Imu"),
    ("mag_topic", "imu/mag", "Optional sensor_msgs/MagneticField"),
    ("odom_topic", "imu/odom", "Optional nav_msgs/Odometry with the wheels' forward speed"),
    ("twist_topic", "imu/twist", "Optional geometry_msgs/TwistStamped with the forward speed"),
    ("heading_topic", "imu/heading", "Optional geometry_msgs/QuaternionStamped with a true ENU heading"),
    ("fix_topic", "imu/fix", "Optional sensor_msgs/NavSatFix, for the declination"),
    ("output_topic", "imu/data", "The sensor_msgs/Imu with the orientation"),
)


def generate_launch_description() -> LaunchDescription:
    defaults = PathJoinSubstitution([FindPackageShare("attitude_ros"), "config", "attitude.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="", description="Of the node and its topics"),
            DeclareLaunchArgument("params_file", default_value=defaults, description="The node's parameters"),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock"),
            *(
                DeclareLaunchArgument(name, default_value=topic, description=text)
                for name, topic, text in TOPICS
            ),
            Node(
                package="attitude_ros",
                executable="attitude_node",
                name="attitude",
                namespace=LaunchConfiguration("namespace"),
                parameters=[
                    LaunchConfiguration("params_file"),
                    {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)},
                ],
                remappings=[(topic, LaunchConfiguration(name)) for name, topic, _ in TOPICS],
                output="screen",
            ),
        ]
    )
