"""Measured figures and users' text, worded for a reader."""

from collections.abc import Iterable

# The Earth's field is 22 to 67 µT. Its horizontal part may be a tenth of that, and iron may add tenfold.
TESLA_RANGE = (2e-6, 2e-3)  # T


def triple(values: Iterable[float], digits: int, sign: str = "+") -> str:
    """x, y and z, to the same number of decimals."""
    return " ".join(f"{round(float(value), digits) + 0.0:{sign}.{digits}f}" for value in values)


def listed(words: Iterable[str], conjunction: str = "and") -> str:
    """As in `x, y and z`."""
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def field_unit(strength: float) -> tuple[float, str]:
    """The factor and the name with which to show a field. The filter takes any unit, so it may be unknown."""
    return (1e6, "µT") if TESLA_RANGE[0] < strength < TESLA_RANGE[1] else (1.0, "(unit as recorded)")


def printable(text: str) -> str:
    """Text with its control characters spelt out: they could drive a terminal, and XML cannot hold them."""
    return "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in text)
