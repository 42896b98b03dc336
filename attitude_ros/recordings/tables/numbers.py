"""Numbers and times as people's programs spell them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timezone
from decimal import Decimal

from ...errors import InputError
from ...messages.cdr import NS_PER_S

TIME_UNITS = {"s": 9, "ms": 6, "us": 3, "ns": 0}  # the power of ten that gives nanoseconds
_POWERS = {**TIME_UNITS, "100us": 5}  # Xsens counts at 10 kHz
MAX_STAMP = 2**62  # ns; the difference of two stamps must fit in 64 bits

_GROUP_MARKS = " '’\u00a0\u202f\ufffd"
_NUMBER = re.compile(
    rf"[-+−]?(?:(?:\d{{1,3}}(?:[{_GROUP_MARKS},.]\d{{3}})+|\d+)(?:[.,]\d+|\.)?|[.,]\d+)(?:e[-+−]?\d+)?"
    r"|[-+]?(?:nan|inf)",
    re.IGNORECASE,
)
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{_GROUP_MARKS}{other}]\d{{3}})+(?:[{decimal}]\d*)?")
    for decimal, other in (".,", ",.")
}
_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T _])?(\d\d?):(\d\d?):(\d\d?)(?:([.,:])(\d+))?"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d))?",
    re.IGNORECASE,
)
# Longer cells are no numbers, and are not worth a regular expression's time.
_LONGEST_NUMBER = 400


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST_NUMBER and _NUMBER.fullmatch(cell.strip()) is not None


def is_clock(cell: str) -> bool:
    """Whether this is a time of day, with or without an ISO date."""
    return _CLOCK.fullmatch(cell.strip()) is not None


def decimal_mark(cells: Iterable[str], name: object) -> str:
    """The decimal mark that these cells use: "." or ","."""
    numbers = [cell.strip().replace("−", "-") for cell in cells if is_number(cell)]
    with_comma = [number for number in numbers if "," in number]
    if not with_comma:
        return "."
    votes = {
        mark: sum(mark in number and not _GROUPED[other].fullmatch(number) for number in numbers)
        for mark, other in (".,", ",.")
    }
    if not any(votes.values()):
        raise InputError(
            f"{name}: the comma in {with_comma[0]} could mark decimals or thousands. "
            "Add --decimal comma or --decimal point."
        )
    return max(votes, key=votes.__getitem__)


def plain(cell: str, decimal: str) -> str:
    """A number as Python spells it: no grouping, and a decimal point."""
    cell = cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", cell).strip().replace("−", "-")
    if _GROUPED[decimal].fullmatch(cell):
        cell = "".join(character for character in cell if character.isdigit() or character in (decimal, "-"))
    return cell.replace(",", ".") if decimal == "," else cell


def nanoseconds(number: str, unit: str) -> int:
    """A time, converted with no rounding on the way. Raises ValueError if it is none."""
    try:
        value = Decimal(number).scaleb(_POWERS[unit])
        if abs(value) < MAX_STAMP:
            return round(value)
    except ArithmeticError:
        pass
    raise ValueError(number)


def clock_nanoseconds(cell: str) -> int:
    """A date and time since the epoch (UTC unless it says otherwise), or a time of day since midnight."""
    match = _CLOCK.fullmatch(cell.strip())
    if not match:
        raise ValueError(cell)
    year, month, day, hour, minute, second, mark, fraction, sign, zone_hours, zone_minutes = match.groups()
    if mark == ":":  # milliseconds, which may lack their leading zeros
        fraction = fraction.zfill(3)
    date = datetime(int(year or 1970), int(month or 1), int(day or 1), tzinfo=timezone.utc)
    seconds = int(date.timestamp()) + (int(hour) * 60 + int(minute)) * 60 + int(second)
    if sign:
        seconds -= int(f"{sign}60") * (int(zone_hours) * 60 + int(zone_minutes))
    return nanoseconds(str(seconds * NS_PER_S), "ns") + nanoseconds(f"0.{fraction or 0}", "s")
