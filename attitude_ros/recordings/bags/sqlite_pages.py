"""Picks the messages out of a damaged SQLite file, page by page (https://sqlite.org/fileformat2.html).

SQLite finds rows through a tree whose upper pages are written last. Of a bag of 20,000 messages it reads none
if less than the first quarter is left, and it stops at the first page that is zeroed. Its own `.recover` is a
command of the sqlite3 shell, which neither Python's module nor apsw offers.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_TABLE_LEAF = 0x0D
_PAGE_HEADER = 8  # bytes
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type; 8 is zero and 9 is one
_FIRST_BLOB_TYPE = 12
_SMALLEST_PAGE, _LARGEST_PAGE = 512, 65536  # bytes


def message_rows(path: Path) -> Iterator[tuple[int, int, int, bytes]]:
    """The id, topic, timestamp and data of every whole row that has the shape of a message."""
    with path.open("rb") as file:
        (size,) = struct.unpack_from(">H", file.read(18), 16)
        size = size if size >= _SMALLEST_PAGE else _LARGEST_PAGE
        for number in range(2, path.stat().st_size // size + 1):  # the first holds the schema
            page = _page(file, number, size)
            if page[0] == _TABLE_LEAF:
                cells = min(int.from_bytes(page[3:5], "big"), (size - _PAGE_HEADER) // 2)
                for offset in struct.unpack_from(f">{cells}H", page, _PAGE_HEADER):
                    with suppress(IndexError, KeyError, ValueError):
                        yield _message(*_cell(file, page, offset))


def _page(file: BinaryIO, number: int, size: int) -> bytes:
    file.seek((number - 1) * size)
    return file.read(size)


def _cell(file: BinaryIO, page: bytes, offset: int) -> tuple[int, bytes]:
    """A row's id and its record, which may go on through a chain of further pages."""
    length, offset = _varint(page, offset)
    row_id, offset = _varint(page, offset)
    size = len(page)
    # The format's rule for how much of a record stays on its own page.
    most, least = size - 35, (size - 12) * 32 // 255 - 23
    local = length if length <= most else least + (length - least) % (size - 4)
    local = local if local <= most else least
    record = bytearray(page[offset : offset + local])
    link, visited = page[offset + local : offset + local + 4], set()
    while len(record) < length:
        number = int.from_bytes(link, "big")
        more = _page(file, number, size) if number and number not in visited else b""
        if len(more) < size:
            raise ValueError("the rest of the record is lost")
        visited.add(number)
        link = more[:4]
        record += more[4:]
    return row_id, bytes(record[:length])


def _message(row_id: int, record: bytes) -> tuple[int, int, int, bytes]:
    start, offset = _varint(record, 0)
    types = []
    while offset < start:
        kind, offset = _varint(record, offset)
        types.append(kind)
    id_type, topic_type, time_type, data_type = types
    numbers = []
    for kind in (topic_type, time_type):
        end = start + _INTEGER_BYTES[kind]
        numbers.append(int.from_bytes(record[start:end], "big", signed=True) if end > start else kind - 8)
        start = end
    if id_type or data_type != _FIRST_BLOB_TYPE + 2 * (len(record) - start):
        raise ValueError("it is a row of another table")
    return row_id, numbers[0], numbers[1], record[start:]


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """A number of up to eight bytes, seven bits in each, and the offset after it."""
    value = 0
    for index in range(offset, offset + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    raise ValueError("no length or id is this large")
