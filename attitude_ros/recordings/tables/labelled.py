"""Serial dumps that put a label before every value, on one line or on several.

aX = 120 | aY = -56 | aZ = 16380 | gX = ...
Acceleration X: 0.12, Y: 0.31, Z: 9.81 m/s^2
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from .columns import IDE_TIME, find_vectors, is_unit

_PAIR = re.compile(
    r"([A-Za-z][\w ./()\[\]°²^-]{0,40}?) ?[:=]\s*([-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|nan|inf))", re.IGNORECASE
)
_ONE_LABEL_FOR_THREE = re.compile(r"([:=])\s*([-+\d.]+)[,\s]+([-+\d.]+)[,\s]+([-+\d.]+)(?![,\s]*[-+\d.])")
_LONGEST_LINE = 1000  # characters


def find_labels(lines: list[tuple[int, str]]) -> list[str]:
    """The labels of the usual sample in these lines, or none if they are no such dump."""
    for labels, count in Counter(tuple(record) for _, record in records(lines)).most_common(1):
        # A few labelled lines are only the settings that a logger prints above its table.
        if count * len(labels) >= len(lines) and find_vectors(list(labels)):
            return list(labels)
    return []


def records(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each sample's first line number and its values by label. A sample ends where its first label recurs."""
    record: dict[str, str] = {}
    first_line = 0
    for number, line in lines:
        pairs = _pairs(line[:_LONGEST_LINE])
        if record.keys() & pairs.keys() - {IDE_TIME}:
            yield first_line, record
            record = {}
        if not record:
            first_line = number
        record |= {label: value for label, value in pairs.items() if label not in record}
    if record:
        yield first_line, record


def _pairs(line: str) -> dict[str, str]:
    if ":" not in line and "=" not in line:
        return {}
    clock, arrow, rest = line.partition(" -> ")  # the Arduino IDE's "Show timestamp"
    line = _ONE_LABEL_FOR_THREE.sub(r" x\1\2 y\1\3 z\1\4", rest if arrow else line)
    line = re.sub(r"[:=]\s+(?=[xX] ?[:=])", " ", line)
    matches = list(_PAIR.finditer(line))
    if not matches:
        return {}
    tail = line[matches[-1].end() :].strip()
    unit = f" ({tail})" if is_unit(tail) and len(matches) <= 3 else ""
    pairs = {IDE_TIME: clock} if arrow else {}
    sensor = ""
    for match in matches:
        label = match[1].strip()
        if label.lower() in ("y", "z"):
            label = sensor + label
        elif label[-1] in "xX":
            sensor = label[:-1]
        pairs[label + unit] = match[2]
    return pairs
