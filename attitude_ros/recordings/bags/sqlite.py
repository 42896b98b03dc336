"""rosbag2's SQLite files."""

import shutil
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from ...errors import InputError
from .container import CLOCK_STEP, Channel, Container, Message
from .decode import text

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
                self._survey(database)
        except InputError:
            raise
        except (sqlite3.DatabaseError, IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"{name} is not a ROS 2 bag, or too little of it is left to read ({error})."
            ) from error

    def messages(self, topics: Collection[str]) -> Iterator[list[Message]]:
        wanted = self._channels_on(topics)
        keys = ",".join(map(str, wanted))
        query = f"SELECT timestamp, topic_id, data FROM messages WHERE topic_id IN ({keys})"
        order = "timestamp"
        if self._last_sound_id is not None:
            query += f" AND id <= {self._last_sound_id}"
            order = "+timestamp"  # which sorts without the index, since that is damaged too
        query += f" ORDER BY {'id' if self._clock_was_set_back else order}"
        with closing(self._connect()) as database:
            try:
                rows = database.execute(query)
                while batch := rows.fetchmany(_BATCH):
                    yield [
                        (time, wanted[key], data)
                        for time, key, data in batch
                        if type(time) is int and type(data) is bytes
                    ]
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
            self.channels[int(row["id"])] = Channel(
                str(row["name"]),
                str(row["type"]),
                str(row["serialization_format"]),
                str(definitions.get(row["type"], "")),
                digest=str(later_columns.get("type_description_hash", "")),
                qos=str(later_columns.get("offered_qos_profiles", "")),
            )

    def _survey(self, database: sqlite3.Connection) -> None:
        """Count each channel's messages, and find how far the table is sound."""
        database.execute("SELECT id, topic_id, timestamp, data FROM messages LIMIT 0")
        latest: dict[int, int] = {}
        rows = sound_id = last_id = 0
        with suppress(sqlite3.DatabaseError):
            for row_id, key, time in database.execute(
                "SELECT id, topic_id, timestamp FROM messages ORDER BY id"
            ):
                if type(time) is not int:  # SQLite reads what is missing of the last page as zeros
                    break
                if channel := self.channels.get(key):
                    channel.count += 1
                    channel.went_back |= time < latest.get(key, time) - CLOCK_STEP
                    latest[key] = time
                rows, sound_id, last_id = rows + 1, last_id, row_id
            else:
                through_index = "SELECT count(*) FROM messages WHERE timestamp > -9e18"
                if database.execute(through_index).fetchone()[0] == rows:
                    return
        self.damaged = True
        self._last_sound_id = sound_id  # the last row that could be listed may lack the end of its data
