"""The board's settings: a versioned JSON file with only what the user changed, over the board's defaults.

from attitude_ros import settings
settings.update(sda=6, scl=7, i2c=1)
"""

import json
import os

from . import axes, boards
from .protocol import FRAME_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Values = dict[str, Any]

__all__ = ["load", "save", "update"]

VERSION = 1
# Beside lib/, which is "/" on most boards and "/flash" on some.
PATH = __file__.rpartition("lib/")[0] + "attitude_ros.json"
_DRAFT = ".new"
_SIZE_LIMIT = 8192  # bytes; a file with every setting has 1,000
# Ten bits a byte; a chip's rate can be 15 % above the one asked for.
_BAUD_PER_HZ = FRAME_SIZE * 23 // 2

_PIN = (int, 0, 255)
_ANGLE = (float, -6.2832, 6.2832)
# Name: (default, rule). A rule is a list of choices, a (type, least, most), or a type. None means the
# board's own choice, and is allowed wherever it is the default.
FIELDS: "dict[str, tuple[Any, Any]]" = {
    "bus": ("i2c", ["i2c", "spi"]),
    "i2c": (None, (int, 0, 9)),
    "sda": (None, _PIN),
    "scl": (None, _PIN),
    "i2c_frequency": (400_000, (int, 50_000, 1_000_000)),
    "spi": (0, (int, 0, 9)),
    "sck": (None, _PIN),
    "mosi": (None, _PIN),
    "miso": (None, _PIN),
    "cs": (None, _PIN),
    "uart": (None, (int, 0, 9)),
    "tx": (None, _PIN),
    "rx": (None, _PIN),
    "baud": (460_800, (int, 57_600, 4_000_000)),
    "rate": (None, (int, 50, 1000)),
    "gyro_range": (2000, [250, 500, 1000, 2000]),
    "accel_range": (8, [2, 4, 8, 16]),
    "axes": ("x,y,z", str),
    "mag_axes": ("x,y,z", str),
    "use_mag": (True, bool),
    "motion": ("generic", ["generic", "wheeled"]),
    "declination": (0.0, _ANGLE),
    "initial_yaw": (0.0, _ANGLE),
    "calibration": ({}, dict),
    "keep_biases": (False, bool),
}
CALIBRATION_SIZES = {
    "gyro_offset": 3,
    "gyro_matrix": 9,
    "accel_offset": 3,
    "accel_matrix": 9,
    "mag_offset": 3,
    "mag_matrix": 9,
}


def load() -> "Values":
    """Every setting in force: the stored ones over this board's defaults."""
    return complete(stored())


def save(values: "Values") -> None:
    """Replace the stored settings. After a power cut, either the old or the new ones are in force."""
    complete(values)
    text = json.dumps(dict(check(values), version=VERSION))
    _finish_saving()
    with open(PATH + _DRAFT, "w") as file:
        file.write(text)
    os.rename(PATH + _DRAFT, PATH)


def update(**changes: "Any") -> None:
    """Store these settings and keep the others. None takes a setting back to its default."""
    save(dict(stored(), **changes))


def stored() -> "Values":
    """What the file holds, unchecked so that `update` can mend a bad value."""
    _finish_saving()
    return _read(PATH) if _exists(PATH) else {}


def complete(values: "Values", board: "str | None" = None) -> "Values":
    """Checked values over the defaults of a board, which is this one unless it is named."""
    result = {key: field[0] for key, field in FIELDS.items()}
    name = board.replace("-", "") if board else boards.name()
    result.update(boards.spi_defaults(name))
    result.update(check(values))
    if result["bus"] == "spi" and result["cs"] is None:
        raise ValueError("this board has no default chip select for SPI. Set cs, sck, mosi and miso.")
    if "ESP32" in name and result["uart"] is not None and result["baud"] < 200 * _BAUD_PER_HZ:
        result["rate"] = result["rate"] or 100  # stored settings may count on it, as it was their default
    baud = (result["rate"] or 200) * _BAUD_PER_HZ
    if result["uart"] is not None and result["baud"] < baud:
        raise ValueError(f"baud is too low for the rate. Set it to {baud} or more, or lower the rate.")
    return result


def check(values: "Values") -> "Values":
    """The values that are not None. Raises ValueError, with the cure, for an unknown name or a bad value."""
    version = values.get("version", VERSION)
    if version != VERSION:
        raise ValueError(f"the settings have version {version!r}, not {VERSION}. Update the firmware.")
    checked = {key: _tidy(value) for key, value in values.items() if key != "version" and value is not None}
    for name, value in checked.items():
        if name not in FIELDS:
            raise ValueError(f"there is no setting {name}. Use one of: {', '.join(sorted(FIELDS))}.")
        try:
            _check_rule(value, FIELDS[name][1])
            _check_meaning(name, value)
        except ValueError as error:
            raise ValueError(f"{name} cannot be {value!r}: {error}.") from None
    return checked


def _tidy(value: "Any") -> "Any":
    """Make " SPI" the same as "spi", and 50.0 the same as 50."""
    if isinstance(value, str):
        return value.strip().lower()
    return int(value) if isinstance(value, float) and value % 1 == 0 else value


def _check_rule(value: "Any", rule: "Any") -> None:
    if isinstance(rule, list):
        if value not in rule:
            raise ValueError(f"use one of {rule}")
    elif isinstance(rule, tuple):
        kind, least, most = rule
        if type(value) not in (int, kind) or not least <= value <= most:
            raise ValueError(f"use a {'whole ' if kind is int else ''}number from {least} to {most}")
    elif not isinstance(value, rule):
        raise ValueError(f"use a {rule.__name__}")


def _check_meaning(name: str, value: "Any") -> None:
    if name == "mag_axes":
        axes.parse(value)
    elif name == "axes" and not axes.is_rotation(axes.parse(value)):
        raise ValueError("that is a mirror image, so change one sign")
    elif name == "calibration":
        for part, numbers in value.items():
            if not isinstance(numbers, (list, tuple)) or len(numbers) != CALIBRATION_SIZES.get(part):
                raise ValueError(f"its parts are flat lists with these lengths: {CALIBRATION_SIZES}")
            for number in numbers:
                _check_rule(number, (float, -1000, 1000))


def _read(path: str) -> "Values":
    with open(path, "rb") as file:
        data = file.read(_SIZE_LIMIT + 1)
    # All that we store is ASCII, so without its zeros and byte-order mark any editor's Unicode reads alike.
    data = data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    try:
        values = json.loads(data) if len(data) <= _SIZE_LIMIT else None
    except (ValueError, RuntimeError):
        values = None
    if not isinstance(values, dict):
        raise ValueError(f"{path} is not a JSON object of at most {_SIZE_LIMIT} bytes. Mend or delete it.")
    return values


def _finish_saving() -> None:
    """FAT renames by first deleting the target, so a cut can leave a whole draft and no file."""
    if _exists(PATH + _DRAFT) and not _exists(PATH):
        try:
            _read(PATH + _DRAFT)
        except ValueError:
            return  # the very first save was cut short
        os.rename(PATH + _DRAFT, PATH)


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True
