"""Stands in for imu_complementary_filter's launch file of this name, and gives the node the same name."""

from attitude_ros.ros.launching import describe_filter


def generate_launch_description() -> object:
    return describe_filter(
        "complementary_filter.yaml",
        executable="complementary_filter_node",
        name="complementary_filter_gain_node",
    )
