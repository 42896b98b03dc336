"""Tells the kinds of recording apart: files by their content, folders and zips by what they hold."""

import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path, PurePath

from ..errors import InputError
from .bags.files import METADATA, bag_files, is_bag
from .bags.recording import BagRecording
from .base import MissingOption, ReadOptions, Recording, cut_off
from .compression import FILE_METHODS, Unpacker, unpack_file
from .foreign import refuse_foreign, refuse_foreign_text, refuse_foreign_zip
from .limits import MAX_FILES, check_unpacked_size
from .logs import ardupilot, prefaced, ulog
from .logs.echo import EchoRecording
from .spreadsheet import write_sheets
from .tables.recording import TableRecording
from .wrapper import Open, Wrapper

_START = 1 << 16  # bytes that show a file's kind; Blackbox Explorer's preface takes 10,000
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_LISTED = 10  # names in a message

_BINARY_LOGS: dict[bytes, Open] = {
    b"ULog\x01\x12\x35": ulog.open_ulog,
    b"\xa3\x95\x80": ardupilot.open_binary,
}
_TEXT_LOGS: dict[bytes, Open] = {
    rb"FMT, *\d+, *\d+, *\w+,": ardupilot.open_text,
    rb"(?i)(GYROFLOW|CAMERA) IMU LOG|\ntscale[,;\t]": partial(prefaced.open_prefaced, prefaced.GYROFLOW),
    rb"(?i)gyro[ _]?(ADC|Data) ?\[0\]": partial(prefaced.open_prefaced, prefaced.BETAFLIGHT),
    rb"stamp:[\s{]*secs?: |angular_velocity:\s+x: \S+\s*\n\s+y: ": EchoRecording,
}


