"""Our programs on a release of rclpy that has none of the private API. rclpy itself still sees all of it."""

import sys

import rclpy.executors
from rclpy.context import Context
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.service import Service
from rclpy.subscription import Subscription

from attitude_ros.cli.main import main as command
from attitude_ros.ros import main


def _attribute(self, name):
    private = name == "handle" or (name.startswith("_") and not name.endswith("__"))
    if private and sys._getframe(1).f_globals["__name__"].startswith("attitude_ros."):
        raise AttributeError(name)
    return object.__getattribute__(self, name)


for kind in (Context, Node, Publisher, Service, Subscription, rclpy.executors.Executor):
    kind.__getattribute__ = _attribute

attitude_node, attitude = main.attitude_node, command
