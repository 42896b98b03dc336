"""Picks a bag's topics: the ones that the user named, or the only ones that it can be."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from ...estimation.findings import counted
from ..base import ReadOptions, shared_start
from .container import Channel
from .decode import IMU, MAGNETIC_FIELD, ODOMETRY, QUATERNION, TWIST, VECTOR3

OUR_NAMESPACE = "/attitude"
_TYPES = {
    "imu": (IMU,),
    "mag": (MAGNETIC_FIELD, VECTOR3),
    "speed": (ODOMETRY, TWIST),
    "heading": (QUATERNION,),
}
_LISTED_TOPICS = 30


def absolute(topic: str) -> str:
    """ROS 1 bags may hold relative names, and users leave the slash out."""
    return "/" + topic.lstrip("/")


def choose_topics(path: Path, channels: Sequence[Channel], options: ReadOptions) -> dict[str, list[Channel]]:
    """The channels of "imu", and of those of "mag", "speed" and "heading" that are in use."""
    usable = [channel for channel in channels if channel.count and channel.encoding in ("cdr", "ros1")]
    imus = [channel for channel in usable if channel.type == IMU]
    if not imus:
        held = f"It has: {_listing(channels)}." if channels else "It has no topics at all."
        raise InputError(f"{path} has no sensor_msgs/Imu messages. {held} Record the IMU's topic too.")
    imu = absolute(options.imu_topic or _only_imu(path, imus))
    names = {
        "imu": imu,
        "mag": None if options.no_mag else options.mag_topic or _only_mag(path, usable, imu, imus),
        "speed": options.speed_topic,
        "heading": options.heading_topic,
    }
    return {role: _named(path, usable, role, name) for role, name in names.items() if name}


def tf_namespace(channels: Sequence[Channel], imu_topic: str) -> str:
    """Where /tf and /tf_static are. A robot in a fleet has them in its own namespace."""
    places = (absolute(channel.topic).rpartition("/") for channel in channels)
    namespaces = [namespace for namespace, _, name in places if name in ("tf", "tf_static")]
    return max(
        (each for each in namespaces if absolute(imu_topic).startswith(f"{each}/")), key=len, default=""
    )


def _named(path: Path, channels: Sequence[Channel], role: str, name: str) -> list[Channel]:
    fitting = [channel for channel in channels if channel.type in _TYPES[role]]
    named = [channel for channel in fitting if absolute(channel.topic) == absolute(name)]
    if not named:
        types = " or ".join(kind.rpartition("/")[2] for kind in _TYPES[role])
        others = (
            f"For --{role}-topic, it has: {_listing(fitting)}." if fitting else "Nor has any other topic."
        )
        raise InputError(f"{path} has no {types} messages on {name}. {others}")
    return [channel for channel in named if channel.type == named[0].type]


def _only_imu(path: Path, imus: Sequence[Channel]) -> str:
    topics = {absolute(channel.topic) for channel in imus}
    topics = {topic for topic in topics if not topic.startswith(f"{OUR_NAMESPACE}/imu/")} or topics
    # A filter's output lies beside its input.
    topics -= {topic.removesuffix("_raw") for topic in topics if topic.endswith("/data_raw")}
    if len(topics) > 1:
        raise InputError(
            f"{path} has several IMU topics: {_listing(imus)}. Choose one, as in --imu-topic {min(topics)}"
        )
    return topics.pop()


def _only_mag(path: Path, channels: Sequence[Channel], imu: str, imus: Sequence[Channel]) -> str | None:
    mags = [channel for channel in channels if channel.type == MAGNETIC_FIELD]
    # Drivers from before MagneticField existed publish a plain vector.
    mags = mags or [
        channel for channel in channels if channel.type == VECTOR3 and channel.topic.endswith("/mag")
    ]
    nearness = {
        absolute(mag.topic): _nearness(mag.topic, imu)
        for mag in mags
        if _nearness(mag.topic, imu) >= max(_nearness(mag.topic, other.topic) for other in imus)
    }
    nearest = [topic for topic in nearness if nearness[topic] == max(nearness.values())]
    nearest = [topic for topic in nearest if topic.endswith("/mag")] or nearest
    if len(nearest) > 1:
        raise InputError(
            f"{path} has several magnetometer topics: {_listing(mags)}. "
            f"Choose one, as in --mag-topic {min(nearest)}, or add --no-mag."
        )
    return nearest[0] if nearest else None


def _nearness(topic: str, other: str) -> int:
    """How many namespaces two topics share."""
    return shared_start(absolute(topic).split("/"), absolute(other).split("/"))


def _listing(channels: Sequence[Channel]) -> str:
    counts: Counter[tuple[str, str]] = Counter()
    for channel in channels:
        counts[channel.topic, channel.type.rpartition("/")[2]] += channel.count
    entries = [
        f"{topic} ({kind}, {counted(count, 'message')})" for (topic, kind), count in sorted(counts.items())
    ]
    return ", ".join(entries[:_LISTED_TOPICS]) + (", …" if len(entries) > _LISTED_TOPICS else "")
