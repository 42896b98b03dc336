"""One input topic: whichever type it has, and when each of its messages arrived."""

import struct
import time
from collections import deque
from typing import Any, NamedTuple

from ...aids import type_names
from ...errors import InputError
from ...messages import cdr
from ..polling import DEPTH, Inlet
from .messages import Readers, message_class

# A message that seems to have waited longer was received before the system clock was set.
_LONGEST_WAIT_NS = 5_000_000_000
# A message that was sent longer before it can have arrived is from a host with another clock.
_LONGEST_TRIP_NS = 100_000_000
# One driver can replace another between two counts of the publishers, so their types are checked this often.
_LOOK_NS = 1_000_000_000


class Message(NamedTuple):
    stamp_ns: int
    frame_id: str
    value: Any
    arrived_ns: int  # on the monotonic clock
    number: int | None  # its publisher's count of its own messages, where the middleware gives it


class Feed:
    """`fetch` moves what has come into `waiting`, where it stays until its owner takes it."""

    def __init__(self, node: Any, topic: str, readers: Readers) -> None:
        self.waiting: deque[Message] = deque(maxlen=DEPTH)
        self.unreadable = 0  # messages
        self.trouble = ""  # why the topic cannot be used, if it cannot
        self._node, self._name, self._readers = node, topic, readers
        self._publishers = self._look_ns = 0
        self._published = False
        self._fetched_ns = time.monotonic_ns()
        try:
            self.topic: str = node.resolve_topic_name(topic)
        except RuntimeError as error:
            raise InputError(f"Cannot use {topic}: {error}. Check its name and its remap.") from error
        self._kind = ""
        self._inlet: Inlet | None = None
        self._subscribe(list(readers))

    def wait(self, timeout_ns: int) -> None:
        """Sleep until there is a message to fetch."""
        if self._inlet:
            self._inlet.wait(timeout_ns)

    def fetch(self, just_one: bool = False) -> None:
        """Call it at every IMU sample: on some middleware, that is all that dates a message's arrival.

        Where the middleware dates them itself, `just_one` saves the cost of finding the queue empty.
        """
        since_ns, self._fetched_ns, asked_ns = self._fetched_ns, time.monotonic_ns(), time.time_ns()
        for _ in range(DEPTH):
            if self._inlet is None or (taken := self._inlet.take()) is None:
                return
            data, info = taken
            now_ns, wall_ns = time.monotonic_ns(), time.time_ns()  # it may have come since we began
            try:
                stamp_ns, frame_id, value = self._read(data)
            except struct.error as error:
                self.unreadable += 1
                named = isinstance(error, cdr.EncodingError)
                reason = error if named else "A message is too short for its type. Check its publisher."
                self.trouble = f"{self.topic}: {reason}"
                continue
            # Fast DDS says when it received a message. Cyclone DDS gives 0 or the time of the take, and
            # older Zenoh a time in other units.
            if is_dated := 0 < asked_ns - info["received_timestamp"] < _LONGEST_WAIT_NS:
                waited_ns = wall_ns - info["received_timestamp"]
            else:
                waited_ns = _wait_since_sending(wall_ns - info["source_timestamp"], now_ns - since_ns)
            number = info.get("publication_sequence_number")
            self.waiting.append(Message(stamp_ns, frame_id, value, now_ns - waited_ns, number))
            self.trouble = ""
            if just_one and is_dated:
                return

    def is_published(self) -> bool:
        """Whether the topic has ever had a publisher. The subscription takes on the publishers' type."""
        before, self._publishers = self._publishers, self._node.count_publishers(self.topic)
        if self._publishers and (self._publishers != before or time.monotonic_ns() > self._look_ns):
            self._published, self._look_ns = True, time.monotonic_ns() + _LOOK_NS
            self._follow_type()
        elif not self._publishers:
            self.trouble = ""
        return self._published

    def close(self) -> None:
        if self._inlet:
            self._node.destroy_subscription(self._inlet.subscription)
        self._kind, self._inlet = "", None

    def _follow_type(self) -> None:
        offered = {info.topic_type for info in self._node.get_publishers_info_by_topic(self.topic)}
        usable = [kind for kind in self._readers if kind in offered]
        if offered and not usable:
            taken = type_names(self._readers)
            self.trouble = f"{self.topic} carries {min(offered)}, which is not read. Give it {taken}."
        elif usable and self._kind not in usable:
            self.close()
            self._subscribe(usable)

    def _subscribe(self, kinds: list[str]) -> None:
        """A node can read a topic as one type only. If another input has it as another, try again later."""
        held = {each.msg_type for each in self._node.subscriptions if each.topic_name == self.topic}
        if kind := next((kind for kind in kinds if held <= {message_class(kind)}), ""):
            self._kind, self._read = kind, self._readers[kind]
            self._inlet = Inlet(self._node, message_class(kind), self._name, raw=True)


def _wait_since_sending(sent_ago_ns: int, unread_ns: int) -> int:
    """A message's wait in a queue that went unread for `unread_ns`. It is 0 if the sender's clock is off."""
    return min(sent_ago_ns, unread_ns) if 0 < sent_ago_ns < unread_ns + _LONGEST_TRIP_NS else 0
