"""Publishes samples on the node's input topics, as a driver would."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import QuaternionStamped, TransformStamped, TwistStamped
from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField
from tf2_msgs.msg import TFMessage

from ..estimation.timeline import Timeline
from ..messages import cdr
from ..recordings.base import Transform
from ..samples import FloatArray, Samples
from .outputs import Outlet
from .transforms import static_qos

# A subscriber learns of us a little after we learn of it, and a best-effort one misses what comes between.
SETTLE = 0.5  # s
# After a stall longer than this we carry on from where we are, since a burst would overflow the queues.
MAX_LAG = 0.1  # s
_AIDS = {
    "mag": (MagneticField, "imu/mag"),
    "speed": (TwistStamped, "imu/twist"),
    "heading": (QuaternionStamped, "imu/heading"),
    "velocity": (TwistStamped, "imu/gnss_velocity"),
}


class Player:
    """`first` is the first chunk; a topic is advertised for each column that it has."""

    def __init__(self, node: Any, first: Samples, frames: dict[str, str], *, clock: bool = False) -> None:
        """`frames` has the frame ids of "imu" and of each aid that there is."""
        self._node = node
        self._frames = frames
        self._timeline = Timeline(first)
        self._outlets = {
            name: Outlet(node, kind, topic)
            for name, (kind, topic) in _AIDS.items()
            if getattr(first, name) is not None
        }
        self.imu = self._outlets["imu"] = Outlet(node, Imu, "imu/data_raw")
        self._clock = node.create_publisher(Clock, "/clock", 1) if clock else None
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
        self._node.create_publisher(TFMessage, "/tf_static", static_qos()).publish(message)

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
                    self._clock.publish(_clock_message(int(chunk.stamp_ns[row])))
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
        for name, outlet in self._outlets.items():
            pairs = list(
                zip(self._messages(name, chunk), chunk.stamps_of(name) < chunk.stamp_ns, strict=True)
            )
            before.append((outlet.send, [None if old else message for message, old in pairs]))
            after.append((outlet.send, [message if old else None for message, old in pairs]))
        return before + after

    def _messages(self, name: str, chunk: Samples) -> list[bytes | None]:
        """A serialised message for each row that has one."""
        values = _imu_values(chunk) if name == "imu" else _aid_values(name, chunk)
        packed = cdr.stamped(self._frames[name], values.shape[1]).pack_many(chunk.stamps_of(name), values)
        absent = np.isnan(values[:, -1 if name == "heading" else 0])
        if name == "speed" and chunk.yaw_rate is not None:
            absent &= np.isnan(chunk.yaw_rate)
        return [None if skip else row.tobytes() for skip, row in zip(absent, packed, strict=True)]


def _imu_values(chunk: Samples) -> FloatArray:
    values = np.zeros((len(chunk), cdr.IMU_VALUES))
    values[:, cdr.IMU_GYRO], values[:, cdr.IMU_ACCEL] = chunk.gyro, chunk.accel
    reference = np.full((len(chunk), 4), np.nan) if chunk.reference is None else chunk.reference
    known = np.isfinite(reference.sum(axis=1))
    values[:, cdr.IMU_XYZW] = np.where(known[:, None], np.roll(reference, -1, axis=1), (0.0, 0.0, 0.0, 1.0))
    values[~known, cdr.IMU_ORIENTATION_COVARIANCE.start] = -1.0
    return values


def _aid_values(name: str, chunk: Samples) -> FloatArray:
    column, zeros = getattr(chunk, name), np.zeros(len(chunk))
    if name == "heading":
        return np.column_stack([zeros, zeros, np.sin(column / 2), np.cos(column / 2)])
    if name == "speed":
        return np.column_stack([column, *[zeros] * 4, zeros if chunk.yaw_rate is None else chunk.yaw_rate])
    if name == "velocity":
        return np.column_stack([column[:, :2], *[zeros] * 4])
    return np.pad(column, ((0, 0), (0, cdr.MAG_VALUES - 3)))


def _clock_message(stamp_ns: int) -> Any:
    message = Clock()
    message.clock.sec, message.clock.nanosec = divmod(stamp_ns, cdr.NS_PER_S)
    return message
