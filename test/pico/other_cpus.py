"""The Cortex-M4F and RISC-V modules on MicroPython under qemu-user. `make test-cpus` builds and runs this."""

import subprocess

import pytest

from attitude_ros.link import native_module
from attitude_ros.link.native_module import ARMV7EMSP, RV32IMC, gcc, zig
from test.rigs.fixtures import FIXTURES, TOLERANCE_DEG
from test.rigs.pico import RIGS
from test.rigs.pico.fixture_run import attitudes
from tools.board_tree import lay_out

BUILDS = {
    "armv7emsp-gcc": ("arm", ARMV7EMSP, gcc),
    "armv7emsp-zig": ("arm", ARMV7EMSP, zig),
    "rv32imc-zig": ("riscv32", RV32IMC, zig),
}


@pytest.fixture(scope="module", params=BUILDS)
def run(request, tmp_path_factory):
    cpu, target, compiler = BUILDS[request.param]
    root = tmp_path_factory.mktemp(cpu)
    lay_out(root)
    (root / "lib/attitude_ros" / native_module.NAME).write_bytes(
        native_module.build(target, compiler(target))
    )
    command = [f"qemu-{cpu}", RIGS / "pico" / cpu / "micropython", "-c"]
    return lambda program: subprocess.check_output([*command, program], cwd=root / "lib", text=True)


@pytest.mark.parametrize("fixture", FIXTURES, ids=str)
def test_the_module_gives_the_closed_form(run, fixture):
    assert fixture.error_deg(attitudes(run, fixture, native=True)) < TOLERANCE_DEG
