"""Unpacking that stays within a size limit, and keeps what it can of a stream that was cut off."""

import bz2
import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import IO

from ..optional import require
from .limits import MAX_CHUNK, MIB, check_unpacked_size

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
# Whole files: rosbag2's own file compression, and what people do to logs by hand.
FILE_METHODS = {".zstd": "zstd", ".zst": "zstd", ".gz": "gzip"}
CHUNK_METHODS = ("zstd", "lz4", "bz2")


class Unpacker:
    """Iterates over the unpacked pieces of a stream. `whole` says afterwards whether it ended properly."""

    def __init__(self, packed: IO[bytes], method: str) -> None:
        self.whole = False
        self._faults: tuple[type[Exception], ...] = (EOFError, OSError, RuntimeError, zlib.error)
        self._stream: io.BufferedIOBase
        if method == "zstd":
            self._faults += (_zstd().ZstdError,)
            self._stream = _zstd().open(packed)
        elif method == "lz4":
            self._stream = require("lz4.frame").open(packed)
        else:
            self._stream = bz2.BZ2File(packed) if method == "bz2" else gzip.GzipFile(fileobj=packed)

    def __iter__(self) -> Iterator[bytes]:
        try:
            while piece := self._stream.read1(MIB):
                yield piece
        except self._faults:
            return
        self.whole = True


def unpack_bytes(packed: bytes, method: str, limit: int) -> bytes:
    """As much as unpacks, stopping soon after `limit` bytes."""
    pieces, size = [], 0
    for piece in Unpacker(io.BytesIO(packed), method):
        pieces.append(piece)
        size += len(piece)
        if size > limit:
            break
    return b"".join(pieces)


def unpack_message(packed: bytes) -> bytes:
    """One zstd frame, or nothing if it is damaged or too large."""
    unpacker = _zstd().ZstdDecompressor()
    try:
        data: bytes = unpacker.decompress(packed, MAX_CHUNK)
    except _zstd().ZstdError:
        return b""
    return data if unpacker.eof else b""


def unpack_file(path: Path, target: Path) -> bool:
    """Unpack a file by its suffix, and return whether all of it was there."""
    packed_size = path.stat().st_size
    with path.open("rb") as packed, target.open("wb") as unpacked:
        pieces = Unpacker(packed, FILE_METHODS[path.suffix.lower()])
        for piece in pieces:
            unpacked.write(piece)
            check_unpacked_size(path, packed_size, unpacked.tell())
    return pieces.whole


@cache
def _zstd() -> ModuleType:
    return require("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
