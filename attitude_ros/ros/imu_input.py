"""The subscription to the IMU: its samples, how many were lost, and why none come."""

import struct
import time
from collections.abc import Sequence
from typing import Any

from sensor_msgs.msg import Imu

from ..estimation import findings
from ..estimation.findings import Finding
from .messages import read_imu
from .polling import Inlet, Waiter, arrival_ns

# Longer than discovery takes; and with a report every second, silence is still named within five.
SILENCE_NS = 3_000_000_000


class ImuInput:
    def __init__(self, node: Any, topic: str) -> None:
        self._node = node
        self._inlet = Inlet(node, Imu, topic, raw=True)
        self._wait = Waiter(node, self._inlet).wait
        self.topic = self._inlet.topic
        self._lost = 0
        self._sequence: int | None = 0
        self._heard_ns = time.monotonic_ns()

    def next(self, timeout_ns: int) -> tuple[int, int, str, Sequence[float], Sequence[float]] | None:
        """The next sample: its stamp and arrival (ns), its frame id, and `read_imu`'s gyro and accel."""
        self._wait(timeout_ns)
        if (taken := self._inlet.take()) is None:
            return None
        data, info = taken
        before, self._sequence = self._sequence, info.get("publication_sequence_number")
        # Each publisher numbers its own messages, so with several a step says nothing.
        if (
            before
            and self._sequence
            and self._sequence > before + 1
            and self._node.count_publishers(self.topic) < 2
        ):
            self._lost += self._sequence - before - 1
        try:
            stamp_ns, frame_id, gyro, accel = read_imu(data)
        except struct.error:
            self._lost += 1
            return None
        self._heard_ns = arrival_ns(info)
        return stamp_ns, self._heard_ns, frame_id, gyro, accel

    @property
    def lost(self) -> int | str:
        """How many messages were sent and never read. Humble and some DDS do not number them."""
        return "unknown" if self._sequence is None else self._lost

    def finding(self) -> Finding | None:
        silence_ns = time.monotonic_ns() - self._heard_ns
        if silence_ns < SILENCE_NS:
            return None
        return findings.no_data(
            self.topic, published_topics(self._node, "sensor_msgs/msg/Imu"), silence_ns / 1e9
        )


def published_topics(node: Any, kind: str) -> list[str]:
    """The topics of this type that some other node publishes."""
    own = node.get_name(), node.get_namespace()
    return [
        topic
        for topic, kinds in node.get_topic_names_and_types()
        if kind in kinds
        and any(
            info.topic_type == kind and (info.node_name, info.node_namespace) != own
            for info in node.get_publishers_info_by_topic(topic)
        )
    ]
