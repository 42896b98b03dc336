"""Pairs the messages of a slower or separate sensor with the IMU's samples, by the rule that replay uses."""

from collections.abc import Callable
from typing import Any

from .messages import NO_FIELD
from .polling import DEPTH, Inlet, arrival_ns

# Stamps further apart than this come from different clocks, and the order of arrival decides instead.
SAME_CLOCK_NS = 100_000_000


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
