"""Runs a test's function on a real MicroPython, on the very files that go to a board."""

import inspect
import json
import os
import subprocess
import textwrap
from pathlib import Path

import pytest

from tools.board_tree import lay_out

HERE = Path(__file__).parent
SCRIPT = """\
import gc, json, sys
gc.threshold(1 << 20)  # or what a test keeps lies scattered over the whole heap
import virtual_time
sys.modules["time"] = virtual_time
{source}
try:
    json.dump({name}(*json.loads({arguments!r})), sys.stderr)
except Exception as error:
    sys.print_exception(error, sys.stderr)
    sys.exit(1)
"""


class Board:
    def __init__(self, root):
        self.root = root
        self.output = b""  # what the last function wrote to the console
        lay_out(root)

    def start(self, function, *arguments, **streams):
        """The function may use its arguments and its own imports, and nothing else of its module."""
        script = self.root / "script.py"
        source = textwrap.dedent(inspect.getsource(function))
        script.write_text(
            SCRIPT.format(source=source, name=function.__name__, arguments=json.dumps(arguments))
        )
        path = os.pathsep.join(map(str, (self.root / "lib", HERE / "rig", HERE.parents[1])))
        command = ["micropython", "-X", "heapsize=8M", script]
        environment = {**os.environ, "MICROPYPATH": path}
        return subprocess.Popen(command, cwd=self.root, env=environment, stderr=subprocess.PIPE, **streams)

    def finish(self, process):
        """What the function returned."""
        with process:
            result = process.stderr.read().decode()
        assert process.returncode == 0, result
        return json.loads(result)

    def __call__(self, function, *arguments):
        console = self.root / "console"
        with console.open("wb") as file:
            process = self.start(function, *arguments, stdin=subprocess.DEVNULL, stdout=file)
            result = self.finish(process)
        self.output = console.read_bytes()
        return result


@pytest.fixture
def board(tmp_path):
    return Board(tmp_path)
