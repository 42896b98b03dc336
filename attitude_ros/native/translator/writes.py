"""Finds the arrays that a function may write. All others are `const` in C, and so may be tables."""

import ast
from dataclasses import dataclass, field


@dataclass
class Writes:
    """What one function does with the names of arrays, in whatever order it does it."""

    _stores: dict[str, ast.expr] = field(default_factory=dict)  # name -> where it is written through
    _sources: dict[str, list[str]] = field(default_factory=dict)  # variable -> the names assigned to it

    def note_store(self, array: ast.expr) -> None:
        for name in _names_of(array):
            self._stores.setdefault(name, array)

    def note_assignment(self, variable: str, array: ast.expr) -> None:
        self._sources.setdefault(variable, []).extend(_names_of(array))

    def written(self) -> dict[str, ast.expr]:
        """Each name whose array may be written, directly or through a variable, and where."""
        found, pending = {}, list(self._stores.items())
        while pending:
            name, place = pending.pop()
            if name not in found:
                found[name] = place
                pending += [(source, place) for source in self._sources.get(name, [])]
        return found


def _names_of(array: ast.expr) -> list[str]:
    """The variables and tables that an expression may stand for. A field is neither."""
    match array:
        case ast.Name(name):
            return [name]
        case ast.IfExp(_, first, second):
            return _names_of(first) + _names_of(second)
    return []
