"""What makes the C smaller, for a board that must hold it in its RAM."""

from collections.abc import Mapping

from .declarations import Program
from .model import BOOL, FLOATS, SCALARS, Field, TranslationError
from .narrow import Array


def shrink(program: Program, fixed: Mapping[str, float], narrow: set[Array]) -> None:
    """Mark a program before it is translated. `fixed` has values for fields such as "Filter.reduced"."""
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
    for table in program.tables:
        table.narrow = ("", table.c_name) in narrow
    for function in program.functions:
        function.narrow = {name for name in function.arguments if (function.c_name, name) in narrow}
    # A small processor's short instructions reach only the first hundred bytes of a struct.
    for struct in program.structs.values():
        struct.fields = dict(sorted(struct.fields.items(), key=lambda item: _size(program, item[1])))


def _size(program: Program, field: Field) -> int:
    """In bytes, without padding."""
    if field.type in SCALARS:
        return 1 if field.type == BOOL else 4
    if field.type == FLOATS:
        return 4 * field.length
    return sum(_size(program, each) for each in program.structs[field.type].fields.values())
