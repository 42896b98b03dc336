# attitude_ros firmware: `attitude flash` replaces a main.py that starts with these words, and backs up others.
from attitude_ros.stream import run

run()
