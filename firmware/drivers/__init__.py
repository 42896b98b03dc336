"""Drivers for IMU and magnetometer chips. `probe` finds them; `chip` has the interface that they share."""
