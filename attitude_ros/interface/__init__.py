"""The node's parameters, frames and messages, with no ROS, so that replay can do just as the node does."""
