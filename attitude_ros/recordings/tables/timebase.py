"""A table's stamps: their column, their unit, and the clock that a table with neither gets."""

import math
from collections.abc import Callable
from itertools import pairwise
from statistics import median

from ...errors import InputError
from ...estimation.findings import Finding
from ..base import ReadOptions
from .columns import Time
from .numbers import TIME_UNITS, clock_nanoseconds, is_clock, is_number, nanoseconds, plain
from .table import Table

# Dates from 2001 to 2096. A time in this span, in any unit, is taken to count from the epoch.
_EPOCH_SPAN = (1e18, 4e18)  # ns
# The steps of an IMU at 2 kHz to 2 Hz. The span is as wide as units are apart, so only one unit fits.
_USUAL_STEPS = (5e5, 5e8)  # ns
_SLOWEST_STEP = 1.0  # s; a time with no unit and smaller steps than this is in seconds


class TimeReader:
    """Reads the time out of a row's cells, in nanoseconds. `finding` says so if its unit was inferred."""

    def __init__(self, table: Table, time: Time, decimal: str, options: ReadOptions) -> None:
        self.finding: Finding | None = None
        self.read: Callable[[list[str]], int]
        column, fraction = time.column, time.nanoseconds
        cells = [row[column] for _, row in table.head if row[column].strip()]
        if 2 * sum(map(is_clock, cells)) > len(cells):
            self.read = lambda row: clock_nanoseconds(row[column])
            return

        def number(cell: str, unit: str) -> int:
            try:
                return nanoseconds(cell, unit) if decimal == "." else nanoseconds(plain(cell, decimal), unit)
            except ValueError:
                return nanoseconds(plain(cell, decimal), unit)

        if fraction is not None:
            self.read = lambda row: number(row[column], "s") + number(row[fraction], "ns")
            return
        unit = options.time_unit or time.unit or self._infer_unit(table, column, cells, decimal)
        self.read = lambda row: number(row[column], unit)

    def _infer_unit(self, table: Table, column: int, cells: list[str], decimal: str) -> str:
        times = []
        for cell in filter(is_number, cells):
            try:
                times.append(float(plain(cell, decimal)))
            except ValueError:
                continue
        times = list(filter(math.isfinite, times))
        for unit, power in TIME_UNITS.items():
            if times and _EPOCH_SPAN[0] <= median(times) * 10**power < _EPOCH_SPAN[1]:
                return unit
        steps = [later - earlier for earlier, later in pairwise(times) if later > earlier]
        if not steps or (step := median(steps)) < _SLOWEST_STEP:
            return "s"
        seen = f"{table.name}: the column {table.names[column]!r} names no unit, and steps by {step:g}"
        for unit, power in TIME_UNITS.items():
            if _USUAL_STEPS[0] <= step * 10**power < _USUAL_STEPS[1]:
                self.finding = Finding(
                    "stamps",
                    f"{seen}, too slow for seconds. It was read as {unit}, which gives "
                    f"{1e9 / (step * 10**power):.4g} Hz.",
                    cure={"time_unit": unit},
                    advice="Or name another unit, or add --rate HZ if the column only counts the samples.",
                )
                return unit
        raise InputError(f"{seen}. Add --time-unit {'|'.join(TIME_UNITS)}, or --rate HZ.")
