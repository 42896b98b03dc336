"""PX4 and ArduPilot logs for tests, written from the formats' descriptions."""

import struct
from collections.abc import Iterable, Mapping
from typing import Any

# A message's name, and its fields. In a ULog the name may end in an instance: sensor_gyro/1.
Record = tuple[str, Mapping[str, Any]]


def ulog(records: Iterable[Record], parameters: Mapping[str, float] = {}) -> bytes:
    """Fields whose names start with timestamp are integers. Others are floats, or tuples of them."""

    def message(kind: bytes, body: bytes) -> bytes:
        return struct.pack("<Hc", len(body), kind) + body

    formats, ids, data = {}, {}, []
    for name, fields in records:
        layout, body = "", struct.pack("<H", ids.setdefault(name, len(ids)))
        for field, value in fields.items():
            if field.startswith("timestamp"):
                kind, packed = "uint64_t", struct.pack("<Q", value)
            elif isinstance(value, tuple):
                kind, packed = f"float[{len(value)}]", struct.pack(f"<{len(value)}f", *value)
            else:
                kind, packed = "float", struct.pack("<f", value)
            layout, body = f"{layout}{kind} {field};", body + packed
        formats[name.partition("/")[0]] = layout
        data.append(message(b"D", body))
    log = b"ULog\x01\x12\x35\x01" + bytes(8)
    for topic, layout in formats.items():
        log += message(b"F", f"{topic}:{layout}".encode())
    for name, value in parameters.items():
        log += message(b"P", bytes([len(name) + 6]) + f"float {name}".encode() + struct.pack("<f", value))
    for name, key in ids.items():
        topic, _, instance = name.partition("/")
        log += message(b"A", struct.pack("<BH", int(instance or 0), key) + topic.encode())
    return log + b"".join(data)


# ArduPilot's type of each field that is no float, and how `struct` packs it. c and C count hundredths.
_TYPES = {"TimeUS": "Q", "TimeMS": "I", "I": "B", "Status": "B", "Health": "B", "Name": "N"}
_TYPES |= {"Roll": "c", "Pitch": "c", "Yaw": "C", "MagX": "h", "MagY": "h", "MagZ": "h"}
_PACKED = str.maketrans({"N": "16s", "c": "h", "C": "H"})


def dataflash(records: Iterable[Record], text: bool = False) -> bytes:
    """A .bin log, or Mission Planner's .log of it."""
    ids, log = {"FMT": 128}, []

    def put(name: str, codes: str, values: list[Any]) -> None:
        if text:
            log.append(", ".join(map(str, [name, *values])).encode() + b"\r\n")
            return
        cells = [
            value.encode() if isinstance(value, str) else round(100 * value) if code in "cC" else value
            for code, value in zip(codes, values, strict=True)
        ]
        layout = "BB4s16s64s" if name == "FMT" else codes.translate(_PACKED)
        log.append(bytes([0xA3, 0x95, ids[name]]) + struct.pack(f"<{layout}", *cells))

    put("FMT", "BBnNZ", [128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns"])
    for name, fields in records:
        codes = "".join(_TYPES.get(field, "f") for field in fields)
        if name not in ids:
            ids[name] = len(ids)
            length = 3 + struct.calcsize(f"<{codes.translate(_PACKED)}")
            put("FMT", "BBnNZ", [ids[name], length, name, codes, ",".join(fields)])
        put(name, codes, list(fields.values()))
    return b"".join(log)
