"""Standard output and error that may be closed, or lose their reader, while a command has work left."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from ..figures import printable

# The reader has seen enough, as in `| head`; the terminal has gone; the stream was never open for writing.
_UNREAD = (errno.EPIPE, errno.EIO, errno.EBADF)


def say(message: str) -> None:
    """Tell the user, on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def lasting_streams() -> Iterator[None]:
    """Text that no one reads is dropped, since the files and the exit status are still due."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            # It takes the lowest free number, so that no file of ours becomes the closed stream.
            setattr(sys, name, open(os.devnull, "w" if number else "r", errors="ignore"))  # noqa: SIM115
        elif number and isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a terminal need not have every sign
    out, err = _Lasting(sys.stdout), _Lasting(sys.stderr)
    with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
        try:
            yield
        finally:
            with suppress(OSError):  # or Python would complain when it flushes at exit
                out.flush()


class _Lasting:
    """Its `buffer` is the stream's own, so data that has lost its reader still ends the command."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if error.errno not in _UNREAD:
                raise
