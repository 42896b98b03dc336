"""What a table's column names mean."""

import math
import re
import unicodedata
from dataclasses import dataclass

from ...aids import AIDS, MAGNETOMETER, SOURCES
from ...core.maths.gravity import GRAVITY
from .layouts import PLAIN, Layout, find_layout, match_name

_DEGREE = math.pi / 180
_AID_UNITS = {
    "m/s": {"ms": 1.0, "ms1": 1.0, "mps": 1.0, "kmh": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600},
    "rad": {"rad": 1.0, "deg": _DEGREE, "degrees": _DEGREE},
}

# The factor to SI of each unit, spelt in lower case with nothing but letters and digits. A sign that another
# code page has garbled (°, ², µ) drops out, which leaves "s" for °/s and "ms" for m/s².
UNITS = {
    "gyro": dict.fromkeys(["rad", "rads", "rads1", "radps", "radsec", "radianss", "radianssecond"], 1.0)
    | dict.fromkeys(["dps", "degs", "degs1", "degps", "degsec", "degreess", "degreessec", "s"], _DEGREE)
    | dict.fromkeys(["degreessecond", "degreespersecond", "degpers", "sec"], _DEGREE)
    | {"mdps": _DEGREE / 1000, "mdegs": _DEGREE / 1000, "mrads": 1e-3, "rpm": 6 * _DEGREE},
    "accel": dict.fromkeys(["ms2", "mss", "mps2", "msec2", "ms"], 1.0)
    | {"g": GRAVITY, "gs": GRAVITY, "mg": GRAVITY / 1000, "cms2": 0.01, "fts2": 0.3048},
    "mag": {"t": 1.0, "tesla": 1.0, "mt": 1e-3, "ut": 1e-6, "microtesla": 1e-6, "nt": 1e-9}
    | {"g": 1e-4, "ga": 1e-4, "gauss": 1e-4, "mg": 1e-7, "mgauss": 1e-7},
    "reference": {},
    **{name: {} for source in SOURCES.values() if source is not MAGNETOMETER for name in source.fields},
    **{aid.name: _AID_UNITS.get(aid.unit, {}) for aid in AIDS},
}
_TIME_UNITS = (
    dict.fromkeys(["s", "sec", "secs", "second", "seconds"], "s")
    | dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], "ms")
    | dict.fromkeys(["us", "usec", "micros", "microsecond", "microseconds"], "us")
    | dict.fromkeys(["ns", "nsec", "nsecs", "nanos", "nanosec", "nanosecond", "nanoseconds"], "ns")
    | {"100us": "100us"}
)

