"""Puts the firmware on a board."""

import importlib.util
import itertools
import json
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

from ..errors import InputError
from ..optional import require
from . import mpy, native_module
from .port import MICROPYTHON_CURE
from .repl import BoardError, Repl

Say = Callable[[str], None]

_HOST_PACKAGE = Path(__file__).resolve().parents[1]
_FIRMWARE = _HOST_PACKAGE / "firmware"
_OLDEST_MICROPYTHON = (1, 20)
_FOLDER = "lib/attitude_ros"
_MAIN = "main.py"
_COMPILED_ON_BOARD = "viper_rows.py"  # it becomes machine code, for whichever processor is there
# What this installer last wrote as main.py. Anything else there is the user's, even an edited copy of ours.
_MAIN_RECORD = f"{_FOLDER}/main.installed"


class Board(NamedTuple):
    """What a board says that it is."""

    implementation: str
    version: tuple[int, ...]
    machine: str
    mpy_code: int  # the version of .mpy file that it loads, and its architecture


def install(repl: Repl, say: Say, *, settings: Mapping[str, Any], native: bool, main: bool) -> None:
    """Copy and verify the library, change the given settings and no others, and then install main.py."""
    board = _identify(repl)
    say(f"{board.machine}, MicroPython {'.'.join(map(str, board.version))}")
    files = library_files(precompile=board.mpy_code & 0xFF == mpy.VERSION[0])
    if native:
        files |= _native_files(board, say)
    try:
        _remove_others(repl, files)
        copied = sum(_copy(repl, path, data) for path, data in files.items())
        say(f"{len(files)} files verified, of {sum(map(len, files.values())) // 1024} KiB; {copied} were new")
        if settings:
            _store(repl, settings)
            say(f"Stored: {', '.join(settings)}")
        if main:
            _install_main(repl, say)
    except BoardError as error:
        full = "ENOSPC" in str(error) or str(error).endswith(" 28")
        cure = "Its flash is full: remove some files" if full else "Reset it"
        raise InputError(f"The board refused a file ({error}). {cure}, and try again.") from error


def describe_sensor(repl: Repl) -> str:
    """The chips that the installed firmware finds. Raises BoardError, with the cure, if it finds none."""
    repl.restart()  # the native module needs 75 kB in one piece, and copying has scattered the heap
    repl.run("from attitude_ros.imu import Imu")
    return str(repl.evaluate("Imu().describe()"))


def library_files(precompile: bool) -> dict[str, bytes]:
    """What package.json lists, by its path on the board."""
    # Compiling on the board would take seconds at every boot, and more memory than a small one has.
    precompile = precompile and importlib.util.find_spec("mpy_cross") is not None
    files = {}
    for target, source in json.loads((_FIRMWARE / "package.json").read_text(encoding="utf-8"))["urls"]:
        _, outside, in_package = source.partition("../attitude_ros/")
        path = _HOST_PACKAGE / in_package if outside else _FIRMWARE / source
        if precompile and source != _COMPILED_ON_BOARD:
            files[f"lib/{target.removesuffix('.py')}.mpy"] = _bytecode(path, target)
        else:
            files[f"lib/{target}"] = path.read_bytes()
    return files


def _identify(repl: Repl) -> Board:
    repl.run("it = sys.implementation")
    board = Board(
        *repl.evaluate(
            "(it.name, tuple(it.version[:3]), getattr(it, '_machine', sys.platform), getattr(it, '_mpy', 0))"
        )
    )
    if board.implementation != "micropython":
        raise InputError(f"The board runs {board.implementation}. {MICROPYTHON_CURE}")
    if board.version < _OLDEST_MICROPYTHON:
        raise InputError(f"The board's MicroPython is older than 1.20. {MICROPYTHON_CURE}")
    return board


def _native_files(board: Board, say: Say) -> dict[str, bytes]:
    try:
        target = native_module.target_for(board.mpy_code, board.machine)
        compiler = native_module.find_compiler(target)
        say(f"Building the native module for {target.name}")
        return {f"{_FOLDER}/{native_module.NAME}": native_module.build(target, compiler)}
    except native_module.NoNativeModule as error:
        say(f"The board gets no native module, so the slower and less accurate Python core will run: {error}")
        return {}


def _bytecode(source: Path, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "module.mpy")
        if require("mpy_cross").run("-s", name, "-o", output, source).wait():
            raise InputError(f"mpy-cross cannot compile {source}. Install attitude_ros again.")
        return output.read_bytes()


def _remove_others(repl: Repl, files: Mapping[str, bytes]) -> None:
    """Modules of an earlier installation would be imported before ours."""
    repl.run(f"make_folders({_FOLDER + '/'!r})")
    for path in repl.evaluate(f"files_in({_FOLDER!r})"):
        if path not in files and path.endswith((".py", ".mpy")):
            repl.run(f"os.remove({path!r})")


def _copy(repl: Repl, path: str, data: bytes) -> bool:
    """Make sure that the board has this file, and say whether it had to be written."""
    wanted = (len(data), crc32(data))
    if repl.checksum(path) == wanted:
        return False
    repl.write(path, data)
    if repl.checksum(path) != wanted:
        raise InputError(f"{path} was damaged on its way to the board. Try again, with another cable.")
    return True


def _store(repl: Repl, settings: Mapping[str, Any]) -> None:
    changes = json.dumps(settings)
    try:
        repl.run(f"import json\nfrom attitude_ros import settings\nchanges = json.loads({changes!r})")
        repl.run("settings.complete(dict(settings.stored(), **changes))\nsettings.update(**changes)")
    except BoardError as error:
        raise InputError(f"The board keeps its settings as they were: {error}") from error


def _install_main(repl: Repl, say: Say) -> None:
    ours = (_FIRMWARE / _MAIN).read_bytes()
    present = repl.checksum(_MAIN)
    if present not in (None, (len(ours), crc32(ours)), repl.checksum(_MAIN_RECORD)):
        names = (f"main_backup{number if number > 1 else ''}.py" for number in itertools.count(1))
        backup = next(name for name in names if repl.checksum(name) is None)
        repl.run(f"os.rename({_MAIN!r}, {backup!r})")
        say(f"The board's main.py was not ours, and is now {backup}")
    _copy(repl, _MAIN, ours)
    _copy(repl, _MAIN_RECORD, ours)
