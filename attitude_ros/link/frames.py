"""Finds the protocol's frames in a stream of bytes."""

import struct
from typing import NamedTuple
from zlib import crc32

from ..firmware import protocol

_HEADER = struct.Struct(protocol.HEADER)
_CRC = struct.Struct(protocol.CRC)


class Frame(NamedTuple):
    """A frame whose CRC holds. In one of a newer version, only `version` can be relied on."""

    version: int
    kind: int
    flags: int
    sequence: int
    time_us: int
    payload: bytes


class FrameFinder:
    """Takes bytes in pieces of any size, and skips whatever is not a frame."""

    def __init__(self) -> None:
        self.skipped_bytes = 0
        self._pending = b""

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that these bytes complete."""
        data = self._pending + data
        frames = []
        at = data.find(protocol.SYNC)
        while 0 <= at <= len(data) - protocol.FRAME_SIZE:
            crc_at = at + protocol.CRC_AT
            if crc32(data[at:crc_at]) == _CRC.unpack_from(data, crc_at)[0]:
                _, *header = _HEADER.unpack_from(data, at)
                frames.append(Frame._make([*header, data[at + protocol.PAYLOAD_AT : crc_at]]))
                at += protocol.FRAME_SIZE
            else:
                at += 1  # a true frame may begin anywhere inside a false one
            at = data.find(protocol.SYNC, at)
        self._pending = data[at:] if at >= 0 else b""
        self.skipped_bytes += len(data) - len(self._pending) - len(frames) * protocol.FRAME_SIZE
        return frames