def open_any(name: str | os.PathLike[str], options: ReadOptions | None) -> Recording:
    path = Path(name)
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_dir() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its content to a file, and pass that.")
        return _open(path, options or ReadOptions())
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path} is a zip that is cut off or damaged ({error}). Copy it again.") from error
    except (OSError, NotImplementedError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error


def _open(path: Path, options: ReadOptions) -> Recording:
    start = _start(path) if path.is_file() else b""
    refuse_foreign(path, start)
    if files := bag_files(path):
        return BagRecording(path, options, files)
    if path.is_dir():
        return _open_folder(path, options)
    if start.startswith(_ZIP):
        return _open_zip(path, options)
    if reader := _reader(start):
        return (
            _open_packed(path, options, reader)
            if path.suffix.lower() in FILE_METHODS
            else reader(path, options)
        )
    try:
        return TableRecording(path, options)
    except InputError as error:
        if not isinstance(error, MissingOption) or not error.guesses:
            refuse_foreign_text(path, start)
        raise


def _start(path: Path) -> bytes:
    """A file's first bytes, unpacked if its name says that it is compressed."""
    with path.open("rb") as file:
        if (method := FILE_METHODS.get(path.suffix.lower())) is None:
            return file.read(_START)
        start = b""
        for piece in Unpacker(file, method):
            if len(start := start + piece) >= _START:
                break
        return start[:_START]


def _reader(start: bytes) -> Open | None:
    """That of the maker's format in which a file starts."""
    for magic, reader in _BINARY_LOGS.items():
        if start.startswith(magic):
            return reader
    text = start.replace(b"\0", b"")  # which makes ASCII of UTF-16
    return next((reader for pattern, reader in _TEXT_LOGS.items() if re.search(pattern, text)), None)


def _open_packed(path: Path, options: ReadOptions, reader: Open) -> Recording:
    faults = []

    def prepare(folder: Path) -> Recording:
        unpacked = folder / path.name / path.stem
        unpacked.parent.mkdir()
        faults.extend([] if unpack_file(path, unpacked) else [cut_off(path)])
        return reader(unpacked, options)

    recording = Wrapper(path, options, prepare)
    recording.faults = faults
    return recording


def _open_folder(path: Path, options: ReadOptions) -> Recording:
    starts = {}
    for file in islice(path.iterdir(), MAX_FILES):
        with suppress(OSError, InputError):  # what else lies there need not be readable
            if file.is_file() and not file.name.startswith("."):
                starts[PurePath(file.name)] = _start(file)
    chosen = _choose(path, options, starts)
    return chosen if isinstance(chosen, Recording) else _open(path / chosen[0], options)


def _open_zip(path: Path, options: ReadOptions) -> Recording:
    if path.suffix.lower() in FILE_METHODS:
        raise InputError(f"{path} is a zip that was compressed again. Unpack it once, and pass the zip.")
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return Wrapper(path, options, partial(_open_sheets, path, options))
        members = {
            PurePath(
                *(part for part in re.split(r"[/\\]", member.filename) if part not in ("", ".."))
            ): member
            for member in archive.infolist()
            if not member.is_dir() and not re.search(r"(^|[/\\])(\.[^./\\]|__MACOSX)", member.filename)
        }
        if any(member.flag_bits & 1 for member in members.values()):
            raise InputError(f"{path} is a zip with a password. Unpack it, and pass what is inside.")
        if not any(name.suffix.lower() in _TABLE_SUFFIXES for name in members):
            refuse_foreign_zip(path, archive.namelist())
        starts = {}
        for name, member in islice(members.items(), MAX_FILES):
            with archive.open(member) as stream:
                starts[name] = stream.read(_START)
        chosen = _choose(path, options, starts)
        if isinstance(chosen, Recording):
            return chosen
        beside = {chosen[0].with_name(METADATA), *(name.with_name(f"{name.name}-wal") for name in chosen)}
        needed = [name for name in members if name in beside or name in chosen]
        check_unpacked_size(path, path.stat().st_size, sum(members[name].file_size for name in needed))

        def prepare(folder: Path) -> Recording:
            root = folder / path.name
            (root / chosen[0].parent).mkdir(parents=True)
            for name in needed:
                with archive.open(members[name]) as packed, (root / name).open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
            whole_folder = len(chosen) > 1 or chosen[0].with_name(METADATA) in needed
            whole_folder &= is_bag(chosen[0].name, starts[chosen[0]])
            return _open(root / (chosen[0].parent if whole_folder else chosen[0]), options)

        return Wrapper(path, options, prepare)


def _choose(path: Path, options: ReadOptions, starts: Mapping[PurePath, bytes]) -> Recording | list[PurePath]:
    """The tables of a folder or a zip as a recording, or else the files of its one other recording."""
    recordings: dict[PurePath, list[PurePath]] = {}
    for name, start in sorted(starts.items()):
        if is_bag(name.name, start):
            recordings.setdefault(name.parent, []).append(name)
        elif _reader(start) or (name.suffix.lower() in (".xlsx", ".xlsm") and start.startswith(_ZIP)):
            recordings[name] = [name]
    if not any(name.suffix.lower() in _TABLE_SUFFIXES for name in recordings):
        try:
            return TableRecording(path, options)
        except InputError:
            if not recordings:
                if len(starts) == 1:
                    refuse_foreign(*next((path / name, start) for name, start in starts.items()))
                raise
    if len(recordings) > 1:
        names = ", ".join(str(files[0]) for files in islice(recordings.values(), _LISTED))
        cure = "Pass one" if path.is_dir() else "Unpack it. Then pass one"
        raise InputError(
            f"{path} holds several recordings ({names}). {cure}, or each as an input of its own."
        )
    return next(iter(recordings.values()))


def _open_sheets(path: Path, options: ReadOptions, scratch: Path) -> Recording:
    """The sheets are read as a folder of tables. --imu-topic may name the one to read alone."""
    folder = scratch / path.name
    sheets = write_sheets(path, folder, options.decimal)
    options = replace(options, decimal=None if options.decimal == "," else options.decimal)
    names = [sheet.stem for sheet in sheets]
    if options.imu_topic in names:
        try:
            return _open(sheets[names.index(options.imu_topic)], replace(options, imu_topic=None))
        except InputError as alone:
            with suppress(InputError):  # it may hold only the gyro
                return _open(folder, options)
            raise alone from None
    if len(sheets) == 1:
        return _open(sheets[0], options)
    if options.columns:
        listing = ", ".join(names[:_LISTED])
        raise InputError(f"{path} has several sheets ({listing}). Name the IMU's with --imu-topic.")
    try:
        return _open(folder, options)
    except MissingOption as error:
        error.guesses = error.guesses or [{"imu_topic": name} for name in names[:_LISTED]]
        raise
