"""ROS messages as CDR bytes, for bags and nodes alike."""
