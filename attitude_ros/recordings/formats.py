"""Tells the kinds of recording apart: files by their content, folders by what they hold."""

import os
import zipfile
from pathlib import Path

from ..errors import InputError
from .bags.files import bag_files
from .bags.recording import BagRecording
from .base import ReadOptions, Recording
from .tables.recording import TableRecording
from .ulog import MAGIC as ULOG_MAGIC
from .ulog import UlogRecording


def open_any(name: str | os.PathLike[str], options: ReadOptions | None) -> Recording:
    path, options = Path(name), options or ReadOptions()
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_dir() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its content to a file, and pass that.")
        if files := bag_files(path):
            return BagRecording(path, options, files)
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(ULOG_MAGIC)) == ULOG_MAGIC:
                    return UlogRecording(path, options)
        return TableRecording(path, options)
    except (OSError, zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error
