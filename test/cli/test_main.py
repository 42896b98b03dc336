"""What the `attitude` command does for every subcommand."""

import signal
import subprocess
import sys

INTERRUPTED_IN_EXEC = """
import sys
from attitude_ros.cli import export_c, main

export_c.run = lambda args: exec("import signal; signal.raise_signal(signal.SIGINT)")
sys.exit(main.main(["export-c", "."]))
"""


def test_ctrl_c_inside_exec_gives_the_same_status_as_anywhere_else(tmp_path):
    (tmp_path / "interrupted.py").write_text(INTERRUPTED_IN_EXEC)
    done = subprocess.run([sys.executable, "-m", "interrupted"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (128 + signal.SIGINT, b"")
