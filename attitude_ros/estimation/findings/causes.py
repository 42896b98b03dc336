"""The one table of causes. To add a cause, add its entry."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...core import status
from ...core.tracker import Tracker
from ...native import Engine
from ..settings import Settings
from . import axes, sensor_faults, sources, symptoms
from .finding import Finding, one_for_each_code


class Cause(NamedTuple):
    title: str
    # Words what the core has counted. A cause that only a node, a board or a recording shows has none.
    read: Callable[[Tracker, Settings], Iterable[Finding]] | None = None
    # The codes that follow from this fault, and whose own advice would mislead.
    explains: tuple[str, ...] = ()
    # For a fault that comes and goes: the status bit that shows it going on, or 0 if only its count does.
    passing: int | None = None
    fatal: bool = False  # there is no attitude to use
    misreading: bool = False  # its cure says how to understand the input, so --auto may assume it


_CONFLICTS = ("mag_disturbed", "speed_unusable", "heading_unusable", "velocity_unusable", "north_mismatch")
# What the filter learns of sensors that are misread is void.
_MISLEARNT = ("gyro_scale", "gyro_bias", "gyro_drift", "accel_scale", "vibration", "hard_iron", *_CONFLICTS)
_NONSENSE = ("saturation", "gyro_dead_band", "accel_saturation", "no_gravity", *_MISLEARNT)
_MISPLACED = ("gyro_unit", "accel_unit", "axes", *_NONSENSE)

# Findings are listed in this order.
CAUSES = {
    "no_data": Cause("No IMU samples arrive", fatal=True),
    "stamps": Cause(
        "The stamps cannot time the samples", symptoms.stamps, passing=status.BAD_STAMP, misreading=True
    ),
    "time_jump": Cause("The clock jumped", symptoms.time_jump, passing=status.TIME_JUMP),
    "gap": Cause("Samples are missing", symptoms.gap, passing=status.GAP),
    "late_aid": Cause("Aids came too late to be used", symptoms.late_aid, passing=0),
    "invalid_sample": Cause(
        "Values were left out", symptoms.invalid_sample, ("disagreement",), status.INVALID_SAMPLE
    ),
    "impossible": Cause("The readings cannot be true", explains=("gyro_unit", "axes", *_NONSENSE)),
    "copied": Cause("One sensor or axis is a copy of another", explains=_MISPLACED),
    "columns": Cause("The sensors are in each other's places", explains=_MISPLACED, misreading=True),
    "no_gravity": Cause(
        "The accelerometer does not read gravity",
        symptoms.gravity,
        ("disagreement", *_MISLEARNT),
        fatal=True,
    ),
    "accel_unit": Cause(
        "The accelerometer is in another unit", symptoms.gravity, ("no_gravity",), misreading=True
    ),
    "gyro_unit": Cause(
        "The gyro is in another unit",
        axes.gyro_and_axes,
        ("disagreement", "saturation", "gyro_dead_band", *_MISLEARNT),
        misreading=True,
    ),
    "axes": Cause(
        "The sensors' axes disagree", axes.gyro_and_axes, ("disagreement", *_MISLEARNT), misreading=True
    ),
    "disagreement": Cause(
        "Gravity does not turn as the gyro says", explains=("gyro_dead_band", "accel_saturation", *_MISLEARNT)
    ),
    "odometry": Cause("The gyro does not turn as odometry says", misreading=True),
    "reference": Cause("The recording's own orientation disagrees with its sensors"),
    "saturation": Cause("The gyro clipped", symptoms.saturation, ("disagreement",), status.SATURATED),
    "gyro_spikes": Cause("The gyro gave single wild samples", sources.gyro_spikes, passing=0),
    "gyro_scale": Cause("The gyro's scale is contradicted", sources.gyro_scale, ("hard_iron", *_CONFLICTS)),
    "gyro_bias": Cause("The gyro's offset is large", sensor_faults.gyro_bias),
    "gyro_drift": Cause("The gyro's offset moves", sensor_faults.gyro_drift),
    "gyro_dead_band": Cause(
        "The gyro has a dead band", sensor_faults.gyro_dead_band, ("gyro_drift", "speed_unusable")
    ),
    "accel_scale": Cause("Gravity reads too high or too low", sensor_faults.accel_scale),
    "accel_saturation": Cause(
        "The accelerometer clipped", sensor_faults.accel_saturation, ("accel_scale",), passing=0
    ),
    "vibration": Cause(
        "Vibration aliases into slow motion", sensor_faults.vibration, ("accel_scale",), passing=0
    ),
    "frozen": Cause(
        "A sensor repeats one reading",
        symptoms.frozen,
        ("disagreement", "gyro_bias", "gyro_drift"),
        status.FROZEN,
    ),
    "mag_unusable": Cause(
        "The magnetometer gives nothing usable", symptoms.mag_unusable, passing=status.MAG_UNUSABLE
    ),
    "hard_iron": Cause("The magnetometer has a hard-iron offset", sensor_faults.hard_iron),
    "mag_disturbed": Cause(
        "The magnetic field was disturbed", symptoms.mag_disturbed, passing=status.MAG_DISTURBED
    ),
    "speed_unusable": Cause(
        "The speed contradicts the IMU", symptoms.speed_unusable, passing=status.SPEED_REJECTED
    ),
    "heading_unusable": Cause("The outside heading contradicts the gyro", sources.heading_unusable),
    "velocity_unusable": Cause("The GNSS velocity contradicts the IMU", sources.velocity_unusable),
    "north_mismatch": Cause("Two sources of north disagree by a constant", sources.north_mismatch),
    "frame_id": Cause("The IMU's messages name no frame"),
    "publishers": Cause("Several IMUs publish on one topic", fatal=True),
    "tf_conflict": Cause("A frame would get two parents"),
    "tf_mount": Cause("The IMU's mount is not known"),
    "declination": Cause("The declination is in doubt"),
    "bias_file": Cause("The bias file cannot be used"),
    "bus": Cause("Reads from the sensor chip failed", passing=0),
    "damaged_file": Cause("The recording is cut off or damaged"),
    "bad_row": Cause("Rows of the table cannot be read"),
}
CODES = {code: cause.title for code, cause in CAUSES.items()}
_READERS = list(dict.fromkeys(cause.read for cause in CAUSES.values() if cause.read))


def read_findings(engine: Engine, settings: Settings) -> list[Finding]:
    """Everything that the engine has seen wrong."""
    core = engine._core
    return root_causes(finding for read in _READERS for finding in read(core, settings))


def root_causes(findings: Iterable[Finding]) -> list[Finding]:
    """Each code once, in the table's order, without those that another explains."""
    found = {finding.code: finding for finding in one_for_each_code(findings)}
    for code, cause in CAUSES.items():
        if code in found:
            found = {other: each for other, each in found.items() if other not in cause.explains}
    return [found[code] for code in CAUSES if code in found]
