"""The attitude_ros firmware. `attitude flash` installs this as the board's main.py."""

from attitude_ros.stream import run

run()
