"""Units, calibration, bad values and clipping."""
