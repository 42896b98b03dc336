"""The turn about the vertical from tilt's frame to ENU. It cannot change tilt."""