_SENSOR_WORDS = (
    dict.fromkeys(["gyroscope", "gyro", "gyr", "gy", "omega", "angularvelocity", "angularrate"], "gyro")
    | dict.fromkeys(["angvel", "rotationrate", "rotation", "g", "w"], "gyro")
    | dict.fromkeys(["accelerometer", "acceleration", "accel", "accl", "acc", "ac", "a"], "accel")
    | dict.fromkeys(["magnetometer", "magneticfield", "magnetic", "compass", "magn", "mag", "m"], "mag")
    | dict.fromkeys(["orientation", "quaternion", "quat", "q"], "reference")
)
_LONG_WORDS = "|".join(sorted((word for word in _SENSOR_WORDS if len(word) > 1), key=len, reverse=True))
_SHORT_WORDS = "".join(word for word in _SENSOR_WORDS if len(word) == 1)
_PHRASE = re.compile(r"(angular|ang|magnetic|rotation)_(velocity|vel|rate|field)")
# Columns about a sensor that are not its readings.
_NOT_A_READING = re.compile(
    r"covariance|bias|offset|sigma|std|noise|error|angular_?acc|transform|pose|twist|(^|_)(b|var|cov)_"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_AXIS_NAMES = [
    re.compile(pattern)
    for pattern in (
        # Gyroscope X, /imu/angular_velocity/x, accelX_g, gyro_raw_x
        rf"(?P<before>.*?)(?P<word>{_LONG_WORDS})(?P<between>_[a-z0-9_]*?_|\d?_?)(?P<axis>[xyzw])(?P<after>_.*)?",
        # xgyro, X_accel
        rf"(?P<before>.*_)?(?P<axis>[xyzw])_?(?:axis_)?(?P<word>{_LONG_WORDS})(?P<after>_.*)?",
        # gx, imu_a_y, w_RS_S_x
        rf"(?P<before>.*_)?(?P<word>[{_SHORT_WORDS}])(?P<between>_rs_s_|_?)(?P<axis>[xyzw])(?P<after>_.*)?",
        # x, X Axis: the file's name or the unit says of what
        r"(?P<axis>[xyz])(?:_axis)?",
    )
]
_TIME = re.compile(
    r"(?P<before>.*_)??(?P<word>time_?stamps?|stamp|date_?time|time|ts|t|epoch|elapsed)_?(?P<after>.*)"
)
# The recorder's own clock, as `rostopic echo -p` and PlotJuggler name it.
_ARRIVALS = {"%time": "ns", "__time": "s"}
# Our name for the Arduino IDE's "Show timestamp". A time of the board's own outranks it.
IDE_TIME = "ide_time"
_MAKERS = "the columns that a layout names"
_LONGEST_NAME = 300  # characters; a longer one is no name of ours


@dataclass(frozen=True)
class Vector:
    """The columns that hold one sensor."""

    sensor: str  # gyro, accel, mag or reference
    label: str  # the name of its first column, for messages
    columns: tuple[int, ...]  # x, y, z, with w before them in a quaternion
    units: tuple[str, ...]  # as written; empty where the header is silent
    repeated: bool = False  # a name appears twice
    lacking: str = ""  # an axis that has no column


@dataclass(frozen=True)
class Time:
    """The column that holds a time. ROS splits one into whole seconds and `nanoseconds`."""

    column: int
    unit: str | None = None
    nanoseconds: int | None = None


def simplify(text: str) -> str:
    """Lower case, with one underscore for every run of punctuation."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u")
    return re.sub(r"[\W_]+", "_", text.replace("°", "deg").replace("º", "deg")).strip("_")


def unit_key(unit: str) -> str:
    """A unit as UNITS spells it."""
    return simplify(re.sub(r"[\ufffd?]+(?=[sStT]$)", "u", unit.strip())).replace("_", "")


def is_unit(text: str) -> bool:
    return any(unit_key(text) in units for units in UNITS.values())


def layout_of(names: list[str], preface: str = "") -> Layout:
    short = [name.strip().lower() for name in names if len(name) < _LONGEST_NAME]
    return find_layout([*short, *map(simplify, short)], preface)


def find_vectors(names: list[str], file_stem: str = "", layout: Layout = PLAIN) -> list[Vector]:
    """Every set of a sensor's axes among these column names that is complete, or lacks only one."""
    groups: dict[tuple[str, str], dict[str, tuple[int, str]]] = {}
    repeated = set()
    for column, name in enumerate(names):
        if len(name) < _LONGEST_NAME and (meaning := _meaning(name, file_stem, layout)):
            sensor, source, axis, unit = meaning
            if axis in groups.setdefault((sensor, source), {}):
                repeated.add((sensor, source))
            groups[sensor, source].setdefault(axis, (column, unit))
    vectors = []
    for (sensor, source), axes in groups.items():
        order = "wxyz" if sensor == "reference" else "xyz"
        lacking = "".join(axis for axis in order if axis not in axes)
        outranked = source != _MAKERS and (sensor, _MAKERS) in groups
        if len(lacking) <= 1 and not outranked and axes.keys() <= set(order):
            columns, units = zip(*(axes[axis] for axis in order if axis in axes), strict=True)
            twice = (sensor, source) in repeated
            vectors.append(Vector(sensor, names[columns[0]], columns, units, twice, lacking))
    return vectors


def sensor_in(file_stem: str) -> str | None:
    """The sensor that a file is named after."""
    name = simplify(file_stem)
    for part, sensor in (("gyr", "gyro"), ("acc", "accel"), ("gravity", "accel"), ("mag", "mag")):
        if part in name:
            return sensor
    return None


def split_unit(name: str) -> tuple[str, str]:
    """A name in simple spelling, and the unit that it has in brackets."""
    name = unicodedata.normalize("NFKC", name)
    units = _BRACKETS.findall(name)
    if units and simplify(units[-1]) not in ("x", "y", "z", "w"):
        return simplify(_BRACKETS.sub(" ", name)), units[-1].strip()
    return simplify(name), ""


def _meaning(name: str, file_stem: str, layout: Layout) -> tuple[str, str, str, str] | None:
    """The sensor, what tells it from others of its kind, the axis and the unit."""
    simple, unit = split_unit(name)
    for kind, pattern in layout.sensors.items():
        if named := match_name(pattern, simple) or match_name(pattern, simplify(name)):
            axes = "wxyz" if kind == "reference" else "xyz"
            axis = axes[int(named[1])] if named[1].isdigit() else named[1]
            return kind, _MAKERS, axis, "" if unit.isdigit() else unit
    if _NOT_A_READING.search(simple):
        return None
    simple = _PHRASE.sub(r"\1\2", simple)
    match = next(filter(None, (pattern.fullmatch(simple) for pattern in _AXIS_NAMES)), None)
    if not match:
        return None
    parts = match.groupdict("")
    by_unit = {"rads": "gyro", "degs": "gyro", "ms2": "accel", "ut": "mag"}.get(unit_key(unit))
    sensor = _SENSOR_WORDS[parts["word"]] if "word" in parts else by_unit or sensor_in(file_stem)
    if not sensor:
        return None
    after = parts.get("after", "") or parts.get("between", "")
    if not unit and unit_key(after).removeprefix("in") in UNITS[sensor]:
        unit = unit_key(after).removeprefix("in")
    source = " ".join(parts.get(part, "") for part in ("before", "word", "between", "after"))
    return sensor, source, parts["axis"], unit


def with_unit(name: str, unit: str) -> str:
    """A name that has no unit, with this one if it suits what the name stands for."""
    meaning = _meaning(name, "", PLAIN)
    suiting = UNITS[meaning[0]] if meaning else _TIME_UNITS if _time(0, *split_unit(name)) else ()
    stated = (
        split_unit(name)[1] or (meaning and meaning[3]) or simplify(name).rpartition("_")[2] in _TIME_UNITS
    )
    return f"{name} ({unit})" if unit_key(unit) in suiting and not stated else name


def message_of(name: str) -> str | None:
    """What comes before the field in a name that a ROS tool made, such as the topic."""
    parts = re.split(
        "angular_velocity|linear_acceleration|magnetic_field|orientation|vector_", simplify(name)
    )
    return parts[0] if len(parts) > 1 else None


def find_times(names: list[str], near: str, layout: Layout = PLAIN) -> tuple[Time | None, Time | None]:
    """The sample's stamp and, where a ROS tool wrote both, the time at which it arrived.

    `near` is the name of a column of the sensor in question, because each topic has a stamp of its own.
    """
    plain = [name.strip().lower() for name in names]
    arrival = next((Time(plain.index(name), unit) for name, unit in _ARRIVALS.items() if name in plain), None)
    simple = [split_unit(name[:_LONGEST_NAME]) for name in names]
    columns = {name: column for column, (name, _) in reversed(list(enumerate(simple)))}
    for column, (name, unit) in enumerate(simple):
        if layout.time and match_name(layout.time, name):
            return Time(column, _TIME_UNITS.get(unit_key(unit)) or layout.units.get("time")), None
    message = message_of(near) or ""
    for stamp in (f"{message}header_stamp_", "stamp_", ""):
        for seconds, fraction in (("sec", "nanosec"), ("secs", "nsecs"), ("sec", "nsec")):
            if stamp + seconds in columns and stamp + fraction in columns:
                return Time(columns[stamp + seconds], "s", columns[stamp + fraction]), arrival
    if (header := columns.get(f"{message}header_stamp")) is not None:
        return Time(header, arrival.unit if arrival else None), arrival
    if arrival:
        return arrival, None
    if "seconds_elapsed" in columns and "time" in columns:  # Sensor Logger
        return Time(columns["time"], "ns"), None
    ranked = [found for column, named in enumerate(simple) if (found := _time(column, *named))]
    return (min(ranked, key=lambda found: found[0])[1] if ranked else None), None


def _time(column: int, name: str, unit: str) -> tuple[int, Time] | None:
    """A column's claim to be the time: the lower its rank, the better."""
    if name in _TIME_UNITS or name == "seconds_elapsed":
        return 1, Time(column, _TIME_UNITS.get(name, "s"))
    match = _TIME.fullmatch(name)
    if not match or re.search("delta|step|zone|interval|relative_?$", name):
        return None
    written = unit_key(unit) or match["after"].rpartition("_")[2]
    known = _TIME_UNITS.get(written)
    if match["word"] in ("t", "ts") and (match["before"] or (written and not known)):
        return None  # a temperature, or the start of another word
    exact = not match["before"] and match["after"] in ("", written) and (known or not match["after"])
    return (0 if exact else 3 if name == IDE_TIME else 2), Time(column, known)


def absent_flag(names: list[str], vector: Vector) -> int | None:
    """The column of a ROS field's first covariance, which is -1 where the field is absent."""
    wanted = simplify(vector.label)[: -len("_x")] + "_covariance"
    spellings = (f"{wanted}0", f"{wanted}_0", f"{wanted}_0_0")
    return next((column for column, name in enumerate(names) if simplify(name) in spellings), None)
