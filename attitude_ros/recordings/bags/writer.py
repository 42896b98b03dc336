"""A bag with everything that the input had, and the topics that the node would have published."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import geometry
from ...core.intake.intake import ACCEL_LIMIT, GYRO_LIMIT
from ...errors import InputError
from ...estimation import findings
from ...estimation.findings import Finding, counted
from ...estimation.settings import Settings
from ...estimation.stream import Estimate
from ...interface.frames import Edge, FrameTree, choose_edge
from ...interface.inputs import aid_values, imu_values
from ...interface.presentation import World
from ...interface.readings import Reading
from ...messages import cdr
from ...messages.decode import (
    IMU,
    MATRIX,
    QUATERNION,
    TF,
    VECTOR3,
    layout,
    stamp_of,
)
from ...samples import FloatArray, Samples
from ..base import CHUNK_ROWS
from .container import Channel
from .inputs import Inputs
from .recording import BagRecording
from .sinks import Sink, Write
from .topics import OUR_NAMESPACE, absolute

_OUTPUTS = {"/imu/data": IMU, "/imu/quaternion": QUATERNION, "/imu/dcm": MATRIX, "/imu/rpy/filtered": VECTOR3}
_LATEST_STAMP = 2**31 * cdr.NS_PER_S  # ROS counts seconds in 32 signed bits

# A log time, and the values of the Imu message that came then.
Row = tuple[int, list[float]]


class CopiedInput:
    """Copies a bag's messages, pausing after each IMU message."""

    def __init__(self, sink: Sink, recording: BagRecording) -> None:
        self.topics = {absolute(channel.topic) for channel in recording.channels}
        self.tf_topic = recording.tf_namespace + "/tf"
        self.tree = recording.static_tree()
        for transform in recording.transforms("/tf"):
            self.tree.add_moving(transform.parent, transform.child)
        self._recording = recording
        latched_first = sorted(recording.channels, key=lambda channel: not channel.latched)
        self._writes = {channel: sink.open_channel(channel) for channel in latched_first}
        self._pauses = self._copy()

    def rows(self, samples: Samples) -> Iterator[Row]:
        """Write the input up to each sample."""
        options = self._recording.options
        arrivals = samples.stamp_ns if samples.arrival_ns is None else samples.arrival_ns
        for row, times in enumerate(zip(arrivals.tolist(), samples.stamp_ns.tolist(), strict=True)):
            # Those before --start are copied, but get no attitude.
            known = 1 if self._recording.stamps_overflow else 2  # the stamp is then not the message's
            values = next(values for own, values in self._pauses if own[:known] == times[:known])
            if options.gyro_counts or options.accel_counts:
                values[cdr.IMU_GYRO], values[cdr.IMU_ACCEL] = samples.gyro[row], samples.accel[row]
            yield times[0], values

    def finish(self) -> None:
        for _ in self._pauses:
            pass

    def _copy(self) -> Iterator[tuple[tuple[int, int], list[float]]]:
        """The log time and stamp of each IMU message, and its values."""
        recording = self._recording
        topics = {channel.topic for channel in recording.channels}
        inputs = Inputs(recording.roles)
        for message in chain.from_iterable(recording.messages(topics)):
            self._writes[message[1]](message[0], message[2])
            for time, channel, data in inputs.of([message]):
                if channel in recording.roles["imu"] and (found := layout(data, IMU, recording.ros1)):
                    values = np.frombuffer(data, f"{found.order}f8", cdr.IMU_VALUES, found.offset)
                    yield (time, stamp_of(data, found, recording.ros1)), values.tolist()


class MadeInput:
    """Makes the node's input topics for samples that come from no bag."""

    def __init__(self, sink: Sink, frame_id: str) -> None:
        self.topics: set[str] = set()
        self.tf_topic = "/tf"
        self.tree = FrameTree()
        self._sink = sink
        self._frame_id = frame_id
        self._writes: dict[str, Write] = {}
        self._last: tuple[int, int] | None = None  # the latest sample's own time, and its log time

    def rows(self, samples: Samples) -> Iterator[Row]:
        if samples.stamp_ns.min() < 0 or samples.stamp_ns.max() >= _LATEST_STAMP:
            raise InputError(
                "A bag's stamps lie from 0 to 2³¹ s, and these samples' do not. Write CSV, or add --rate HZ."
            )
        imu = imu_values(samples)
        streams = [self._stream("/imu/data_raw", IMU, samples.stamp_ns, imu, np.ones(len(samples), bool))]
        for source, values, present in aid_values(samples):
            topic, stamps = source.topics[-1], samples.stamps_of(source.aids[0].name)
            streams.append(self._stream(absolute(topic.name), topic.usual_type, stamps, values, present))
        for row, time in enumerate(self._log_times(samples)):
            for write, packed, present in streams:
                if present[row]:
                    write(time, packed[row].tobytes())
            yield time, imu[row].tolist()

    def _stream(
        self, topic: str, kind: str, stamps: NDArray[np.int64], values: FloatArray, present: NDArray[np.bool_]
    ) -> tuple[Write, NDArray[np.uint8], NDArray[np.bool_]]:
        if topic not in self._writes:
            self._writes[topic] = self._sink.open_channel(Channel(topic, kind, "cdr"))
        return (
            self._writes[topic],
            cdr.stamped(self._frame_id, values.shape[1]).pack_many(stamps, values),
            present,
        )

    def finish(self) -> None:
        """Nothing follows the last sample."""

    def _log_times(self, samples: Samples) -> list[int]:
        """Bags are read in order of these, so they never go back. ROS 1 takes 0 for "no time"."""
        times = samples.stamp_ns if samples.arrival_ns is None else samples.arrival_ns
        own, logged = self._last or (int(times[0]), max(int(times[0]), 1))
        steps = np.maximum(np.diff(times, prepend=own), 0)
        log_times: list[int] = np.minimum(logged + np.cumsum(steps), _LATEST_STAMP - 1).tolist()
        self._last = int(times[-1]), log_times[-1]
        return log_times


