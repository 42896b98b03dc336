"""How much input we take: far above real use, but not so much that a broken file fills the machine."""

from ..errors import InputError

MIB = 1 << 20

# PlotJuggler's export of a whole robot has a few thousand columns, at about 60 characters a name.
MAX_LINE = 4 * MIB  # characters
MAX_COLUMNS = 50_000
# A phone logs some tens of sensors, each to a file of its own.
MAX_FILES = 1000
# A bag's chunk holds at least one whole message, and the largest (point clouds) are some tens of MiB.
MAX_CHUNK = 1024 * MIB  # bytes
# Real sensor data packs by less than 20 to 1, and noise-free simulations by about 100 to 1.
FREE_UNPACKED = 256 * MIB  # bytes
MAX_PACKING_RATIO = 200


def check_unpacked_size(name: object, packed: int, unpacked: int) -> None:
    """Refuse a compressed file that grows out of all proportion."""
    limit = FREE_UNPACKED + MAX_PACKING_RATIO * packed
    if unpacked > limit:
        raise InputError(
            f"{name} unpacks to more than {limit // MIB} MiB, the limit for a file of its size "
            f"({FREE_UNPACKED // MIB} MiB + {MAX_PACKING_RATIO} × its own). "
            "If it really is a recording, unpack it yourself and pass the result."
        )
