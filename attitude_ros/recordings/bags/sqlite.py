"""rosbag2's SQLite files."""

import shutil
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...messages.decode import text
from .container import CLOCK_STEP, Channel, Container, Message, Unreadable
from .sqlite_pages import message_rows

MAGIC = b"SQLite format 3\0"
NEWEST_SCHEMA = 4
# The byte of the header that says whether the file keeps a write-ahead log, and its value if so.
_WRITE_VERSION, _WRITE_AHEAD = 18, b"\x02"
_BATCH = 256  # messages; few, because they may be images
# What SQLite raises on a damaged file, and what we do on a value of the wrong type in one.
_FAULTS = (sqlite3.DatabaseError, KeyError, TypeError, ValueError)


class SqliteFile(Container):
    def __init__(self, path: Path, name: Path, scratch: Callable[[], Path]) -> None:
        super().__init__(path, name)
        self._newer = False
        log = Path(f"{path}-wal")
        try:
            if not self._open_with_log(log, scratch):
                self.path, self.channels, self.damaged = path, {}, False
                self._open(scratch)
        except _FAULTS as error:
            raise Unreadable(
                f"{name} is not a ROS 2 bag, or too little of it is left to read ({error})."
            ) from error
        if self._newer:
            raise InputError(
                f"{name} is of a newer SQLite schema than version {NEWEST_SCHEMA}. "
                "Update attitude_ros, or convert the bag to MCAP with `ros2 bag convert`."
            )

    def messages(self, topics: Collection[str]) -> Iterator[list[Message]]:
        wanted = self._channels_on(topics)
        keys = ",".join(map(str, wanted))
        query = (
            f"SELECT timestamp, topic_id, data FROM messages WHERE topic_id IN ({keys}) "
            f"ORDER BY {'id' if self._clock_was_set_back else 'timestamp'}"
        )
        if not wanted:
            return
        with self._connect() as database:
            try:
                rows = database.execute(query)
                while batch := rows.fetchmany(_BATCH):
                    yield [(int(time), wanted[key], data) for time, key, data in batch if type(data) is bytes]
            except _FAULTS:
                self.damaged = True

    def _open_with_log(self, log: Path, scratch: Callable[[], Path]) -> bool:
        """A crash leaves the newest messages in the write-ahead log. Returns whether they were taken in.

        SQLite would apply any log of that name, even one that an earlier file of this name left behind.
        """
        with self.path.open("rb") as file:
            keeps_a_log = file.read(_WRITE_VERSION + 1)[_WRITE_VERSION:] == _WRITE_AHEAD
        if not (keeps_a_log and log.is_file() and log.stat().st_size):
            return False
        self.path = shutil.copyfile(self.path, scratch() / self.path.name)  # taking them in changes the files
        shutil.copyfile(log, self.path.with_name(log.name))
        try:
            with closing(sqlite3.connect(self.path)) as database:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            self._open(scratch)
        except _FAULTS:
            return False
        return True

    def _open(self, scratch: Callable[[], Path]) -> None:
        self._newer = any(row["schema_version"] > NEWEST_SCHEMA for row in self._table("schema"))
        if not self._newer:
            self._read_channels()
            if not self._survey():
                self._rebuild(scratch() / self.path.name)

    def _connect(self) -> "closing[sqlite3.Connection]":
        database = sqlite3.connect(f"{self.path.resolve().as_uri()}?immutable=1", uri=True)
        database.text_factory = text
        # Otherwise SQLite refuses a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        return closing(database)

    def _table(self, name: str) -> list[dict[str, Any]]:
        """A small table's rows, or none if the file is from before it existed."""
        with self._connect() as database:
            database.row_factory = sqlite3.Row
            exists = database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchall()
            return [dict(row) for row in database.execute(f"SELECT * FROM {name}")] if exists else []

    def _read_channels(self) -> None:
        try:
            rows = self._table("message_definitions")
            definitions = {row["topic_type"]: str(row["encoded_message_definition"]) for row in rows}
        except _FAULTS:
            self.damaged, definitions = True, {}
        for row in self._table("topics"):
            self.channels[int(row["id"])] = Channel(
                str(row["name"]),
                str(row["type"]),
                str(row["serialization_format"]),
                definitions.get(row["type"], ""),
                digest=str(row.get("type_description_hash", "")),
                qos=str(row.get("offered_qos_profiles", "")),
            )

    def _survey(self) -> bool:
        """Count each channel's messages, and return whether the file is whole."""
        latest: dict[int, int] = {}
        for channel in self.channels.values():
            channel.count = 0
        with self._connect() as database:
            pages, page_size = (
                database.execute(f"PRAGMA page_{each}").fetchone()[0] for each in ("count", "size")
            )
            try:
                for key, time in database.execute("SELECT topic_id, timestamp FROM messages ORDER BY id"):
                    channel = self.channels[key]
                    channel.count += 1
                    channel.went_back |= time < latest.get(key, time) - CLOCK_STEP
                    latest[key] = time
                (indexed,) = database.execute(
                    "SELECT count(*) FROM messages WHERE timestamp > -9e18"
                ).fetchone()
            except _FAULTS:
                return False
        counted = sum(channel.count for channel in self.channels.values())
        return bool(indexed == counted and pages * page_size <= self.path.stat().st_size)

    def _rebuild(self, copy: Path) -> None:
        """Put what is left of the messages into a sound database, and read that instead."""
        with closing(sqlite3.connect(copy)) as database:
            database.execute("CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data)")
            rows = (row for row in message_rows(self.path) if row[1] in self.channels)
            database.executemany("INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?)", rows)
            database.execute("CREATE INDEX by_time ON messages (timestamp)")
            database.commit()
        self.path, self.damaged = copy, True
        self._survey()
