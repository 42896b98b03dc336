"""Finds the files of a bag, and opens each by its content."""

import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ..compression import FILE_METHODS, unpack_file
from ..limits import MIB
from . import mcap, ros1, sqlite
from .container import Container, Unreadable

METADATA = "metadata.yaml"
_MAGICS = (mcap.MAGIC, ros1.MAGIC, sqlite.MAGIC)
_NAME = re.compile(r"(?P<stem>.*)\.(mcap|db3|bag)(\.active|\.zstd|\.zst|\.gz)?", re.IGNORECASE)
# The recorders number a split bag's parts, and ROS 1's also dates each.
_PART = re.compile(r"(?P<prefix>.*?)(\d{4}(-\d\d){5})?_(?P<number>\d+)")
_LARGEST_METADATA = 16 * MIB  # bytes; a thousand topics take one


class BagFiles(NamedTuple):
    parts: list[Path]  # in order; one that the metadata lists may be missing
    faults: list[str]  # what the names show to be wrong


def is_bag(name: str, start: bytes) -> bool:
    """Whether a file of this name that starts so is a bag, or a part of one."""
    return bool(_NAME.fullmatch(name)) or start.startswith(_MAGICS)


def bag_files(path: Path) -> BagFiles | None:
    """The files of the bag at `path`, or None if it is no bag."""
    if path.name.lower() == METADATA:
        path = path.parent
    if path.is_file():
        return BagFiles([path], []) if is_bag(path.name, _start(path)) else None
    # Where a part is there both packed and not, the recorder died while packing it.
    names = sorted((file.name for file in path.iterdir() if file.is_file()), reverse=True)
    by_stem = {match["stem"]: path / name for name in names if (match := _NAME.fullmatch(name))}
    listed = _listed_parts(path, by_stem)
    if any(file.is_file() for file in listed):
        return _with_unlisted_parts(listed, by_stem)
    if listed and not by_stem:
        raise InputError(f"{path} has a {METADATA}, but none of the files that it lists. Copy the whole bag.")
    if not by_stem:
        return None
    parts = [part for stem in by_stem if (part := _PART.fullmatch(stem))]
    numbered = {int(part["number"]): by_stem[part[0]] for part in parts}
    if len(by_stem) > 1 and (len(numbered) < len(by_stem) or len({part["prefix"] for part in parts}) > 1):
        shown = ", ".join(sorted(file.name for file in by_stem.values())[:10])
        raise InputError(f"{path} holds several bags ({shown}). Pass one, or each as an input of its own.")
    # rosbag2 names the parts after their folder, and counts from 0.
    before_first = [-1] if parts and parts[0]["prefix"] == path.resolve().name else []
    files = [numbered[number] for number in sorted(numbered)] or list(by_stem.values())
    return BagFiles(files, _gaps(path, [*before_first, *sorted(numbered)]))


def _listed_parts(folder: Path, by_stem: dict[str, Path]) -> list[Path]:
    """Those of the metadata. A part that was packed or unpacked since is found under its new name."""
    listed = read_metadata(folder).get("relative_file_paths")
    # Before Foxy, the names included the folder's.
    files = [folder / Path(str(name)).name for name in listed] if isinstance(listed, list) else []
    return list(dict.fromkeys(file if file.is_file() else by_stem.get(_stem(file), file) for file in files))


def _with_unlisted_parts(listed: list[Path], by_stem: dict[str, Path]) -> BagFiles:
    """Metadata that was written before the recording ended, or copied from elsewhere, lacks some parts."""
    known = {_stem(file): file for file in listed}
    prefixes = {part["prefix"] for stem in known if (part := _PART.fullmatch(stem))}
    parts = {stem: part for stem in by_stem | known if (part := _PART.fullmatch(stem))}
    unlisted = sorted(
        stem for stem, part in parts.items() if stem not in known and part["prefix"] in prefixes
    )
    if len(prefixes) != 1 or known.keys() - parts.keys():
        return BagFiles(listed, [])
    numbers = {stem: int(parts[stem]["number"]) for stem in (*known, *unlisted)}
    folder = listed[0].parent
    faults = _gaps(folder, sorted(numbers.values()))
    if not unlisted:
        return BagFiles(listed, faults)
    faults.append(
        f"{folder / METADATA} is out of date: it does not list {by_stem[unlisted[0]].name}"
        f"{f' and {len(unlisted) - 1} more' if unlisted[1:] else ''}. All parts were read, but ROS's tools "
        "will leave some out until you run `ros2 bag reindex`."
    )
    return BagFiles([(by_stem | known)[stem] for stem in sorted(numbers, key=numbers.__getitem__)], faults)


def _gaps(folder: Path, numbers: list[int]) -> list[str]:
    missing = [
        f"part {before + 1}" if after == before + 2 else f"parts {before + 1} to {after - 1}"
        for before, after in pairwise(numbers)
        if after > before + 1
    ]
    return [f"{folder} is missing {', '.join(missing)}. The bag's other parts were read."] if missing else []


def _stem(file: Path) -> str:
    match = _NAME.fullmatch(file.name)
    return match["stem"] if match else file.name


def read_metadata(folder: Path) -> dict[str, Any]:
    """What a ROS 2 bag's metadata file says. The bag's own files have all that we must know."""
    path = folder / METADATA
    if not path.is_file() or path.stat().st_size > _LARGEST_METADATA:
        return {}
    import yaml  # here, so that a table is read without it

    from ... import safe_yaml

    try:
        return dict(safe_yaml.load(path.read_bytes())["rosbag2_bagfile_information"])
    except (yaml.YAMLError, KeyError, TypeError, ValueError):
        return {}


def open_container(path: Path, scratch: Callable[[], Path]) -> Container | None:
    """The file's container, or None if the recorder died before it wrote anything."""
    readable, whole = path, True
    if path.suffix.lower() in FILE_METHODS:
        readable = scratch() / path.stem
        whole = unpack_file(path, readable)
    start = _start(readable)
    container: Container
    if any(magic.startswith(start) for magic in _MAGICS) or not any(start):
        return None
    if start.startswith(mcap.MAGIC):
        container = mcap.McapFile(readable, path)
    elif start.startswith(ros1.MAGIC):
        container = ros1.Ros1File(readable, path)
    elif start.startswith(sqlite.MAGIC):
        container = sqlite.SqliteFile(readable, path, scratch)
    elif start.startswith((b"\x89MCAP", b"#ROS")):
        raise InputError(
            f"{path} is of another version than MCAP 0 or ROS bag 2.0. Convert it to one of these."
        )
    else:
        raise Unreadable(
            f"{path} is named like a bag, but is not MCAP, SQLite or a ROS 1 bag. "
            "Check that it was copied whole, and is not a Git LFS pointer."
        )
    container.damaged |= not whole
    return container


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(max(map(len, _MAGICS)) + 1)
