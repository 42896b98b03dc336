"""A MicroPython board's prompt and files, through mpremote."""

import ast
import io
import time
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stdout, suppress
from typing import Any

from ..errors import InputError
from ..optional import require
from .port import MICROPYTHON_CURE, open_port

_PROMPT_PATIENCE = 5  # s for each of the tries below
# A board that is booting, or that restarted when its port was opened, misses the first Ctrl-C.
_PROMPT_TRIES = 3
_REOPEN_PAUSE = 0.2  # s
PATIENCE = 60  # s of silence while code runs
_CHUNK = 3072  # bytes of a file in one statement, which a small board must find room to compile

_HELPERS = """
import os, sys
from binascii import a2b_base64, crc32
def files_in(folder):
    found = []
    for name, kind, *_ in os.ilistdir(folder):
        path = folder + "/" + name
        found += files_in(path) if kind == 0x4000 else [path]
    return found
def checksum(path):
    size = crc = 0
    try:
        with open(path, "rb") as file:
            while data := file.read(1024):
                size, crc = size + len(data), crc32(data, crc)
    except OSError:
        return None
    return size, crc
def make_folders(path):
    for at in range(1, len(path)):
        if path[at] == "/":
            try:
                os.mkdir(path[:at])
            except OSError:
                pass
"""


class BoardError(InputError):
    """Code on the board raised an exception. The message is the last line of its traceback."""


class Repl:
    """A board that has been interrupted, and waits for code. OSError means that it stopped answering."""

    def __init__(self, device: str) -> None:
        self._device = device
        self._mpremote = require("mpremote.transport_serial")
        open_port(device).close()  # mpremote does not say why a port cannot be opened
        if not self._connect(_PROMPT_TRIES):
            raise InputError(
                f"There is no MicroPython prompt on {device}. {MICROPYTHON_CURE} If the board does have it, "
                "close other programs that use the port, and reset the board."
            )

    def close(self) -> None:
        """Leave the board with a soft reset, which starts its main.py."""
        with suppress(OSError):
            self._transport.exit_raw_repl()
            self._transport.serial.write(b"\x04")  # Ctrl-D
            self._transport.serial.flush()
        self._transport.serial.close()

    def restart(self) -> None:
        """A soft reset, which leaves the heap empty and in one piece."""
        with self._failures_as_os_errors():
            self._transport.enter_raw_repl(soft_reset=True, timeout_overall=PATIENCE)
        self.run(_HELPERS)

    def recover(self, say: Callable[[str], None]) -> None:
        """Get the prompt back from a board that may have hung, or be restarting with its port gone."""
        self._transport.serial.close()
        start, helped = time.monotonic(), False
        while (waited := time.monotonic() - start) < PATIENCE:
            with suppress(OSError):
                if self._connect(1):
                    return
            if waited > _PROMPT_PATIENCE and not helped:
                helped = True
                say("The board does not answer. Press its reset button, or unplug it and plug it in again.")
                _pulse_reset_line(self._device)
            time.sleep(_REOPEN_PAUSE)
        raise TimeoutError("it did not restart")

    def run(self, code: str, patience: float | None = None) -> str:
        """Run statements, and return what they print."""
        with self._failures_as_os_errors():
            output, traceback = self._transport.exec_raw(code, timeout=patience or PATIENCE)
        if traceback:
            raise BoardError(traceback.decode(errors="replace").strip().rpartition("\n")[2])
        return str(output.decode(errors="replace"))

    def evaluate(self, expression: str) -> Any:
        """The value of an expression, which must be one that a literal can spell."""
        return ast.literal_eval(self.run(f"print(repr({expression}))").strip())

    def checksum(self, path: str) -> tuple[int, int] | None:
        """A file's size and CRC-32, or None if there is no such file."""
        result: tuple[int, int] | None = self.evaluate(f"checksum({path!r})")
        return result

    def write(self, path: str, data: bytes) -> None:
        # mpremote's own copy would send most bytes of a binary file as four characters each.
        self.run(f"make_folders({path!r})\nfile = open({path!r}, 'wb')")
        for at in range(0, len(data), _CHUNK):
            self.run(f"file.write(a2b_base64({b64encode(data[at : at + _CHUNK])!r}))")
        self.run("file.close()")

    def _connect(self, tries: int) -> bool:
        with self._failures_as_os_errors():
            transport = self._transport = self._mpremote.SerialTransport(self._device)
        with ExitStack() as on_failure:
            on_failure.callback(transport.serial.close)
            transport.serial.timeout = transport.serial.write_timeout = _PROMPT_PATIENCE
            for _ in range(tries):
                # When it fails, mpremote prints all that it has read.
                with redirect_stdout(io.StringIO()), suppress(self._mpremote.TransportError, OSError):
                    transport.enter_raw_repl(soft_reset=True, timeout_overall=_PROMPT_PATIENCE)
                    break
            else:
                return False
            transport.serial.timeout = PATIENCE
            self.run(_HELPERS)
            on_failure.pop_all()
        return True

    @contextmanager
    def _failures_as_os_errors(self) -> Iterator[None]:
        try:
            yield
        except self._mpremote.TransportError as error:
            raise OSError(str(error)) from error


@contextmanager
def open_repl(device: str) -> Iterator[Repl]:
    """Stop the board's program, and start its main.py again afterwards."""
    try:
        with closing(Repl(device)) as repl:
            yield repl
    except OSError as error:
        raise InputError(
            f"The board on {device} stopped answering ({error}). Check its cable, close other programs that "
            "use the port, and try again."
        ) from error


def _pulse_reset_line(device: str) -> None:
    """Most ESP32 boards reset while RTS is on and DTR is off. Other boards take no notice."""
    with suppress(OSError, InputError), open_port(device) as port:
        port.dtr, port.rts = False, True
        time.sleep(_REOPEN_PAUSE)
        port.rts = False
