"""IMU samples out of a ROS 2 or ROS 1 bag."""

import struct
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ...aids import POSITION, SOURCES
from ...errors import InputError
from ...estimation import findings
from ...estimation.findings import Finding, counted
from ...interface.declination import day_of, declination_at
from ...interface.frames import FrameTree, Pose, clean_frame, find_mount
from ...interface.inputs import Reader, in_use
from ...messages import cdr
from ...messages.decode import (
    FIX,
    IMU,
    decode,
    layout,
    measured,
    orientations,
)
from ...samples import FloatArray, Samples
from ..aids import Queue
from ..base import CHUNK_ROWS, ReadOptions, Recording, Transform, cut_off
from ..compression import ZSTD_MAGIC, unpack_message
from ..merge import ros_orientations
from .container import Channel, Container, Message, Unreadable, log_time
from .files import METADATA, BagFiles, open_container
from .inputs import Inputs
from .nested import Nested, carrier
from .overflow import OverflowCheck
from .sqlite import SqliteFile
from .topics import absolute, choose_topics, tf_namespace, wheel_odometry
from .types import TF_TYPES, transforms

_PEEKED = 50  # messages that show what a topic holds


class BagRecording(Recording):
    def __init__(self, path: Path, options: ReadOptions, files: BagFiles) -> None:
        super().__init__(path, options)
        self.files += [*files.parts, files.parts[0].with_name(METADATA)]
        self._parts: list[Container] = []
        self._faults = list(files.faults)
        for file in files.parts:
            try:
                if file.is_file() and (container := open_container(file, self._scratch_folder)):
                    self._parts.append(container)
                else:
                    self._faults.append(f"{file} is missing or empty. The bag's other parts were read.")
            except Unreadable:
                if len(files.parts) == 1:
                    raise
                self._faults.append(f"{file} is too damaged to read. The bag's other parts were read.")
        self.channels = [channel for part in self._parts for channel in part.channels.values()]
        self._garbled = 0
        self._overflow = OverflowCheck()
        self._queues: list[Queue] = []  # of the latest pass
        if self._damage() and not any(
            c.count and (c.type == IMU or "/Imu" in c.definition) for c in self.channels
        ):
            raise InputError(f"{path} is empty, or cut off before its first IMU message. Check the copy.")
        self.roles = choose_topics(path, self.channels, options, self._peek)
        self.sources = {role: channels[0].topic for role, channels in self.roles.items()}
        self.imu_topic = self.sources["imu"]
        self._odometry = wheel_odometry(self.channels)
        self.odometry_topic = self._odometry[0].topic if self._odometry else ""
        self.ros1 = self.roles["imu"][0].encoding == "ros1"
        for channels in self.roles.values():
            self._check_encoding(channels[0])
        frame_id = self._frame_of("imu")
        self._opening_findings = [] if frame_id else [findings.frame_id(self.frame_id)]
        self.frame_id = frame_id or self.frame_id
        self.mag_frame_id = self._frame_of("mag") if "mag" in self.roles else ""
        self.storage = "sqlite3" if any(isinstance(part, SqliteFile) for part in self._parts) else "mcap"
        self.tf_namespace = tf_namespace(self.channels, self.imu_topic)
        self.static_transforms = list(self.transforms("/tf_static"))
        self._tree = self.static_tree()
        self._read_mounts()
        if "fix" in self.roles:
            self._read_declination(self.roles["fix"])

    @property
    def findings(self) -> list[Finding]:
        of_aids = filter(None, (queue.reader.finding for queue in self._queues))
        return [*self._damage(), *self._opening_findings, *self._overflow.findings, *of_aids]

    @property
    def stamps_overflow(self) -> bool:
        """In the latest pass, so far. The samples are then stamped by their arrival."""
        return bool(self._overflow.findings)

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
        tree = self._tree
        mount = find_mount({"base_frame": self.options.base_frame}, self.frame_id, tree)
        if mount["mount_rpy"] is not None:
            self.settings |= mount
            self.sources["mount"] = f"{self.options.base_frame} to {self.frame_id}, from /tf_static"
        if "mag" in self.roles and (pose := tree.pose(self.frame_id, self.mag_frame_id)) and any(pose.rpy):
            self.settings["mag_rpy"] = pose.rpy

    def _base_in(self, frame: str) -> Pose | None:
        return self._tree.pose(frame, clean_frame(self.options.base_frame))

    def _read_declination(self, channels: list[Channel]) -> None:
        """That of the first fix with a solution."""
        reader = Reader(POSITION)
        for batch in self.messages({channel.topic for channel in channels}):
            for data in (data for _, channel, data in batch if channel in channels):
                reader.read(FIX, decode([data], FIX, self.ros1))
                if fix := reader.fixes.latest:
                    declination, doubt = declination_at(fix.latitude, fix.longitude, day_of(fix.stamp_ns))
                    self.settings["declination"] = declination
                    self._opening_findings += filter(None, [doubt])
                    return

    def _peek(self, channel: Channel) -> list[bytes]:
        outer = carrier(channel)
        first = islice(
            (m[2] for batch in self.messages({outer.topic}) for m in batch if m[1] is outer), _PEEKED
        )
        if isinstance(channel, Nested):
            return [inner for data in first for inner in channel.unwrap(data)]
        return list(first)

    def _check_encoding(self, channel: Channel) -> None:
        """One message in an encoding that we do not read is garbled. A topic of them is refused."""
        refusals = []
        for data in () if self.ros1 else self._peek(channel):
            try:
                cdr.encoding_of(data)
                return
            except cdr.EncodingError as error:
                refusals.append(error)
            except struct.error:
                pass
        if refusals:
            raise InputError(f"{self.path}, {channel.topic}: {refusals[0]}")

    def _frame_of(self, role: str) -> str:
        layouts = (layout(data, c.type, self.ros1) for c in self.roles[role] for data in self._peek(c))
        return next((clean_frame(found.frame_id) for found in layouts if found), "")

    def _damage(self) -> list[Finding]:
        found = [cut_off(part.name) for part in self._parts if part.damaged]
        found += [Finding("damaged_file", fault) for fault in self._faults]
        if count := self._garbled + sum(queue.garbled for queue in self._queues):
            message = f"{self.path}: {counted(count, 'message')} of the wrong form had to be left out."
            found.append(Finding("damaged_file", message, count))
        return found

    def _chunks(self) -> Iterator[Samples]:
        self._garbled, self._overflow = 0, OverflowCheck()
        imu: list[Message] = []
        roles = self.roles | ({"speed": self._odometry} if self.shows_odometry else {})
        inputs, leaders = Inputs(roles), set(roles["imu"])
        self._queues = []
        queues: dict[Channel, list[list[tuple[int, bytes]]]] = {}
        for source in in_use([source for name, source in SOURCES.items() if name in roles]):
            queue = Queue(Reader(source, self._base_in), roles[source.name][0].type, self.ros1)
            self._queues.append(queue)
            for channel in roles[source.name]:
                queues.setdefault(channel, []).append(queue.arrived)
        done, total = 0, sum(channel.count for channel in leaders)
        for batch in map(inputs.of, self.messages(inputs.topics)):
            if not queues:
                imu += [message for message in batch if message[1] in leaders]
            for message in batch if queues else ():
                if message[1] in leaders:
                    imu.append(message)
                for arrived in queues.get(message[1], ()):
                    arrived.append((len(imu) - 1, message[2]))
            if len(imu) > CHUNK_ROWS:
                # The last row stays behind, because its aids may be yet to come.
                done += len(imu) - 1
                self.progress = min(done / total, 1.0)
                yield self._samples(imu, len(imu) - 1)
                del imu[:-1]
        self._garbled += inputs.garbled
        if imu:
            yield self._samples(imu, len(imu))

    def _samples(self, imu: list[Message], count: int) -> Samples:
        """The first `count` rows. The aids of later rows are left in their queues."""
        stamps, values, whole, _ = decode([message[2] for message in imu], IMU, self.ros1)
        columns: dict[str, FloatArray] = {}
        for queue in self._queues:
            columns |= queue.columns(stamps, count)
        samples = Samples(
            stamps,
            measured(values, cdr.IMU_GYRO),
            measured(values, cdr.IMU_ACCEL),
            np.fromiter(map(log_time, imu), np.int64, len(imu)),
            reference=ros_orientations(np.roll(orientations(values), 1, axis=1)),
            **columns,
        )[:count]
        self._garbled += count - int(whole[:count].sum())
        return self._overflow.timed(samples if whole.all() else samples[whole[:count]])
