"""Hints for a compiler that optimises for speed: macros that mean nothing unless a build defines them."""

import ast
import re

from .model import FLOAT, Field, Function

MACROS = ("ATTITUDE_ALIGNED", "ATTITUDE_INLINED", "ATTITUDE_APART")

_VECTOR_LENGTH = 4  # doubles in an AVX register
_SAMPLE_LENGTH = 6  # a function with this many float arguments takes an IMU sample
_LONG = 150  # lines of C, with those of the functions that it calls


def array_hint(field: Field) -> str:
    """An array of several whole vectors is worth aligning."""
    return " ATTITUDE_ALIGNED" if field.length > _VECTOR_LENGTH and field.length % _VECTOR_LENGTH == 0 else ""


def function_hints(functions: list[Function]) -> dict[str, str]:
    """By C name, for translated functions that each come after those that they call.

    A loop that runs to an argument is fastest inlined, where its bound and strides are constants. And if long
    functions are kept apart, a build can inline all the rest of a sample's path into one loop.
    """
    hints: dict[str, str] = {}
    lengths: dict[str, int] = {}  # of those that are not kept apart
    for function in functions:
        body = function.body or []
        length = len(body) + sum(lengths.get(name, 0) for name in re.findall(r"(\w+)\(", " ".join(body)))
        ranges = [ast.unparse(node.iter) for node in ast.walk(function.node) if isinstance(node, ast.For)]
        if any(f"range({name})" in ranges for name in function.arguments):
            hints[function.c_name] = "ATTITUDE_INLINED "
        elif length > _LONG and list(function.arguments.values()).count(FLOAT) < _SAMPLE_LENGTH:
            hints[function.c_name] = "ATTITUDE_APART "
            continue
        lengths[function.c_name] = length
    return hints
