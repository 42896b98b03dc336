"""Builds the extension: for setup.py at an install, and by itself when the sources have changed since.

Only the standard library is used here, as numpy may not be installed yet.
"""

import hashlib
import logging
import os
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

NATIVE = Path(__file__).resolve().parent
EXTENSION = NATIVE / f"_engine{EXTENSION_SUFFIXES[0]}"
C_SOURCES = sorted(NATIVE.glob("extension/[!.]*.c"))
# Without hidden files, such as an editor's locks.
_INGREDIENTS = (
    "core/**/[!.]*.py",
    "native/translator/[!.]*.py",
    "native/extension/[!.]*.[ch]",
    "native/bindings.py",
    "native/build.py",
)

FLAGS = [
    "-O3",  # vectorises the covariance loops
    "-fno-tree-slp-vectorize",  # but not short runs of scalars, whose mixed loads and stores stall
    "-ffp-contract=off",  # no fused multiply-add, so that every processor rounds as the interpreter does
    "-fno-math-errno",  # sqrt is then one instruction
    "-fno-trapping-math",  # lets min, max and short ifs go without a branch
    "-fno-wrapv",  # Python's own flags include -fwrapv, which hinders the analysis of loops
    "-fvisibility=hidden",
    "-g0",
]


class BuildError(Exception):
    """The extension cannot be built here. The message says why."""


def fingerprint() -> str:
    """A hash of all that the extension is made from. The extension holds the one that it was built with."""
    paths = [path for pattern in _INGREDIENTS for path in sorted(NATIVE.parent.glob(pattern))]
    parts = [bytes(path.relative_to(NATIVE.parent)) + b"\0" + path.read_bytes() for path in paths]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def generate(folder: Path) -> None:
    """Write the C that the extension's sources include."""
    # Imported here, because most starts find a current build and never translate.
    from .bindings import bindings_header
    from .translator import TranslationError, translate

    current = fingerprint()  # before the sources are read, so that an edit meanwhile makes this build stale
    folder.mkdir(parents=True, exist_ok=True)
    try:
        translate().write(folder)
    except TranslationError as error:
        raise BuildError(str(error)) from error
    (folder / "bindings.h").write_text(bindings_header(current), encoding="utf-8")


def is_current() -> bool:
    """Looks in the file, because an extension that has been loaded cannot be replaced in this process."""
    return EXTENSION.is_file() and fingerprint().encode() in EXTENSION.read_bytes()


def ensure_current() -> None:
    """Compile the extension if it is missing or stale. One process compiles, and any others wait."""
    if is_current():
        return
    command = _compiler()
    import fcntl  # here, because Windows has none, and no compiler either by now

    try:
        with open(__file__, "rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not is_current():
                _compile(command)
    except OSError as error:
        raise BuildError(str(error)) from error


def _compiler() -> list[str]:
    """The command that compiles and links an extension: as Python was configured, or with $CC and $CFLAGS."""
    configured, *options = shlex.split(sysconfig.get_config_var("LDSHARED") or "cl")
    command = shlex.split(os.environ.get("CC", "")) or [configured if shutil.which(configured) else "cc"]
    include = Path(sysconfig.get_path("include"))
    if os.name != "posix" or not shutil.which(command[0]):
        raise BuildError(f"there is no C compiler ({command[0]})")
    if not (include / "Python.h").is_file():
        raise BuildError(f"Python's headers are not in {include}")
    return [*command, *options, "-fPIC", *FLAGS, *shlex.split(os.environ.get("CFLAGS", "")), f"-I{include}"]


def _compile(command: list[str]) -> None:
    # Beside the extension, so that one rename replaces it whole, and processes that use the old one go on.
    with tempfile.TemporaryDirectory(prefix=".build-", dir=NATIVE) as name:
        folder = Path(name)
        generate(folder)
        logging.getLogger("attitude_ros").warning(
            "attitude_ros: compiling the filter, as its build is missing or older than its source."
        )
        draft = folder / EXTENSION.name
        command = [*command, f"-I{folder}", *map(str, C_SOURCES), "-lm", "-o", str(draft)]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if result.returncode:
            errors = [line for line in result.stderr.splitlines() if "error" in line]
            raise BuildError(f"{command[0]} failed: {errors[0] if errors else result.stderr.strip()}")
        draft.replace(EXTENSION)
