"""What is too slow for `make test`. `make test-cpus` runs it.

The committed modules that a Pico cannot run are loaded by MicroPython under qemu-user.
"""

import subprocess

import numpy as np
import pytest

from attitude_ros.link import self_test
from attitude_ros.simulation import simulator
from test.pico.test_mip import installed_by_mip
from test.rigs.fixtures import FIXTURES, STEP, TOLERANCE_DEG, Fixture
from test.rigs.pico import RIGS
from test.rigs.pico.fixture_run import attitudes
from tools.board_modules import build
from tools.board_package import FIRMWARE
from tools.board_tree import lay_out

# The ESP32's core has register windows, as this one does.
EMULATORS = {"armv7emsp": "qemu-arm", "rv32imc": "qemu-riscv32", "xtensawin": "qemu-xtensa -cpu de233_fpu"}


class Board:
    def __init__(self, name, library):
        self._command = [*EMULATORS[name].split(), RIGS / "pico" / name / "micropython"]
        self._library = library

    def run(self, program, patience=None):
        (self._library / "program.py").write_text(f"from binascii import a2b_base64\n{program}")
        result = subprocess.run(self._command, cwd=self._library, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout


@pytest.fixture(scope="module")
def boards(tmp_path_factory):
    root = tmp_path_factory.mktemp("board")
    lay_out(root)
    (root / "lib" / "machine.py").touch()
    return {name: Board(name, root / "lib") for name in EMULATORS}


@pytest.mark.parametrize("fixture", FIXTURES, ids=str)
@pytest.mark.parametrize("name", EMULATORS)
def test_the_module_gives_the_closed_form(boards, name, fixture):
    assert fixture.error_deg(attitudes(boards[name].run, fixture, native=True)) < TOLERANCE_DEG


@pytest.mark.parametrize("name", EMULATORS)
def test_the_module_passes_the_test_that_flash_gives_it(boards, name):
    assert self_test.failure(boards[name], name, "qemu") == ""


def test_the_three_processors_agree_on_a_noisy_motion(boards):
    motion = simulator.with_pauses(simulator.tumble(), 2, 4)
    samples = simulator.simulate(motion, seconds=15, rate=1 / STEP, sensor=simulator.CONSUMER, mag=True)
    noisy = Fixture(None, None, samples.gyro, samples.accel, samples.mag, None)
    results = {name: attitudes(board.run, noisy, native=True) for name, board in boards.items()}
    np.testing.assert_array_equal(results["xtensawin"], results["rv32imc"])
    # The Cortex-M4F's square root is exact, and the others' may be a bit off.
    np.testing.assert_allclose(results["xtensawin"], results["armv7emsp"], atol=1e-4)


@pytest.mark.parametrize("name", build.TARGETS)
def test_building_a_module_again_gives_the_committed_bytes(name):
    assert build.build(name) == (build.MODULES / f"{name}.mpy").read_bytes()


@pytest.mark.timeout(3600)
def test_the_mip_package_for_any_board_runs_the_picos_own_module():
    assert installed_by_mip(FIRMWARE / "package.json")[0].endswith("200 Hz, native filter")
