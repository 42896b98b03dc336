"""Logs in a maker's own format: autopilots, flight controllers, cameras, and ROS's echo."""
