"""Checks what callers pass to an engine, so that both engines take and refuse the same things."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude_ros.errors import InputError

Array = NDArray[np.float64]


def scalar(name: str, value: Any) -> float:
    """One real number, of any numeric type."""
    if isinstance(value, float):
        return float(value)
    return float(numbers(name, value, ()))


def vector(name: str, value: Any) -> tuple[float, float, float]:
    """Three real numbers, from any sequence."""
    x, y, z = numbers(name, value, (3,)).tolist()
    return x, y, z


def level_vector(name: str, value: Any) -> tuple[float, float]:
    """East and north, from two real numbers or three."""
    east, north = level_vectors(name, value, ()).tolist()
    return east, north


def level_vectors(name: str, value: Any, rows: tuple[int, ...]) -> Array:
    """East and north, from rows that may also have up."""
    array = numbers(name, value)
    if array.shape not in ((*rows, 2), (*rows, 3)):
        raise InputError(
            f"{name} must have the shape {(*rows, 2)} for east and north, or {(*rows, 3)} with up, "
            f"but it has the shape {array.shape}."
        )
    return array[..., :2]


def numbers(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Aligned doubles in the machine's byte order, copied only if they are not that already.

    Masked elements become NaN, which the core takes for a missing value.
    """
    try:
        array = np.asarray(value)
        # Text would convert too, and complex numbers would lose half of themselves.
        real = array.dtype.kind in "fiub" or (
            array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat)
        )
        doubles: Array | None = np.require(array, np.float64, "A") if real else None
    except (TypeError, ValueError, OverflowError):
        doubles = None
    if doubles is None:
        raise InputError(f"{name} must be made of real numbers, not {reprlib.repr(value)}.")
    if shape is not None and doubles.shape != shape:
        wanted = f"have the shape {shape}" if shape else "be one number"
        raise InputError(f"{name} must {wanted}, but it has the shape {doubles.shape}.")
    if hasattr(value, "recordmask"):  # a masked array, found without the cost of importing numpy.ma
        return np.where(value.mask, np.nan, doubles)
    return doubles
