"""The subscription to the IMU: its samples, how many were lost, and why none come."""

import statistics
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from ...core.clock.clock import ASSUMED_PERIOD
from ...core.clock.rate import LONGEST_STEP, SHORTEST_STEP
from ...estimation import findings
from ...estimation.findings import Finding
from ...interface.pairing import LONGEST_HOLD_NS, is_ahead
from ...interface.readings import ABSENT
from ...messages import decode as types
from ...samples import NANOSECOND
from .feed import Feed, Message
from .messages import IMU

# Longer than discovery takes; and with a report every second, silence is still named within five.
SILENCE_NS = 3_000_000_000
_UNNAMED = "_NODE_NAME_UNKNOWN_"  # a publisher is discovered before its node
_RATE_SPAN = 64  # samples, over which stamps that come in bursts even out


class RateMeter:
    """A topic's rate in Hz: by its stamps, or where those are of no use, by its arrivals."""

    def __init__(self) -> None:
        self.rate = 1.0 / ASSUMED_PERIOD
        self._periods: deque[float] = deque(maxlen=3)  # so that one gap changes nothing
        self._first: Message | None = None
        self._steps, self._span = 0, 1  # the span doubles, so that the second message already has a rate

    def add(self, message: Message) -> None:
        first = self._first
        self._steps += 1
        if first is not None:
            if self._steps < self._span:
                return
            for span_ns in (message.stamp_ns - first.stamp_ns, message.arrived_ns - first.arrived_ns):
                if SHORTEST_STEP <= (period := span_ns * NANOSECOND / self._steps) <= LONGEST_STEP:
                    self._periods.append(period)
                    self.rate = 1.0 / statistics.median_low(self._periods)
                    break
            self._span = min(2 * self._span, _RATE_SPAN)
        self._first, self._steps = message, 0


class Accelerometer:
    """One that has a topic of its own. Each gyro sample takes its last reading."""

    def __init__(self, node: Any, topic: str) -> None:
        self.feed = Feed(node, topic, IMU)
        self.meter = RateMeter()
        self._heard_ns = time.monotonic_ns()
        self._reading: Sequence[float] | None = None
        self._taken_at_ns = 0  # the stamp of the gyro sample that first took it

    def last_arrival_ns(self) -> int:
        self.feed.fetch()
        return self.feed.waiting[-1].arrived_ns if self.feed.waiting else self._heard_ns

    def reading_for(self, gyro: Message) -> Sequence[float] | None:
        """None before the first reading, and ABSENT once the last is too old."""
        self.feed.fetch()
        waiting = self.feed.waiting
        while (
            waiting
            and waiting[0].arrived_ns <= gyro.arrived_ns
            and not is_ahead(waiting[0].stamp_ns, gyro.stamp_ns)
        ):
            self.meter.add(message := waiting.popleft())
            self._reading, self._taken_at_ns = message.value[1], gyro.stamp_ns
            self._heard_ns = message.arrived_ns
        if self._reading is not None and gyro.stamp_ns - self._taken_at_ns > LONGEST_HOLD_NS:
            return ABSENT
        return self._reading


class ImuInput:
    def __init__(self, node: Any, topic: str, accel_topic: str = "") -> None:
        """With an `accel_topic`, `topic` gives only the gyro."""
        self._node = node
        self._feed = Feed(node, topic, IMU)
        self._accelerometer = Accelerometer(node, accel_topic) if accel_topic else None
        self.topic = self._feed.topic
        self.gyro_meter = RateMeter()
        self.accel_meter = self._accelerometer.meter if self._accelerometer else self.gyro_meter
        self._lost = 0
        self._number: int | None = 0
        self._heard_ns = time.monotonic_ns()
        # When the messages' numbers last failed to rise. Once may be a driver that restarted.
        self._steps_back_ns: deque[int] = deque(maxlen=2)

    def next(self, timeout_ns: int) -> tuple[int, int, str, Sequence[float], Sequence[float]] | None:
        """The next sample: its stamp and arrival (ns), its frame id, and `read_imu`'s gyro and accel."""
        waiting = self._feed.waiting
        if not waiting:
            self._feed.wait(timeout_ns)
            self._feed.fetch(just_one=True)
            if not waiting:
                return None
        message = waiting.popleft()
        stamp_ns, frame_id, (gyro, accel), self._heard_ns, number = message
        self._count(number)
        self.gyro_meter.add(message)
        if self._accelerometer and (accel := self._accelerometer.reading_for(message)) is None:
            return None
        return stamp_ns, self._heard_ns, frame_id, gyro, accel

    @property
    def lost(self) -> int | str:
        """How many messages were sent and never read. Humble and Cyclone DDS do not number them."""
        return "unknown" if self._number is None else max(self._lost, self._feed.unreadable)

    def findings(self) -> list[Finding]:
        found = [self._silence(self._feed, self._heard_ns, "-r imu/data_raw"), self.shared_topic()]
        if other := self._accelerometer:
            found.append(self._silence(other.feed, other.last_arrival_ns(), "-p accel_topic"))
        return [finding for finding in found if finding]

    def shared_topic(self) -> Finding | None:
        """Names the topic's publishers, if several are sending."""
        if self._number is not None:
            recent = [at for at in self._steps_back_ns if time.monotonic_ns() - at < SILENCE_NS]
            if len(recent) < 2:
                return None
        names = sorted(
            "one with no name yet"
            if info.node_name == _UNNAMED
            else f"{info.node_namespace.rstrip('/')}/{info.node_name}"
            for info in self._node.get_publishers_info_by_topic(self.topic)
            if info.topic_type == types.IMU
        )
        if len(names) < 2:
            return None
        message = (
            f"{self.topic} has {len(names)} publishers: {', '.join(names)}. The attitude mixes their "
            "samples, and is not to be trusted. Stop all but one, or give each its own topic and node."
        )
        return Finding("publishers", message)

    def _count(self, number: int | None) -> None:
        before, self._number = self._number, number
        if not before or not number or number == before + 1:
            return
        if number <= before:
            self._steps_back_ns.append(self._heard_ns)
        elif self._node.count_publishers(self.topic) < 2:  # each publisher numbers its own messages
            self._lost += number - before - 1

    def _silence(self, feed: Feed, heard_ns: int, option: str) -> Finding | None:
        silence_ns = time.monotonic_ns() - heard_ns
        if silence_ns < SILENCE_NS:
            return None
        if feed.trouble:
            return Finding("no_data", feed.trouble)
        others = set(published_topics(self._node, types.IMU))
        if feed is not self._feed:
            others.discard(self.topic)
        message = findings.no_data(feed.topic, others, silence_ns * NANOSECOND).message
        return Finding("no_data", message.replace("-r imu/data_raw", option))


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
