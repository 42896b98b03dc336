"""The emulated Pico is slow, so it is flashed once, and most tests boot a copy of that flash."""

import io
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import pytest

from attitude_ros.cli.main import main
from attitude_ros.link import capture, install, repl
from test.rigs.chips import Ak8963, Bus, Mpu
from test.rigs.pico import Pico
from tools.board_modules import build


@pytest.fixture(scope="session", autouse=True)
def _patience_for_a_busy_machine():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(capture, "PATIENCE", 280.0)
        patch.setattr(repl, "PATIENCE", 280)
        patch.setattr(repl, "_PROMPT_PATIENCE", 30)
        yield


@pytest.fixture(scope="session")
def modules(tmp_path_factory):
    """The folder of the committed modules; or, while the core has changed since, of the Pico's built anew."""
    with pytest.MonkeyPatch.context() as patch:
        if build.are_stale():
            patch.setattr(install, "MODULES", tmp_path_factory.mktemp("modules"))
            for name in ("rp2040", "armv6m"):
                (install.MODULES / f"{name}.mpy").write_bytes(build.build(name))
        yield install.MODULES


@pytest.fixture(scope="session")
def flashed(modules):
    """The outcome of `attitude flash` on a Pico with its owner's main.py, and files of an older firmware."""
    owners_main = b"print('mine')\n"
    with Pico(Bus(Mpu(0x71), Ak8963())) as pico:
        with repl.open_repl(pico.port) as board:
            board.write("main.py", owners_main)
            board.write("lib/attitude_ros/fusion.py", b"raise SystemExit\n")
            board.write("lib/attitude_ros/_native.mpy", b"M")
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as progress:
            status = main(["flash", "--port", pico.port])
        return SimpleNamespace(
            status=status,
            output=output.getvalue(),
            progress=progress.getvalue(),
            owners_main=owners_main,
            image=pico.unplug(),
        )
