"""MCAP files, as https://mcap.dev/spec lays them out."""

import struct
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...messages.decode import text
from .container import Block, Channel, ChunkedContainer, Message, Run, split_fields

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX = range(2, 8)
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEAD = struct.Struct("<H4xq8x")  # channel, log time
# Both of those, for many messages at once.
_MESSAGE_START = np.dtype(
    [
        ("opcode", "u1"),
        ("length", "<i8"),
        ("key", "<u2"),
        ("sequence", "<u4"),
        ("time", "<i8"),
        ("sent", "<i8"),
    ]
)
_CHUNK_HEAD = struct.Struct("<16xQII")  # unpacked size, CRC, length of the compression's name
_INDEX_HEAD = struct.Struct("<HI")  # channel, bytes of entries
_LONGEST_COMPRESSION_NAME = 64  # bytes; a longer one means that the record is garbage


class McapFile(ChunkedContainer):
    def __init__(self, path: Path, name: Path) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        super().__init__(path, name)

    def _find_blocks(self, file: BinaryIO, size: int) -> None:
        offset = len(MAGIC)
        while True:
            file.seek(offset)
            opcode, length = _RECORD.unpack(file.read(_RECORD.size))
            end = offset + _RECORD.size + length
            if opcode == _CHUNK:
                unpacked, crc, name_length = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
                compression = file.read(min(name_length, _LONGEST_COMPRESSION_NAME)).decode("ascii")
                (packed,) = struct.unpack("<Q", file.read(8))
                packed = min(packed, size - file.tell())
                self._blocks.append(Block(file.tell(), packed, compression, unpacked, crc))
            if end > size or opcode in (0, _FOOTER):  # a power cut can leave zeros
                self.damaged = opcode != _FOOTER
                return
            if opcode == _MESSAGE_INDEX and self._blocks:
                key, entries = _INDEX_HEAD.unpack(file.read(_INDEX_HEAD.size))
                if entries:
                    self._blocks[-1].indexes[key] = file.tell(), min(entries, length)
                    times, places = np.frombuffer(file.read(min(entries, length)), "<i8").reshape(-1, 2).T
                    self._blocks[-1].runs[key] = Run.of(times[np.argsort(places)])
            elif opcode in (_SCHEMA, _CHANNEL, _MESSAGE):
                self._add_loose(offset, end - offset)
            offset = end

    def _look_up(
        self, file: BinaryIO, block: Block, data: bytes, wanted: Mapping[int, Channel]
    ) -> list[Message] | None:
        keys, size = block.runs.keys() & wanted.keys(), _MESSAGE_START.itemsize
        if self.damaged or len(data) != block.size or keys - block.indexes.keys():
            return None
        entries = b""
        for offset, length in map(block.indexes.__getitem__, keys):
            file.seek(offset)
            entries += file.read(length)
        places = np.sort(np.frombuffer(entries, "<i8")[1::2])
        if (
            len(places) != sum(block.runs[key].size for key in keys)
            or not 0 <= places[0] <= places[-1] <= len(data) - size
        ):
            return None
        heads = _cut(data, places, size).view(_MESSAGE_START)
        starts, ends = places + size, places + _RECORD.size + heads["length"]
        fits = (starts <= ends) & (ends <= np.append(places[1:], len(data)))
        channels = list(map(wanted.get, heads["key"].tolist()))
        if not (fits & (heads["opcode"] == _MESSAGE)).all() or not all(channels):
            return None
        sizes = ends - starts
        if sizes.min() == sizes.max() > 0:
            bodies = _cut(data, starts, int(sizes[0])).tolist()
        else:
            bodies = [data[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
        return list(zip(heads["time"].tolist(), channels, bodies, strict=True))  # type: ignore[arg-type]

    def _parse(self, data: bytes, found: list[tuple[int, int, bytes]]) -> int:
        # This loop runs once for every message of a bag without an index, hence the local names.
        record, head, append = _RECORD.unpack_from, _MESSAGE_HEAD.unpack_from, found.append
        record_size, head_size = _RECORD.size, _MESSAGE_HEAD.size
        offset, size = 0, len(data)
        while offset < size:
            opcode, length = record(data, offset)
            start = offset + record_size
            end = start + length
            if end > size or not opcode:
                break
            if opcode == _MESSAGE:
                key, time = head(data, start)
                append((time, key, data[start + head_size : end]))
            elif opcode == _SCHEMA:
                name, _, definition = split_fields(data[start + 2 : end])[:3]
                self._schemas[struct.unpack_from("<H", data, start)[0]] = (text(name), text(definition))
            elif opcode == _CHANNEL:
                self._add_channel(data[start:end])
            offset = end
        return offset

    def _add_channel(self, record: bytes) -> None:
        key, schema = struct.unpack_from("<HH", record)
        if key in self.channels and self.channels[key].type:
            return
        topic, encoding, pairs = split_fields(record[4:])[:3]
        words = [text(word) for word in split_fields(pairs)]
        metadata = dict(zip(words[::2], words[1::2], strict=True))
        name, definition = self._schemas.get(schema, ("", ""))
        if encoding == b"ros1":
            name = name.replace("/", "/msg/", 1)
        self.channels[key] = Channel(
            text(topic),
            name,
            text(encoding),
            definition,
            digest=metadata.get("topic_type_hash", metadata.get("md5sum", "")),
            qos=metadata.get("offered_qos_profiles", ""),
            latched=metadata.get("latching") in ("1", "true"),
        )


def _cut(data: bytes, starts: NDArray[np.int64], size: int) -> NDArray[np.void]:
    """The `size` bytes from each start."""
    return np.ndarray(len(data) - size + 1, f"V{size}", data, strides=(1,))[starts]
