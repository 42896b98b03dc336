"""Tables whose rows come from several IMUs in turn, with a column that says from which."""

import re
from collections import Counter

from ...errors import InputError
from ..base import MissingOption
from .columns import find_vectors, simplify
from .layouts import match_name
from .table import Table

_COLUMN = re.compile(
    r"(imu|sensor|device|dev|node|unit)_?(id|idx|index|no|num|number|name|mac|address)?|instance|id"
)
_MOST_IMUS = 32
_FEWEST_ROWS = 2  # of each IMU; a value with fewer counts the rows, or is damage


def choose_instance(table: Table, wanted: str | None) -> str:
    """Keep only one IMU's rows. Says which, or nothing if the table has only one."""
    for column, name in enumerate(map(simplify, table.names)):
        has_main = bool(table.layout.instance and match_name(table.layout.instance, name))
        if not has_main and not _COLUMN.fullmatch(name):
            continue
        counts = Counter(cells[column].strip() for _, cells in table.head)
        names = sorted(each for each, count in counts.items() if count >= _FEWEST_ROWS)
        if not 1 < len(names) <= _MOST_IMUS or _are_sensors(table, column):
            continue
        listing = f"{table.names[column]} is {' or '.join(each[:40] for each in names)}"
        problem = f"{table.name} has rows from several IMUs: {listing}. Choose with --imu-topic."
        if not wanted and not has_main:
            raise MissingOption(problem, guesses=[{"imu_topic": each} for each in names])
        spelt = simplify(wanted or names[0])
        chosen = next((each for each in names if spelt in (simplify(each), f"imu_{simplify(each)}")), None)
        if chosen is None:
            raise InputError(f"{problem} There is no {wanted}.")
        table.keep_only(column, chosen)
        return f"{chosen}, where {listing}; --imu-topic chooses"
    return ""


def _are_sensors(table: Table, column: int) -> bool:
    """Whether the column tells one IMU's sensors apart, so that some of its values never come with a gyro."""
    gyros = [
        each for each in find_vectors(table.names, table.name.stem, table.layout) if each.sensor == "gyro"
    ]
    with_gyro = {
        cells[column] for _, cells in table.head if any(cells[each.columns[0]].strip() for each in gyros)
    }
    return bool(gyros) and len(with_gyro) < 2
