"""Publishes samples on the node's input topics, as a driver would."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from numpy.typing import NDArray
from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from ..estimation.timeline import Timeline
from ..interface.inputs import aid_values, imu_values
from ..messages import cdr
from ..recordings.base import Transform
from ..samples import FloatArray, Samples
from .inputs.messages import message_class
from .outputs import Outlet
from .transforms import static_qos

# A subscriber learns of us a little after we learn of it, and a best-effort one misses what comes between.
SETTLE = 0.5  # s
# After a stall longer than this we carry on from where we are, since a burst would overflow the queues.
MAX_LAG = 0.1  # s


class Player:
    """`first` is the first chunk; a topic is advertised for each source that it has."""

    def __init__(self, node: Any, first: Samples, frames: dict[str, str], *, clock: bool = False) -> None:
        """`frames` has the frame ids of "imu" and of each source."""
        self._node = node
        self._frames = frames
        self._timeline = Timeline(first)
        self._outlets = {
            source.name: Outlet(node, message_class(source.topics[-1].usual_type), source.topics[-1].name)
            for source, _, _ in aid_values(first)
        }
        self.imu = Outlet(node, Imu, "imu/data_raw")
        self._clock = Outlet(node, Clock, "/clock", 1) if clock else None
        self._start: float | None = None

    def publish_static(self, transforms: Sequence[Transform]) -> None:
        if not transforms:
            return
        message = TFMessage()
        for parent, child, xyz, xyzw in transforms:
            each = TransformStamped(child_frame_id=child)
            each.header.frame_id = parent
            p, q = each.transform.translation, each.transform.rotation
            p.x, p.y, p.z, q.x, q.y, q.z, q.w = (*xyz, *xyzw)
            message.transforms.append(each)
        Outlet(self._node, TFMessage, "/tf_static", static_qos()).send(message)

    def wait_for_subscriber(self, seconds: float) -> bool:
        end = time.monotonic() + seconds
        while not self.imu.wanted():
            if time.monotonic() > end:
                return False
            time.sleep(SETTLE / 10)
        time.sleep(SETTLE)
        return True

    def play(self, chunks: Iterable[Samples], speed: float = 1.0) -> int:
        """Publish the rows at `speed` times their own pace, and return how many there were."""
        rows = 0
        for chunk in chunks:
            due = (self._timeline.seconds + np.cumsum(self._timeline.steps(chunk))) / speed
            topics = self._in_order(chunk)
            for row, seconds in enumerate(due.tolist()):
                self._sleep_until(seconds)
                if self._clock:
                    self._clock.send(_clock_message(int(chunk.stamp_ns[row])))
                for send, messages in topics:
                    if message := messages[row]:
                        send(message)
            rows += len(chunk)
        return rows

    def finish(self) -> None:
        """Let the last messages leave before the node is destroyed."""
        for publisher in self._node.publishers:
            publisher.wait_for_all_acked(Duration(seconds=2))
        time.sleep(MAX_LAG)

    def _sleep_until(self, seconds: float) -> None:
        now = time.monotonic()
        if self._start is None or now - self._start - seconds > MAX_LAG:
            self._start = now - seconds
        if (wait := self._start + seconds - now) > 0.0:
            time.sleep(wait)

    def _in_order(self, chunk: Samples) -> list[tuple[Callable[[bytes], None], list[bytes | None]]]:
        """An aid goes before its row's IMU sample, so that the node has it in time; an older one after."""
        before, after = [], []
        for source, values, given in aid_values(chunk):
            send, stamps = self._outlets[source.name].send, chunk.stamps_of(source.aids[0].name)
            old = stamps < chunk.stamp_ns
            before.append((send, self._messages(source.name, stamps, values, given & ~old)))
            after.append((send, self._messages(source.name, stamps, values, given & old)))
        samples = self._messages("imu", chunk.stamp_ns, imu_values(chunk), np.ones(len(chunk), bool))
        return [*before, (self.imu.send, samples), *after]

    def _messages(
        self, name: str, stamps: NDArray[np.int64], values: FloatArray, given: NDArray[np.bool_]
    ) -> list[bytes | None]:
        """A serialised message for each row that has one."""
        packed = cdr.stamped(self._frames[name], values.shape[1]).pack_many(stamps, values)
        return [row.tobytes() if wanted else None for wanted, row in zip(given, packed, strict=True)]


def _clock_message(stamp_ns: int) -> Any:
    message = Clock()
    message.clock.sec, message.clock.nanosec = divmod(stamp_ns, cdr.NS_PER_S)
    return message
