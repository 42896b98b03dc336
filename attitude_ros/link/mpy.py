"""Wraps linked machine code as a .mpy file that MicroPython imports.

MicroPython's own tool for this is only in its source tree. Ours needs no knowledge of any processor: the
code is linked twice, at different addresses, and the words that differ are those for the loader to adjust.
"""

import struct

VERSION = (6, 3)  # of the format, with its native interface: MicroPython 1.23 and later

# The loader's number for each address that it can add to a word.
_RELOCATIONS = {"image_address": 0, "micropython_runtime": 8, "micropython_function_type": 9 + 81}
_SHIFT = 20  # bits; the second link puts each of those at a multiple of 1 MiB, which tells them apart

ADDRESSES = (
    dict.fromkeys(_RELOCATIONS, 0),
    {symbol: (number + 1) << _SHIFT for symbol, number in _RELOCATIONS.items()},
)

_SMALL_INT_BITS = 31
_MACHINE_CODE = 2  # the kind of a function that is entered with C's conventions
_HAS_RELOCATIONS = 0x10
_END_OF_RELOCATIONS = 0xFF
_LOADABLE_SEGMENT = 1


def native_module(name: str, architecture: int, first_elf: bytes, second_elf: bytes) -> bytes:
    """The module, from executables linked with each of ADDRESSES. Its code starts with its entry point."""
    image, moved = _image(first_elf), _image(second_elf)
    version, interface = VERSION
    file = bytearray([ord("M"), version, architecture << 2 | interface, _SMALL_INT_BITS])
    file += _number(1) + _number(0)  # one string, which names the file, and no other constants
    file += _number(len(name) << 1) + name.encode("ascii") + b"\0"
    file += _number(len(image) << 3 | _MACHINE_CODE) + image + _number(_HAS_RELOCATIONS)
    numbers = {ADDRESSES[1][symbol]: number for symbol, number in _RELOCATIONS.items()}
    words = zip(struct.iter_unpack("<I", image), struct.iter_unpack("<I", moved), strict=True)
    for index, ((word,), (moved_word,)) in enumerate(words):
        if word != moved_word:
            if moved_word - word not in numbers:
                raise ValueError(f"the instruction at byte {4 * index} depends on where it is loaded")
            file += bytes([numbers[moved_word - word] << 1 | 1]) + _number(index << 1)
    return bytes([*file, _END_OF_RELOCATIONS])


def _image(elf: bytes) -> bytes:
    """The contents of a 32-bit ELF file's one loadable segment."""
    table_at, _, _, _, entry_size, count = struct.unpack_from("<IIIHHH", elf, 28)
    segments = [struct.unpack_from("<5I", elf, table_at + entry_size * index) for index in range(count)]
    ((start, size),) = [(at, size) for kind, at, _, _, size in segments if kind == _LOADABLE_SEGMENT and size]
    return elf[start : start + size]


def _number(value: int) -> bytes:
    """Seven bits a byte, the highest first, with the top bit set on all bytes but the last."""
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
