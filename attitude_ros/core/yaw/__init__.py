"""Rest, the gyro's bias about the vertical, and wheel odometry. Nothing here is fitted."""
