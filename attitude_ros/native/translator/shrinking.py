"""What makes the C smaller, for a board that must hold it in its RAM."""

import ast
from collections.abc import Collection, Mapping

from .declarations import Program
from .model import BOOL, FLOATS, NONE, SCALARS, Field, Struct, TranslationError
from .narrow import Array


def prune(program: Program, fixed: Mapping[str, float], omitted: Collection[str]) -> None:
    """Before it is translated, fix fields such as "Filter.reduced", and omit methods or whole classes."""
    for name in omitted:
        _omit(program, name)
    for name, value in fixed.items():
        owner, _, path = name.partition(".")
        structs = [struct for struct in program.structs.values() if struct.node.name == owner]
        structs = [struct for struct in structs if _type_at(program, struct, path) == type(value).__name__]
        if not structs:
            raise TranslationError(
                f"{name} cannot be fixed at {value}: the core has no such field of that type"
            )
        for struct in structs:
            struct.fixed[path] = value


def pack(program: Program, narrow: set[Array]) -> None:
    """Before it is translated, mark its narrow arrays, put its structs in order, and set no field to zero."""
    for table in program.tables:
        table.narrow = ("", table.c_name) in narrow
    for function in program.functions:
        function.narrow = {name for name in function.arguments if (function.c_name, name) in narrow}
    # A small processor's short instructions reach only the first hundred bytes of a struct.
    for struct in program.structs.values():
        struct.fields = dict(sorted(struct.fields.items(), key=lambda item: _size(program, item[1])))
        constructor = struct.methods["__init__"].node
        constructor.body = [statement for statement in constructor.body if not _declares_zeros(statement)]


def _type_at(program: Program, struct: Struct, path: str) -> str | None:
    name, _, rest = path.partition(".")
    kind = struct.fields[name].type if name in struct.fields else None
    if not rest:
        return kind
    return _type_at(program, program.structs[kind], rest) if kind in program.structs else None


def _declares_zeros(statement: ast.stmt) -> bool:
    match statement:
        case ast.AnnAssign(value=ast.Constant(0) | ast.Call(ast.Name("zeros"))):
            return True
    return False


def _omit(program: Program, name: str) -> None:
    """An omitted method does nothing, and answers False if it must answer.

    An omitted class has arrays of one number, and all its methods that give no result are omitted.
    """
    owner, _, only = name.partition(".")
    structs = [struct for struct in program.structs.values() if struct.node.name == owner]
    methods = [
        method
        for struct in structs
        for method in struct.methods.values()
        if (method.node.name == only and method.result in (NONE, BOOL))
        or (not only and method.result == NONE)
    ]
    if not methods:
        raise TranslationError(
            f"{name} cannot be omitted: the core has no such class, or method that gives None or bool"
        )
    for method in methods:
        body = ast.Pass() if method.result == NONE else ast.Return(ast.Constant(False))
        method.node.body = [ast.fix_missing_locations(ast.copy_location(body, method.node))]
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
