"""Axis remaps such as "y,-x,z", which names the old axis that each of the new x, y and z lies along."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Axes = tuple[tuple[int, int], ...]  # for each new axis, the old one's index and a sign

_NAMES = {"x": (0, 1), "y": (1, 1), "z": (2, 1), "-x": (0, -1), "-y": (1, -1), "-z": (2, -1)}


def parse(*remaps: str) -> "Axes":
    """The remaps, applied one after the other. Raises ValueError unless each names every axis once."""
    axes: Axes = ((0, 1), (1, 1), (2, 1))
    for remap in remaps:
        names = remap.lower().replace("+", "").replace(",", " ").split()
        picks = [_NAMES.get(name, (3, 0)) for name in names]
        if sorted(index for index, _ in picks) != [0, 1, 2]:
            raise ValueError('name each of x, y and z once, as in "y,-x,z"')
        axes = tuple((axes[index][0], axes[index][1] * sign) for index, sign in picks)
    return axes


def is_rotation(axes: "Axes") -> bool:
    """Whether a right-handed frame stays right-handed."""
    (x, x_sign), (y, y_sign), (_, z_sign) = axes
    return x_sign * y_sign * z_sign == (1 if y == (x + 1) % 3 else -1)