class BagWriter:
    """`options` are the node's output parameters."""

    def __init__(
        self,
        sink: Sink,
        source: CopiedInput | MadeInput,
        frame_id: str,
        settings: Settings,
        options: Mapping[str, Any],
    ) -> None:
        self._sink, self._source, self._frame_id, self._settings = sink, source, frame_id, settings
        self._world = World(options["world_frame"], options["yaw_offset"], options["orientation_stddev"])
        self._gyro, self._accel = (
            Reading(settings, "gyro", GYRO_LIMIT),
            Reading(settings, "accel", ACCEL_LIMIT),
        )
        self._findings: list[Finding] = []
        self._edge = self._choose_edge(options) if options["publish_tf"] else None
        self.topics = [_free_name(topic, source.topics) for topic in _OUTPUTS]
        kinds = list(_OUTPUTS.values())
        if self._edge:
            self.topics.append(source.tf_topic)
            kinds.append(TF)
        self._writes = [
            sink.open_channel(Channel(topic, kind, "cdr"))
            for topic, kind in zip(self.topics, kinds, strict=True)
        ]

    @property
    def findings(self) -> list[Finding]:
        if count := self._sink.unconverted:
            message = (
                f"{counted(count, 'message')} did not fit the type's definition, and could not be converted "
                "to ROS 2. To keep them, write a ROS 1 bag, with an output that ends in .bag."
            )
            return [*self._findings, Finding("damaged_file", message, count)]
        return self._findings

    def write(self, samples: Samples, estimate: Estimate) -> None:
        for start in range(0, len(samples), CHUNK_ROWS):
            rows = slice(start, start + CHUNK_ROWS)
            self._write(samples[rows], estimate.wxyz[rows], estimate.covariance[rows])

    def _write(self, samples: Samples, enu: FloatArray, covariance: FloatArray) -> None:
        stamps, frame = samples.stamp_ns, self._frame_id
        shown = self._world.attitude(tuple(enu.T))
        wxyz = np.column_stack(shown)
        xyzw = np.roll(wxyz, -1, axis=1)
        orientations = np.column_stack([xyzw, self._world.covariance(covariance).reshape(-1, 9)]).tolist()
        others = [
            cdr.stamped(frame, 4).pack_many(stamps, xyzw),
            cdr.matrix().pack_many(stamps, geometry.dcm_from_quat(wxyz).reshape(-1, 9)),
            cdr.stamped(frame, 3).pack_many(stamps, geometry.euler_from_quat(wxyz)),
        ]
        if self._edge:
            pose = np.column_stack([np.zeros((len(samples), 3)), *self._edge.xyzw(shown)])
            others.append(cdr.transform(self._edge.parent, self._edge.child).pack_many(stamps, pose))
        pack_imu = cdr.stamped(frame, cdr.IMU_VALUES).pack
        for row, (time, raw) in enumerate(self._source.rows(samples)):
            gyro = self._gyro.shown(raw[cdr.IMU_GYRO.start : cdr.IMU_ACCEL.start])
            accel = self._accel.shown(raw[cdr.IMU_ACCEL.start :])
            self._writes[0](time, pack_imu(int(stamps[row]), *orientations[row], *gyro, *accel))
            for write, packed in zip(self._writes[1:], others, strict=True):
                write(time, packed[row].tobytes())

    def _choose_edge(self, options: Mapping[str, Any]) -> Edge | None:
        tree = self._source.tree
        edge = choose_edge(options, self._frame_id, tree, self._settings.mount_rpy)
        if edge is None:
            self._findings.append(
                findings.tf_mount(options["tf_mode"], options["base_frame"], self._frame_id)
            )
        elif reason := edge.conflict(tree):
            self._findings.append(findings.tf_conflict(f"{edge.parent} -> {edge.child}: {reason}"))
            return None
        return edge


def _free_name(topic: str, taken: set[str]) -> str:
    while topic in taken:
        topic = OUR_NAMESPACE + topic
    return topic
