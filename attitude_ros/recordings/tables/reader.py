"""Turns the chosen columns of one table into arrays in SI."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

import numpy as np

from ...core.clock.clock import ASSUMED_PERIOD
from ...errors import InputError
from ...messages.cdr import NS_PER_S
from ...samples import FloatArray
from ..base import CHUNK_ROWS, COUNTED_UNITS, MissingOption, ReadOptions
from ..merge import Columns, from_px4, ros_orientations, unit_quaternions
from .columns import UNITS, Vector, absent_flag, find_times, message_of, unit_key
from .numbers import decimal_mark, is_clock, is_number, plain
from .preface import stated_rate, stated_scales
from .table import Row, Table
from .timebase import TimeReader
from .writer import is_ours

# No accelerometer in m/s², g or mg reads this much for long, and every 16-bit one in counts reads more.
_COUNTS_AT_REST = 1500
# The decimal mark shows in any stretch of columns, so a very wide table need not be searched in full.
_DECIMAL_COLUMNS = 200


@dataclass
class Source:
    """One sensor in one table."""

    table: Table
    vector: Vector
    factor: float = 1.0  # beyond its unit's

    def __str__(self) -> str:
        return f"{self.table.name.name} ({self.vector.label})"

    def filled(self) -> list[bool]:
        """Which of the table's first rows have a reading."""
        return [bool(cells[self.vector.columns[0]].strip()) for _, cells in self.table.head]


