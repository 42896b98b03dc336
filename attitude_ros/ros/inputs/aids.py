"""Pairs the messages of a slower or separate sensor with the IMU's samples, by the rule that replay uses."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...estimation.findings import Finding
from ...estimation.pairing import LONGEST_WAIT_NS, age_at, moves_on, shows_a_turn
from ...estimation.stream import Stream
from . import messages
from .feed import Feed
from .messages import NO_FIELD, Readers

_DEFAULT_SIGMA = 0.0  # the filter then takes its setting

Push = Callable[[Any, float], None]


class Paired(NamedTuple):
    value: Any
    age: float  # s before its sample


class Aid(Feed):
    """One topic. Its messages wait until the IMU has caught up with them."""

    def __init__(self, node: Any, topic: str, readers: Readers) -> None:
        super().__init__(node, topic, readers)
        self.frame_id = ""
        self._is_field = readers is messages.FIELD
        self._is_motion = readers in (messages.TWIST, messages.ODOMETRY)
        self._has_turned = False
        self._current: Paired | None = None  # what the latest sample was given

    def due(
        self, previous_ns: int | None, stamp_ns: int, arrived_ns: int
    ) -> tuple[Paired | None, Paired | None]:
        """What belongs to the previous IMU sample, if there was one, and what belongs to this one."""
        self.fetch()
        first = previous_ns is None
        stamps = stamp_ns - 1 if previous_ns is None else previous_ns, stamp_ns
        paired: list[Paired | None] = [None, None]
        while self.waiting:
            stamp, frame_id, value, arrived, _ = self.waiting[0]
            moved = moves_on(stamp, *stamps)
            # A field has no age, so it goes by its stamp whenever it is here in time.
            by_stamp = self._is_field and abs(stamp - stamp_ns) <= LONGEST_WAIT_NS
            if (moved and stamp > stamp_ns) or (arrived > arrived_ns and not by_stamp):
                break
            self.waiting.popleft()
            self.frame_id = frame_id
            if self._is_motion:
                value = self._motion(*value)
            sample = int(moved or first)
            if self._is_field:
                counts = paired[sample] is None or value != NO_FIELD
            else:
                is_first = paired[sample] is None and (sample == 1 or self._current is None)
                counts = is_first and _holds_a_number(value)
            if counts:
                paired[sample] = Paired(value, age_at(stamp, stamps[sample]))
        self._current = paired[1]
        return paired[0], paired[1]

    def _motion(self, forward: float, yaw_rate: float) -> tuple[float, float]:
        """The yaw rate is NaN until the topic shows that it has one."""
        self._has_turned = self._has_turned or shows_a_turn(yaw_rate)
        return forward, yaw_rate if self._has_turned else math.nan


def _holds_a_number(value: float | tuple[float, ...]) -> bool:
    return any(map(math.isfinite, value)) if isinstance(value, tuple) else math.isfinite(value)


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
            Aid(node, "imu/odom", messages.ODOMETRY): self._push_motion,
            Aid(node, "imu/twist", messages.TWIST): self._push_motion,
            Aid(node, "imu/heading", messages.HEADING): self._push_heading,
            Aid(node, "imu/gnss_velocity", messages.VELOCITY): self._push_velocity,
        }
        self._published: list[tuple[Aid, Push]] = []
        self._waiting: list[tuple[Push, Paired]] = []
        self._stamp_ns: int | None = None

    def use_mag(self, topic: str | None) -> None:
        """Use the magnetometer on this topic, or with None leave it out."""
        if topic and self._mag is None:
            self._mag = Aid(self._node, topic, messages.FIELD)
            self._in_use = {self._mag: self._push_mag, **self._in_use}  # in replay's order
        elif self._mag and not topic:
            del self._in_use[self._mag]
            self._mag.close()
            self._mag = self.field = None
        self.find_publishers()

    def find_publishers(self) -> None:
        self._published = [(aid, push) for aid, push in self._in_use.items() if aid.is_published()]

    def findings(self) -> list[Finding]:
        """Topics whose messages cannot be read."""
        troubled = [aid for aid in self._in_use if aid.trouble]
        return [Finding("invalid_sample", aid.trouble, aid.unreadable or 1) for aid in troubled]

    def restart(self) -> None:
        self._stamp_ns = self.field = None

    def before_sample(self, stamp_ns: int, arrived_ns: int) -> None:
        """Push what belongs to the previous IMU sample, and set aside what belongs to this one."""
        previous, self._stamp_ns = self._stamp_ns, stamp_ns
        if previous is None:
            self.find_publishers()
            if self._mag and self._mag.is_published() and not self._mag.waiting:
                # A driver sends its first field just after its first sample, and yaw would start with a step.
                self._mag.inlet.wait(LONGEST_WAIT_NS)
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

    def _push_velocity(self, velocity: Sequence[float], age: float) -> None:
        self._stream.push_velocity(velocity, _DEFAULT_SIGMA, age)
