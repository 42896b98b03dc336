"""A sensor's calibration: its file, and the fits that find it."""
