"""All that can change a sample: units, calibration, bad values, missing gravity, freezes and clipping."""
