"""A finding is one thing wrong with the input, with its cause and its cure.

Those that the samples show are worded in `symptoms` and `sensor_faults`. Those that only a node or a board
can see are here.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

CODES = {
    "no_data": "No IMU samples arrive",
    "stamps": "The stamps cannot time the samples",
    "time_jump": "The clock jumped",
    "gap": "Samples are missing",
    "late_aid": "Aids came too late to be used",
    "invalid_sample": "Values were left out",
    "impossible": "The readings cannot be true",
    "copied": "One sensor or axis is a copy of another",
    "columns": "The sensors are in each other's places",
    "no_gravity": "The accelerometer does not read gravity",
    "accel_unit": "The accelerometer is in another unit",
    "gyro_unit": "The gyro is in another unit",
    "axes": "The sensors' axes disagree",
    "disagreement": "Gravity does not turn as the gyro says",
    "odometry": "The gyro does not turn as odometry says",
    "reference": "The recording's own orientation disagrees with its sensors",
    "saturation": "The gyro clipped",
    "gyro_bias": "The gyro's offset is large",
    "gyro_drift": "The gyro's offset moves",
    "gyro_dead_band": "The gyro has a dead band",
    "accel_scale": "Gravity reads too high or too low",
    "accel_saturation": "The accelerometer clipped",
    "vibration": "Vibration aliases into slow motion",
    "frozen": "A sensor repeats one reading",
    "mag_unusable": "The magnetometer gives nothing usable",
    "hard_iron": "The magnetometer has a hard-iron offset",
    "mag_disturbed": "The magnetic field was disturbed",
    "speed_unusable": "The speed contradicts the IMU",
    "frame_id": "The IMU's messages name no frame",
    "publishers": "Several IMUs publish on one topic",
    "tf_conflict": "A frame would get two parents",
    "tf_mount": "The IMU's mount is not known",
    "declination": "The declination is in doubt",
    "bias_file": "The bias file cannot be used",
    "bus": "Reads from the sensor chip failed",
    "damaged_file": "The recording is cut off or damaged",
    "bad_row": "Rows of the table cannot be read",
}


@dataclass(frozen=True)
class Finding:
    """One kind of fault, however often it came."""

    code: str
    message: str  # what was seen, the likely cause, and the cure
    count: int = 1  # how many samples or spells it stands for
    cure: dict[str, Any] = field(default_factory=dict, hash=False)  # the settings that put it right, if any

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


def counted(count: int, noun: str) -> str:
    """`1 sample`, `2 samples`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def times(count: int) -> str:
    """`once`, `2 times`."""
    return "once" if count == 1 else counted(count, "time")


def set_words(cure: dict[str, Any]) -> str:
    """`Set a:=1 and b:=2`."""
    return "Set " + " and ".join(f"{name}:={value}" for name, value in cure.items())


def no_data(topic: str, imu_topics: Iterable[str], seconds: float) -> Finding:
    """Nothing comes on `topic`. `imu_topics` are the Imu topics that have a publisher."""
    published = sorted(imu_topics)
    others = [name for name in published if name != topic]
    if topic in published:
        advice = "It has a publisher, so check that the driver is sending, and that its QoS matches."
    elif others:
        advice = f"Remap it to the one that is your IMU's, as in -r imu/data_raw:={others[0]}."
    else:
        advice = "No Imu topic is published: start the IMU's driver, and check ROS_DOMAIN_ID."
    listing = f" These Imu topics exist: {', '.join(others)}." if others else ""
    return Finding("no_data", f"Nothing has come on {topic} for {seconds:.0f} s.{listing} {advice}")


def frame_id(fallback: str, count: int = 1) -> Finding:
    """Messages came with an empty `header.frame_id`."""
    message = f"The IMU's messages have an empty frame_id, so {fallback} is used. Set the driver's frame."
    return Finding("frame_id", message, count)


def tf_conflict(reason: str) -> Finding:
    """Our transform would break the tree. `reason` says how, as in "imu_link already has the parent base"."""
    message = (
        f"{reason}, so our transform would break the TF tree and is not published. "
        "Set tf_mode:=leaf, or stop the other publisher."
    )
    return Finding("tf_conflict", message, cure={"tf_mode": "leaf"})


def tf_mount(mode: str, base: str, imu: str) -> Finding:
    """The transform of `mode` is of the base, and nothing says how the IMU sits on it."""
    message = (
        f"tf_mode:={mode} needs the IMU's mount, but /tf_static has no chain between {base} and {imu}, "
        "so our transform is not published. Publish the URDF, or set base_frame or mount_rpy."
    )
    return Finding("tf_mount", message)


def bus(count: int) -> Finding:
    """The board could not read its chip `count` times."""
    message = (
        f"{counted(count, 'read')} from the sensor chip failed; the board carried on. Check the wiring, "
        "the supply and the pull-up resistors, or lower the bus speed."
    )
    return Finding("bus", message, count)
