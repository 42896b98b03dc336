"""The emulated Pico is slow, so it is flashed once, and most tests boot a copy of that flash."""

import io
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import pytest

from attitude_ros.cli.main import main
from attitude_ros.link import capture
from attitude_ros.link.repl import open_repl
from tools.chips import Ak8963, Bus, Mpu
from tools.pico import Pico


@pytest.fixture(autouse=True)
def _patience_for_a_busy_machine(monkeypatch):
    monkeypatch.setattr(capture, "PATIENCE", 120.0)


@pytest.fixture(scope="session")
def flashed():
    """The outcome of `attitude flash` on a Pico that had a main.py of its owner's, and a stale module."""
    owners_main = b"print('mine')\n"
    with Pico(Bus(Mpu(0x71), Ak8963())) as pico:
        with open_repl(pico.port) as repl:
            repl.write("main.py", owners_main)
            repl.write("lib/attitude_ros/fusion.py", b"raise SystemExit\n")
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as progress:
            status = main(["flash", "--port", pico.port])
        return SimpleNamespace(
            status=status,
            output=output.getvalue(),
            progress=progress.getvalue(),
            owners_main=owners_main,
            image=pico.unplug(),
        )
