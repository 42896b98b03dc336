"""The yardstick of bench/node.py: an ordinary rclpy node that only republishes each Imu message."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu

DEPTH = 400  # as attitude_node's queues


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("attitude")
    publisher = node.create_publisher(Imu, "imu/data", DEPTH)
    qos = QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(Imu, "imu/data_raw", lambda message: publisher.publish(message), qos)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
