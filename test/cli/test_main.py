"""What the `attitude` command does for every subcommand."""

import configparser
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from attitude_ros.cli.main import main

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


def test_the_version_is_the_packages(capsys):
    setup = configparser.ConfigParser()
    setup.read(Path(__file__).parents[2] / "setup.cfg")
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"attitude {setup['metadata']['version']}\n"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("replay in.csv -o a.csv --output b.csv", "-o/--output: given twice, as 'a.csv' and as 'b.csv'"),
        ("check in.bag --imu-topic /a --imu-topic=/b", "--imu-topic: given twice, as '/a' and as '/b'"),
        ("check in.bag --mount-rpy 0 0 1 --mount-rpy 0 0 2", "--mount-rpy: given twice"),
        ("calibrate in.csv -o a.yaml --start 0 --start 5", "--start: given twice"),
    ],
)
def test_a_flag_that_takes_one_value_is_refused_if_given_twice(words, said, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
    assert said in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_terminal_that_is_not_utf_8_gets_the_whole_text(encoding):
    table = Path(__file__).parents[1] / "diagnosis/files/plain.csv"
    command = [sys.executable, "-m", "attitude_ros.cli", "check", str(table)]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert (done.returncode, done.stderr) == (0, b"")
    assert "No fault found" in done.stdout.decode(encoding)
