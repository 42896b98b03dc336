"""A chip's bytes as counts in the body's axes."""

from array import array

from micropython import const

from .protocol import GYRO_SATURATED, SATURATION

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .axes import Axes

    # Four numbers an axis: its place in the counts, its high and low byte in the record, its gain in 1/256.
    Plan = array[int]


def plan(
    remap: "Axes", first: int, at: int, big_endian: bool, gains: tuple[int, ...] = (256, 256, 256)
) -> "Plan":
    """For a sensor whose three words are at byte `at` of a record, and go to the counts from `first` on."""
    high, low = (at, at + 1) if big_endian else (at + 1, at)
    numbers = array("h")
    for new, (old, sign) in enumerate(remap):
        numbers += array("h", (first + new, high + 2 * old, low + 2 * old, sign * gains[old]))
    return numbers


def unpack(record: bytearray, plan: "Plan", counts: "array[int]") -> int:
    """Decode a record into the counts, and return the flags of the sensors at the end of their range."""
    flags = 0
    for at in range(0, len(plan), 4):
        value = ((record[plan[at + 1]] ^ 0x80) << 8 | record[plan[at + 2]]) - 0x8000
        value = (value * plan[at + 3] + 128) >> 8
        if not -SATURATION < value < SATURATION:
            flags |= GYRO_SATURATED << plan[at] // 3
            value = max(-32767, min(value, 32767))
        counts[plan[at]] = value
    return flags
