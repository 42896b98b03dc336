"""Attitude from an IMU chip, on MicroPython. On a board this is the package `/lib/attitude_ros`.

`imu` and `filter` are the library, and `stream` has the firmware's loop. The host imports `protocol` and
`settings` from here too, so this file imports nothing.
"""
