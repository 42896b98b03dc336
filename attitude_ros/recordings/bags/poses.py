"""Orientations out of a bag: those of a pose topic, and those of the transforms on /tf."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import InputError
from ...interface.frames import clean_frame
from ...messages import cdr
from ...messages.decode import IMU, ODOMETRY, QUATERNION, text
from .container import Channel
from .recording import BagRecording
from .topics import absolute
from .types import TF_TYPES

# For each type: how many frames it names, and how many float64 lie between those and its quaternion.
_FORMS = {
    "geometry_msgs/msg/PoseStamped": (1, 3),
    "geometry_msgs/msg/PoseWithCovarianceStamped": (1, 3),
    "geometry_msgs/msg/TransformStamped": (2, 3),
    "geometry_msgs/msg/Pose": (0, 3),
    "geometry_msgs/msg/Quaternion": (0, 0),
    ODOMETRY: (2, 3),
    QUATERNION: (1, 0),
    IMU: (1, 0),
}
_LISTED = 20  # topics in a message


class Orientation(NamedTuple):
    stamp_ns: int  # 0 if the message has none
    logged_ns: int
    parent: str  # this and `child` are empty where the message does not name them
    child: str
    xyzw: tuple[float, ...]


def pose_topics(bag: BagRecording) -> list[str]:
    return sorted({absolute(channel.topic) for channel in _pose_channels(bag)})


def on_topic(bag: BagRecording, topic: str) -> Iterator[Orientation]:
    """A message that is garbled, or that marks its orientation as absent, is left out."""
    channels = {channel for channel in _pose_channels(bag) if absolute(channel.topic) == absolute(topic)}
    if not channels:
        raise InputError(
            f"{bag.path} has no pose, odometry, transform or orientation on {topic}. "
            f"It has them on: {', '.join(pose_topics(bag)[:_LISTED]) or 'no topic'}."
        )
    for batch in bag.messages({channel.topic for channel in channels}):
        for logged_ns, channel, data in batch:
            try:
                if channel in channels and (found := _read(channel, data, logged_ns)):
                    yield found
            except struct.error:
                continue


def on_tf(bag: BagRecording) -> Iterator[Orientation]:
    topic = f"{bag.tf_namespace}/tf"
    topics = {c.topic for c in bag.channels if absolute(c.topic) == topic and c.type in TF_TYPES}
    for batch in bag.messages(topics):
        for logged_ns, channel, data in batch:
            read = _ros1_transforms if channel.encoding == "ros1" else cdr.read_transforms
            try:
                for stamp_ns, parent, child, values in read(data):
                    yield Orientation(
                        stamp_ns, logged_ns, clean_frame(parent), clean_frame(child), values[3:]
                    )
            except struct.error:
                continue


def _pose_channels(bag: BagRecording) -> list[Channel]:
    return [c for c in bag.channels if c.count and c.type in _FORMS and c.encoding in ("cdr", "ros1")]


def _read(channel: Channel, data: bytes, logged_ns: int) -> Orientation | None:
    count, skipped = _FORMS[channel.type]
    ros1 = channel.encoding == "ros1"
    order, alignment = ("<", 1) if ros1 else cdr.encoding_of(data)
    stamp_ns, frames, offset = _header(data, 0, count, order, ros1) if count else (0, [], 0 if ros1 else 4)
    offset += (4 - offset) % alignment + 8 * skipped
    xyzw = struct.unpack_from(f"{order}4d", data, offset)
    parent, child = (*map(clean_frame, frames), "", "")[:2]
    if channel.type != IMU:
        return Orientation(stamp_ns, logged_ns, parent, child, xyzw)
    if struct.unpack_from(f"{order}d", data, offset + 32)[0] == cdr.UNKNOWN_COVARIANCE:
        return None
    return Orientation(stamp_ns, logged_ns, "", parent, xyzw)  # an Imu's header names the body


def _header(data: bytes, offset: int, count: int, order: str, ros1: bool) -> tuple[int, list[str], int]:
    """A stamp (ns), the `count` frames after it, and where they end."""
    # The stamp follows CDR's encapsulation, or ROS 1's sequence number.
    seconds, nanoseconds = struct.unpack_from(f"{order}{'I' if ros1 else 'i'}I", data, offset + 4)
    offset, frames = offset + 12, []
    for _ in range(count):
        offset += 0 if ros1 else -offset % 4
        (length,) = struct.unpack_from(f"{order}I", data, offset)
        offset += 4 + length
        frames.append(text(data[offset - length : offset].rstrip(b"\0")))
    return seconds * cdr.NS_PER_S + nanoseconds, frames, offset


def _ros1_transforms(data: bytes) -> Iterator[tuple[int, str, str, tuple[float, ...]]]:
    offset = 4
    for _ in range(struct.unpack_from("<I", data)[0]):
        stamp_ns, (parent, child), offset = _header(data, offset, 2, "<", ros1=True)
        yield stamp_ns, parent, child, struct.unpack_from("<7d", data, offset)
        offset += 7 * 8
