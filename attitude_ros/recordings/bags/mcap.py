"""MCAP files, as https://mcap.dev/spec lays them out."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .container import Block, Channel, ChunkedContainer, Run, split_fields
from .decode import text

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX = range(2, 8)
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEAD = struct.Struct("<H4xq8x")  # channel, log time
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
                    times, places = np.frombuffer(file.read(min(entries, length)), "<i8").reshape(-1, 2).T
                    self._blocks[-1].runs[key] = Run.of(times[np.argsort(places)])
            elif opcode in (_SCHEMA, _CHANNEL, _MESSAGE):
                self._add_loose(offset, end - offset)
            offset = end

    def _parse(self, data: bytes, found: list[tuple[int, int, bytes]]) -> int:
        # This loop runs once for every message of the bag, hence the local names.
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
