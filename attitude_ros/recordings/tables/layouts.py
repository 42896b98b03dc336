"""What each maker's table leaves unsaid: its names, units, clock and axes.

Patterns match a whole column name in `columns.simplify`'s spelling; a mark may also match it as written.
A sensor's pattern leaves out a unit in brackets, and catches its axis:
a letter, or a place counted from 0 in xyz, or in wxyz for a quaternion.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Layout:
    maker: str
    marks: tuple[str, ...] = ()  # each of these matches some column
    preface: str = ""  # and this is found in the lines above the header
    sensors: Mapping[str, str] = field(default_factory=dict)  # these columns outrank any others
    units: Mapping[str, str] = field(
        default_factory=dict
    )  # of each sensor and "time", unless the header says
    time: str = ""
    signs: Mapping[str, tuple[int, int, int]] = field(default_factory=dict)  # that give the gyro's axes
    aircraft: bool = False  # forward-right-down, in a north-east-down world
    instance: str = ""  # the column that tells several IMUs apart, of which the first is the main one


# mavlogdump.py starts each column's name with its message's.
_MESSAGE = r"(?:[a-z]+_imu\d?_)?"
_MAVLINK = {
    "gyro": f"{_MESSAGE}([xyz])gyro",
    "accel": f"{_MESSAGE}([xyz])acc",
    "mag": f"{_MESSAGE}([xyz])mag",
}
_XSENS = {"accel": "acc_([xyz])", "gyro": "gyr_([xyz])", "reference": r"quat_q?([0-3wxyz])"}

PLAIN = Layout("")
LAYOUTS = (
    Layout(
        "PX4",
        (r"(gyro_rad|magnetometer_ga|q)\[0\]",),
        sensors={
            "gyro": r"gyro_rad_([0-2])",
            "accel": r"accelerometer_m_s2_([0-2])",
            "mag": r"magnetometer_ga_([0-2])",
            "reference": r"q_([0-3])",
        },
        units={"mag": "gauss", "time": "us"},
        time="timestamp",
        aircraft=True,
    ),
    Layout(
        "ArduPilot",
        ("(imu_)?timeus", "(imu_)?gyrx", "(imu_)?accx"),
        units={"time": "us"},
        time="(imu_)?timeus",
        aircraft=True,
        instance="(imu_)?i",
    ),
    Layout(
        "MAVLink's SCALED_IMU",
        (f"{_MESSAGE}time_boot_ms", f"{_MESSAGE}xacc", f"{_MESSAGE}xgyro"),
        sensors=_MAVLINK,
        units={"gyro": "mrad/s", "accel": "mg", "mag": "mgauss", "time": "ms"},
        time=f"{_MESSAGE}time_boot_ms",
        aircraft=True,
    ),
    Layout(
        "MAVLink's HIGHRES_IMU",
        (f"{_MESSAGE}time_usec", f"{_MESSAGE}xacc", f"{_MESSAGE}fields_updated"),
        sensors=_MAVLINK,
        units={"mag": "gauss", "time": "us"},
        time=f"{_MESSAGE}time_usec",
        aircraft=True,
    ),
    Layout(
        "MAVLink's RAW_IMU, as ArduPilot scales it",
        ("raw_imu_time_usec", "raw_imu_xacc", "raw_imu_xgyro"),
        sensors=_MAVLINK,
        units={"gyro": "mrad/s", "accel": "mg", "mag": "mgauss", "time": "us"},
        time="raw_imu_time_usec",
        aircraft=True,
        instance="raw_imu_id",
    ),
    Layout("Xsens MT Manager", ("sampletimefine",), "(?m)^//", _XSENS, {"time": "100us"}, "sampletimefine"),
    Layout(
        "Movella DOT",
        ("sampletimefine", "packetcounter"),
        sensors=_XSENS,
        units={"gyro": "deg/s", "time": "us"},
        time="sampletimefine",
    ),
    Layout(
        "SparkFun OpenLog Artemis",
        ("rtctime", "ax", "gx"),
        units={"gyro": "deg/s", "accel": "mg", "mag": "uT"},
        time="rtctime",
        signs={"mag": (1, -1, -1)},  # the AK09916 inside its ICM-20948
    ),
    Layout(
        "Physics Toolbox", ("gfx",), sensors={"accel": "gf([xyz])", "mag": "b([xyz])"}, units={"accel": "g"}
    ),
    Layout(
        "SensorLog for iOS",
        ("accelerometeraccelerationx_g",),
        sensors={
            "gyro": "gyrorotation([xyz])",
            "accel": "accelerometeracceleration([xyz])",
            "mag": "magnetometer([xyz])",
        },
        time="gyrotimestamp_sincereboot",
        signs={"accel": (-1, -1, -1)},
    ),
    Layout(
        "WitMotion",
        ("accx_g", "asx_.*"),
        sensors={"gyro": "as([xyz])", "mag": "h([xyz])", "reference": "q([0-3])"},
        time="time",
    ),
    Layout(
        "Yost 3-Space", ("chiptimeus",), units={"accel": "g", "mag": "gauss", "time": "us"}, time="chiptimeus"
    ),
)


def match_name(pattern: str, name: str) -> re.Match[str] | None:
    """Whatever sets the name's words apart."""
    return re.fullmatch(pattern.replace("_", ""), name.replace("_", ""))


def find_layout(names: Sequence[str], preface: str = "") -> Layout:
    """`names` are both as written and in simple spelling."""
    header = "\n".join(names).replace("_", "")
    for layout in LAYOUTS:
        marked = all(
            re.search(f"^(?:{mark})$".replace("_", ""), header, re.MULTILINE) for mark in layout.marks
        )
        if marked and re.search(layout.preface, preface):
            return layout
    return PLAIN
