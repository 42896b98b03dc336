"""Little-endian words in a record, for the chips whose readings need work before they are handed over."""

# Counts are stretched until this share of a sensor's range is full scale, as it may clip a little short.
_USABLE_RANGE = 0.99


def get(data: bytearray, at: int) -> int:
    return ((data[at + 1] ^ 0x80) << 8 | data[at]) - 0x8000


def put(record: bytearray, at: int, value: int) -> None:
    """A value that does not fit becomes full scale, and so counts as saturated."""
    if not -32768 < value < 32768:
        value = 32767 if value > 0 else -32767
    record[at] = value & 0xFF
    record[at + 1] = value >> 8 & 0xFF


def gain_for(limit: float) -> int:
    """The gain, in 1/256, that brings a sensor which clips at `limit` counts to full scale."""
    return round(256 * 32768 / (_USABLE_RANGE * limit))


def stretch(data: bytearray, source: int, record: bytearray, target: int, gain: int) -> None:
    """Copy three words, with a gain in 1/256."""
    for axis in range(0, 6, 2):
        put(record, target + axis, (get(data, source + axis) * gain + 128) >> 8)
