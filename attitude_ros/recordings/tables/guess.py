"""Which columns may be which sensor, in a table whose names do not say. `diagnosis` tries the guesses."""

import math
import re
from collections.abc import Iterator
from itertools import islice, permutations

import numpy as np

from ...core.maths.gravity import GRAVITY
from ...errors import InputError
from ...samples import FloatArray
from ..base import MissingOption
from .columns import find_times, simplify
from .numbers import is_clock, is_number, plain
from .table import Table

_SHOWN_NAMES = 20
_SEARCHED_COLUMNS = 60
_MOST_GUESSES = 12
_MOST_TRIPLES = 12
_MOSTLY = 0.9  # the share of rows that must agree; a serial dump has a few garbled ones
# Half of gravity's lengths lie within this share of their median, even in a brisk hand. Half of a vector's
# that is only noise or motion lie beyond 0.3.
_STEADY = 0.22
_LASTING = 0.6  # a runner's accelerometer is not steady, but its mean is this share of its length
# What a reading of gravity commonly is: in m/s², and else in g, mg or a chip's counts.
_GRAVITIES = ((GRAVITY,), (1.0, 1000.0, *(2.0**power for power in range(11, 15))))
_GRAVITY_MARGIN = 0.17  # a racing drone pulls almost this much more, most of the time
_UNIT_NORM = 0.002  # a quaternion's norm is this near to 1, even with three decimals
_HINTS = {"g": "gyr|rate|omega|ang", "a": "acc|force", "m": "mag|compass"}

Triple = tuple[int, ...]


def gravity_lengths(vectors: FloatArray) -> list[float]:
    """What gravity would read, if these hold it: their length if that is steady, and their lasting part."""
    if not len(vectors):
        return []
    usual, lasting = (
        float(np.median(np.linalg.norm(vectors, axis=1))),
        float(np.linalg.norm(vectors.mean(axis=0))),
    )
    return [usual] * (_unsteadiness(vectors) < _STEADY) + [lasting] * (lasting > _LASTING * usual > 0.0)


def gravity_rank(vectors: FloatArray) -> int:
    """0 for gravity in m/s², 1 for gravity in another usual unit, 2 for any steady vector, and else 3."""
    lengths = gravity_lengths(vectors)
    for rank, sizes in enumerate(_GRAVITIES):
        if any(abs(length / size - 1) < _GRAVITY_MARGIN for length in lengths for size in sizes):
            return rank
    return len(_GRAVITIES) + (not lengths)


def ask_for_columns(table: Table, lacking: str) -> InputError:
    """List what the table holds, and ask for --columns. The guesses are for physics to confirm."""
    if table.names:
        shown = ", ".join(name[:40] for name in table.names[:_SHOWN_NAMES])
        problem = f"{table.name} has no {lacking} among its columns ({shown})."
    else:
        cells = table.head[0][1]
        shown = ", ".join(cell.strip()[:20] for cell in cells[:_SHOWN_NAMES])
        problem = f"{table.name} {table.problem}. Its first row has {len(cells)} cells ({shown})."
    advice = (
        "If it does hold an IMU, name its columns in order, with _ for one to skip, in the form "
        "--columns t,gx,gy,gz,_,ax,ay,az. If each sensor has a file of its own, pass their folder or zip."
    )
    with np.errstate(all="ignore"):
        guesses = [{"columns": names} for names in islice(_guesses(table), _MOST_GUESSES)]
    return MissingOption(problem, advice, guesses)


