"""Runs attitude_node: ros2 launch attitude_ros attitude.launch.py imu_topic:=/camera/imu"""

from attitude_ros.ros.launching import (
    ACCEL_TOPIC,
    NAMESPACE,
    SIM_TIME,
    TOPICS,
    describe,
    filter_node,
    params_file,
)


def generate_launch_description() -> object:
    arguments = NAMESPACE, params_file("attitude.yaml"), SIM_TIME, *TOPICS, ACCEL_TOPIC
    return describe(arguments, lambda values: [filter_node(values)])
