"""Compiles the translated core and firmware/native for one kind of processor."""

import hashlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from attitude_ros.firmware import protocol
from attitude_ros.native.translator import CORE, translate_small

from ..board_package import FIRMWARE
from . import mpy, thumb

GLUE = FIRMWARE / "native"
MODULES = FIRMWARE / "modules"
FINGERPRINT = MODULES / "fingerprint.txt"

# Fields that never change in a module. The compiler drops the code that only another value would reach.
FIXED = {
    "Clock.constant_dt": 0.0,
    "Clock.steady": True,
    "Course.given": False,
    "Discontinuity.steps": 0,
    "Filter.fixed_bias": False,
    "Filter.fixed_iron": False,
    "Filter.reduced": False,
    "Filter.unturned": False,
    "Filter.velocities.weight": 0.0,
    "Heading.expected": False,
    "Kalman.trace_at": -1,
    "Monitor.enabled": True,
    "Outside.far_time": 0.0,
    "Outside.given": False,
    "Outside.open_weight": 0.0,
    "Stages.velocity_test.trust.believed": True,
    "Tilt.fixed_bias": False,
    "Tracker.jumping": False,
    "Velocity.aid.freshness": 0.0,
    "Velocity.aid.weight": 0.0,
    "Yaw.fixed_bias": False,
}
# Methods and classes that a module has no use for.
OMITTED = (
    # The firmware times the samples itself.
    *("Tracker.update_stamped", "Clock.reset", "Retiming"),
    *("ArrivalTimer", "Bursts", "Discontinuity", "Run", "StampReport", "Startup"),
    # It takes no GNSS velocity and no outside heading.
    *("Course.measure", "Course.note_prior", "Mismatch", "Outside"),
    *("Heading._choose_outside", "Heading._compare_sources", "Heading.distrust", "Heading.is_true"),
    *("Tilt.observe_velocity", "Travel.check_velocity"),
    *("Velocity.add_noises", "Velocity.forget", "Velocity.start_cruise"),
    # These change no attitude and no status. The host makes the findings, from the raw samples.
    *("AccelClipping", "AccelScaleCheck", "AliasingCheck", "AxesCheck", "DeadBand", "Episodes", "FieldCheck"),
    *("Monitor.observe_raw", "Monitor._check_accel_axes", "Monitor._check_field"),
    "GyroBiasCheck._check_drift",
)

_SHARED_CONSTANTS = ("SYNC", "VERSION", "FRAME_SIZE", "PAYLOAD_AT", "CRC_AT", "GYRO_SATURATED", "SATURATION")
_FLAGS = (
    *("-std=c11", "-g0", "-ffreestanding", "-fno-stack-protector"),
    *("-ffunction-sections", "-fdata-sections", "-fno-unwind-tables", "-fno-asynchronous-unwind-tables"),
    "-ffp-contract=off",  # no fused multiply-add, so that every board rounds alike
    *(f"-D{name}={getattr(protocol, name)}" for name in _SHARED_CONSTANTS),
)


class Target(NamedTuple):
    """A kind of processor. The flags keep addresses out of instructions, where the loader cannot reach."""

    architecture: int  # MicroPython's number for it
    compiler: str
    extra_sources: tuple[str, ...] = ()
    libraries: tuple[str, ...] = ("-lgcc",)
    layout: str = "two_blocks.ld"


# A function that is inlined reaches its object by long offsets, which take more code than the call.
# The other passes that are switched off copy code.
_SMALL = (
    "-Os -fno-inline-functions-called-once "
    "-fno-partial-inlining -fno-thread-jumps -fno-tree-dominator-opts -fno-move-loop-invariants"
)
_ARM = f"arm-none-eabi-gcc {_SMALL} -nostdlib -mthumb"
TARGETS = {
    "rp2040": Target(4, f"{_ARM} -mcpu=cortex-m0plus -DRP2040 {thumb.FLAGS}", ("rp2040.S",)),
    "armv6m": Target(4, f"{_ARM} -mcpu=cortex-m0plus"),
    "armv7emsp": Target(7, f"{_ARM} -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard -mword-relocations"),
    # RISC-V reaches constants relative to the code, so they cannot be loaded apart.
    "rv32imc": Target(
        11,
        "zig cc -target riscv32-freestanding -mcpu=generic_rv32+m+c+relax -Oz -fno-inline "
        "-fPIC -fvisibility=hidden",
        layout="one_block.ld",
    ),
    # This is the ESP8266's compiler, whose instructions every ESP32 has. Its library has other conventions.
    "xtensawin": Target(
        10,
        f"xtensa-lx106-elf-gcc {_SMALL} -nostdlib -mabi=windowed -mno-target-align -mno-serialize-volatile "
        "-include xtensa.h",
        ("xtensa.S", "arithmetic.c"),
        libraries=(),
    ),
}


def compiler(name: str) -> list[str]:
    """The command that compiles and links for a target."""
    words = [*TARGETS[name].compiler.split(), f"-I{GLUE}"]
    return [sys.executable, "-m", "ziglang", *words[1:]] if words[0] == "zig" else words


def build(name: str, core: Path = CORE) -> bytes:
    """The contents of a target's .mpy file."""
    with tempfile.TemporaryDirectory() as folder:
        return mpy.native_module(f"{name}.mpy", TARGETS[name].architecture, *link(name, core, Path(folder)))


def link(name: str, core: Path, folder: Path) -> list[bytes]:
    """An executable for each of `mpy.ADDRESSES`."""
    target, command = TARGETS[name], compiler(name)
    translate_small(FIXED, OMITTED, core).write(folder)
    objects = []
    for source in ("module.c", "maths.c", *target.extra_sources):
        objects.append(f"{source}.o")
        path, compile_ = GLUE / source, [*command, *_FLAGS, "-I."]
        if name == "rp2040" and path.suffix == ".c":
            assembly = subprocess.check_output([*compile_, "-S", path, "-o", "-"], cwd=folder, text=True)
            path = folder / f"{source}.s"
            path.write_text(thumb.shortened(assembly))
        subprocess.run([*compile_, "-c", path, "-o", objects[-1]], cwd=folder, check=True)
    linked = []
    for addresses in mpy.ADDRESSES:
        script = "".join(f"{symbol} = {address:#x};\n" for symbol, address in addresses.items())
        (folder / "module.ld").write_text(script + (GLUE / target.layout).read_text())
        flags = ["-Wl,--gc-sections", "-Wl,-e,import_module", "-Wl,-T,module.ld"]
        subprocess.run(
            [*command, *flags, *objects, *target.libraries, "-o", "module.elf"], cwd=folder, check=True
        )
        linked.append((folder / "module.elf").read_bytes())
    return linked


def fingerprint(core: Path = CORE) -> str:
    """A hash of all that goes into the modules, but for comments, line breaks and the compilers."""
    sources = [*translate_small(FIXED, OMITTED, core).files().values()]
    sources += [path.read_text(encoding="utf-8") for path in sorted(GLUE.glob("[!.]*"))]
    words = re.sub(r"//[^\n]*|/\*.*?\*/", " ", "\n".join(sources), flags=re.DOTALL).split()
    return hashlib.sha256(
        repr((words, _FLAGS, TARGETS, thumb.REWRITES, mpy.MPY_VERSION)).encode()
    ).hexdigest()


def are_stale() -> bool:
    """Whether the source has changed since the committed modules were built."""
    return FINGERPRINT.read_text().strip() != fingerprint()
