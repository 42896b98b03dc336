"""Bags for tests, written and read back by `rosbags` alone, so that our own codec is never its own judge."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

G = 9.80665  # m/s²
START_NS = 1_700_000_000_123_456_789
STEP_NS = 10_000_000
TF = "tf2_msgs/msg/TFMessage"
ZERO = (0.0, 0.0, 0.0)

Entry = tuple[str, int, Any]  # topic, log time (ns), message


@cache
def store(ros1: bool = False) -> Any:
    types = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    if TF not in types.types:
        types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    return types


class Messages:
    """Makes messages of ROS 2, or of ROS 1."""

    def __init__(self, ros1: bool = False) -> None:
        self._ros1 = ros1

    def make(self, name: str, *fields: Any) -> Any:
        return store(self._ros1).types[name.replace("/", "/msg/")](*fields)

    def header(self, stamp_ns: int, frame: str) -> Any:
        stamp = self.make("builtin_interfaces/Time", *divmod(stamp_ns, 10**9))
        return self.make("std_msgs/Header", *[7] * self._ros1, stamp, frame)

    def vector(self, xyz: Sequence[float]) -> Any:
        return self.make("geometry_msgs/Vector3", *xyz)

    def imu(
        self,
        stamp_ns: int,
        gyro: Sequence[float] = ZERO,
        accel: Sequence[float] = (0.0, 0.0, G),
        frame: str = "imu_link",
        xyzw: Sequence[float] = (0.0, 0.0, 0.0, 0.0),
        variances: Sequence[float] = (0.0, 1e-4, 1e-2),
    ) -> Any:
        covariances = [variance * np.eye(3).ravel() for variance in variances]
        return self.make(
            "sensor_msgs/Imu",
            self.header(stamp_ns, frame),
            *(self.make("geometry_msgs/Quaternion", *xyzw), covariances[0]),
            *(self.vector(gyro), covariances[1], self.vector(accel), covariances[2]),
        )

    def mag(self, stamp_ns: int, field: Sequence[float], frame: str = "imu_link") -> Any:
        return self.make(
            "sensor_msgs/MagneticField", self.header(stamp_ns, frame), self.vector(field), np.zeros(9)
        )

    def twist(self, stamp_ns: int, forward: float, yaw_rate: float = 0.0) -> Any:
        twist = self.make(
            "geometry_msgs/Twist", self.vector((forward, 0.0, 0.0)), self.vector((0.0, 0.0, yaw_rate))
        )
        return self.make("geometry_msgs/TwistStamped", self.header(stamp_ns, "base_link"), twist)

    def odometry(self, stamp_ns: int, forward: float, yaw_rate: float = 0.0) -> Any:
        point, turn = self.make("geometry_msgs/Point", 1.0, 2.0, 3.0), self.heading(0, 0.0).quaternion
        pose = self.make(
            "geometry_msgs/PoseWithCovariance", self.make("geometry_msgs/Pose", point, turn), np.ones(36)
        )
        twist = self.make(
            "geometry_msgs/TwistWithCovariance", self.twist(0, forward, yaw_rate).twist, np.ones(36)
        )
        return self.make("nav_msgs/Odometry", self.header(stamp_ns, "odom"), "base_footprint", pose, twist)

    def heading(self, stamp_ns: int, yaw: float) -> Any:
        turn = self.make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        return self.make("geometry_msgs/QuaternionStamped", self.header(stamp_ns, "gnss"), turn)

    def tf(
        self,
        parent: str,
        child: str,
        xyz: Sequence[float] = ZERO,
        xyzw: Sequence[float] = (0.0, 0.0, 0.0, 1.0),
    ) -> Any:
        pose = self.make(
            "geometry_msgs/Transform", self.vector(xyz), self.make("geometry_msgs/Quaternion", *xyzw)
        )
        stamped = self.make("geometry_msgs/TransformStamped", self.header(START_NS, parent), child, pose)
        return self.make("tf2_msgs/TFMessage", [stamped])

    def turn(self, rows: int = 201, topic: str = "/imu/data_raw", frame: str = "imu_link") -> list[Entry]:
        """Level, at 0.5 rad/s about z and 100 Hz: 201 rows end at a yaw of one radian."""
        stamps = range(START_NS, START_NS + rows * STEP_NS, STEP_NS)
        return [(topic, stamp + 1000, self.imu(stamp, (0.0, 0.0, 0.5), frame=frame)) for stamp in stamps]


def write_bag(path: Path, entries: Iterable[Entry], storage: str = "mcap", compression: str = "") -> Path:
    """Write entries in the order given. A path that ends in .bag gets a ROS 1 bag, any other a folder."""
    ros1 = path.suffix == ".bag"
    types = store(ros1)
    writer: Any
    if ros1:
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 20_000  # bytes; so that a small bag has many chunks
        if compression:
            writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD
            )
    serialize = types.serialize_ros1 if ros1 else types.serialize_cdr
    connections: dict[str, Any] = {}
    with writer:
        for topic, time, message in entries:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=types)
            data = message if isinstance(message, bytes) else serialize(message, message.__msgtype__)
            writer.write(connections[topic], time, data)
    return path


def read_bag(path: Path, raw: bool = False) -> dict[str, list[tuple[int, Any]]]:
    """Each topic's log times and messages."""
    topics = defaultdict(list)
    with AnyReader([path], default_typestore=store()) as reader:
        for connection, time, data in reader.messages():
            message = bytes(data) if raw else reader.deserialize(data, connection.msgtype)
            topics[connection.topic].append((time, message))
    return dict(topics)
