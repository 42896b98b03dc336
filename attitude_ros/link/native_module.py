"""Builds the filter as a MicroPython native module, from the translated core and firmware/native."""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..firmware import protocol
from ..native.translator import translate
from . import mpy

NAME = "_native.mpy"
GLUE = Path(protocol.__file__).with_name("native")

_FLAGS = (
    *("-std=c11", "-Os", "-g0", "-ffreestanding", "-fno-stack-protector"),
    *("-ffunction-sections", "-fdata-sections", "-fno-unwind-tables", "-fno-asynchronous-unwind-tables"),
    "-ffp-contract=off",  # no fused multiply-add, so that every board rounds alike
    *(f"-D{name}={getattr(protocol, name)}" for name in ("FRAME_SIZE", "PAYLOAD_AT", "CRC_AT")),
)


class NoNativeModule(Exception):
    """There is no module for this board. The message says why, and the cure if there is one."""


class Target(NamedTuple):
    """A kind of processor. The flags keep addresses out of instructions, where the loader cannot reach."""

    name: str
    architecture: int  # MicroPython's number for it
    zig: str  # flags for `zig cc`
    gcc: str = ""  # flags for arm-none-eabi-gcc, if that can build it
    sources: tuple[str, ...] = ("module.c", "maths.c")
    defines: tuple[str, ...] = ()


ARMV6M = Target(
    "armv6m", 4, "-target thumb-freestanding-eabi -mcpu=cortex_m0plus", "-mthumb -mcpu=cortex-m0plus"
)
RP2040 = ARMV6M._replace(name="rp2040", sources=(*ARMV6M.sources, "rp2040.S"), defines=("-DRP2040",))
ARMV7EMSP = Target(
    "armv7emsp",
    7,
    "-target thumb-freestanding-eabihf -mcpu=cortex_m4+vfp4d16sp+no_movt",
    "-mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard -mword-relocations",
)
RV32IMC = Target(
    "rv32imc", 11, "-target riscv32-freestanding -mcpu=generic_rv32+m+c -fPIC -fvisibility=hidden -mno-relax"
)

# By the architecture that a board reports. A later ARM core runs an earlier one's code.
_TARGETS = {4: ARMV6M, 5: ARMV6M, 6: ARMV6M, 7: ARMV7EMSP, 8: ARMV7EMSP, 11: RV32IMC}
_XTENSA = (9, 10)


def target_for(mpy_code: int, machine: str) -> Target:
    """The target that fits a board's `sys.implementation._mpy` and `_machine`."""
    version, architecture = (mpy_code & 0xFF, mpy_code >> 8 & 3), mpy_code >> 10 & 0xF
    if version < mpy.VERSION:
        raise NoNativeModule("its MicroPython is too old for one. Install MicroPython 1.23 or later.")
    if version > mpy.VERSION:
        raise NoNativeModule("its MicroPython is newer than this attitude_ros knows. Upgrade attitude_ros.")
    if architecture in _XTENSA:
        raise NoNativeModule(
            "no package has a compiler for the Xtensa cores of the ESP32, S2 and S3. The ESP32-C3 and C6 "
            "do get a native module."
        )
    if architecture not in _TARGETS:
        raise NoNativeModule("its MicroPython loads no ARM or RISC-V machine code. A later version may.")
    return RP2040 if "RP2040" in machine else _TARGETS[architecture]


def find_compiler(target: Target) -> list[str]:
    """The command that compiles for the target."""
    if target.gcc and shutil.which("arm-none-eabi-gcc"):
        return gcc(target)
    if importlib.util.find_spec("ziglang"):
        return zig(target)
    raise NoNativeModule(
        f"there is no C compiler for {target.name} here. Get one with `python3 -m pip install ziglang`, "
        "and run `attitude flash` again."
    )


def gcc(target: Target) -> list[str]:
    return ["arm-none-eabi-gcc", "-nostdlib", *target.gcc.split()]


def zig(target: Target) -> list[str]:
    return [sys.executable, "-m", "ziglang", "cc", *target.zig.split()]


def build(target: Target, compiler: Sequence[str]) -> bytes:
    """The contents of the .mpy file."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        translate("float").write(folder)
        objects = [f"{source}.o" for source in target.sources]
        for source, output in zip(target.sources, objects, strict=True):
            _run([*compiler, *_FLAGS, *target.defines, "-I.", "-c", str(GLUE / source), "-o", output], folder)
        linked = []
        for index, addresses in enumerate(mpy.ADDRESSES):
            script = "".join(f"{symbol} = {address:#x};\n" for symbol, address in addresses.items())
            (folder / f"{index}.ld").write_text(script + (GLUE / "module.ld").read_text())
            link = ["-Os", "-Wl,--gc-sections", "-Wl,-e,import_module", f"-Wl,-T,{index}.ld"]
            _run([*compiler, *link, *objects, "-lgcc", "-o", "module.elf"], folder)
            linked.append((folder / "module.elf").read_bytes())
    try:
        return mpy.native_module(NAME, target.architecture, *linked)
    except ValueError as error:
        raise NoNativeModule(f"this compiler's output cannot be loaded: {error}.") from error


def _run(command: list[str], folder: Path) -> None:
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise NoNativeModule(f"the compiler failed:\n{result.stderr.strip()}")
