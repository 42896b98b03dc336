"""Wraps linked machine code as a .mpy file that MicroPython imports.

MicroPython's own tool for this is only in its source tree. Ours needs no knowledge of any processor: the
code is linked twice, at different addresses, and the words that differ are those for the loader to adjust.
"""

import struct

from attitude_ros.firmware.modules import MPY_VERSION

# The loader's number for each address that it can add to a word.
_RELOCATIONS = {
    "code_address": 0,
    "constants_address": 2,
    "micropython_runtime": 8,
    "micropython_function_type": 9 + 81,
}
# The second link doubles each address, so the step of a word says which one it holds, and what to take off.
ADDRESSES = tuple(
    {symbol: (number + 1) << shift for symbol, number in _RELOCATIONS.items()} for shift in (20, 21)
)
_NUMBERS = {ADDRESSES[0][symbol]: number for symbol, number in _RELOCATIONS.items()}

_SMALL_INT_BITS = 31
_MACHINE_CODE = 2  # the kind of a function that is entered with C's conventions
_HAS_RELOCATIONS, _HAS_CONSTANTS = 0x10, 0x20
_END_OF_RELOCATIONS = 0xFF
_IN_MEMORY = 2  # a flag of an ELF section


def native_module(name: str, architecture: int, first_elf: bytes, second_elf: bytes) -> bytes:
    """The module, from executables linked with each of ADDRESSES. Its code starts with its entry point."""
    blocks = zip(_blocks(first_elf), _blocks(second_elf), strict=True)
    (code, in_code), (constants, in_constants) = (_relocatable(*pair, at) for at, pair in enumerate(blocks))
    version, interface = MPY_VERSION
    file = bytes([ord("M"), version, architecture << 2 | interface, _SMALL_INT_BITS])
    file += _number(1) + _number(0)  # one string, which names the file, and no other objects
    file += _number(len(name) << 1) + name.encode("ascii") + b"\0"
    file += _number(len(code) << 3 | _MACHINE_CODE) + code
    if constants:
        file += _number(_HAS_RELOCATIONS | _HAS_CONSTANTS) + _number(len(constants)) + constants
    else:
        file += _number(_HAS_RELOCATIONS)
    return file + in_code + in_constants + bytes([_END_OF_RELOCATIONS])


def _relocatable(first: bytes, second: bytes, block: int) -> tuple[bytes, bytes]:
    """The block as if linked at address 0, and its relocations. Block 0 is the code and 1 the constants."""
    image, relocations = bytearray(), bytearray()
    words = zip(struct.iter_unpack("<I", first), struct.iter_unpack("<I", second), strict=True)
    follows = False
    for index, ((word,), (moved,)) in enumerate(words):
        step = moved - word
        if step and step not in _NUMBERS:
            raise ValueError(f"the instruction at byte {4 * index} depends on where it is loaded")
        if step and follows:
            relocations.append(_NUMBERS[step] << 1)
        elif step:
            relocations += bytes([_NUMBERS[step] << 1 | 1]) + _number(index << 1 | block)
        follows = bool(step)
        image += struct.pack("<I", (word - step) % 2**32)
    return bytes(image), bytes(relocations)


def _blocks(elf: bytes) -> tuple[bytes, bytes]:
    """The code and the constants, which may be empty, of a 32-bit ELF file."""
    table_at, entry_size, count = struct.unpack_from("<I10xHH", elf, 32)
    sections = [struct.unpack_from("<8x4I", elf, table_at + entry_size * index) for index in range(count)]
    loaded = [elf[at : at + size] for flags, _, at, size in sections if flags & _IN_MEMORY and size]
    code, constants = loaded if len(loaded) > 1 else (*loaded, b"")
    return code, constants


def _number(value: int) -> bytes:
    """Seven bits a byte, the highest first, with the top bit set on all bytes but the last."""
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
