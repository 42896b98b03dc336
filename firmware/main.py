# attitude_ros firmware: `attitude flash` replaces a main.py that starts so, and backs up any other.
from attitude_ros.stream import run

run()
