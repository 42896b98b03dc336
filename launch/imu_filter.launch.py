"""Stands in for imu_filter_madgwick's launch file of this name. The node is called imu_filter, as there."""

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
    arguments = NAMESPACE, params_file("imu_filter.yaml"), SIM_TIME, *TOPICS, ACCEL_TOPIC
    return describe(arguments, lambda values: [filter_node(values, name="imu_filter")])
