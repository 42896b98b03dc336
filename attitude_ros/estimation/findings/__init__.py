"""A finding is one thing wrong with the input, with its cause and its cure.

Those that the samples show are worded in `symptoms` and `sensor_faults`, and `causes` lists them all. Those
that only a node or a board can see are here.
"""

from collections.abc import Iterable

from .causes import CAUSES, CODES
from .diagnosis import Diagnosis, Request
from .finding import Finding, counted

__all__ = ["CAUSES", "CODES", "Diagnosis", "Finding", "Request", "counted"]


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
    return Finding("no_data", f"Nothing has come on {topic} for {seconds:.0f} s.{listing}", advice=advice)


def frame_id(fallback: str, count: int = 1) -> Finding:
    """Messages came with an empty `header.frame_id`."""
    seen = f"The IMU's messages have an empty frame_id, so {fallback} is used."
    return Finding("frame_id", seen, count, advice="Set the driver's frame.")


def tf_conflict(reason: str) -> Finding:
    """Our transform would break the tree. `reason` says how, as in "imu_link already has the parent base"."""
    seen = f"{reason}, so our transform would break the TF tree and is not published."
    return Finding("tf_conflict", seen, cure={"tf_mode": "leaf"}, advice="Or stop the other publisher.")


def tf_mount(mode: str, base: str, imu: str) -> Finding:
    """The transform of `mode` is of the base, and nothing says how the IMU sits on it."""
    seen = (
        f"tf_mode:={mode} needs the IMU's mount, but /tf_static has no chain between {base} and {imu}, "
        "so our transform is not published."
    )
    return Finding("tf_mount", seen, advice="Publish the URDF, or set base_frame or mount_rpy.")


def bus(count: int) -> Finding:
    """The board could not read its chip `count` times."""
    seen = f"{counted(count, 'read')} from the sensor chip failed; the board carried on."
    advice = "Check the wiring, the supply and the pull-up resistors, or lower the bus speed."
    return Finding("bus", seen, count, advice=advice)
