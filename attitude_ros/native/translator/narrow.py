"""Large tables in 16 bits a number, for a board: a sign, 6 bits of exponent and 9 of fraction.

IEEE's half precision has no room for the variances among a network's weights.
"""

import ast
import struct

from .declarations import Program
from .model import Function, Table

Array = tuple[str, str]  # a function's C name and its argument; or "" and a table's C name

_SHORTEST = 256  # numbers; a shorter table saves too little
_SMALLEST, _LARGEST = 2.0**-50, 2.0**13
_OFFSET = 0x26800000  # the bits of _SMALLEST as a float, which the code 0 stands for
_DROPPED = 14  # bits of a float's fraction

WIDEN = (
    "attitude_real",
    "int16_t a",
    "return (union { uint32_t bits; float value; })"
    f"{{((uint32_t)a << {_DROPPED} & 0x9FFFC000u) + {_OFFSET:#x}u}}.value;",
)


def narrowed(number: float) -> int:
    """The nearest code, as an int16."""
    bits = int.from_bytes(struct.pack("<f", max(abs(number), _SMALLEST)), "little")
    return ((bits - _OFFSET + (1 << _DROPPED - 1)) >> _DROPPED) - 0x8000 * (number < 0)


def narrow_arrays(program: Program) -> set[Array]:
    """Of a program that has been translated: the tables that can be narrow, and the arguments that get them.

    An argument has one type. So a table stays wide if it shares one with any array that must.
    """
    wide = {("", table.c_name) for table in program.tables if not _fits(table)}
    links: list[tuple[Array, Array]] = []
    for function in program.functions:
        for callee, name, argument in function.passes:
            if isinstance(argument, ast.Name):
                links.append(((callee.c_name, name), _array(function, argument.id)))
            else:
                wide.add((callee.c_name, name))
        plain = {argument for _, _, argument in function.passes}
        plain |= {node.value for node in ast.walk(function.node) if isinstance(node, ast.Subscript)}
        others = (
            node for node in ast.walk(function.node) if isinstance(node, ast.Name) and node not in plain
        )
        wide |= {_array(function, node.id) for node in others}
    return _linked({("", table.c_name) for table in program.tables}, links) - _linked(wide, links)


def _fits(table: Table) -> bool:
    sizes = [abs(value) for value in table.values if value]
    return len(table.values) >= _SHORTEST and all(_SMALLEST <= size <= _LARGEST for size in sizes)


def _array(function: Function, name: str) -> Array:
    item = None if name in function.arguments else function.module.names.get(name)
    return ("", item.c_name) if isinstance(item, Table) else (function.c_name, name)


def _linked(arrays: set[Array], links: list[tuple[Array, Array]]) -> set[Array]:
    while more := {each for link in links if not arrays.isdisjoint(link) for each in link} - arrays:
        arrays = arrays | more
    return arrays