def _guesses(table: Table) -> Iterator[tuple[str, ...]]:
    rows = [cells[:_SEARCHED_COLUMNS] for _, cells in table.head]
    values = np.array([[_number(cell) for cell in cells] for cells in rows])
    free = [column for column in range(values.shape[1]) if np.isfinite(values[:, column]).mean() > _MOSTLY]
    clocks = [column for column, cell in enumerate(rows[-1]) if is_clock(cell)]
    time, counters = _time_column(table, values, free if len(free) > 6 else [], clocks)
    free = [column for column in free if column != time and column not in counters]
    values = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    triples = _triples(values, free)
    ranks = {triple: gravity_rank(values[:, triple]) for triple in triples}

    def doubt(roles: dict[str, Triple]) -> tuple[float, ...]:
        named = sum(_is_hinted(table, letter, triple) for letter, triple in roles.items())
        steady = [_unsteadiness(values[:, roles[letter]]) for letter in "ga"]
        return -named, ranks[roles["a"]], steady[0] < _STEADY, steady[1], -steady[0]

    choices = []
    for gyro, accel in permutations(triples, 2):
        if not {*gyro} & {*accel}:
            fields = [each for each in triples if not {*each} & {*gyro, *accel} and ranks[each] <= 2]
            fields.sort(key=lambda each: (not _is_hinted(table, "m", each), ranks[each] != 2))
            # A second copy of gravity is no field.
            fields = [each for each in fields if not np.allclose(values[:, each], values[:, accel], 0.1, 0.1)]
            choices.append(({"g": gyro, "a": accel}, fields[:1]))
    choices.sort(key=lambda each: doubt(each[0]))
    for roles in (pair | more for pair, fields in choices for more in (*({"m": m} for m in fields), {})):
        names = {} if time is None else {time: "t"}
        for letter, triple in roles.items():
            names |= {column: letter + axis for column, axis in zip(triple, "xyz", strict=True)}
        yield tuple(names.get(column, "_") for column in range(max(names) + 1))


def _time_column(
    table: Table, values: FloatArray, free: list[int], clocks: list[int]
) -> tuple[int | None, list[int]]:
    """The time, and all the columns that keep rising. One that rises by 1 only counts the rows."""
    steps = np.diff(values, axis=0)
    rising = [column for column in free if (steps[:, column] > 0).sum() > _MOSTLY * len(steps)]
    rising = sorted(rising, key=lambda column: np.nanstd(steps[:, column]) / np.nanmean(steps[:, column]))
    rising = rising[: max(len(free) - 6, 0)]
    named, _ = find_times(table.names[:_SEARCHED_COLUMNS], "")
    times = [named.column] if named else []
    times += sorted(column for column in rising if np.nanmedian(steps[:, column]) != 1) + clocks + rising
    return (times[0] if times else None), rising


def _triples(values: FloatArray, free: list[int]) -> list[Triple]:
    """Three columns side by side, that are no part of a quaternion. A temperature may lie between two."""
    for start in free:
        four = list(range(start, start + 4))
        if len(free) >= 10 and set(four) <= set(free):
            is_unit = np.abs(np.linalg.norm(values[:, four], axis=1) - 1).max() < _UNIT_NORM
            # Gravity in g, with a still gyro's axis beside it, has that norm too, but it has noise.
            if is_unit and np.abs(np.linalg.norm(values[:, four], axis=1) - 1).mean() < _UNIT_NORM / 4:
                free = [column for column in free if column not in four]
    moving = [column for column in free if np.ptp(values[:, column]) > 0]
    spare = len(free) % 3
    found = []
    for index, start in enumerate(free):
        triple = (start, start + 1, start + 2)
        fits = index % 3 <= spare or len(free) > 3 * 4
        if fits and set(triple) <= set(free) and (set(triple) & set(moving) or len(free) < 9):
            noises = (
                np.abs(np.diff(values[:, triple], axis=0)).mean(axis=0) if len(values) > 1 else np.ones(3)
            )
            # The axes of one sensor are about as noisy as each other.
            found.append((index % 3 != 0, noises.max() / (noises.min() or 1e-30), triple))
    return [triple for *_, triple in sorted(found)[:_MOST_TRIPLES]]


def _is_hinted(table: Table, letter: str, triple: Triple) -> bool:
    return bool(table.names) and all(
        re.search(_HINTS[letter], simplify(table.names[each])) for each in triple
    )


def _unsteadiness(vectors: FloatArray) -> float:
    """How much a vector's length varies for its size. Gravity's hardly does."""
    lengths = np.linalg.norm(vectors, axis=1)
    usual = np.median(lengths) if len(lengths) else 0.0
    return float(np.median(np.abs(lengths - usual)) / usual) if usual else math.inf


def _number(cell: str) -> float:
    try:
        return float(plain(cell, ",")) if is_number(cell) and "." not in cell else float(cell)
    except ValueError:
        return math.nan
