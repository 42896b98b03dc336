"""Stands in for imu_complementary_filter's launch file of this name, and gives the node the same name."""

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
    arguments = NAMESPACE, params_file("complementary_filter.yaml"), SIM_TIME, *TOPICS, ACCEL_TOPIC
    return describe(
        arguments,
        lambda values: [filter_node(values, "complementary_filter_node", "complementary_filter_gain_node")],
    )
