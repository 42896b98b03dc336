"""Finds the files of a bag, and opens each by its content."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...optional import require
from ..compression import FILE_METHODS, unpack_file
from ..limits import MIB
from . import mcap, ros1, sqlite
from .container import Container

METADATA = "metadata.yaml"
_MAGICS = (mcap.MAGIC, ros1.MAGIC, sqlite.MAGIC)
_NAME = re.compile(r"(?P<stem>.*)\.(mcap|db3|bag)(\.active|\.zstd|\.zst|\.gz)?", re.IGNORECASE)
# The recorders number a split bag's parts, and ROS 1's also dates each.
_PART = re.compile(r"(?P<prefix>.*?)(\d{4}(-\d\d){5})?_(?P<number>\d+)")
_LARGEST_METADATA = 16 * MIB  # bytes; a thousand topics take one


def bag_files(path: Path) -> list[Path]:
    """The parts of the bag at `path`, in order, or none if it is no bag. A listed part may be missing."""
    if path.name == METADATA:
        path = path.parent
    if path.is_file():
        return [path] if _NAME.fullmatch(path.name) or _start(path).startswith(_MAGICS) else []
    listed = read_metadata(path).get("relative_file_paths")
    if isinstance(listed, list):
        # Before Foxy, the names included the folder's.
        files = [path / Path(str(name)).name for name in listed]
        if any(file.is_file() for file in files):
            return files
    # Where a part is there both packed and not, the recorder died while packing it.
    names = sorted((file.name for file in path.iterdir() if file.is_file()), reverse=True)
    by_stem = {match["stem"]: path / name for name in names if (match := _NAME.fullmatch(name))}
    if listed and not by_stem:
        raise InputError(f"{path} has a {METADATA}, but none of the files that it lists. Copy the whole bag.")
    if len(by_stem) < 2:
        return list(by_stem.values())
    parts = [part for stem in by_stem if (part := _PART.fullmatch(stem))]
    numbered = {int(part["number"]): by_stem[part[0]] for part in parts}
    if len(numbered) < len(by_stem) or len({part["prefix"] for part in parts}) > 1:
        shown = ", ".join(sorted(file.name for file in by_stem.values())[:10])
        raise InputError(f"{path} holds several bags ({shown}). Pass one, or each as an input of its own.")
    return [numbered[number] for number in sorted(numbered)]


def read_metadata(folder: Path) -> dict[str, Any]:
    """What a ROS 2 bag's metadata file says. The bag's own files have all that we must know."""
    path = folder / METADATA
    if not path.is_file() or path.stat().st_size > _LARGEST_METADATA:
        return {}
    yaml = require("yaml")
    try:
        return dict(yaml.safe_load(path.read_bytes())["rosbag2_bagfile_information"])
    except (yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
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
        raise InputError(
            f"{path} is named like a bag, but is not MCAP, SQLite or a ROS 1 bag. "
            "Check that it was copied whole, and is not a Git LFS pointer."
        )
    container.damaged |= not whole
    return container


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(max(map(len, _MAGICS)) + 1)
