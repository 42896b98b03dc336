"""The message for a table whose columns have no names that we know."""

import math

import numpy as np

from ...errors import InputError
from ...samples import FloatArray
from .numbers import is_clock, is_number, plain
from .table import Table

_SHOWN_NAMES = 20
_SENSOR_COLUMNS = 6
_MOSTLY = 0.9  # the share of rows that must agree; a serial dump has a few garbled ones


def ask_for_columns(table: Table) -> InputError:
    """Ask for --columns, and show the value that the numbers suggest."""
    if table.names:
        shown = ", ".join(name[:40] for name in table.names[:_SHOWN_NAMES])
        problem = f"has no gyroscope and accelerometer among its columns ({shown})"
    else:
        problem = table.problem
    names = _likely_names(table)
    if names is None:
        return InputError(
            f"{table.name} {problem}. It needs three columns for each, such as gx,gy,gz,ax,ay,az."
        )
    rate = "" if "t" in names else " --rate HZ"
    return InputError(
        f"{table.name} {problem}. Name them in order, with _ for one to skip. "
        f"The numbers suggest: --columns {','.join(names)}{rate}"
    )


def _likely_names(table: Table) -> list[str] | None:
    """Time is the column that keeps rising, and the accelerometer the first of the steadiest triples."""
    rows = [cells[:_SHOWN_NAMES] for _, cells in table.head]
    values = np.array([[_number(cell) for cell in cells] for cells in rows])
    names = ["_"] * values.shape[1]
    with np.errstate(all="ignore"):
        free = [column for column in range(len(names)) if np.isfinite(values[:, column]).mean() > _MOSTLY]
        rising = [
            column for column in free if (np.diff(values[:, column]) > 0).sum() > _MOSTLY * (len(rows) - 1)
        ]
        clocks = [column for column, cell in enumerate(rows[-1]) if is_clock(cell)]
        for column in (rising if len(free) > _SENSOR_COLUMNS else [])[:1] or clocks[:1]:
            names[column] = "t"
            free = [other for other in free if other != column]
        if (
            len(free) == _SENSOR_COLUMNS + 1
        ):  # an MPU's registers have the temperature between the two sensors
            del free[3]
        triples = [free[start : start + 3] for start in range(0, len(free) - 2, 3)][:3]
        if len(triples) < 2:
            return None
        if _unsteadiness(values[:, triples[0]]) < _unsteadiness(values[:, triples[1]]):
            triples[:2] = triples[1], triples[0]
    for letter, triple in zip("gam", triples, strict=False):
        for axis, column in zip("xyz", triple, strict=True):
            names[column] = letter + axis
    return names


def _unsteadiness(vectors: FloatArray) -> float:
    """How much a vector's length varies for its size. Gravity's hardly does."""
    lengths = np.linalg.norm(np.nan_to_num(vectors), axis=1)
    return float(lengths.std() / lengths.mean()) if lengths.any() else math.inf


def _number(cell: str) -> float:
    try:
        return float(plain(cell, ",")) if is_number(cell) and "." not in cell else float(cell)
    except ValueError:
        return math.nan
