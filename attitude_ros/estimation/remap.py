"""Axis remaps. `y,x,-z` reads: our x is the sensor's y, our y is its x, and our z is its z, negated."""

import re
from functools import cache
from itertools import permutations, product

import numpy as np

from ..samples import FloatArray

UNCHANGED = "x,y,z"

_AXIS = r"([+-]?)([xyz])"
_REMAP = re.compile(rf"{_AXIS}[, ]*{_AXIS}[, ]*{_AXIS}")


def matrix_from_remap(text: str) -> FloatArray:
    """The matrix that takes a reading to the remapped one. Commas, plus signs and case are free."""
    match = _REMAP.fullmatch(text.strip().lower().replace("−", "-"))
    if match is None or len(set(match.groups()[1::2])) != 3:
        raise ValueError("it must name x, y and z once each, with any signs, such as y,x,-z")
    matrix = np.zeros((3, 3))
    for row, (sign, axis) in enumerate(zip(match.groups()[::2], match.groups()[1::2], strict=True)):
        matrix[row, "xyz".index(axis)] = -1.0 if sign == "-" else 1.0
    return matrix


def remap_from_matrix(matrix: FloatArray) -> str:
    """The usual spelling of a signed permutation matrix."""
    return ",".join(("-" if row.sum() < 0 else "") + "xyz"[int(np.abs(row).argmax())] for row in matrix)


@cache
def all_remaps() -> FloatArray:
    """All 48, the fewest changes first."""
    remaps = [
        np.eye(3)[list(order)] * np.array(signs)[:, None]
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ]
    return np.array(sorted(remaps, key=lambda remap: (np.count_nonzero(remap - np.eye(3)), -remap.sum())))
