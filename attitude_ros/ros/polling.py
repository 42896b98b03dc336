"""Subscriptions that are read without rclpy's executor.

The executor builds a new wait set of every subscription, service and timer for each message, which costs
many times what the filter does. So the IMU has a wait set of its own, and the executor runs now and then.
On a release of rclpy that does not allow that, the executor fills a queue for each subscription instead.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.service import Service

from ..errors import InputError
from ..samples import NANOSECOND
from .internals import Taken, direct_access

# Fast DDS keeps no more than this many messages of a topic unless a profile says so: 0.4 s at 1 kHz.
DEPTH = 400
_OVERRIDABLE = QoSOverridingOptions(
    (QoSPolicyKind.RELIABILITY, QoSPolicyKind.DURABILITY, QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH)
)


def sensor_qos() -> Any:
    """Best effort, which matches every publisher."""
    return QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)


def with_overrides(create: Callable[..., Any], topic: str) -> Any:
    """Create a publisher or subscription whose QoS the `qos_overrides` parameters can change."""
    try:
        return create(qos_overriding_options=_OVERRIDABLE)
    except Exception as error:  # rclpy raises a different type for each way of being wrong
        raise InputError(f"Cannot use {topic}: {error}. Check its remap and its qos_overrides.") from error


class Inlet:
    """A subscription that its owner polls."""

    def __init__(self, node: Any, kind: type, topic: str, qos: Any = None, *, raw: bool = False) -> None:
        """A raw message is its CDR bytes. With no `qos` it is `sensor_qos()`, and users may override it."""
        self._node = node
        self._queue: deque[Taken] = deque(maxlen=DEPTH)
        group = MutuallyExclusiveCallbackGroup()
        create = partial(
            node.create_subscription,
            kind,
            topic,
            self._receive,
            qos or sensor_qos(),
            raw=raw,
            callback_group=group,
        )
        self.subscription = create() if qos else with_overrides(create, topic)
        self.topic: str = self.subscription.topic_name
        self._direct = direct_access(node, self.subscription, raw)
        if self._direct:
            # The group stays busy for ever, so the executor passes this subscription by.
            group.beginning_execution(self.subscription)
            self._queue.extend(filter(None, [self._direct.first]))

    def take(self) -> Taken | None:
        if self._queue:
            return self._queue.popleft()
        return self._direct.take() if self._direct else None

    def drain(self) -> Iterator[Any]:
        """The messages that wait; no more than a queue's worth, so that a flood cannot hold the caller."""
        for _ in range(DEPTH):
            if (taken := self.take()) is None:
                return
            yield taken[0]

    def wait(self, timeout_ns: int) -> None:
        """Sleep until there is a message."""
        if not self._direct:
            self._spin(time.monotonic_ns() + timeout_ns)
        elif not self._queue:
            self._direct.wait(timeout_ns)

    def _spin(self, deadline_ns: int) -> None:
        self._executor = executor_of(self._node)
        while not self._queue and (left_ns := deadline_ns - time.monotonic_ns()) > 0:
            self._executor.spin_once(timeout_sec=left_ns * NANOSECOND)
        run_ready_callbacks(self._executor)  # for what the other topics sent just before

    def _receive(self, message: Any) -> None:
        self._queue.append((message, {"source_timestamp": 0, "received_timestamp": time.time_ns()}))


def executor_of(node: Any) -> Any:
    """The node's executor, or a new one. The caller must keep it, since the node does not."""
    executor = node.executor or SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    return executor


def run_ready_callbacks(executor: Any) -> bool:
    """Serve each service, and whatever else the executor owns, once. Says whether a service was called."""
    called = False
    try:
        while True:
            task, entity, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
            task()
            if (error := task.exception()) is not None:
                raise error
            called = called or isinstance(entity, Service)
    except TimeoutException:
        return called
