"""Attitude from an IMU chip, on MicroPython. On a board this is the package `/lib/attitude_ros`.

`imu` and `filter` are the library, and `stream` has the firmware's loop. The host imports `protocol` and
`settings` from here too, so this file imports nothing.

The functions on a sample's path are kept small. For a call whose variables and operands need over 11 words,
MicroPython searches its heap for room, which can take a Pico half a millisecond. And where the host does not
import a file, its TYPE_CHECKING is a `const`, so that the names behind it take no memory.
"""
