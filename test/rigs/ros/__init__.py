"""A ROS graph for tests: nodes as processes, and plain rclpy to talk to them."""
