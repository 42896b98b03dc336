"""Lays the translated core out as one header and one source file."""

import ast
import re
import textwrap
from string import Template

from .declarations import Program
from .exponential import exp_and_log
from .expressions import ATOM, Expressions
from .hints import MACROS, array_hint, function_hints
from .model import (
    FLOATS,
    SCALARS,
    Constant,
    Function,
    Module,
    Struct,
    Table,
    c_comment,
    c_declaration,
    c_identifier,
)
from .narrow import WIDEN, narrowed
from .statements import INDENT, Body

HEADER_NAME, SOURCE_NAME = "attitude_filter.h", "attitude_filter.c"
LINE_WIDTH = 110  # as in the Python source

_BANNER = """\
// The attitude_ros filter, with $real for every number. SPDX-License-Identifier: Apache-2.0
// Translated from the Python in attitude_ros/core: make changes there, and run `attitude export-c` again.
"""

_HEADER = Template(f"""{_BANNER}\
// Start with attitude_tracker_init and attitude_tracker_update. Nothing is allocated, and nothing is global.

#ifndef ATTITUDE_FILTER_H
#define ATTITUDE_FILTER_H

#include <stdbool.h>
#include <stdint.h>

// A program that includes {SOURCE_NAME} itself may define this as `static inline`.
#ifndef ATTITUDE_API
#define ATTITUDE_API
#endif

// Hints for speed, which a build may define as attributes.
$hints

#ifdef __cplusplus
extern "C" {{
#endif

typedef $real attitude_real;

$body

#ifdef __cplusplus
}}
#endif

#endif
""")

_SOURCE = Template(f"""{_BANNER}
#include "{HEADER_NAME}"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "The filter must be able to see NaN in its input: compile it without -ffast-math."
#endif

#if __STDC_HOSTED__
#include <math.h>
#else
$real sqrt$f($real), sin$f($real), cos$f($real), atan2$f($real, $real), fabs$f($real);
#endif

$body
""")

# Python's built-ins, with Python's answers for NaN and for negative numbers: result, arguments and body.
_TWO_REALS, _TWO_INTS = "attitude_real a, attitude_real b", "int32_t a, int32_t b"
_HELPERS = {
    "real_clear": ("void", "attitude_real *a, int32_t count", "while (count > 0) a[--count] = 0;"),
    "real_min": ("attitude_real", _TWO_REALS, "return b < a ? b : a;"),
    "real_max": ("attitude_real", _TWO_REALS, "return b > a ? b : a;"),
    "real_widen": WIDEN,
    "int_min": ("int32_t", _TWO_INTS, "return b < a ? b : a;"),
    "int_max": ("int32_t", _TWO_INTS, "return b > a ? b : a;"),
    "int_abs": ("int32_t", "int32_t a", "return a < 0 ? -a : a;"),
    "int_div": ("int32_t", _TWO_INTS, "return a / b - (a % b != 0 && (a < 0) != (b < 0));"),
    "int_mod": ("int32_t", _TWO_INTS, "return a % b + (a % b != 0 && (a < 0) != (b < 0) ? b : 0);"),
}


