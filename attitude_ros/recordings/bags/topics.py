"""Picks a bag's topics: the ones that the user named, or the only ones that it can be."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...aids import SOURCES, type_names
from ...errors import InputError
from ...estimation.findings import counted
from ...messages import cdr
from ...messages.decode import (
    IMU,
    MAGNETIC_FIELD,
    ODOMETRY,
    VECTOR3,
    decode,
    measured,
)
from ..base import ReadOptions, shared_start
from .container import Channel
from .nested import Peek, carrier, nested_channels

OUR_NAMESPACE = "/attitude"
_TYPES = {"imu": (IMU,), "accel": (IMU,)} | {name: source.types for name, source in SOURCES.items()}
_ENCODINGS = ("cdr", "ros1")
_STANDARD_TYPE = re.compile(
    r"((std|sensor|geometry|nav|tf2|diagnostic|visualization|rosgraph)_msgs|rcl_interfaces)/"
)
_LISTED_TOPICS = 30


def absolute(topic: str) -> str:
    """ROS 1 bags may hold relative names, and users leave the slash out."""
    return "/" + topic.lstrip("/")


def choose_topics(
    path: Path, channels: Sequence[Channel], options: ReadOptions, peek: Peek
) -> dict[str, list[Channel]]:
    """The channels of "imu", and of those of "accel" and the aids that are in use."""
    usable = [channel for channel in channels if channel.count and channel.encoding in _ENCODINGS]
    plain = {absolute(channel.topic) for channel in usable if channel.type in (IMU, *_TYPES["mag"])}
    named = {absolute(topic) for topic in (options.imu_topic, options.mag_topic) if topic}
    if named - plain or not any(channel.type == IMU for channel in usable):
        usable += nested_channels(channels, peek)
    imus = [channel for channel in usable if channel.type == IMU]
    if not imus:
        raise _no_imu(path, channels)
    imu, accel = _imu_and_accel(path, imus, options, peek)
    names = {"imu": imu, "accel": accel}
    if not (options.no_mag or options.mag_topic):
        names["mag"] = _only_mag(path, usable, imu, imus)
    names |= {source.name: topic for source, topic in options.topics().items()}
    return {role: _named(path, usable, role, name) for role, name in names.items() if name}


def _no_imu(path: Path, channels: Sequence[Channel]) -> InputError:
    held = f"It has: {_listing(channels)}." if channels else "It has no topics at all."
    custom = [each for each in channels if each.count and not _STANDARD_TYPE.match(each.type)]
    unknown = sorted({each.topic for each in custom if not each.definition.strip()})[:_LISTED_TOPICS]
    advice = "Record the IMU's topic too."
    if unknown:
        advice = (
            f"The bag lacks the definition of the type on {', '.join(unknown)}, so an IMU in it cannot be "
            "read. Where that type's package is sourced, convert the bag to MCAP with `ros2 bag convert`, "
            "which stores the definitions."
        )
    return InputError(f"{path} has no sensor_msgs/Imu messages. {held} {advice}")


def wheel_odometry(channels: Sequence[Channel]) -> list[Channel]:
    """Those of the Odometry topic that is least likely to come from a filter that the IMU feeds."""
    found = [
        each for each in channels if each.type == ODOMETRY and each.count and each.encoding in _ENCODINGS
    ]
    topics = (channel.topic for channel in found)
    best = min(topics, key=lambda topic: ("filtered" in topic or "ekf" in topic, topic), default="")
    return [channel for channel in found if channel.topic == best]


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
    if not named:  # the topic that wraps it will do, if it wraps only one
        named = [channel for channel in fitting if absolute(carrier(channel).topic) == absolute(name)]
    if len({absolute(channel.topic) for channel in named}) != 1:
        types = type_names(_TYPES[role])
        others = (
            f"For --{role}-topic, it has: {_listing(fitting)}." if fitting else "Nor has any other topic."
        )
        raise InputError(f"{path} has {'several' if named else 'no'} {types} messages on {name}. {others}")
    return [channel for channel in named if channel.type == named[0].type]


def _imu_and_accel(
    path: Path, imus: Sequence[Channel], options: ReadOptions, peek: Peek
) -> tuple[str, str | None]:
    """The IMU's topic, and the accelerometer's if that has one of its own, as in a depth camera."""
    topics = {absolute(channel.topic) for channel in imus}
    named = options.imu_topic and absolute(_named(path, imus, "imu", options.imu_topic)[0].topic)
    accel = options.accel_topic and absolute(_named(path, imus, "accel", options.accel_topic)[0].topic)
    # A dual-antenna receiver's Imu holds only its heading.
    others = {absolute(topic) for topic in (accel, options.heading_topic) if topic}
    if accel or len(topics) == 1:
        imu = named or _only_imu(path, imus, topics - others or topics)
        return imu, None if accel == imu else accel
    pairs = _split_imus(imus, peek)
    gyros = {accel: gyro for gyro, accel in pairs.items()}
    imu = gyros.get(named, named) if named else _only_imu(path, imus, topics - others - set(gyros) or topics)
    return imu, pairs.get(imu)


def _split_imus(imus: Sequence[Channel], peek: Peek) -> dict[str, str]:
    """For each topic that holds only a gyro, the nearest that holds only an accelerometer."""
    gyros, accelerometers = [], []
    for channel in imus:
        values = decode(peek(channel), IMU, channel.encoding == "ros1").values
        turns, feels = (np.nan_to_num(measured(values, at)).any() for at in (cdr.IMU_GYRO, cdr.IMU_ACCEL))
        # A simulated gyro reads 0 at rest, so its name counts too.
        if not feels and (turns or "gyro" in channel.topic):
            gyros.append(absolute(channel.topic))
        elif feels and not turns:
            accelerometers.append(absolute(channel.topic))
    if not accelerometers:
        return {}
    return {
        gyro: max(accelerometers, key=lambda accel: (_nearness(gyro, accel), "accel" in accel))
        for gyro in gyros
    }


def _only_imu(path: Path, imus: Sequence[Channel], topics: set[str]) -> str:
    topics = {topic for topic in topics if not topic.startswith(f"{OUR_NAMESPACE}/imu/")} or topics
    # A filter's output lies beside its input.
    topics -= {topic.removesuffix("_raw") for topic in topics if topic.endswith("/data_raw")}
    if len(topics) > 1:
        # A depth camera's own joined topic comes before its gyro's.
        first = min(topics, key=lambda topic: ("gyro" in topic, topic))
        raise InputError(
            f"{path} has several IMU topics: {_listing(imus)}. "
            f"Choose one, as in --imu-topic {shlex.quote(first)}"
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
