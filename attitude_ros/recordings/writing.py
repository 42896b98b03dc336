"""Opens an output by its name. Whatever it is, it appears whole or not at all."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from ..errors import InputError
from ..estimation.findings import Finding
from ..estimation.settings import Settings
from ..estimation.stream import Estimate
from ..files import atomic_write, check_open, descriptor, is_stream, naming_errors, refuse_overwrite
from ..interface.presentation import OUTPUT_SETTINGS
from ..samples import Samples
from .bags.files import read_metadata
from .bags.recording import BagRecording
from .base import Recording
from .earlier import is_replays_own, refuse_slip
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
    live = recording is None
    if name == STANDARD_OUTPUT:
        check_open(1)
        with naming_errors("standard output"):
            yield CsvWriter(sys.stdout.buffer, options, ",", live)
        return
    path = Path(name)
    suffix = path.suffix.lower()
    inputs = recording.files if recording else ()
    refuse_overwrite(path, *inputs)
    format = format_of(path, format)
    if (number := descriptor(path)) is not None:
        check_open(number)
        with naming_errors(path), open(number, "wb", closefd=False) as stream:
            yield CsvWriter(stream, options, ",", live)
        return
    refuse_slip(path, inputs)
    if format == "csv":
        with atomic_write(path, is_replays_own) as draft, draft.open("wb") as stream:
            yield CsvWriter(stream, options, separator_of(path), live)
        return
    inner = recording and innermost(recording)
    bag = inner if isinstance(inner, BagRecording) else None
    if bag and suffix == ".bag" and not bag.ros1:
        raise InputError(f"{bag.path} is a ROS 2 bag, and .bag is ROS 1's. Choose .mcap, .db3 or a folder.")
    custom_data = read_metadata(bag.path).get("custom_data") if bag else None
    notes = (
        {str(key): str(value) for key, value in custom_data.items()} if isinstance(custom_data, dict) else {}
    )
    storage = format or (bag.storage if bag else "mcap")
    # Here, so that CSV is written without their libraries.
    from .bags.sinks import open_sink
    from .bags.writer import BagWriter, CopiedInput, MadeInput

    with atomic_write(path, is_replays_own) as draft, open_sink(draft, storage, notes) as sink:
        source = CopiedInput(sink, bag) if bag else MadeInput(sink, frame_id)
        yield BagWriter(sink, source, frame_id, settings or Settings(), options)
        source.finish()


def format_of(path: Path, asked: str | None = None) -> str | None:
    """csv, mcap, sqlite3 or ros1; or None for a bag folder whose storage is open."""
    suffix = path.suffix.lower()
    if asked and _EXTENSIONS.get(suffix, asked) != asked:
        raise InputError(f"{path} is not a name for --format {asked}. Leave the flag out.")
    if _EXTENSIONS.get(suffix, asked) == "csv" or is_stream(path):
        return "csv"
    if suffix not in _EXTENSIONS and suffix[1:2].isalpha():
        raise InputError(
            f"{path}: we write {', '.join(_EXTENSIONS)}, or a ROS 2 bag folder for a name with no "
            "extension. Choose one of these."
        )
    return _EXTENSIONS.get(suffix, asked)


def is_bag_folder(name: str, asked: str | None) -> bool:
    path = Path(name)
    is_named = name == STANDARD_OUTPUT or path.suffix.lower() in _EXTENSIONS
    return not is_named and asked != "csv" and not is_stream(path)


def separator_of(path: Path) -> str:
    return "\t" if path.suffix.lower() == ".tsv" else ","