class Reader:
    """Reads sensors that share their rows. The first leads: a row without it is not a sample."""

    def __init__(self, sources: list[Source], options: ReadOptions) -> None:
        self._sources = sources
        self._rate = options.rate
        self._table = table = sources[0].table
        self._ours = is_ours(table)  # it leaves a cell empty where the sample held no number
        head = [cell for _, cells in table.head for cell in cells[:_DECIMAL_COLUMNS]]
        self._decimal = options.decimal or decimal_mark(head, table.name)
        self.stated: list[str] = []  # what was taken from the lines above the header
        self._factors = [self._factor(source, options) for source in sources]
        self.unit_factors = {
            source.vector.sensor: float(factor.mean()) / source.factor
            for source, factor in zip(sources, self._factors, strict=True)
        }
        inertial = [source for source in sources if source.vector.sensor in ("gyro", "accel")]
        self._needed = [column for source in inertial or sources[:1] for column in source.vector.columns]
        self._absent = {source.vector.sensor: absent_flag(table.names, source.vector) for source in sources}
        flags = [flag for flag in self._absent.values() if flag is not None]
        # With the first column there are always several, so that `itemgetter` gives a tuple.
        self._kept = [0, *flags, *(column for source in sources for column in source.vector.columns)]
        stamp, arrival = find_times(table.names, sources[0].vector.label, table.layout)
        if stamp and table.layout.time and not any(_is_time(cells[stamp.column]) for _, cells in table.head):
            stamp = None  # Xsens writes the column even for a device that has no such clock
        if not stamp and options.constant_dt > 0.0:
            self._rate = self._rate or 1.0 / options.constant_dt
        if not stamp and not self._rate and (rate := stated_rate(table.preface)):
            self._rate = rate
            self.stated.append(f"{rate:g} Hz")
        if not stamp and not self._rate:
            advice = "Add --rate HZ, or name the column t with --columns."
            # At any rate, the motion shows whether the columns are the right ones.
            guesses = [{"rate": 1.0 / ASSUMED_PERIOD}] if options.columns else []
            raise MissingOption(f"{table.name} has no time column.", advice, guesses)
        self.stamp = stamp
        self._stamp_column = stamp.column if stamp else 0
        times = {} if self._rate else {"stamp_ns": stamp, "arrival_ns": arrival}
        self._times = {
            name: TimeReader(table, time, self._decimal, options) for name, time in times.items() if time
        }
        self.findings = [time.finding for time in self._times.values() if time.finding]

    def chunks(self) -> Iterator[Columns]:
        rows = self._timed_rows()
        while batch := list(islice(rows, CHUNK_ROWS)):
            times = np.array([times for times, _ in batch], np.int64)
            columns: Columns = dict(zip(self._times or ["stamp_ns"], times.T, strict=True))
            lines, kept = zip(*(row for _, row in batch), strict=True)
            cells = dict(zip(self._kept, zip(*kept, strict=True), strict=True))
            for source, factor in zip(self._sources, self._factors, strict=True):
                columns[source.vector.sensor] = self._values(source.vector, lines, cells) * factor
            yield columns

    def _timed_rows(self) -> Iterator[tuple[list[int], Row]]:
        """The rows that are samples, each with its times and only the cells that we keep."""
        table, needed, keep = self._table, itemgetter(*self._needed), itemgetter(*self._kept)
        readers = [time.read for time in self._times.values()]
        index = 0
        for line, cells in table.rows():
            if not cells:
                index += 1  # a garbled sample took its time too
            elif self._ours or "".join(needed(cells)).strip():
                try:
                    times = [read(cells) for read in readers] or [self._counted_time(index, needed(cells))]
                except ValueError:
                    if not table.is_remark(cells):
                        time = cells[self._stamp_column][:30]
                        table.report(line, f"its time is {time!r}" if readers else "it is no sample")
                else:
                    index += 1
                    yield times, (line, keep(cells))

    def _counted_time(self, index: int, values: Sequence[str]) -> int:
        if not self._rate or not any(map(is_number, values)):
            raise ValueError(values)
        return round(index * NS_PER_S / self._rate)

    def _values(self, vector: Vector, lines: Sequence[int], cells: Mapping[int, Sequence[str]]) -> FloatArray:
        columns = [cells[column] for column in vector.columns]
        try:
            values = np.column_stack([_floats(column, self._decimal) for column in columns])
        except ValueError:
            values = np.array([self._numbers(vector, *row) for row in zip(lines, *columns, strict=True)])
        if len(columns) == 1:
            return values[:, 0]
        if (flag := self._absent[vector.sensor]) is not None:
            flagged = np.array([plain(cell, self._decimal).rstrip("0.") == "-1" for cell in cells[flag]])
            # Over real readings, many drivers mean only that the covariance is unknown.
            values[flagged & ((vector.sensor == "reference") | ~values.any(axis=1))] = np.nan
        layout = self._table.layout
        if layout.aircraft and vector.sensor != "velocity":
            return from_px4(vector.sensor, values)
        if vector.sensor != "reference":
            return np.asarray(values * layout.signs.get(vector.sensor, 1))
        return unit_quaternions(values) if message_of(vector.label) is None else ros_orientations(values)

    def _numbers(self, vector: Vector, line: int, *cells: str) -> list[float]:
        """A sensor's values in one row, cell by cell. An aid may be blank, but not in part."""
        values = [math.nan] * len(cells)
        if vector.columns[0] in self._needed or "".join(cells).strip():
            for axis, cell in enumerate(cells):
                try:
                    values[axis] = float(plain(cell, self._decimal))
                except ValueError:
                    if cell or not self._ours:
                        name = self._table.names[vector.columns[axis]]
                        self._table.report(line, f"{name} is {cell.strip()[:30]!r}, not a number")
        return values

    def _factor(self, source: Source, options: ReadOptions) -> FloatArray:
        """What turns each of a sensor's columns into SI."""
        sensor, name = source.vector.sensor, source.table.name
        if counted := options.counted_factor(sensor):
            return np.array(source.factor * counted)
        if sensor in options.unconverted:
            return np.array(source.factor)
        units = [unit or source.table.layout.units.get(sensor, "") for unit in source.vector.units]
        known = any(unit_key(unit) in UNITS[sensor] for unit in units)
        if not known and (stated := stated_scales(source.table.preface).get(sensor)):
            self.stated.append(stated[1])
            return np.array(source.factor * stated[0])
        if sensor == "accel" and not any(units):
            self._refuse_counts(source)
        factors = []
        for unit in units:
            factor = UNITS[sensor].get(unit_key(unit))
            # The filter takes a field in any unit.
            if factor is None and unit and sensor not in ("mag", "reference"):
                problem = f"{name}: the unit {unit!r} of {source.vector.label!r} is unknown."
                if sensor not in COUNTED_UNITS:
                    raise InputError(f"{problem} Convert it to one of {', '.join(UNITS[sensor])}.")
                advice = f"Add --{sensor}-unit, or --{sensor}-counts if it is a chip's raw output."
                # Any number will do for a start, since the motion then shows the true one.
                raise MissingOption(problem, advice, [{f"{sensor}_counts": 1.0}])
            factors.append(source.factor * (factor or 1.0))
        return np.array(factors)

    def _refuse_counts(self, source: Source) -> None:
        rows = [[cells[column] for column in source.vector.columns] for _, cells in source.table.head]
        whole = [row for row in rows if all(cell.strip().lstrip("+-").isdecimal() for cell in row)]
        if 2 * len(whole) > len(rows):
            size = float(np.median([math.hypot(*map(float, row)) for row in whole]))
            if _COUNTS_AT_REST < size < math.inf:
                counts = 2.0 ** round(math.log2(size))
                raise MissingOption(
                    f"{source.table.name}: the accelerometer reads about {size:.0f}, so these are a chip's "
                    "raw counts.",
                    f"Add its data sheet's sensitivities, as in --accel-counts {counts:.0f} (for each g) and "
                    "--gyro-counts 131 (for each deg/s; an MPU-6050 at its default range).",
                    [{"accel_counts": counts}],
                )


def _is_time(cell: str) -> bool:
    return is_clock(cell) or (is_number(cell) and "nan" not in cell.lower())


def _floats(cells: Sequence[str], decimal: str) -> FloatArray:
    """A whole column at once. Raises ValueError if any of its cells needs more care."""
    if decimal == ",":
        text = "\n".join(cells)
        if "." in text:
            raise ValueError(text)
        cells = text.replace(",", ".").split("\n")
    return np.fromiter(map(float, cells), float, len(cells))
