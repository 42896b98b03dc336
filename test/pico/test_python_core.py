"""The shared fixtures on the emulated Pico, interpreted, in single precision and with the reduced state."""

import pytest

from attitude_ros.link.repl import open_repl
from test.rigs.chips import Bus
from test.rigs.fixtures import FIXTURES, TOLERANCE_DEG
from test.rigs.pico import Pico
from test.rigs.pico.fixture_run import attitudes

# A row takes the emulator 25 ms. So each file runs on nine axes, and just one of them on six as well.
CASES = [fixture for fixture in FIXTURES if fixture.axes == 9 or str(fixture) == "turn_yaw-6"]


@pytest.fixture(scope="module")
def repl(flashed):
    """A Pico of its own: one has no memory for both engines."""
    with Pico(Bus(), flashed.image) as pico, open_repl(pico.port) as repl:
        yield repl


@pytest.mark.parametrize("fixture", CASES, ids=str)
def test_the_python_core_gives_the_closed_form(repl, fixture):
    assert fixture.error_deg(attitudes(repl.run, fixture, native=False)) < TOLERANCE_DEG
