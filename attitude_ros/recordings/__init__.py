"""Bags, logs and tables: samples in, results out.

The readers and writers load only when they are called, as each needs libraries of its own.
"""

from __future__ import annotations

import os
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .base import ReadOptions, Recording
    from .writing import Writer

__all__ = ["open_recording", "open_writer"]


def open_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Open a bag, a log or tables, as a file, a folder or a zip. Raises InputError if it cannot."""
    from .formats import open_any

    return open_any(path, options)


def open_writer(path: str | os.PathLike[str], frame_id: str = "imu_link") -> AbstractContextManager[Writer]:
    """Write samples and their attitudes as CSV or as a bag, by the name; `-` is CSV on standard output."""
    from .writing import open_output

    return open_output(path, frame_id=frame_id)
