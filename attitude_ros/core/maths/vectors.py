"""Small helpers on arrays of three floats."""

from .floats import Floats


def clear(values: Floats, count: int) -> None:
    for i in range(count):
        values[i] = 0.0


def store(target: Floats, x: float, y: float, z: float) -> None:
    target[0], target[1], target[2] = x, y, z


def copy(target: Floats, source: Floats) -> None:
    target[0], target[1], target[2] = source[0], source[1], source[2]


def norm_squared(a: Floats) -> float:
    return a[0] * a[0] + a[1] * a[1] + a[2] * a[2]


def distance_squared(a: Floats, b: Floats) -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return x * x + y * y + z * z
