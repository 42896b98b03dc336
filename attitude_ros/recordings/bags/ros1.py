"""ROS 1 bags of format 2.0, as https://wiki.ros.org/Bags/Format/2.0 lays them out."""

import struct
from typing import BinaryIO

import numpy as np

from ...messages.cdr import NS_PER_S
from ...messages.decode import text
from .container import Block, Channel, ChunkedContainer, Run, split_fields

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _BAG_HEADER, _INDEX, _CHUNK, _CHUNK_INFO, _CONNECTION = (bytes([op]) for op in range(2, 8))
_UINT32 = struct.Struct("<I")
_TIME = struct.Struct("<II")
# A message's header fields as they lie in the file, each after its length. Writers differ in their order.
_IS_MESSAGE, _CONN_FIELD, _TIME_FIELD = b"\x04\0\0\0op=" + _MESSAGE, b"\x09\0\0\0conn=", b"\x0d\0\0\0time="


class Ros1File(ChunkedContainer):
    def _find_blocks(self, file: BinaryIO, size: int) -> None:
        offset, chunks_to_list = len(MAGIC), None
        while offset < size:
            file.seek(offset)
            header = _fields(file.read(min(_number(file.read(4)), size - offset)))
            length = _number(file.read(4))
            start, op = file.tell(), header[b"op"]
            if op == _CHUNK:
                compression = text(header[b"compression"]).removeprefix("none")
                # The recorder fills in a chunk's lengths only when it closes it.
                if compression and not length:
                    length = size - start
                self._blocks.append(
                    Block(start, min(length, size - start), compression, _number(header[b"size"]))
                )
            end = start + length
            if end > size:
                break
            if op == _BAG_HEADER and any(header[b"index_pos"]):
                chunks_to_list = _number(header[b"chunk_count"])
            elif op == _CHUNK_INFO and chunks_to_list:
                chunks_to_list -= 1
            elif op == _INDEX and self._blocks and length:
                self._note_index(_number(header[b"conn"]), file.read(length))
            elif op in (_MESSAGE, _CONNECTION):
                self._add_loose(offset, end - offset)
            offset = end
        self.damaged = chunks_to_list != 0

    def _note_index(self, key: int, entries: bytes) -> None:
        seconds, nanoseconds, places = np.frombuffer(entries, "<u4").reshape(-1, 3).astype(np.int64).T
        self._blocks[-1].runs[key] = Run.of((seconds * NS_PER_S + nanoseconds)[np.argsort(places)])

    def _parse(self, data: bytes, found: list[tuple[int, int, bytes]]) -> int:
        uint32 = _UINT32.unpack_from
        offset, size = 0, len(data)
        while offset < size:
            header_end = offset + 4 + uint32(data, offset)[0]
            end = header_end + 4 + uint32(data, header_end)[0]
            if end > size:
                break
            header, body = data[offset + 4 : header_end], data[header_end + 4 : end]
            (key,) = uint32(header, header.index(_CONN_FIELD) + len(_CONN_FIELD))
            if _IS_MESSAGE in header:
                seconds, nanoseconds = _TIME.unpack_from(header, header.index(_TIME_FIELD) + len(_TIME_FIELD))
                found.append((seconds * NS_PER_S + nanoseconds, key, body))
            elif key not in self.channels:
                self.channels[key] = _channel(_fields(header), _fields(body))
            offset = end
        return offset


def _channel(header: dict[bytes, bytes], body: dict[bytes, bytes]) -> Channel:
    return Channel(
        text(header[b"topic"]),
        text(body[b"type"]).replace("/", "/msg/", 1),
        "ros1",
        text(body.get(b"message_definition", b"")),
        digest=text(body.get(b"md5sum", b"")),
        latched=body.get(b"latching") == b"1",
        caller=text(body[b"callerid"]) if b"callerid" in body else None,
    )


def _fields(header: bytes) -> dict[bytes, bytes]:
    return dict(field.partition(b"=")[::2] for field in split_fields(header))


def _number(field: bytes) -> int:
    return int(_UINT32.unpack(field)[0])
