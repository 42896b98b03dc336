"""Runs attitude_node: ros2 launch attitude_ros attitude.launch.py imu_topic:=/camera/imu"""

from attitude_ros.ros.launching import describe_filter


def generate_launch_description() -> object:
    return describe_filter("attitude.yaml")
