"""What the three kinds of bag file have in common, and the reading of the two that are made of chunks.

We walk the records ourselves because `rosbags` refuses a file whose index is missing, which is what a crash
leaves, and because it holds an entry for every message of a ROS 1 bag in memory.
"""

import struct
import zlib
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import BinaryIO

from ...errors import InputError
from ..compression import CHUNK_METHODS, unpack_bytes
from ..limits import MAX_CHUNK, MIB

# What a record that is cut short or overwritten makes a parser raise.
_MALFORMED = (struct.error, KeyError, ValueError)


@dataclass(eq=False)
class Channel:
    """One stream of messages in a file. Several may share a topic."""

    topic: str
    type: str  # as ROS 2 spells it: sensor_msgs/msg/Imu
    encoding: str  # "cdr", "ros1", or something that we only copy
    definition: str = ""
    digest: str = ""
    qos: str = ""  # ROS 2: the offered profiles, as YAML
    latched: bool = False  # ROS 1
    caller: str | None = None  # ROS 1
    count: int = 0


# The time at which the recorder got it (ns), its channel, and its bytes.
Message = tuple[int, Channel, bytes]
log_time = itemgetter(0)


class Container(ABC):
    """One file of a bag."""

    def __init__(self, path: Path, name: Path) -> None:
        self.path = path
        self.name = name  # as the user knows it, where `path` is an unpacked copy
        self.channels: dict[int, Channel] = {}
        self.damaged = False

    @abstractmethod
    def messages(self, topics: Collection[str]) -> Iterator[list[Message]]:
        """Batches of the messages on these topics, in the order in which ROS would play them."""

    def _channels_on(self, topics: Collection[str]) -> dict[int, Channel]:
        return {key: channel for key, channel in self.channels.items() if channel.topic in topics}


@dataclass
class Block:
    """A stretch of the file that holds whole records: a chunk's content, or records outside any chunk."""

    offset: int
    length: int
    compression: str = ""
    size: int | None = None  # bytes once unpacked, where the file says
    crc: int = 0
    start_ns: int = 0
    counts: Counter[int] = field(default_factory=Counter)  # messages on each channel


class ChunkedContainer(Container):
    """A file of records that are grouped into chunks, each followed by its index."""

    def __init__(self, path: Path, name: Path) -> None:
        super().__init__(path, name)
        self._blocks: list[Block] = []
        with path.open("rb") as file:
            try:
                self._find_blocks(file, path.stat().st_size)
            except _MALFORMED:
                self.damaged = True
            # A finished file repeats its channels at the end, which spares us from opening its chunks.
            indexed = [block for block in self._blocks if block.counts]
            if not self.damaged:
                self._survey(file, [block for block in self._blocks if not block.counts])
            known = {key for key, channel in self.channels.items() if channel.type}
            if self.damaged or any(block.counts.keys() - known for block in indexed):
                self._survey(file, self._blocks)
        for block in self._blocks:
            for key in block.counts.keys() & self.channels.keys():
                self.channels[key].count += block.counts[key]

    @abstractmethod
    def _find_blocks(self, file: BinaryIO, size: int) -> None:
        """Walk the outermost records into `_blocks`, and set `damaged` unless the file ends as it should."""

    @abstractmethod
    def _parse(self, data: bytes, found: list[tuple[int, int, bytes]]) -> int:
        """Note new channels, append (time, channel, bytes) of each message, and return the bytes used."""

    def messages(self, topics: Collection[str]) -> Iterator[list[Message]]:
        wanted = self._channels_on(topics)
        blocks = [block for block in self._blocks if block.counts.keys() & wanted.keys()]
        blocks.sort(key=attrgetter("start_ns"))
        waiting: list[Message] = []
        with self.path.open("rb") as file:
            for block in blocks:
                # Chunks may overlap in time, so a message waits until no later chunk can come before it.
                ready = bisect_right(waiting, block.start_ns, key=log_time)
                yield waiting[:ready]
                del waiting[:ready]
                found = self._read(file, block)
                waiting += [(time, wanted[key], data) for time, key, data in found if key in wanted]
                waiting.sort(key=log_time)
        yield waiting

    def _add_loose(self, offset: int, length: int) -> None:
        """Gather records that lie outside any chunk into blocks of a chunk's usual size."""
        last = self._blocks[-1] if self._blocks else None
        if last and last.size is None and last.offset + last.length == offset and last.length < MIB:
            last.length += length
        else:
            self._blocks.append(Block(offset, length))

    def _survey(self, file: BinaryIO, blocks: list[Block]) -> None:
        for block in blocks:
            found = self._read(file, block)
            block.counts = Counter(map(itemgetter(1), found))
            block.start_ns = min(map(log_time, found), default=0)

    def _read(self, file: BinaryIO, block: Block) -> list[tuple[int, int, bytes]]:
        if max(block.length, block.size or 0) > MAX_CHUNK:
            raise InputError(
                f"{self.name} has a chunk of more than {MAX_CHUNK // MIB} MiB, which is the limit. "
                "It is probably corrupt; if not, write it again with a smaller chunk size."
            )
        file.seek(block.offset)
        data = file.read(block.length)
        if block.compression in CHUNK_METHODS:
            data = unpack_bytes(data, block.compression, block.size or MAX_CHUNK)
        elif block.compression:
            raise InputError(
                f"{self.name} is compressed with {block.compression[:20]!r}, and we read only "
                f"{', '.join(CHUNK_METHODS)}. Write it again with one of these."
            )
        found: list[tuple[int, int, bytes]] = []
        cut_short = len(data) < (block.size or 0)
        if block.crc and not cut_short and zlib.crc32(data) != block.crc:
            self.damaged = True
            return found
        try:
            self.damaged |= self._parse(data, found) != len(data) or cut_short
        except _MALFORMED:
            self.damaged = True
        return found


def split_fields(data: bytes) -> list[bytes]:
    """Split a run of fields that each start with their length."""
    fields, offset = [], 0
    while offset + 4 <= len(data):
        (length,) = struct.unpack_from("<I", data, offset)
        offset += 4 + length
        fields.append(data[offset - length : offset])
    return fields


def text(field: bytes) -> str:
    return field.decode(errors="replace")
