"""Checks on input, and the array plumbing that the other modules share."""

from collections.abc import Callable, Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]

# Between these sizes a fourth power neither overflows nor vanishes in double precision.
LARGEST = 1e60
SMALLEST = 1e-60
# Nearer than this to a singular attitude, rounding alone decides on which side of it we are.
SINGULAR = 1e-13  # rad
# With this many rows a kernel's temporaries stay in the second-level cache, and its matrix products are too
# small for OpenBLAS to start threads, which cost ten times what they save on a busy machine.
BLOCK_ROWS = 2560


class GeometryError(ValueError):
    """An argument is not what the function needs: the message says which, why, and where in the batch."""


class SingularityError(GeometryError):
    """The input is valid, but the result does not exist there, as with Euler rates at gimbal lock."""


def refuse(bad: Any, message: str, error: type[GeometryError] = GeometryError) -> None:
    """Raise if any item of a batch is bad, and say which is the first."""
    if bad.any():
        raise error(message + whereabouts(bad))


def whereabouts(bad: Any) -> str:
    if not np.ndim(bad):
        return ""
    index = ", ".join(str(i) for i in np.unravel_index(np.argmax(bad), bad.shape))
    return f" (first at index {index}; {np.count_nonzero(bad)} of {bad.size})"


def choose(value: object, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise GeometryError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def in_body(frame: str) -> bool:
    choose(frame, "frame", ("body", "world"))
    return frame == "body"


def shaped(value: ArrayLike, name: str, *tail: int, dtype: type = np.float64) -> Array:
    """The argument as an array whose shape ends with `tail`. Its values are not looked at."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "USMm" or (array.dtype.kind == "c" and dtype is np.float64):
            raise TypeError(f"its type is {array.dtype}")
        array = array.astype(dtype, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise GeometryError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if tail and array.shape[-len(tail) :] != tail:
        wanted = ", ".join(map(str, tail))
        raise GeometryError(f"{name} must have shape (..., {wanted}), not {array.shape}")
    return array


def checked(value: ArrayLike, name: str, *tail: int) -> Array:
    """The argument as finite floats in an array whose shape ends with `tail`."""
    array = shaped(value, name, *tail)
    if array.size and not (array.min() > -LARGEST and array.max() < LARGEST):
        item = tuple(range(-len(tail), 0))
        refuse(~np.isfinite(array).all(axis=item), f"{name} holds NaN or infinity; leave such items out")
        refuse((abs(array) >= LARGEST).any(axis=item), f"{name} holds a number beyond ±{LARGEST:g}")
    return array


def nonzero_quat(value: ArrayLike, name: str = "q") -> tuple[Array, Array]:
    """A quaternion that can stand for a rotation, and its squared norm."""
    q = shaped(value, name, 4)
    square = dot(q, q)
    if square.size and not safe_squares(square):
        checked(q, name, 4)
        refuse(
            square <= SMALLEST**2,
            f"{name} is a zero quaternion, which is no rotation; the identity is (1, 0, 0, 0)",
        )
    return q, square


def safe_squares(square: Array) -> bool:
    """Whether all of these squared norms are those of finite, non-zero quaternions."""
    return bool(square.min() > SMALLEST**2 and square.max() < LARGEST**2)


def unit_quat(value: ArrayLike, name: str = "q") -> Array:
    q, square = nonzero_quat(value, name)
    return q / np.sqrt(square)[..., None]


def batch_shape(**batches: tuple[int, ...]) -> tuple[int, ...]:
    """The shape that the named arguments' batch shapes broadcast to."""
    shapes = set(batches.values())
    if len(shapes) == 1:
        return shapes.pop()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in batches.items())
        raise GeometryError(f"the batch shapes do not broadcast together: {listed}") from None


def vectors(**named: ArrayLike) -> list[Array]:
    """The named arguments as 3-vectors whose batches broadcast."""
    arrays = {name: checked(value, name, 3) for name, value in named.items()}
    batch_shape(**{name: array.shape[:-1] for name, array in arrays.items()})
    return list(arrays.values())


def series(value: ArrayLike, name: str, *tail: int, least: int = 1) -> Array:
    """The argument as a set or time series: at least `least` items along the axis before `tail`."""
    array = checked(value, name, *tail)
    if array.ndim == len(tail) or array.shape[-len(tail) - 1] < least:
        wanted = ", ".join(map(str, ("N", *tail)))
        raise GeometryError(f"{name} must have shape (..., {wanted}) with N ≥ {least}, not {array.shape}")
    return array


def blockwise(kernel: Callable[..., None], width: int, *inputs: Array) -> Array:
    """Run `kernel(out, *inputs)` on blocks of rows, so that a large batch is read from memory only once.

    The inputs' last axis is the item and their batch shapes broadcast. The kernel sees 2-D arrays.
    """
    batch = inputs[0].shape[:-1]
    if any(array.shape[:-1] != batch for array in inputs):
        batch = np.broadcast_shapes(*(array.shape[:-1] for array in inputs))
        inputs = tuple(np.broadcast_to(array, batch + array.shape[-1:]) for array in inputs)
    tables = [array.reshape(-1, array.shape[-1]) for array in inputs]
    out = np.empty((len(tables[0]), width))
    for start in range(0, len(out), BLOCK_ROWS):
        rows = slice(start, start + BLOCK_ROWS)
        kernel(out[rows], *[table[rows] for table in tables])
    return out.reshape(*batch, width)


def dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", a, b))


def norm(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def split(a: Array) -> list[Array]:
    """The components along the last axis."""
    return [a[..., i] for i in range(a.shape[-1])]


def vector(*components: Any) -> Array:
    """Components, broadcast together, along a new last axis."""
    out = np.empty((*np.broadcast(*components).shape, len(components)))
    for i, component in enumerate(components):
        out[..., i] = component
    return out


def matrix(*rows: tuple[Any, ...]) -> Array:
    """Rows of entries, broadcast together, along two new last axes."""
    entries = vector(*(entry for row in rows for entry in row))
    return entries.reshape(*entries.shape[:-1], len(rows), len(rows[0]))


def apply(m: Array, v: Array) -> Array:
    return np.asarray(np.einsum("...ij,...j->...i", m, v))


def cross(a: Array, b: Array) -> Array:
    ax, ay, az = split(a)
    bx, by, bz = split(b)
    return vector(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


def transpose(m: Array) -> Array:
    return np.swapaxes(m, -1, -2)


def ratio(numerator: Array, denominator: Array, limit: float) -> Array:
    """A quotient that tends to `limit` where the denominator is zero."""
    zero = denominator == 0
    return np.where(zero, limit, numerator / np.where(zero, 1.0, denominator))
