"""Stands in for imu_filter_madgwick's launch file of this name. The node is called imu_filter, as there."""

from attitude_ros.ros.launching import describe_filter


def generate_launch_description() -> object:
    return describe_filter("imu_filter.yaml", name="imu_filter")
