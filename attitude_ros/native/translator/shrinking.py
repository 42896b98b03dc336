"""What makes the C smaller, for a board that must hold it in its RAM."""

import ast
from collections.abc import Collection, Mapping

from .declarations import Program
from .model import BOOL, FLOATS, NONE, SCALARS, Field, TranslationError
from .narrow import Array


def prune(program: Program, fixed: Mapping[str, float], omitted: Collection[str]) -> None:
    """Before it is translated, fix fields such as "Filter.reduced", and omit methods or whole classes."""
    for name in omitted:
        _omit(program, name)
    fields = {
        f"{struct.node.name}.{name}": field
        for struct in program.structs.values()
        for name, field in struct.fields.items()
    }
    for name, value in fixed.items():
        if name not in fields or fields[name].type != type(value).__name__:
            raise TranslationError(
                f"{name} cannot be fixed at {value}: the core has no such field of that type"
            )
        fields[name].fixed = value


def pack(program: Program, narrow: set[Array]) -> None:
    """Before it is translated, mark its narrow arrays and put its structs in order."""
    for table in program.tables:
        table.narrow = ("", table.c_name) in narrow
    for function in program.functions:
        function.narrow = {name for name in function.arguments if (function.c_name, name) in narrow}
    # A small processor's short instructions reach only the first hundred bytes of a struct.
    for struct in program.structs.values():
        struct.fields = dict(sorted(struct.fields.items(), key=lambda item: _size(program, item[1])))


def _omit(program: Program, name: str) -> None:
    """An omitted method does nothing. An omitted class has only such methods, and arrays of one number."""
    owner, _, only = name.partition(".")
    structs = [struct for struct in program.structs.values() if struct.node.name == owner]
    methods = [
        method
        for struct in structs
        for method in struct.methods.values()
        if method.result == NONE and only in ("", method.node.name)
    ]
    if not methods:
        raise TranslationError(
            f"{name} cannot be omitted: the core has no such class, or method without result"
        )
    for method in methods:
        method.node.body = [ast.copy_location(ast.Pass(), method.node)]
    for struct in () if only else structs:
        for field in struct.fields.values():
            field.length = min(field.length, 1)


def _size(program: Program, field: Field) -> int:
    """In bytes, without padding."""
    if field.type in SCALARS:
        return 1 if field.type == BOOL else 4
    if field.type == FLOATS:
        return 4 * field.length
    return sum(_size(program, each) for each in program.structs[field.type].fields.values())
