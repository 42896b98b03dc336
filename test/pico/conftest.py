"""The emulated Pico is slow, so it is flashed once, and most tests boot a copy of that flash."""

import io
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import pytest

from attitude_ros.cli.main import main
from attitude_ros.link import capture, repl
from test.rigs.chips import Ak8963, Bus, Mpu
from test.rigs.pico import Pico


@pytest.fixture(scope="session", autouse=True)
def _patience_for_a_busy_machine():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(capture, "PATIENCE", 280.0)
        patch.setattr(repl, "PATIENCE", 280)
        yield


@pytest.fixture(scope="session")
def flashed():
    """The outcome of `attitude flash` on a Pico that had a main.py of its owner's, and a stale module."""
    owners_main = b"print('mine')\n"
    with Pico(Bus(Mpu(0x71), Ak8963())) as pico:
        with repl.open_repl(pico.port) as board:
            board.write("main.py", owners_main)
            board.write("lib/attitude_ros/fusion.py", b"raise SystemExit\n")
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as progress:
            status = main(["flash", "--port", pico.port])
        return SimpleNamespace(
            status=status,
            output=output.getvalue(),
            progress=progress.getvalue(),
            owners_main=owners_main,
            image=pico.unplug(),
        )