class Files:
    """The C for a program. Functions come after those that they call, so private ones need no prototype."""

    def __init__(self, program: Program, real: str) -> None:
        self._program, self._real = program, real
        self._finished: list[Function] = []
        self._started: set[str] = set()
        for function in program.functions:
            self._translated(function)

    def header(self) -> str:
        parts = [self._constants(exported=True)]
        parts += [self._struct(struct) for struct in self._program.structs.values()]
        parts += [_declared(function) for function in self._program.functions if function.public]
        hints = "\n".join(f"#ifndef {macro}\n#define {macro}\n#endif" for macro in MACROS)
        return _HEADER.substitute(real=self._real, hints=hints, body=_paragraphs(parts))

    def source(self) -> str:
        hints = function_hints(self._finished)
        functions = _paragraphs(
            [_defined(function, hints.get(function.c_name, "")) for function in self._finished]
        )
        constants = _paragraphs([self._constants(exported=False)])
        helpers = [
            [f"static inline {result} {name}({arguments})", "{", INDENT + body, "}"]
            for name, (result, arguments, body) in _HELPERS.items()
            if f"{name}(" in constants + functions
        ]
        tables = _paragraphs([self._table(table) for table in self._program.tables if table.used])
        maths = exp_and_log(self._real) if re.search(r"\breal_(exp|log)\(", functions) else ""
        body = "\n\n".join(filter(None, [maths, constants, tables, _paragraphs(helpers), functions]))
        return _SOURCE.substitute(real=self._real, f="f" if self._real == "float" else "", body=body)

    def _scope(self, module: Module, function: Function | None = None) -> Expressions:
        variables, narrow = (dict(function.arguments), function.narrow) if function else ({}, set())
        return Expressions(self._program, module, self._real, self._translated, variables, narrow=narrow)

    def _translated(self, function: Function) -> Function:
        if function.body is None:
            if function.c_name in self._started:
                raise function.module.error(
                    function.node, f"{function.node.name} calls itself: the stack must have a bound"
                )
            self._started.add(function.c_name)
            self._translate(function)
            self._finished.append(function)
        return function

    def _translate(self, function: Function) -> None:
        scope = self._scope(function.module, function)
        body = Body(function, scope).lines()
        written = scope.writes.written()
        for name, place in written.items():
            if scope.table(name):
                raise function.module.error(place, f"{name} is a table, and may be written here")
        function.written = set(written)
        if any("const attitude_real *" in line for line in body):
            # Which variables are const is known only now.
            body = Body(function, self._scope(function.module, function)).lines()
        function.body, function.changes_state, function.passes = body, scope.changes_state, scope.passes

    def _constants(self, exported: bool) -> list[str]:
        """The header gets the public whole numbers, which are flags and sizes. The source gets the rest."""
        lines = []
        for constant in self._program.constants:
            if exported == (constant.public and isinstance(constant.value, int)):
                module, node = constant.module, constant.node
                lines += [
                    *module.comments_above(node),
                    self._definition(constant) + module.comment_beside(node),
                ]
        return lines

    def _definition(self, constant: Constant) -> str:
        value = self._scope(constant.module).literal(constant.node, constant.value)
        return f"#define {constant.c_name} {value.within(ATOM)}"

    def _table(self, table: Table) -> list[str]:
        module, scope = table.module, self._scope(table.module)
        if table.narrow:
            kind, numbers = "int16_t", ", ".join(str(narrowed(number)) for number in table.values)
        else:
            kind, numbers = (
                "attitude_real",
                ", ".join(scope.element(table.node, each) for each in table.values),
            )
        return [
            *module.comments_above(table.node),
            f"static const {kind} {table.c_name}[{len(table.values)}] = {{",
            *textwrap.wrap(
                numbers, LINE_WIDTH, initial_indent=INDENT, subsequent_indent=INDENT, break_on_hyphens=False
            ),
            "};",
        ]

    def _struct(self, struct: Struct) -> list[str]:
        fields = []
        for name, field in struct.fields.items():
            if field.type == FLOATS:
                declaration = f"attitude_real {c_identifier(name)}[{field.length}]{array_hint(field)}"
            elif field.type in SCALARS:
                declaration = c_declaration(field.type, c_identifier(name))
            else:
                declaration = f"{field.type} {c_identifier(name)}"
            fields += struct.module.comments_above(field.node)
            fields.append(f"{declaration};{struct.module.comment_beside(field.node)}")
        return [
            *c_comment(ast.get_docstring(struct.node)),
            "typedef struct {",
            *(line and INDENT + line for line in fields),
            f"}} {struct.c_name};",
        ]


def _declared(function: Function) -> list[str]:
    return [*c_comment(ast.get_docstring(function.node)), f"ATTITUDE_API {function.signature};"]


def _defined(function: Function, hint: str) -> list[str]:
    head = "ATTITUDE_API " * function.public + hint + function.signature
    return [*c_comment(ast.get_docstring(function.node)), head, "{", *(function.body or []), "}"]


def _paragraphs(parts: list[list[str]]) -> str:
    return "\n\n".join("\n".join(map(_wrapped, lines)).strip("\n") for lines in parts if lines)


def _wrapped(line: str) -> str:
    if len(line) <= LINE_WIDTH or "//" in line or line[0] == "#":
        return line
    indent = line[: -len(line.lstrip())] + 2 * INDENT
    # A line may break only after a comma, or before an operator that binds loosely.
    glued = re.sub(r"(?<=[^ ,;]) (?![-+|&?:]+ )", "\0", line)
    return textwrap.fill(
        glued, LINE_WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    ).replace("\0", " ")
