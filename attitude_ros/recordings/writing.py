"""Opens an output by its name. Whatever it is, it appears whole or not at all."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, Protocol

from ..errors import InputError
from ..estimation.findings import Finding
from ..estimation.presentation import OUTPUT_SETTINGS
from ..estimation.settings import Settings
from ..estimation.stream import Estimate
from ..files import atomic_write, refuse_overwrite
from ..samples import Samples
from .bags.files import read_metadata
from .bags.recording import BagRecording
from .base import Recording
from .tables.writer import CsvWriter
from .wrapper import innermost

STANDARD_OUTPUT = "-"
DEFAULT_OPTIONS = {setting.name: setting.default for setting in OUTPUT_SETTINGS}
_EXTENSIONS = {
    ".csv": "csv",
    ".tsv": "csv",
    ".txt": "csv",
    ".mcap": "mcap",
    ".db3": "sqlite3",
    ".bag": "ros1",
}


class Writer(Protocol):
    def write(self, samples: Samples, estimate: Estimate) -> None:
        """Add rows: the samples as they were read, and the attitude at each."""

    @property
    def findings(self) -> Sequence[Finding]:
        """What could not be written."""

    @property
    def topics(self) -> Sequence[str]:
        """Those that hold the attitude, in a bag."""


@contextmanager
def open_output(
    name: str | os.PathLike[str],
    frame_id: str,
    recording: Recording | None = None,
    settings: Settings | None = None,
    options: Mapping[str, Any] = DEFAULT_OPTIONS,
    format: str | None = None,
) -> Iterator[Writer]:
    """`recording` is where the samples come from, and `options` are those of OUTPUT_SETTINGS.

    `format` (csv, mcap or sqlite3) counts where the name has no extension.
    """
    if name == STANDARD_OUTPUT:
        yield CsvWriter(sys.stdout.buffer, options, ",", live=recording is None)
        return
    path = Path(name)
    suffix = path.suffix.lower()
    refuse_overwrite(path, *(recording.files if recording else ()))
    if format and suffix in _EXTENSIONS and _EXTENSIONS[suffix] != format:
        raise InputError(f"{path} is not a name for --format {format}. Leave the flag out.")
    if _EXTENSIONS.get(suffix, format) == "csv" or path.is_char_device() or path.is_fifo():
        with atomic_write(path) as draft, draft.open("wb") as stream:
            yield CsvWriter(stream, options, "\t" if suffix == ".tsv" else ",", live=recording is None)
        return
    if suffix not in _EXTENSIONS and suffix[1:2].isalpha():
        raise InputError(
            f"{path}: we write {', '.join(_EXTENSIONS)}, or a ROS 2 bag folder for a name with no "
            "extension. Choose one of these."
        )
    inner = recording and innermost(recording)
    bag = inner if isinstance(inner, BagRecording) else None
    if bag and suffix == ".bag" and not bag.ros1:
        raise InputError(f"{bag.path} is a ROS 2 bag, and .bag is ROS 1's. Choose .mcap, .db3 or a folder.")
    custom_data = read_metadata(bag.path).get("custom_data") if bag else None
    notes = (
        {str(key): str(value) for key, value in custom_data.items()} if isinstance(custom_data, dict) else {}
    )
    storage = _EXTENSIONS.get(suffix) or format or (bag.storage if bag else "mcap")
    # Here, so that CSV is written without their libraries.
    from .bags.sinks import open_sink
    from .bags.writer import BagWriter, CopiedInput, MadeInput

    with atomic_write(path) as draft, open_sink(draft, storage, notes) as sink:
        source = CopiedInput(sink, bag) if bag else MadeInput(sink, frame_id)
        yield BagWriter(sink, source, frame_id, settings or Settings(), options)
        source.finish()
    if suffix == ".db3":
        _set_journals_aside(path.resolve())


def _set_journals_aside(database: Path) -> None:
    """SQLite would apply what a crash left of an earlier file of this name to the new one, and ruin it."""
    for journal in (Path(f"{database}-{ending}") for ending in ("wal", "shm", "journal")):
        if journal.is_file():
            names = (Path(f"{journal}.old{number or ''}") for number in count())
            try:
                kept = journal.rename(next(name for name in names if not os.path.lexists(name)))
            except OSError as error:
                raise InputError(f"Cannot move {journal}: {error.strerror}. Move it yourself.") from error
            print(f"{journal} is of an earlier recording, and was moved to {kept.name}.", file=sys.stderr)
