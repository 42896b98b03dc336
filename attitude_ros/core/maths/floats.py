"""Fixed-size float arrays: the only container in the core. In C they are plain arrays."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    Floats = array[float]
else:
    Floats = array

# Most boards have single-precision floats alone.
_TYPECODE = "d" if 1.0 + 1e-10 > 1.0 else "f"


def zeros(count: int) -> Floats:
    """Allocate an array. Only constructors call this."""
    return array(_TYPECODE, [0.0] * count)


def table(*rows: "tuple[float, ...]") -> Floats:
    """The rows end to end, as a module's constant. Nothing may write it: in C it is `static const`."""
    values = zeros(0)
    for row in rows:
        values.extend(array(_TYPECODE, row))
    return values
