"""IMU samples out of a ROS 2 or ROS 1 bag."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...estimation import findings
from ...estimation.findings import Finding, counted
from ...estimation.frames import FrameTree, clean_frame, find_mount
from ...estimation.pairing import age_at, moves_on, shows_a_turn
from ...messages import cdr
from ...samples import FloatArray, Samples
from ..base import CHUNK_ROWS, ReadOptions, Recording, Transform, cut_off
from ..compression import ZSTD_MAGIC, unpack_message
from ..merge import ros_orientations
from .container import Container, Message
from .decode import ABSENT_FLAG, FORWARD_AND_YAW_RATE, IMU, MAGNETIC_FIELD, decode, layout
from .files import METADATA, open_container
from .sqlite import SqliteFile
from .topics import absolute, choose_topics, tf_namespace
from .types import TF_TYPES, transforms

_SHAPES = {"mag": (3,), "speed": (2,), "heading": ()}  # of a reading; a speed comes with its yaw rate


class BagRecording(Recording):
    def __init__(self, path: Path, options: ReadOptions, files: list[Path]) -> None:
        super().__init__(path, options)
        self.files += [*files, files[0].with_name(METADATA)]
        self._parts: list[Container] = []
        self._lost: list[Path] = []
        for file in files:
            if file.is_file() and (container := open_container(file, self._scratch_folder)):
                self._parts.append(container)
            else:
                self._lost.append(file)
        self.channels = [channel for part in self._parts for channel in part.channels.values()]
        self._garbled = 0
        self._has_turned = False  # the speed's topic, in this pass
        if self._damage() and not any(channel.type == IMU and channel.count for channel in self.channels):
            raise InputError(f"{path} is empty, or cut off before its first IMU message. Check the copy.")
        self.roles = choose_topics(path, self.channels, options)
        self.sources = {role: channels[0].topic for role, channels in self.roles.items()}
        self.imu_topic = self.sources["imu"]
        self.ros1 = self.roles["imu"][0].encoding == "ros1"
        frame_id = self._frame_of("imu")
        self._frame_findings = [] if frame_id else [findings.frame_id(self.frame_id)]
        self.frame_id = frame_id or self.frame_id
        self.mag_frame_id = self._frame_of("mag") if "mag" in self.roles else ""
        self.storage = "sqlite3" if any(isinstance(part, SqliteFile) for part in self._parts) else "mcap"
        self.tf_namespace = tf_namespace(self.channels, self.imu_topic)
        self.static_transforms = list(self.transforms("/tf_static"))
        self._read_mounts()

    @property
    def findings(self) -> list[Finding]:
        return self._damage() + self._frame_findings

    def messages(self, topics: Collection[str]) -> Iterator[list[Message]]:
        """Batches of the messages on these topics, in the order in which they arrived."""
        for part in self._parts:
            for batch in part.messages(topics):
                # rosbag2's message compression. No CDR message starts like a zstd frame.
                if batch and batch[0][2].startswith(ZSTD_MAGIC) and batch[0][1].encoding == "cdr":
                    for time, channel, data in batch:
                        yield [(time, channel, unpack_message(data))]
                else:
                    yield batch

    def transforms(self, topic: str) -> Iterator[Transform]:
        """Every transform on /tf or /tf_static."""
        channels = [
            c for c in self.channels if absolute(c.topic) == self.tf_namespace + topic and c.type in TF_TYPES
        ]
        for batch in self.messages({channel.topic for channel in channels}):
            for _, channel, data in batch:
                yield from transforms(data, channel.encoding == "ros1")

    def static_tree(self) -> FrameTree:
        tree = FrameTree()
        for parent, child, xyz, (x, y, z, w) in self.static_transforms:
            tree.add_static(parent, child, xyz, (w, x, y, z))
        return tree

    def _read_mounts(self) -> None:
        """Take the IMU's pose on the base, and the magnetometer's on the IMU, from /tf_static."""
        tree = self.static_tree()
        mount = find_mount({"base_frame": self.options.base_frame}, self.frame_id, tree)
        if mount["mount_rpy"] is not None:
            self.settings |= mount
            self.sources["mount"] = f"{self.options.base_frame} to {self.frame_id}, from /tf_static"
        if "mag" in self.roles and (pose := tree.pose(self.frame_id, self.mag_frame_id)) and any(pose.rpy):
            self.settings["mag_rpy"] = pose.rpy

    def _frame_of(self, role: str) -> str:
        channels = self.roles[role]
        for batch in self.messages({channel.topic for channel in channels}):
            for _, channel, data in batch:
                if channel in channels and (found := layout(data, channel.type, self.ros1)):
                    return clean_frame(found.frame_id)
        return ""

    def _damage(self) -> list[Finding]:
        found = [cut_off(part.name) for part in self._parts if part.damaged]
        for file in self._lost:
            found.append(
                Finding("damaged_file", f"{file} is missing or empty. The bag's other parts were read.")
            )
        if self._garbled:
            message = (
                f"{self.path}: {counted(self._garbled, 'message')} too short for the type had to be left out."
            )
            found.append(Finding("damaged_file", message, self._garbled))
        return found

    def _chunks(self) -> Iterator[Samples]:
        self._garbled, self._has_turned = 0, False
        imu: list[Message] = []
        # For each aid, its messages and the IMU row that came before each.
        aids: dict[str, list[tuple[int, bytes]]] = {role: [] for role in self.roles if role != "imu"}
        queues = {channel: aids.get(role) for role, channels in self.roles.items() for channel in channels}
        done, total = 0, sum(channel.count for channel in self.roles["imu"])
        for batch in self.messages({channel.topic for channel in queues}):
            for message in batch:
                queue = queues.get(message[1], [])
                if queue is None:
                    imu.append(message)
                else:
                    queue.append((len(imu) - 1, message[2]))
            if len(imu) > CHUNK_ROWS:
                # The last row stays behind, because its aids may be yet to come.
                done += len(imu) - 1
                self.progress = done / total
                yield self._samples(imu, aids, len(imu) - 1)
                del imu[:-1]
        if imu:
            yield self._samples(imu, aids, len(imu))

    def _samples(self, imu: list[Message], aids: dict[str, list[tuple[int, bytes]]], count: int) -> Samples:
        """The first `count` rows. The aids of later rows are left in their queues."""
        arrivals, _, payloads = zip(*imu, strict=True)
        stamps, values, whole = decode(payloads, IMU, self.ros1)
        columns: dict[str, FloatArray] = {}
        for role, queue in aids.items():
            columns |= _named(role, *self._pair(role, queue, stamps, count))
        xyzw = _field(values, cdr.IMU_XYZW)
        samples = Samples(
            stamps,
            _field(values, cdr.IMU_GYRO),
            _field(values, cdr.IMU_ACCEL),
            np.array(arrivals, np.int64),
            reference=ros_orientations(np.roll(xyzw, 1, axis=1)),
            **columns,
        )[:count]
        self._garbled += count - int(whole[:count].sum())
        return samples if whole.all() else samples[whole[:count]]

    def _pair(
        self, role: str, queue: list[tuple[int, bytes]], stamps: NDArray[np.int64], count: int
    ) -> tuple[FloatArray, FloatArray]:
        """Put each aid message on the row after which the node would apply it. Gives its ages too."""
        column, ages = np.full((len(stamps), *_SHAPES[role]), np.nan), np.full(len(stamps), np.nan)
        if not queue:
            return column, ages
        kind = self.roles[role][0].type
        before, payloads = zip(*queue, strict=True)
        own, values, whole = decode(payloads, kind, self.ros1)
        rows = np.maximum(before, 0)
        while (moving := moves_on(own, stamps[rows], stamps[np.minimum(rows + 1, len(stamps) - 1)])).any():
            rows += moving
        readings = _readings(role, kind, values)
        if role == "speed":
            turned = np.logical_or.accumulate(shows_a_turn(readings[:, 1])) | self._has_turned
            readings[~turned, 1] = np.nan
            self._has_turned |= bool(turned[rows < count].any())
        finite = np.isfinite(readings).reshape(len(rows), -1)
        if role == "mag":
            used = np.flatnonzero(whole & finite.all(axis=1) & readings.any(axis=1))
            column[rows] = 0.0  # published, even if of no use
        else:
            used = np.flatnonzero(whole & finite.any(axis=1))
            used = used[np.unique(rows[used], return_index=True)[1]]
        column[rows[used]], ages[rows[used]] = readings[used], age_at(own[used], stamps[rows[used]])
        self._garbled += int((~whole & (rows < count)).sum())
        queue[:] = [(0, payloads[index]) for index in np.flatnonzero(rows >= count)]
        return column, ages


def _named(role: str, values: FloatArray, ages: FloatArray) -> dict[str, FloatArray]:
    """One aid's columns of `Samples`."""
    if role == "speed":
        return {"speed": values[:, 0], "yaw_rate": values[:, 1], "speed_age": ages, "yaw_rate_age": ages}
    return {"heading": values, "heading_age": ages} if role == "heading" else {role: values}


def _field(values: FloatArray, where: slice) -> FloatArray:
    """A field that its covariance follows, or NaN where that marks it as absent."""
    return np.where(values[:, where.stop, None] == ABSENT_FLAG, np.nan, values[:, where])


def _readings(role: str, kind: str, values: FloatArray) -> FloatArray:
    if role == "mag":
        return _field(values, slice(0, 3)) if kind == MAGNETIC_FIELD else values
    if role == "speed":
        return values[:, FORWARD_AND_YAW_RATE[kind]]
    x, y, z, w = values.T
    with np.errstate(all="ignore"):
        north, east = 2.0 * (w * z + x * y), w * w + x * x - y * y - z * z
        return np.where((north != 0.0) | (east != 0.0), np.arctan2(north, east), np.nan)
