"""Puts the firmware on a board."""

import importlib.util
import itertools
import json
import tempfile
from collections.abc import Callable, Container, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

from ..errors import InputError
from ..firmware import modules
from ..optional import require
from . import board_settings, self_test
from .port import MICROPYTHON_CURE
from .repl import BoardError, Repl

Say = Callable[[str], None]

_HOST_PACKAGE = Path(__file__).resolve().parents[1]
_FIRMWARE = _HOST_PACKAGE / "firmware"
MODULES = _FIRMWARE / "modules"
_OLDEST_MICROPYTHON = (1, 20)
_FOLDER = "lib/attitude_ros"
_MAIN = "main.py"
_COMPILED_ON_BOARD = "viper_rows.py"  # it becomes machine code, for whichever processor is there
# What this installer last wrote as main.py. Anything else there is the user's, even an edited copy of ours.
_MAIN_RECORD = f"{_FOLDER}/main.installed"

# Bytes of heap with which the loop starts and runs. test/pico/test_flashing.py holds that they are enough.
_HEAP_BESIDE_MODULE = 66 * 1024
_PYTHON_HEAP = 212 * 1024
_MORE_HEAP = "Free what its boot.py holds, or use a board with 256 kB of RAM, such as a Pico or an ESP32."
_PYTHON_RUNS = "the slower and less accurate Python core will run"

_IDENTIFY = """
import gc
gc.collect()
heap = gc.mem_free()
if sys.platform == "esp32":  # its heap grows, and mem_free counts only the largest piece that it can take
    import esp32
    regions = esp32.idf_heap_info(esp32.HEAP_DATA)
    heap += sum(region[1] for region in regions) - max(region[2] for region in regions)
it = sys.implementation
identity = it.name, tuple(it.version[:3]), getattr(it, "_machine", sys.platform), getattr(it, "_mpy", 0), heap
"""


class Board(NamedTuple):
    """What a board says that it is."""

    implementation: str
    version: tuple[int, ...]
    machine: str
    mpy_code: int  # the version of .mpy file that it loads, and its architecture
    free_heap: int  # bytes


class Module(NamedTuple):
    """A native module."""

    name: str
    data: bytes

    @property
    def path(self) -> str:
        return f"{_FOLDER}/modules/{self.name}.mpy"


def install(repl: Repl, say: Say, *, settings: Mapping[str, Any], native: bool, main: bool) -> None:
    """Copy and verify the library, change the given settings and no others, and then install main.py."""
    board = _identify(repl)
    say(f"{board.machine}, MicroPython {'.'.join(map(str, board.version))}")
    module = _choose_module(board, say, native)
    files = library_files(precompile=board.mpy_code & 0xFF == modules.MPY_VERSION[0])
    try:
        _remove_others(repl, {*files, module.path} if module else files)
        copied = sum(_copy(repl, path, data) for path, data in files.items())
        say(f"{len(files)} files verified, of {sum(map(len, files.values())) // 1024} KiB; {copied} were new")
        if module:
            _install_module(repl, say, board, module)
        if settings:
            board_settings.store(repl, settings, say)
            say(f"Stored: {', '.join(settings)}")
        if main:
            _install_main(repl, say)
    except BoardError as error:
        full = "ENOSPC" in str(error) or str(error).endswith(" 28")
        cure = "Its flash is full: remove some files" if full else "Reset it"
        raise InputError(f"The board refused a file ({error}). {cure}, and try again.") from error


def describe_sensor(repl: Repl, say: Say, streaming: bool) -> str:
    """The chips that the installed firmware finds. Raises BoardError, with the cure, if it finds none."""
    repl.restart()  # the native module needs a large piece of heap, and copying has scattered it
    repl.run(f"from attitude_ros.imu import Imu\nimu = Imu(stream={streaming})")
    description = str(repl.evaluate("imu.describe()"))
    if highest := streaming and repl.evaluate("imu._fusion.stream.lowered_to"):
        say(
            "All that this board prints goes through a UART at 115,200 baud, even beside USB, so its loop "
            f"lowers the rate to {highest} Hz or the chip's nearest. For more, set uart, tx and rx."
        )
    return description


