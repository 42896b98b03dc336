"""Pairs the messages of a slower or separate sensor with the IMU's samples, by the rule that replay uses."""

from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import QuaternionStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MagneticField

from ..estimation.stream import Stream
from .messages import NO_FIELD, read_heading, read_mag, read_odometry, read_twist
from .polling import DEPTH, Inlet, Waiter, arrival_ns

# Stamps further apart than this come from different clocks, and the order of arrival decides instead.
SAME_CLOCK_NS = 100_000_000

Push = Callable[[Any], None]


class Aid:
    """One topic. Its messages wait in DDS's queue until the IMU has caught up with them."""

    def __init__(self, node: Any, inlet: Inlet, read: Callable[[Any], tuple[int, str, Any]]) -> None:
        """`read` gives a message's stamp (ns), frame id and value."""
        self.inlet = inlet
        self.frame_id = ""
        self._node = node
        self._read = read
        self._published = False
        self._next: tuple[int, int, Any] | None = None

    def is_published(self) -> bool:
        """Whether the topic has ever had a publisher. Until it has, it is not worth polling."""
        self._published = self._published or self._node.count_publishers(self.inlet.topic) > 0
        return self._published

    def due(self, stamp_ns: int, step_ns: int, arrived_ns: int) -> tuple[Any, Any]:
        """The value, or None, that belongs to the previous IMU sample and to this one, `step_ns` later.

        Where several belong to one sample, the last usable one counts.
        """
        values: list[Any] = [None, None]
        for _ in range(DEPTH):
            if self._next is None:
                if (taken := self.inlet.take()) is None:
                    break
                stamp, self.frame_id, value = self._read(taken[0])
                self._next = stamp, arrival_ns(taken[1]), value
            stamp, arrived, value = self._next
            ahead = stamp - stamp_ns
            if step_ns > 0 and abs(ahead) <= SAME_CLOCK_NS + step_ns:
                if 2 * ahead > step_ns:
                    break
                sample = int(2 * ahead > -step_ns)
            elif arrived > arrived_ns:
                break
            else:
                sample = 0
            if values[sample] is None or value != NO_FIELD:
                values[sample] = value
            self._next = None
        return values[0], values[1]


class Aids:
    """The node's optional topics, pushed into its stream in step with the IMU's samples."""

    def __init__(self, node: Any, stream: Stream, set_mag_frame: Callable[[str], None]) -> None:
        """`set_mag_frame` is called before the first field of each frame is pushed."""
        self.field: Sequence[float] | None = None  # the latest usable one
        self._node = node
        self._stream = stream
        self._set_mag_frame = set_mag_frame
        self._mag: Aid | None = None
        self._mag_frame = ""
        self._in_use: dict[Aid, Push] = {
            Aid(node, Inlet(node, Odometry, "imu/odom"), read_odometry): self._push_speed,
            Aid(node, Inlet(node, TwistStamped, "imu/twist"), read_twist): self._push_speed,
            Aid(node, Inlet(node, QuaternionStamped, "imu/heading"), read_heading): self._push_heading,
        }
        self._published: list[tuple[Aid, Push]] = []
        self._waiting: list[tuple[Push, Any]] = []
        self._stamp_ns: int | None = None

    def use_mag(self, topic: str | None) -> None:
        """Use the magnetometer on this topic, or with None leave it out."""
        if topic and self._mag is None:
            self._mag = Aid(self._node, Inlet(self._node, MagneticField, topic, raw=True), read_mag)
            self._in_use = {self._mag: self._push_mag, **self._in_use}  # in replay's order
        elif self._mag and not topic:
            del self._in_use[self._mag]
            self._node.destroy_subscription(self._mag.inlet.subscription)
            self._mag = self.field = None
        self.find_publishers()

    def find_publishers(self) -> None:
        self._published = [(aid, push) for aid, push in self._in_use.items() if aid.is_published()]

    def restart(self) -> None:
        self._stamp_ns = self.field = None

    def before_sample(self, stamp_ns: int, arrived_ns: int) -> None:
        """Push what belongs to the previous IMU sample, and set aside what belongs to this one."""
        previous, self._stamp_ns = self._stamp_ns, stamp_ns
        if previous is None:
            self.find_publishers()
            if self._mag and self._mag.is_published():
                # A driver sends its first field just after its first sample, and yaw would start with a step.
                Waiter(self._node, self._mag.inlet).wait(SAME_CLOCK_NS)
        for aid, push in self._published:
            earlier, current = aid.due(stamp_ns, 1 if previous is None else stamp_ns - previous, arrived_ns)
            if earlier is not None and previous is not None:
                push(earlier)
            elif current is None:
                current = earlier
            if current is not None:
                self._waiting.append((push, current))

    def after_sample(self) -> None:
        for push, value in self._waiting:
            push(value)
        self._waiting.clear()

    def _push_mag(self, field: Sequence[float]) -> None:
        if field != NO_FIELD:
            self.field = field
            if self._mag and self._mag.frame_id != self._mag_frame:
                self._mag_frame = self._mag.frame_id
                self._set_mag_frame(self._mag_frame)
        self._stream.push_mag(field)

    def _push_speed(self, motion: tuple[float, float]) -> None:
        forward, yaw_rate = motion
        self._stream.push_speed(forward, self._stream.settings.speed_sigma)
        self._stream.push_yaw_rate(yaw_rate)

    def _push_heading(self, yaw: float) -> None:
        self._stream.push_heading(yaw, self._stream.settings.heading_sigma)
