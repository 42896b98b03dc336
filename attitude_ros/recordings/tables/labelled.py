"""Serial dumps that put a label before every value or vector, on one line or on several.

aX = 120 | aY = -56 | aZ = 16380 | gX = ...
Acceleration X: 0.12, Y: 0.31, Z: 9.81 m/s^2
IMU Acceleration: [0.12 0.31 9.81], IMU Angular Velocity: [0.01 0.00 0.02]
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from .columns import IDE_TIME, find_vectors, is_unit

# A digit in a name or a unit (MPU6050, m/s^2, s^-1) is no number.
_NUMBER = re.compile(
    r"(?<![\w.^])(?<!\^-)(?<![a-z]-)([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan\b|inf\b))", re.IGNORECASE
)
_CLOCK = re.compile(r"\[?((?:\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d[.,]\d+)\]?(?: ->)?")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_LETTER = re.compile(r"[^\W\d_]")
_UNIT = re.compile(r"[\s\])}]*[(\[]?([^\s,;|:=()\[\]]+)[)\]]?(?![^\s,;|]|\s*[:=])")
_AXIS = re.compile(r"(.*?)([xyz])\d?(?:[ _-]?axis)?( ?[(\[].*[)\]])?", re.IGNORECASE)
_PUNCTUATION = " \t,;|:=>*{}\"'"
_LONGEST_LINE = 1000  # characters


def find_labels(lines: list[tuple[int, str]]) -> list[str]:
    """The labels of the usual sample in these lines, or none if they are no such dump."""
    for labels, count in Counter(tuple(record) for _, record in records(lines)).most_common(1):
        # A few labelled lines are only the settings that a logger prints above its table.
        if count * len(labels) >= len(lines) / 2 and find_vectors(list(labels)):
            return list(labels)
    return []


def records(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each sample's first line number and its values by label. A sample ends where its first label recurs."""
    record: dict[str, str] = {}
    first_line, sensor = 0, ""
    for number, line in lines:
        pairs, sensor = _pairs(_COLOUR.sub("", line[:_LONGEST_LINE]), sensor)
        if record.keys() & pairs.keys() - {IDE_TIME}:
            yield first_line, record
            record = {}
        if not record:
            first_line = number
        record |= {label: value for label, value in pairs.items() if label not in record}
    if record:
        yield first_line, record


def _pairs(line: str, sensor: str) -> tuple[dict[str, str], str]:
    """A line's values by label. `sensor` is what a bare x, y or z is of, before the line and after it."""
    clock = _CLOCK.match(line)
    parts = _NUMBER.split(line[clock.end() :] if clock else line)
    if len(parts) == 1:
        return {}, _split(parts[0], False)[1] + " "
    runs: list[tuple[str, list[str]]] = [("", [])]
    for text, number in zip(parts[::2], [*parts[1::2], ""], strict=True):
        if _LETTER.search(text) or not number:
            runs.append((text, []))
        if number:
            runs[-1][1].append(number)
    leading = [clock[1]] if clock else runs[0][1]
    pairs = {IDE_TIME: leading[0]} if len(leading) == 1 else {}
    unitless: list[str] = []
    for text, numbers in runs[1:]:
        unit, label = _split(text, bool(unitless))
        if unit:
            pairs |= {f"{name} ({unit})": pairs.pop(name) for name in unitless}
        axis = _AXIS.fullmatch(label)
        if unit or not axis or axis[2] in "xX":
            unitless = []
        if len(numbers) == 3:
            unitless = [f"{label} {each}" for each in "xyz"]
            pairs |= zip(unitless, numbers, strict=True)
        elif len(numbers) == 1 and label:
            if axis:
                sensor = axis[1] or sensor
                label = f"{sensor}{axis[2]}{axis[3] or ''}"
            unitless.append(label)
            pairs[label] = numbers[0]
    return pairs, sensor


@lru_cache(maxsize=256)
def _split(text: str, after_number: bool) -> tuple[str, str]:
    """The text between two numbers, as the unit of the first and the label of the second."""
    unit = _UNIT.match(text) if after_number else None
    if unit and not is_unit(unit[1]):
        unit = None
    label = text[unit.end() if unit else 0 :].lstrip(_PUNCTUATION + ")]-").rstrip(_PUNCTUATION + "([")
    return unit[1] if unit else "", " ".join(re.sub(r"[:=\"'{]|[(\[](?=\s*[xX]$)", " ", label).split())
