"""Pairs the messages of a slower or separate sensor with the IMU's samples, by the rule that replay uses."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from geometry_msgs.msg import QuaternionStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MagneticField

from ..estimation.pairing import LONGEST_WAIT_NS, age_at, moves_on, shows_a_turn
from ..estimation.stream import Stream
from .messages import NO_FIELD, read_heading, read_mag, read_odometry, read_twist
from .polling import DEPTH, Inlet, Waiter, arrival_ns

_DEFAULT_SIGMA = 0.0  # the filter then takes its setting

Push = Callable[[Any, float], None]
Read = Callable[[Any], tuple[int, str, Any]]


class Paired(NamedTuple):
    value: Any
    age: float  # s before its sample


class Aid:
    """One topic. Its messages wait in DDS's queue until the IMU has caught up with them."""

    def __init__(self, node: Any, inlet: Inlet, read: Read) -> None:
        """`read` gives a message's stamp (ns), frame id and value."""
        self.inlet = inlet
        self.frame_id = ""
        self._node = node
        self._read = read
        self._is_field = read is read_mag
        self._published = False
        self._next: tuple[int, int, Any] | None = None
        self._current: Paired | None = None  # what the latest sample was given

    def is_published(self) -> bool:
        """Whether the topic has ever had a publisher. Until it has, it is not worth polling."""
        self._published = self._published or self._node.count_publishers(self.inlet.topic) > 0
        return self._published

    def due(
        self, previous_ns: int | None, stamp_ns: int, arrived_ns: int
    ) -> tuple[Paired | None, Paired | None]:
        """What belongs to the previous IMU sample, if there was one, and what belongs to this one."""
        first = previous_ns is None
        stamps = stamp_ns - 1 if previous_ns is None else previous_ns, stamp_ns
        paired: list[Paired | None] = [None, None]
        for _ in range(DEPTH):
            if (message := self._peek()) is None:
                break
            stamp, arrived, value = message
            moved = moves_on(stamp, *stamps)
            # A field has no age, so it goes by its stamp whenever it is here in time.
            by_stamp = self._is_field and abs(stamp - stamp_ns) <= LONGEST_WAIT_NS
            if (moved and stamp > stamp_ns) or (arrived > arrived_ns and not by_stamp):
                break
            sample = int(moved or first)
            if self._is_field:
                counts = paired[sample] is None or value != NO_FIELD
            else:
                counts = paired[sample] is None and (sample == 1 or self._current is None)
            if counts:
                paired[sample] = Paired(value, age_at(stamp, stamps[sample]))
            self._next = None
        self._current = paired[1]
        return paired[0], paired[1]

    def _peek(self) -> tuple[int, int, Any] | None:
        """The stamp, arrival and value of the oldest message that is not yet paired."""
        if self._next is None and (taken := self.inlet.take()) is not None:
            stamp, self.frame_id, value = self._read(taken[0])
            self._next = stamp, arrival_ns(taken[1]), value
        return self._next


class Motions:
    """Reads one topic's speeds and yaw rates. The yaw rate is NaN until the topic shows that it has one."""

    def __init__(self, read: Read) -> None:
        self._read = read
        self._has_turned = False

    def __call__(self, message: Any) -> tuple[int, str, tuple[float, float]]:
        stamp_ns, frame_id, (forward, yaw_rate) = self._read(message)
        self._has_turned = self._has_turned or shows_a_turn(yaw_rate)
        return stamp_ns, frame_id, (forward, yaw_rate if self._has_turned else math.nan)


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
            Aid(node, Inlet(node, Odometry, "imu/odom"), Motions(read_odometry)): self._push_motion,
            Aid(node, Inlet(node, TwistStamped, "imu/twist"), Motions(read_twist)): self._push_motion,
            Aid(node, Inlet(node, QuaternionStamped, "imu/heading"), read_heading): self._push_heading,
        }
        self._published: list[tuple[Aid, Push]] = []
        self._waiting: list[tuple[Push, Paired]] = []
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
                Waiter(self._node, self._mag.inlet).wait(LONGEST_WAIT_NS)
        for aid, push in self._published:
            earlier, current = aid.due(previous, stamp_ns, arrived_ns)
            if earlier is not None:
                push(*earlier)
            if current is not None:
                self._waiting.append((push, current))

    def after_sample(self) -> None:
        for push, paired in self._waiting:
            push(*paired)
        self._waiting.clear()

    def _push_mag(self, field: Sequence[float], _age: float) -> None:
        if field != NO_FIELD:
            self.field = field
            if self._mag and self._mag.frame_id != self._mag_frame:
                self._mag_frame = self._mag.frame_id
                self._set_mag_frame(self._mag_frame)
        self._stream.push_mag(field)

    def _push_motion(self, motion: tuple[float, float], age: float) -> None:
        forward, yaw_rate = motion
        self._stream.push_speed(forward, _DEFAULT_SIGMA, age)
        self._stream.push_yaw_rate(yaw_rate, _DEFAULT_SIGMA, age)

    def _push_heading(self, yaw: float, age: float) -> None:
        self._stream.push_heading(yaw, _DEFAULT_SIGMA, age)
