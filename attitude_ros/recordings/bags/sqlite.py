"""rosbag2's SQLite files."""

import shutil
import sqlite3
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from ...errors import InputError
from .container import Channel, Container, Message, text

MAGIC = b"SQLite format 3\0"
NEWEST_SCHEMA = 4
_BATCH = 256  # messages; few, because they may be images


class SqliteFile(Container):
    def __init__(self, path: Path, name: Path, scratch: Callable[[], Path]) -> None:
        super().__init__(path, name)
        self._uri = f"{path.resolve().as_uri()}?immutable=1"
        log = Path(f"{path}-wal")
        if log.is_file() and log.stat().st_size:
            # A crash left the newest messages in the write-ahead log. Reading them changes the files.
            folder = scratch()
            shutil.copyfile(log, folder / log.name)
            self._uri = shutil.copyfile(path, folder / path.name).as_uri()
        self._last_sound_id: int | None = None
        try:
            with closing(self._connect()) as database:
                self._read_channels(database)
                counts = self._count_messages(database)
        except (sqlite3.DatabaseError, IndexError) as error:
            raise InputError(
                f"{name} is not a ROS 2 bag, or too little of it is left to read ({error})."
            ) from error
        for key, channel in self.channels.items():
            channel.count = counts[key]

    def messages(self, topics: Collection[str]) -> Iterator[list[Message]]:
        wanted = self._channels_on(topics)
        keys = ",".join(map(str, wanted))
        query = (
            f"SELECT timestamp, topic_id, data FROM messages WHERE topic_id IN ({keys}) ORDER BY timestamp"
        )
        if self._last_sound_id is not None:
            # Sort without the index, which is damaged too.
            query = query.replace("ORDER BY ", f"AND id <= {self._last_sound_id} ORDER BY +")
        with closing(self._connect()) as database:
            try:
                rows = database.execute(query)
                while batch := rows.fetchmany(_BATCH):
                    yield [(time, wanted[key], data) for time, key, data in batch if type(data) is bytes]
            except sqlite3.DatabaseError:
                self.damaged = True

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._uri, uri=True)
        database.text_factory = text
        # Otherwise SQLite refuses a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        return database

    def _read_channels(self, database: sqlite3.Connection) -> None:
        def table(name: str) -> list[sqlite3.Row]:
            if not database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchall():
                return []
            rows = database.cursor()
            rows.row_factory = sqlite3.Row
            return rows.execute(f"SELECT * FROM {name}").fetchall()

        if any(row["schema_version"] > NEWEST_SCHEMA for row in table("schema")):
            raise InputError(
                f"{self.name} is of a newer SQLite schema than version {NEWEST_SCHEMA}. "
                "Update attitude_ros, or convert the bag to MCAP with `ros2 bag convert`."
            )
        definitions = {
            row["topic_type"]: row["encoded_message_definition"] for row in table("message_definitions")
        }
        for row in table("topics"):
            later_columns = dict(row)
            self.channels[row["id"]] = Channel(
                str(row["name"]),
                str(row["type"]),
                row["serialization_format"],
                definitions.get(row["type"], ""),
                digest=later_columns.get("type_description_hash", ""),
                qos=later_columns.get("offered_qos_profiles", ""),
            )

    def _count_messages(self, database: sqlite3.Connection) -> Counter[int]:
        """Count by topic, and find how far the table is sound."""
        database.execute("SELECT id FROM messages LIMIT 0")
        counts: Counter[int] = Counter()
        ids = [0, 0]
        with suppress(sqlite3.DatabaseError):
            for row_id, key in database.execute("SELECT id, topic_id FROM messages ORDER BY id"):
                if key is None:  # SQLite reads what is missing of the last page as zeros
                    break
                counts[key] += 1
                ids = [ids[1], row_id]
            else:
                indexed = database.execute("SELECT count(*) FROM messages WHERE timestamp > -9e18").fetchone()
                if indexed[0] == counts.total():
                    return counts
        self.damaged = True
        # The last row that could be listed may lack the end of its data.
        self._last_sound_id = ids[0]
        return counts
