"""Live topics as a recording, for `attitude check` and `attitude calibrate`."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import QuaternionStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MagneticField

from ..errors import InputError
from ..estimation import findings
from ..estimation.findings import Finding
from ..estimation.frames import DEFAULT_IMU_FRAME, clean_frame
from ..recordings.base import ReadOptions, Recording
from ..samples import Samples
from . import messages
from .aids import Aid, Motions, Paired
from .imu_input import ImuInput, published_topics
from .main import command_node
from .polling import Inlet

# Discovery finds the publishers on a network well within this time.
DISCOVERY = 1.0  # s
# A topic that is silent for this long has no data, or has ended as a bag does.
SILENCE = 5.0  # s
CHUNK_NS = 250_000_000
_NO_SAMPLE = {"mag": messages.NOT_MEASURED, "speed": (math.nan, math.nan), "heading": math.nan}
_IMU, _MAG, _ODOMETRY = "sensor_msgs/msg/Imu", "sensor_msgs/msg/MagneticField", "nav_msgs/msg/Odometry"


class LiveRecording(Recording):
    """Each pass listens anew: for `seconds` from the first sample, or until silence or Ctrl-C.

    Samples wait in DDS's queue while the caller works on a chunk, which must not take long.
    """

    def __init__(self, options: ReadOptions, seconds: float | None = None) -> None:
        super().__init__(Path(options.imu_topic or "imu/data_raw"), options)
        self.files = []
        self._seconds = seconds or math.inf
        self._unnamed = False

    @property
    def findings(self) -> list[Finding]:
        return [findings.frame_id(DEFAULT_IMU_FRAME)] if self._unnamed else []

    def _chunks(self) -> Iterator[Samples]:
        with command_node("attitude_listen") as node:
            imu = ImuInput(node, self._find_imu(node))
            self.imu_topic = self.sources["imu"] = imu.topic
            aids = self._subscribe_to_aids(node)
            self.sources |= {name: aid.inlet.topic for name, aid in aids.items()}
            rows: list[dict[str, Any]] = []
            try:
                for row in self._rows(node, imu, aids):
                    # The newest row stays back, since an aid that belongs to it may be yet to come.
                    if rows and row["arrival_ns"] - rows[0]["arrival_ns"] >= CHUNK_NS:
                        yield _samples(rows)
                        rows = []
                    rows.append(row)
            except KeyboardInterrupt:
                if not rows:
                    raise
            yield _samples(rows)

    def _rows(self, node: Any, imu: ImuInput, aids: dict[str, Aid]) -> Iterator[dict[str, Any]]:
        """A row is filled in with late aids before the next one is yielded."""
        last: dict[str, Any] = {}
        heard = time.monotonic()
        first_ns = None
        while time.monotonic() - heard < SILENCE:
            if (sample := imu.next(CHUNK_NS)) is None:
                continue
            stamp_ns, arrived_ns, frame_id, gyro, accel = sample
            first_ns = first_ns or arrived_ns
            self.progress = min((arrived_ns - first_ns) * 1e-9 / self._seconds, 1.0)
            if self.progress == 1.0:
                return
            self._unnamed |= not clean_frame(frame_id)
            self.frame_id = clean_frame(frame_id) or DEFAULT_IMU_FRAME
            row: dict[str, Any] = {"stamp_ns": stamp_ns, "arrival_ns": arrived_ns}
            row |= {"gyro": messages.measured(gyro), "accel": messages.measured(accel)}
            for name, aid in aids.items():
                earlier, current = aid.due(last.get("stamp_ns"), stamp_ns, arrived_ns)
                if earlier is not None:
                    last |= _cells(name, earlier)
                row |= _cells(name, current or Paired(_NO_SAMPLE[name], math.nan))
            yield (last := row)
            heard = time.monotonic()
        if first_ns is None:
            raise InputError(str(findings.no_data(imu.topic, published_topics(node, _IMU), SILENCE)))

    def _find_imu(self, node: Any) -> str:
        """The topic that was named, or else the only raw one."""
        named = self.options.imu_topic
        end = time.monotonic() + SILENCE
        while True:
            time.sleep(DISCOVERY)
            topics = set(published_topics(node, _IMU))
            topics -= {topic.removesuffix("_raw") for topic in topics if topic.endswith("/data_raw")}
            if named and node.count_publishers(_absolute(named)):
                return named
            if not named and len(topics) == 1:
                return topics.pop()
            if not named and topics:
                raise InputError(f"There are several IMU topics: {', '.join(sorted(topics))}. Name one.")
            if time.monotonic() > end:
                raise InputError(str(findings.no_data(_absolute(named or "imu/data_raw"), topics, SILENCE)))

    def _subscribe_to_aids(self, node: Any) -> dict[str, Aid]:
        options, aids = self.options, {}
        if not options.no_mag and (topic := options.mag_topic or self._find_mag(node)):
            aids["mag"] = Aid(node, Inlet(node, MagneticField, topic, raw=True), messages.read_mag)
        if topic := options.speed_topic:
            odometry = _absolute(topic) in published_topics(node, _ODOMETRY)
            kind, read = (
                (Odometry, messages.read_odometry) if odometry else (TwistStamped, messages.read_twist)
            )
            aids["speed"] = Aid(node, Inlet(node, kind, topic), Motions(read))
        if topic := options.heading_topic:
            aids["heading"] = Aid(node, Inlet(node, QuaternionStamped, topic), messages.read_heading)
        for name, aid in aids.items():
            if not aid.is_published():
                raise InputError(
                    f"Nothing publishes {aid.inlet.topic}. Check --{name}-topic, and the driver."
                )
        return aids

    def _find_mag(self, node: Any) -> str | None:
        """The only magnetometer in the IMU's namespace."""
        namespace = self.imu_topic.rpartition("/")[0]
        topics = [topic for topic in published_topics(node, _MAG) if topic.rpartition("/")[0] == namespace]
        if len(topics) > 1:
            raise InputError(
                f"There are several magnetometers: {', '.join(topics)}. Choose one with --mag-topic."
            )
        return topics[0] if topics else None


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def _cells(name: str, paired: Paired) -> dict[str, Any]:
    """One aid's part of a row of `Samples`."""
    value, age = paired
    if name == "speed":
        return {"speed": value[0], "yaw_rate": value[1], "speed_age": age, "yaw_rate_age": age}
    return {"heading": value, "heading_age": age} if name == "heading" else {name: value}


def _samples(rows: list[dict[str, Any]]) -> Samples:
    return Samples(**{name: np.array([row[name] for row in rows]) for name in rows[0]})
