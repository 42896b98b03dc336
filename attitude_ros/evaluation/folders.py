"""Finds the recordings in folders, and names them so that the names outlast a move of the folder."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from ..errors import InputError
from ..recordings import open_recording
from ..recordings.bags.files import METADATA, is_bag, read_metadata
from ..recordings.base import ReadOptions
from .results import Result

_PACKED = r"(\.(gz|zst|zstd|bz2|xz|lz4))?"
_LOG = re.compile(rf".*\.(ulg|gcsv){_PACKED}", re.IGNORECASE)
_TABLE = re.compile(rf".*\.(csv|tsv){_PACKED}", re.IGNORECASE)
# Recordings come in these too, but so do notes.
_MAYBE = re.compile(rf".*\.(txt|log|bin|dat|zip|xlsx){_PACKED}", re.IGNORECASE)
_MOST_ENTRIES = 100_000  # files and folders; more is a home folder, not a folder of recordings


def find_recordings(
    inputs: Sequence[str], options: ReadOptions, ignored: Collection[str] = ()
) -> list[Result]:
    """A blank result for each. One that is in a folder is named by its path in there."""
    found: dict[str, Result] = {}
    for given in inputs:
        root = Path(given)
        search = _Search(options, ignored)
        inside = list(search.within(root)) if root.is_dir() else [(root, "")]
        for path, skipped in inside:
            name = Path(os.path.abspath(path)).name if path == root else path.relative_to(root).as_posix()
            found.setdefault(os.path.realpath(path), Result(name, str(path), skipped=skipped))
        if all(skipped for _, skipped in inside):
            error = f"{root} holds no recording. Check the path, and that Git LFS has fetched its files."
            found[os.path.realpath(root)] = Result(Path(os.path.abspath(root)).name, given, error=error)
    results = list(found.values())
    while shared := [name for name, count in Counter(each.name for each in results).items() if count > 1]:
        for each in (each for each in results if each.name in shared):
            parts = Path(os.path.realpath(each.path)).parts
            each.name = "/".join(parts[-each.name.count("/") - 2 :])
    return results


def find_earlier(result: Result, earlier: str, alone: bool) -> str:
    """The output for this recording among those that `attitude replay -o FOLDER` wrote."""
    folder = Path(earlier)
    if not folder.is_dir() or (folder / METADATA).is_file():
        if not alone:
            raise InputError(
                f"With several recordings, --earlier is a folder of outputs, which {earlier} is not."
            )
        return earlier
    path = Path(os.path.abspath(result.path))
    stem = path.name if path.is_dir() else path.stem
    names = [each.replace(".", "_") for each in (f"{path.parent.name}_{stem}", stem)]
    for name in (result.name, *(name + suffix for name in names for suffix in (".csv", "", ".mcap"))):
        if (folder / name).exists() and not os.path.samefile(folder / name, path):
            return str(folder / name)
    raise InputError(
        f"{earlier} has no {names[1]}.csv, nor a bag of that name. Write it with `attitude replay -o`."
    )


class _Search:
    def __init__(self, options: ReadOptions, ignored: Collection[str]) -> None:
        self._options = options
        self._ignored = set(map(os.path.realpath, ignored))
        self._entries = 0

    def within(self, folder: Path) -> Iterator[tuple[Path, str]]:
        """Each recording, and each file that might have been one with why it is not."""
        self._ignored.add(os.path.realpath(folder))  # a link may lead back here
        try:
            entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
            has_metadata = bool(read_metadata(folder))
        except OSError:
            yield folder, ""  # it fails in its turn, and stops no other
            return
        self._entries += len(entries)
        if self._entries > _MOST_ENTRIES:
            raise InputError(
                f"The search passed {_MOST_ENTRIES:,} files at {folder}. Name a narrower folder."
            )
        entries = [path for path in entries if os.path.realpath(path) not in self._ignored]
        files = [path for path in entries if not path.is_dir()]
        bags = [path for path in files if is_bag(path.name, b"")]
        # rosbag2 names its parts after their folder. A crash leaves them with no metadata.
        part = re.compile(rf"{re.escape(folder.resolve().name)}(_\d+)?\.(mcap|db3).*")
        if has_metadata or (bags and all(part.fullmatch(path.name) for path in bags)):
            yield folder, ""
            return
        sure = bags + [path for path in files if _LOG.fullmatch(path.name)]
        yield from ((path, "") for path in sure)
        yield from self._tables(folder, files, beside_others=bool(sure))
        for path in entries:
            if path.is_dir() and os.path.realpath(path) not in self._ignored:
                yield from self.within(path)

    def _tables(self, folder: Path, files: list[Path], beside_others: bool) -> Iterator[tuple[Path, str]]:
        """Tables are one recording each, unless they are those of one device's sensors."""
        tables = [path for path in files if _TABLE.fullmatch(path.name) or _MAYBE.fullmatch(path.name)]
        refusals = {path: self._refusal(path) for path in tables}
        readable = [path for path in tables if not refusals[path]]
        several = sum(bool(_TABLE.fullmatch(path.name)) for path in tables) > 1
        if several and not beside_others and len(readable) < 2 and self._joins_tables(folder):
            yield folder, ""
            return
        for path in tables:
            is_due = _TABLE.fullmatch(path.name) and not beside_others
            yield (
                path,
                "" if is_due or path in readable else f"It is taken for no recording: {refusals[path]}",
            )

    def _refusal(self, path: Path) -> str:
        try:
            with open_recording(path, self._options):
                return ""
        except InputError as error:
            return str(error)

    def _joins_tables(self, folder: Path) -> bool:
        try:
            with open_recording(folder, self._options) as recording:
                used = " ".join(recording.sources.values())
                return sum(file.name in used for file in set(recording.files) if file != folder) > 1
        except InputError:
            return False
