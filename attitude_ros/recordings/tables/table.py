"""A text file as column names and rows of cells: its separator, its header, and which rows are whole."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from ...errors import InputError
from ..limits import MAX_COLUMNS, MIB
from . import labelled
from .columns import IDE_TIME, find_times, find_vectors, is_unit, layout_of, simplify, split_unit, with_unit
from .layouts import PLAIN
from .numbers import is_clock, is_number
from .text import TextFile

Row = tuple[int, list[str]]  # the line's number, counted from 1, and its cells

# In order of preference. A space stands for any run of white space.
_SEPARATORS = "\t;,| "
# The layout is judged from the start of the file.
_HEAD_LINES = 500
_HEAD_CHARACTERS = MIB
_SEPARATOR_LINES = 40
# A width that this many of the first rows have is the writer's habit, and not damage.
_USUAL_ROWS = 3
_USUAL_SHARE = 0.05
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|##+")
# A header with more wide gaps than this is aligned in columns.
_ALIGNED_GAPS = 2
_REPORTED_LINES = 5
# Yost's loggers write their header as a format string.
_FORMAT_FIELD = re.compile(r'.*%\w+\((\w+)\)"?')
_PREFACE_LINE = 300  # characters of each are kept
_IDE_STAMP = re.compile(r"(\d\d:\d\d:\d\d\.\d+) -> ")

# `ros2 topic echo --csv` writes no header, but nothing else has a sensor_msgs/Imu's shape.
_ROS2_IMU = ["sec", "nanosec", "frame_id"] + [
    field + part
    for field, axes in (("orientation", "xyzw"), ("angular_velocity", "xyz"), ("linear_acceleration", "xyz"))
    for part in (*(f".{axis}" for axis in axes), *(f"_covariance{index}" for index in range(9)))
]


class NoRows(InputError):
    """The file can be read, but holds no data."""


class Table:
    """`names` is empty if the file has no header. `head` holds its first whole rows."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.name = file.name
        self.names: list[str] = []
        self.layout = PLAIN
        self.preface = ""  # the lines above the header
        self._only: tuple[int, str, set[str]] | None = None
        self.problem = "has no header"  # why there are no names
        self.bad_lines: dict[int, str] = {}  # the first few, with what is wrong
        self.bad_count = 0
        self._bad_flags = bytearray()  # a bit for each line
        self._first_line = self._header_line = 0
        self._header: list[str] = []
        self._widths: set[int] = set()
        lines = self._first_lines()
        if not lines:
            raise NoRows(f"{self.name} is empty.")
        self._labels = labelled.find_labels(lines)
        if self._labels:
            self.names = self._labels
            self.head = list(self._labelled_rows(iter(lines)))
        else:
            self._split = _splitter(lines, self.name)
            self._find_header(lines)
        start = self._header_line or self.head[0][0]
        self.preface = "\n".join(line[:_PREFACE_LINE] for number, line in lines if number < start)
        self.layout = layout_of(self.names, self.preface)

    def rows(self) -> Iterator[Row]:
        """Every row that has the table's width. Others are reported; a lost sample comes with no cells."""
        if self._only is None:
            yield from self._all_rows()
            return
        column, wanted, others = self._only
        for number, cells in self._all_rows():
            if not cells or (name := cells[column].strip()) == wanted:
                yield number, cells
            elif name not in others and not self.is_remark(cells):
                self.report(number, f"it is of another IMU, {name[:30]!r}")

    def keep_only(self, column: int, wanted: str) -> None:
        """Leave out the rows that have anything else in this column."""
        self._only = column, wanted, {cells[column].strip() for _, cells in self.head}
        self.head = [row for row in self.head if row[1][column].strip() == wanted]

    def _all_rows(self) -> Iterator[Row]:
        lines = self._lines()
        if self._labels:
            yield from self._labelled_rows(lines)
            return
        split, width, first_line = self._split, max(self._widths), self._first_line
        for number, line in lines:
            if number < first_line:
                continue
            cells = split(line)
            if len(cells) != width:
                if not _fits(cells, self._widths):
                    if not self.is_remark(cells):
                        self.report(number, f"it has {len(cells)} cells, not {width}")
                        if _is_data(cells):
                            yield number, []
                    continue
                cells = _padded(cells, width)
            yield number, cells

    def rename(self, names: Sequence[str]) -> None:
        """Take the user's names for the first columns, in place of any header's. Its units stay."""
        width = len(self.head[0][1])
        if len(names) > width:
            raise InputError(f"--columns has {len(names)} names, but {self.name} has {width} columns.")
        units = {column: split_unit(name)[1] for column, name in enumerate(self.names)}
        for vector in find_vectors(self.names, self.name.stem, self.layout):
            units |= zip(vector.columns, vector.units, strict=True)
        if (time := find_times(self.names, "", self.layout)[0]) and time.unit:
            units[time.column] = time.unit
        named = [with_unit(name, units.get(column, "")) for column, name in enumerate(names)]
        self.names = _padded(named, width)

    def is_remark(self, cells: list[str]) -> bool:
        """Whether a row is empty, a rule, a comment, or the header again."""
        words = _trimmed([cell.strip() for cell in cells])
        if not any(map(str.isalnum, "".join(words))) or words == self._header:
            return True
        return words[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(words[0])

    def report(self, line: int, problem: str) -> None:
        """Note a bad line, once however often the file is read."""
        index, bit = line // 8, 1 << line % 8
        self._bad_flags.extend(bytes(max(0, index + 1 - len(self._bad_flags))))
        if not self._bad_flags[index] & bit:
            self._bad_flags[index] |= bit
            self.bad_count += 1
            if len(self.bad_lines) < _REPORTED_LINES:
                self.bad_lines[line] = problem

    def _lines(self) -> Iterator[tuple[int, str]]:
        return ((number, line) for number, line in enumerate(self.file.lines(), 1) if line.strip())

    def _first_lines(self) -> list[tuple[int, str]]:
        lines, size = [], 0
        for number, line in islice(self._lines(), _HEAD_LINES):
            lines.append((number, line))
            size += len(line)
            if size > _HEAD_CHARACTERS and len(lines) > 3:
                break
        return lines

    def _labelled_rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
        for number, record in labelled.records(lines):
            yield number, [record.get(label, "") for label in self._labels]

    def _find_header(self, lines: list[tuple[int, str]]) -> None:
        rows = [(number, self._split(line)) for number, line in lines]
        data = [row for row in rows if _is_data(row[1])]
        text = [row for row in rows if not _is_data(row[1]) and any(cell.strip() for cell in row[1])]
        text = [
            (number, [_FORMAT_FIELD.sub(r"\1", cell) if "%" in cell[:99] else cell for cell in cells])
            for number, cells in text
        ]
        named = (row for row in text if find_vectors(row[1], self.name.stem, layout_of(row[1])))
        header = next(named, None)
        data = [row for row in data if not header or row[0] > header[0]]
        if not data:
            raise NoRows(f"{self.name} has no rows of numbers in its first {_HEAD_LINES} lines.")
        widths = Counter(len(cells) for _, cells in data)
        usual = widths.most_common(1)[0][0]
        self._widths = {usual}
        if header:
            # Some loggers end a row early when a slower sensor has nothing new.
            often = max(_USUAL_ROWS, _USUAL_SHARE * len(data))
            self._widths |= {
                width for width, count in widths.items() if count >= often or width == len(header[1])
            }
        self.head = [
            (line, _padded(cells, max(self._widths))) for line, cells in data if len(cells) in self._widths
        ]
        self._first_line = self.head[0][0]
        above = [row for row in text if row[0] < self._first_line]
        titles = [row for row in above if len(row[1]) == usual]
        if len(titles) > 1 and 2 * sum(map(is_unit, titles[-1][1])) > usual:
            del titles[-1]
        header = header or next(reversed(titles), None)
        if header:
            self._header_line = header[0]
            below = (row for row in above if row[0] > header[0] and len(row[1]) == len(header[1]))
            units = next((row for row in below if any(map(is_unit, row[1]))), None)
            self._first_line = (units or header)[0] + 1
            self._name_columns(header[1], units[1] if units else [])
        elif usual == len(_ROS2_IMU) and not is_number(self.head[0][1][2]):
            self.names = _ROS2_IMU

    def _name_columns(self, header: list[str], units: list[str]) -> None:
        self._header = _trimmed([cell.strip() for cell in header])
        self.names = [cell.strip() for cell in header]
        for column, unit in enumerate(units):
            if simplify(unit) and not split_unit(self.names[column])[1]:
                self.names[column] += f" ({re.sub(r'[][()]', '', unit).strip()})"
        if self.names[0] in ("#", "%", "//") and len(self.names) > max(self._widths):
            del self.names[0]
        named, filled = len(_trimmed(self.names)), len(_trimmed(self.head[-1][1]))
        if filled > len(self.names) or named > max(self._widths):
            # Which name belongs to which column would be a guess.
            self.problem = f"has a header of {named} columns, but rows of {filled}"
            self.names = []
        else:
            self.names = _padded(self.names, max(self._widths))


def _splitter(lines: list[tuple[int, str]], name: object) -> Callable[[str], list[str]]:
    """Split at the separator that makes the most of the text into numbers."""
    if max(line.count(separator) for _, line in lines for separator in _SEPARATORS[:-1]) >= MAX_COLUMNS:
        raise InputError(
            f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit. Export only the IMU's."
        )
    sample = [line for _, line in lines[-_SEPARATOR_LINES:]]
    stamped = any(_IDE_STAMP.match(line) for line in sample)

    def splitter(separator: str) -> Callable[[str], list[str]]:
        def split(line: str) -> list[str]:
            if stamped and (stamp := _IDE_STAMP.match(line)):
                cells = split(line[stamp.end() :])
                return [stamp[1] if _is_data(cells) else IDE_TIME, *cells]
            if '"' in line:
                try:
                    return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
                except csv.Error:
                    return [line]
            if separator != " ":
                return line.split(separator)
            if line.rstrip()[-1:].isdigit():
                return line.split()
            # In a header, a unit stays with its name, and so does all that only one space sets apart.
            aligned = len(re.findall(r"\S\s\s+\S", line)) > _ALIGNED_GAPS and not _is_data(line.split())
            return re.split(r"\s\s+" if aligned else r"\s+(?![(\[\s])", line.strip())

        return split

    def coverage(split: Callable[[str], list[str]]) -> int:
        rows = (cells[:MAX_COLUMNS] for cells in map(split, sample) if len(cells) > 1)
        return sum(len(cell.strip()) for cells in rows for cell in cells if is_number(cell))

    return max(map(splitter, _SEPARATORS), key=coverage)


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    values = sum(is_number(cell) or is_clock(cell) for cell in filled)
    return values >= 2 and (values >= 6 or 2 * values > len(filled))


def _fits(cells: list[str], widths: set[int]) -> bool:
    """Whether a row has a usual width, give or take empty cells at its end."""
    return len(cells) in widths or len(_trimmed(cells)) <= max(widths) < len(cells)


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]