def library_files(precompile: bool) -> dict[str, bytes]:
    """What python.json lists, which is all but the native modules, by its path on the board."""
    # Compiling on the board would take seconds at every boot, and more memory than a small one has.
    precompile = precompile and importlib.util.find_spec("mpy_cross") is not None
    files = {}
    for target, source in json.loads((_FIRMWARE / "python.json").read_text(encoding="utf-8"))["urls"]:
        _, outside, in_package = source.partition("../attitude_ros/")
        path = _HOST_PACKAGE / in_package if outside else _FIRMWARE / source
        if precompile and source != _COMPILED_ON_BOARD:
            files[f"lib/{target.removesuffix('.py')}.mpy"] = _bytecode(path, target)
        else:
            files[f"lib/{target}"] = path.read_bytes()
    return files


def _identify(repl: Repl) -> Board:
    repl.run(_IDENTIFY)
    board = Board(*repl.evaluate("identity"))
    if board.implementation != "micropython":
        raise InputError(f"The board runs {board.implementation}. {MICROPYTHON_CURE}")
    if board.version < _OLDEST_MICROPYTHON:
        raise InputError(f"The board's MicroPython is older than 1.20. {MICROPYTHON_CURE}")
    return board


def _choose_module(board: Board, say: Say, wanted: bool) -> Module | None:
    """The module to try, or None for the Python core. Raises InputError if the heap holds neither."""
    module, why_not = None, ""
    if wanted:
        try:
            name = modules.name_for(board.mpy_code, board.machine)
            module = Module(name, (MODULES / f"{name}.mpy").read_bytes())
        except ValueError as error:
            why_not = str(error)
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}. Install attitude_ros again.") from error
    needed = len(module.data) + _HEAP_BESIDE_MODULE if module else _PYTHON_HEAP
    if module and board.free_heap >= needed:
        return module
    if module:
        why_not = f"it needs {needed // 1024} KiB of heap, and the board has {board.free_heap // 1024}."
    if board.free_heap < _PYTHON_HEAP:
        native = f"It gets no native module: {why_not}" if wanted else "The native module may need less."
        raise InputError(f"Nothing was copied. {_too_small(board)} {native} {_MORE_HEAP}")
    if why_not:
        say(f"The board gets no native module, so {_PYTHON_RUNS}: {why_not}")
    return None


def _too_small(board: Board) -> str:
    has, needs = board.free_heap // 1024, _PYTHON_HEAP // 1024
    return f"The board has {has} KiB of free heap, and the Python core needs {needs}."


def _install_module(repl: Repl, say: Say, board: Board, module: Module) -> None:
    """It gets its own name only once it has passed, so that no start of the board loads a bad one."""
    trial = module._replace(name="trial")
    if repl.checksum(module.path):
        repl.run(f"os.rename({module.path!r}, {trial.path!r})")
    _copy(repl, trial.path, module.data)
    repl.restart()
    failure = self_test.failure(repl, trial.name, board.machine)
    if not failure:
        repl.run(f"os.rename({trial.path!r}, {module.path!r})")
        repl.restart()
        say(f"The native module for {module.name} passed its test on the board")
        return
    say(f"The native module for {module.name} failed its test on the board: {failure}.")
    repl.recover(say)
    repl.run(f"os.remove({trial.path!r})")
    if board.free_heap < _PYTHON_HEAP:
        raise InputError(f"No filter can run. {_too_small(board)} {_MORE_HEAP}")
    say(f"It is removed, so {_PYTHON_RUNS}. Next time, --no-native skips the test.")


def _bytecode(source: Path, name: str) -> bytes:
    """Without line numbers or a long name, which would take a board's heap."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "module.mpy")
        if require("mpy_cross").run("-O3", "-s", Path(name).stem, "-o", output, source).wait():
            raise InputError(f"mpy-cross cannot compile {source}. Install attitude_ros again.")
        return output.read_bytes()


def _remove_others(repl: Repl, files: Container[str]) -> None:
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
