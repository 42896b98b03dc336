"""A bag that can be read while it is written. `rosbags` has no flush, so this reaches into its writers."""

import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .files import METADATA
from .sinks import Ros1Sink, Sink, new_writer, written_part


class GrowingBag:
    """It starts at `draft`. The first flush hands it to `place`, which renames it and says where to."""

    def __init__(self, draft: Path, storage: str, place: Callable[[Path], Path]) -> None:
        self._draft, self._storage, self._place = draft, storage, place
        self._path: Path | None = None
        self._writer = new_writer(draft, storage)
        self.sink = Ros1Sink(self._writer) if storage == "ros1" else Sink(self._writer)

    def __enter__(self) -> "GrowingBag":
        try:
            self._writer.open()
        except sqlite3.Error as error:
            raise OSError(str(error)) from error
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is None and self._path:
                self._close(self._path)
            elif isinstance(error, sqlite3.Error):
                raise error
        except sqlite3.Error as failure:
            raise OSError(str(failure)) from failure
        finally:
            with suppress(Exception):  # what was flushed stays
                self._writer.abort()

    def flush(self) -> None:
        writer = self._writer
        if self._storage == "ros1":
            writer.write_chunk(writer.chunks[-1])
            writer.bio.flush()
        elif self._storage == "mcap":
            if writer.storage.chunk.bio.tell():
                writer.storage.close_chunk()
            writer.storage.bio.flush()
        else:
            writer.storage.conn.commit()
        if self._path is None:
            self._path = self._move()

    def _move(self) -> Path:
        if self._storage == "ros1":
            return self._place(self._draft)
        path = self._place(written_part(self._writer, self._draft))
        if self._storage == "sqlite3":  # it will not write to a file that has moved
            storage = self._writer.storage
            storage.conn.close()
            storage.conn = sqlite3.connect(path)
            storage.conn.execute("PRAGMA synchronous = OFF")
            storage.cursor = storage.conn.cursor()
        return path

    def _close(self, path: Path) -> None:
        if self._storage == "ros1":
            self._writer.close()
        elif path.is_dir():
            self._writer.metapath = path / METADATA
            self._writer.close()
        else:
            with tempfile.TemporaryDirectory() as folder:  # a bag of one file has no use for it
                self._writer.metapath = Path(folder, METADATA)
                self._writer.close()
