"""A serial port that comes and goes under one name, as a USB board's does."""

import os
import tty
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def terminal(name: str) -> Iterator[int]:
    """Make `name` a link to a new pseudo-terminal, and yield the board's end, which does not block."""
    board_end, host_end = os.openpty()  # the host's end is held open, or it would go with its first user
    try:
        tty.setraw(host_end)
        os.set_blocking(board_end, False)
        os.symlink(os.ttyname(host_end), name)
        yield board_end
    finally:
        os.unlink(name)
        os.close(host_end)
        os.close(board_end)
