"""Writes samples that cannot be had again, so that each chunk is readable under its name once written."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..estimation.settings import Settings
from ..estimation.stream import Estimate
from ..files import check_writable, drafting, flush_to_disk, is_stream, naming_errors, put_in_place
from ..samples import Samples
from .earlier import is_replays_own
from .tables.writer import CsvWriter
from .writing import DEFAULT_OPTIONS, STANDARD_OUTPUT, format_of, open_output, separator_of

Write = Callable[[Samples, Estimate], None]
# Renames a file or folder to the name that was asked for, and returns where it now is.
Place = Callable[[Path], Path]

_FRAME = "imu_link"


@contextmanager
def open_live(name: str) -> Iterator[Write]:
    """An earlier file is moved aside at the first chunk, and stays as it is if none comes.

    Chunks go to the kernel, not through to the disk: a wait for an SD card would lose a board's frames.
    """
    if name == STANDARD_OUTPUT or is_stream(name):
        with open_output(name, _FRAME) as writer:
            yield writer.write
        return
    path, placed = Path(name), False
    storage = format_of(path) or "mcap"
    with naming_errors(name), ExitStack() as staging:
        check_writable(path)
        draft = staging.enter_context(drafting(path))

        def place(written: Path) -> Path:
            nonlocal placed
            put_in_place(written, path, is_replays_own)
            placed = True
            staging.close()
            return path.resolve()

        with _table(draft, place) if storage == "csv" else _bag(draft, storage, place) as write:
            yield write
        if placed:
            flush_to_disk(path)


@contextmanager
def _table(draft: Path, place: Place) -> Iterator[Write]:
    path, whole = draft, 0  # bytes

    def write(samples: Samples, estimate: Estimate) -> None:
        nonlocal path, whole
        writer.write(samples, estimate)
        whole = stream.tell()
        if path == draft:
            path = place(draft)

    try:
        with draft.open("wb") as stream:
            writer = CsvWriter(stream, DEFAULT_OPTIONS, separator_of(draft), live=True)
            yield write
    except OSError:
        with suppress(OSError):
            os.truncate(path, whole)  # a full disk leaves half a row
        raise


@contextmanager
def _bag(draft: Path, storage: str, place: Place) -> Iterator[Write]:
    # Here, so that CSV is written without their libraries.
    from .bags.growing import GrowingBag
    from .bags.writer import BagWriter, MadeInput

    def write(samples: Samples, estimate: Estimate) -> None:
        writer.write(samples, estimate)
        bag.flush()

    with GrowingBag(draft, storage, place) as bag:
        writer = BagWriter(bag.sink, MadeInput(bag.sink, _FRAME), _FRAME, Settings(), DEFAULT_OPTIONS)
        yield write
