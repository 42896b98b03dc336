"""The topics that the filter reads: the IMU, and the aids that are paired with its samples."""
