"""What the three kinds of bag file have in common, and the reading of the two that are made of chunks.

We walk the records ourselves because `rosbags` refuses a file whose index is missing, which is what a crash
leaves, and because it holds an entry for every message of a ROS 1 bag in memory.
The `mcap` package does read a cut-off file, up to its last whole chunk. But it takes 5.6 µs for a message in
the file's order and 12 µs by its index, where this takes 0.9 µs and a whole replay 3 µs.
"""

import struct
import zlib
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...messages.decode import IMU
from ..compression import CHUNK_METHODS, unpack_bytes
from ..limits import MAX_CHUNK, MIB

# What a record that is cut short or overwritten makes a parser raise.
_MALFORMED = (struct.error, KeyError, ValueError)
# Threads make log times step back by far less than this. A larger step is the clock being set, or a loop.
CLOCK_STEP = 100_000_000  # ns


class Unreadable(InputError):
    """Nothing can be had from this file, though a bag's other parts may be sound."""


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
    went_back: bool = False  # in the file's order, its log times step back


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
        """Batches of the messages on these topics, in the order in which they arrived."""

    @property
    def _clock_was_set_back(self) -> bool:
        """If so, only the file's order is the order of arrival. Otherwise the log times are the safer guide,
        because a script may write one topic after another."""
        return any(channel.went_back and channel.type == IMU for channel in self.channels.values())

    def _channels_on(self, topics: Collection[str]) -> dict[int, Channel]:
        return {key: channel for key, channel in self.channels.items() if channel.topic in topics}


class Run(NamedTuple):
    """The log times (ns) of one channel's messages in one block."""

    size: int
    earliest: int
    first: int
    last: int
    went_back: bool

    @staticmethod
    def of(times: NDArray[np.int64]) -> "Run":
        went_back = bool((np.diff(times) < -CLOCK_STEP).any())
        return Run(len(times), int(times.min()), int(times[0]), int(times[-1]), went_back)


@dataclass
class Block:
    """A stretch of the file that holds whole records: a chunk's content, or records outside any chunk."""

    offset: int
    length: int
    compression: str = ""
    size: int | None = None  # bytes once unpacked, where the file says
    crc: int = 0
    runs: dict[int, Run] = field(default_factory=dict)  # by channel
    indexes: dict[int, tuple[int, int]] = field(default_factory=dict)  # the offset and length of each one's

    @property
    def start_ns(self) -> int:
        return min(run.earliest for run in self.runs.values())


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
            indexed = [block for block in self._blocks if block.runs]
            if not self.damaged:
                self._survey(file, [block for block in self._blocks if not block.runs])
            known = {key for key, channel in self.channels.items() if channel.type}
            if self.damaged or any(block.runs.keys() - known for block in indexed):
                self._survey(file, self._blocks)
        for key, channel in self.channels.items():
            runs = [block.runs[key] for block in self._blocks if key in block.runs]
            channel.count = sum(run.size for run in runs)
            between = (later.first < earlier.last - CLOCK_STEP for earlier, later in pairwise(runs))
            channel.went_back = any(run.went_back for run in runs) or any(between)

    @abstractmethod
    def _find_blocks(self, file: BinaryIO, size: int) -> None:
        """Walk the outermost records into `_blocks`, and set `damaged` unless the file ends as it should."""

    @abstractmethod
    def _parse(self, data: bytes, found: list[tuple[int, int, bytes]]) -> int:
        """Note new channels, append (time, channel, bytes) of each message, and return the bytes used."""

    def _look_up(
        self, file: BinaryIO, block: Block, data: bytes, wanted: Mapping[int, Channel]
    ) -> list[Message] | None:
        """A block's wanted messages by its index, in the file's order. None if they must be searched for."""
        return None

    def messages(self, topics: Collection[str]) -> Iterator[list[Message]]:
        wanted = self._channels_on(topics)
        blocks = [block for block in self._blocks if block.runs.keys() & wanted.keys()]
        with self.path.open("rb") as file:

            def read(block: Block) -> list[Message]:
                data = self._unpack(file, block)
                if (found := self._look_up(file, block, data, wanted)) is not None:
                    return found
                records = self._records(block, data)
                return [(time, wanted[key], body) for time, key, body in records if key in wanted]

            if self._clock_was_set_back:
                yield from map(read, blocks)
                return
            waiting: list[Message] = []
            for block in sorted(blocks, key=attrgetter("start_ns")):
                # Chunks may overlap in time, so a message waits until no later chunk can come before it.
                ready = bisect_right(waiting, block.start_ns, key=log_time)
                yield waiting[:ready]
                waiting = sorted(waiting[ready:] + read(block), key=log_time)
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
            times = defaultdict(list)
            for time, key, _ in self._records(block, self._unpack(file, block)):
                times[key].append(time)
            block.runs = {key: Run.of(np.array(each, np.int64)) for key, each in times.items()}

    def _unpack(self, file: BinaryIO, block: Block) -> bytes:
        """A block's records, or nothing if its checksum is wrong."""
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
        corrupt = block.crc and len(data) >= (block.size or 0) and zlib.crc32(data) != block.crc
        self.damaged |= bool(corrupt)
        return b"" if corrupt else data

    def _records(self, block: Block, data: bytes) -> list[tuple[int, int, bytes]]:
        found: list[tuple[int, int, bytes]] = []
        try:
            self.damaged |= self._parse(data, found) != len(data) or len(data) < (block.size or 0)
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
