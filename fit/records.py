"""Named numbers, vectors and matrices that lie one after another in a flat row."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

Shape = int | tuple[int, int]
Array = NDArray[Any]
Record = SimpleNamespace


class Layout:
    """Each field's shape is a length, or rows and columns. Matrices are row-major."""

    def __init__(self, **shapes: Shape) -> None:
        self.shapes = {name: (s, 1) if isinstance(s, int) else s for name, s in shapes.items()}
        ends = np.cumsum([prod(shape) for shape in self.shapes.values()]).tolist()
        self.slices = dict(zip(self.shapes, map(slice, [0, *ends], ends), strict=False))
        self.size: int = ends[-1]

    def __or__(self, other: Layout) -> Layout:
        return Layout(**(self.shapes | other.shapes))

    def record(self, flat: ca.SX) -> Record:
        return Record(**{n: ca.reshape(flat[self.slices[n]], c, r).T for n, (r, c) in self.shapes.items()})

    def flat(self, fields: Mapping[str, Any]) -> ca.SX:
        return ca.densify(ca.vertcat(*(ca.vec(ca.SX(fields[name]).T) for name in self.shapes)))

    def rows(self, count: int, fields: Mapping[str, Any], dtype: Any = np.float32) -> Array:
        """A row for each of `count` records. Fields that are not given are zero."""
        table = np.zeros((count, self.size), dtype)
        for name, value in fields.items():
            table[:, self.slices[name]] = np.reshape(value, (-1, prod(self.shapes[name])))
        return table

    def columns(self, table: Array) -> dict[str, Array]:
        return {n: table[..., s if s.stop - s.start > 1 else s.start] for n, s in self.slices.items()}
