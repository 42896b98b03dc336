"""A MicroPython board's prompt and files, through mpremote."""

import ast
import io
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from ..errors import InputError
from ..optional import require
from .port import MICROPYTHON_CURE, open_port

_PROMPT_PATIENCE = 5  # s for each of the tries below
# A board that is booting, or that restarted when its port was opened, misses the first Ctrl-C.
_PROMPT_TRIES = 3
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
    """A board that has been interrupted, and waits for code."""

    def __init__(self, transport: Any) -> None:
        self._transport = transport
        self.run(_HELPERS)

    def restart(self) -> None:
        """A soft reset, which leaves the heap empty and in one piece."""
        self._transport.enter_raw_repl(soft_reset=True, timeout_overall=PATIENCE)
        self.run(_HELPERS)

    def run(self, code: str) -> str:
        """Run statements, and return what they print."""
        output, traceback = self._transport.exec_raw(code, timeout=PATIENCE)
        if traceback:
            raise BoardError(traceback.decode(errors="replace").strip().splitlines()[-1])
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


@contextmanager
def open_repl(device: str) -> Iterator[Repl]:
    """Stop the board's program, and start its main.py again afterwards."""
    mpremote = require("mpremote.transport_serial")
    open_port(device).close()  # mpremote does not say why a port cannot be opened
    try:
        transport = mpremote.SerialTransport(device)
        try:
            transport.serial.timeout = transport.serial.write_timeout = _PROMPT_PATIENCE
            _get_prompt(transport, mpremote.TransportError)
            transport.serial.timeout = PATIENCE
            try:
                yield Repl(transport)
            finally:
                with suppress(OSError):
                    transport.exit_raw_repl()
                    transport.serial.write(b"\x04")  # Ctrl-D: a soft reset
                    transport.serial.flush()
        finally:
            transport.serial.close()
    except (OSError, mpremote.TransportError) as error:
        raise InputError(
            f"The board on {device} stopped answering ({error}). Check its cable, close other programs that "
            "use the port, and try again."
        ) from error


def _get_prompt(transport: Any, failure: type[Exception]) -> None:
    for _ in range(_PROMPT_TRIES):
        # When it fails, mpremote prints all that it has read.
        with redirect_stdout(io.StringIO()), suppress(failure, OSError):
            transport.enter_raw_repl(soft_reset=True, timeout_overall=_PROMPT_PATIENCE)
            return
    raise InputError(
        f"There is no MicroPython prompt on {transport.device_name}. {MICROPYTHON_CURE} If the board does "
        "have it, close other programs that use the port, and reset the board."
    )
