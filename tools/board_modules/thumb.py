"""Shortens the compiler's assembly for the RP2040, where each operation on floats is a call.

A call through a register takes two bytes, not four. So firmware/native/rp2040.S keeps the addresses of the
four commonest in registers that the compiler is told to leave alone.
"""

import re

_REGISTERS = {"fmul": "r8", "fadd": "r9", "fsub": "r10", "fcmpgt": "r11"}
FLAGS = " ".join(f"-ffixed-{register}" for register in _REGISTERS.values())

REWRITES = (
    # A sum or a product may take its operands in either order, so the one that is in r0 can stay there.
    (
        r"\tadds\tr1, r0, #0\n\t(adds|ldr)\tr0, (r[2-7], #0|\[(?:sp|r[2-7])(?:, #\d+)?\])\n"
        r"(\tbl\t__aeabi_f(?:add|mul)\n)",
        r"\t\1\tr1, \2\n\3",
    ),
    # Our comparisons set the zero flag by their result.
    (r"(\tbl\t__aeabi_fcmp(?:lt|le|eq|ge|gt)\n)\tcmp\tr0, #0\n(\tb(?:eq|ne)\t)", r"\1\2"),
    *((rf"\tbl\t__aeabi_{name}\n", rf"\tblx\t{register}\n") for name, register in _REGISTERS.items()),
)


def shortened(assembly: str) -> str:
    for pattern, replacement in REWRITES:
        assembly = re.sub(pattern, replacement, assembly)
    return assembly
