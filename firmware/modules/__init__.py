"""The filter as machine code, one module for each kind of processor. `make modules` builds them.

A board has the one that it runs, or all that `mip` brought. The host imports this file too.
"""

MPY_VERSION = (6, 3)  # of the file format and of its native interface: MicroPython 1.23 and later

# By MicroPython's number for a board's architecture. A later ARM core runs an earlier one's code.
_NAMES = {
    4: "armv6m",
    5: "armv6m",
    6: "armv6m",
    7: "armv7emsp",
    8: "armv7emsp",
    10: "xtensawin",
    11: "rv32imc",
}


def name_for(mpy_code: int, machine: str) -> str:
    """The module for a board's `sys.implementation._mpy` and `_machine`. ValueError says why it has none."""
    version, architecture = (mpy_code & 0xFF, mpy_code >> 8 & 3), mpy_code >> 10 & 0xF
    if version > MPY_VERSION:
        raise ValueError("its MicroPython is newer than this attitude_ros knows. Upgrade attitude_ros.")
    if mpy_code and not architecture:
        raise ValueError("its MicroPython loads no machine code. A later version may.")
    if version < MPY_VERSION:
        raise ValueError("its MicroPython is too old for one. Install MicroPython 1.23 or later.")
    if architecture not in _NAMES:
        raise ValueError("there are modules only for Cortex-M, 32-bit RISC-V and the ESP32's Xtensa cores.")
    return "rp2040" if architecture == 4 and "RP2040" in machine else _NAMES[architecture]
