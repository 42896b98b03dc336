"""The ROS 2 nodes, and the commands' way onto ROS topics. Only this package imports rclpy."""
