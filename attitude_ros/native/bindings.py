"""Lists the tracker's fields and methods for the extension, so that no C follows the core by hand."""

from collections.abc import Iterator

from .translator import CORE
from .translator.declarations import Program
from .translator.model import BOOL, FLOAT, FLOATS, INT, NONE, SCALARS, Struct, c_identifier

_STRUCT_CODES = {FLOAT: "d", FLOATS: "d", INT: "i", BOOL: "?", NONE: ""}
_CASTS = {FLOAT: "", INT: "(int32_t)", BOOL: "(bool)"}


def bindings_header(fingerprint: str) -> str:
    """The text of bindings.h."""
    program = Program(CORE)
    fields: list[str] = []
    methods: list[str] = []
    cases: list[str] = []
    for struct, path, member in _parts(program, program.structs["AttitudeTracker"], "", ""):
        for name, field in struct.fields.items():
            if field.type in _STRUCT_CODES:
                code = _STRUCT_CODES[field.type]
                fields.append(f'X("{path}{name}", {member}{c_identifier(name)}, "{code}", {field.length})')
        for name, method in struct.methods.items():
            kinds = list(method.arguments.values())[1:]
            if name[0] == "_" or not all(kind in SCALARS for kind in kinds):
                continue
            number = len(methods)
            methods.append(f'X("{path}{name}", {number}, {len(kinds)}, "{_STRUCT_CODES[method.result]}")')
            arguments = [f"&tracker->{member[:-1]}" if member else "tracker"]
            arguments += [f"{_CASTS[kind]}arguments[{index}]" for index, kind in enumerate(kinds)]
            call = f"{method.c_name}({', '.join(arguments)})"
            cases.append(
                f"case {number}: " + (f"{call}; break;" if method.result == NONE else f"return {call};")
            )
    macros = [
        [f'FINGERPRINT "{fingerprint}"'],
        ["FIELDS(X)", *fields],
        ["METHODS(X)", *methods],
        ["METHOD_CASES", *cases],
    ]
    return "".join("#define " + " \\\n    ".join(lines) + "\n\n" for lines in macros)


def _parts(program: Program, struct: Struct, path: str, member: str) -> Iterator[tuple[Struct, str, str]]:
    """A struct and all those within it, each with its prefix in Python and in C."""
    yield struct, path, member
    for name, field in struct.fields.items():
        if field.type in program.structs:
            yield from _parts(
                program, program.structs[field.type], f"{path}{name}.", f"{member}{c_identifier(name)}."
            )
