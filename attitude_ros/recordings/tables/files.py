"""Finds the text files of a recording: one file, or those in a folder or a zip."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePath
from typing import IO

from ...errors import InputError
from ..compression import FILE_METHODS, unpack_file
from ..limits import MAX_FILES, check_unpacked_size
from .text import TextFile

_SUFFIXES = (".csv", ".tsv", ".txt")
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
# Deep enough for EuRoC's mav0/imu0/data.csv, and shallow enough not to search a whole disk.
_PATTERNS = ("*", "*/*", "*/*/*")
# What `ulog2csv` calls the three topics that we use. Its other files repeat their columns.
_PX4_FILES = ("sensor_combined_0", "vehicle_magnetometer_0", "vehicle_attitude_0")


def text_files(path: Path, scratch: Callable[[], Path]) -> tuple[list[TextFile], bool]:
    """The files, and whether they are whole."""
    if path.is_dir():
        found = (file for pattern in _PATTERNS for file in sorted(path.glob(pattern)))
        tables = [file for file in found if _is_table(file.relative_to(path)) and file.is_file()]
        return _chosen(path, [TextFile.at(file) for file in tables]), True
    with path.open("rb") as file:
        if file.read(4) in _ZIP_MAGIC:
            return _chosen(path, _members(path)), True
    if path.suffix.lower() in FILE_METHODS:
        unpacked = scratch() / path.stem
        whole = unpack_file(path, unpacked)
        return [TextFile.at(unpacked, path)], whole
    files = [path]
    if path.stem.endswith(_PX4_FILES[0]):
        files += [path.with_name(path.name.replace(_PX4_FILES[0], topic)) for topic in _PX4_FILES[1:]]
    return [TextFile.at(file) for file in files if file.is_file()], True


def _is_table(name: PurePath) -> bool:
    # phyphox describes the phone under meta/, and macOS adds a hidden twin of every file to a zip.
    hidden = any(part.startswith(".") or part in ("meta", "__MACOSX") for part in name.parts)
    return name.suffix.lower() in _SUFFIXES and not hidden


def _chosen(path: Path, files: list[TextFile]) -> list[TextFile]:
    if any(file.name.stem.endswith(_PX4_FILES[0]) for file in files):
        files = [file for file in files if file.name.stem.endswith(_PX4_FILES)]
    if not files:
        raise InputError(
            f"{path} holds no table ({', '.join(_SUFFIXES)}). "
            + (
                "Pass a recording itself."
                if path.is_dir()
                else "Unpack a zipped bag, or save a spreadsheet as CSV."
            )
        )
    if len(files) > MAX_FILES:
        raise InputError(
            f"{path} holds more than {MAX_FILES} tables, which is the limit. Pass one recording."
        )
    return files


def _members(path: Path) -> list[TextFile]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if _is_table(PurePath(member.filename))]
    # A member is never read past the size that it declares.
    check_unpacked_size(path, path.stat().st_size, sum(member.file_size for member in members))
    return [
        TextFile(path / member.filename.lstrip("/"), member.file_size, partial(_open_member, path, member))
        for member in members
    ]


def _open_member(path: Path, member: zipfile.ZipInfo) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(member)  # it keeps the file open until it is closed itself
