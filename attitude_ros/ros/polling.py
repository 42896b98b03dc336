"""Subscriptions that are read without rclpy's executor.

The executor builds a new wait set of every subscription, service and timer for each message, which costs
many times what the filter does. So the IMU has a wait set of its own, and the executor runs now and then.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.service import Service

from ..errors import InputError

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
    """A subscription that its owner polls. `take()` gives (message, info), or None if nothing waits."""

    def __init__(self, node: Any, kind: type, topic: str, qos: Any = None, *, raw: bool = False) -> None:
        """A raw message is its CDR bytes. With no `qos` it is `sensor_qos()`, and users may override it."""
        group = MutuallyExclusiveCallbackGroup()
        create = partial(
            node.create_subscription,
            kind,
            topic,
            lambda _: None,
            qos or sensor_qos(),
            raw=raw,
            callback_group=group,
        )
        self.subscription = create() if qos else with_overrides(create, topic)
        # The group stays busy for ever, so the executor passes this subscription by.
        group.beginning_execution(self.subscription)
        self.topic: str = self.subscription.topic_name
        self.take: Callable[[], tuple[Any, dict[str, Any]] | None] = partial(
            self.subscription.handle.take_message, kind, raw
        )

    def drain(self) -> Iterator[Any]:
        """The messages that wait; no more than a queue's worth, so that a flood cannot hold the caller."""
        for _ in range(DEPTH):
            if (taken := self.take()) is None:
                return
            yield taken[0]


class Waiter:
    """Sleeps until an inlet has a message."""

    def __init__(self, node: Any, inlet: Inlet) -> None:
        self._handle = inlet.subscription.handle
        self._wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)

    def wait(self, timeout_ns: int) -> None:
        wait_set = self._wait_set
        wait_set.clear_entities()
        wait_set.add_subscription(self._handle)
        wait_set.wait(max(timeout_ns, 0))


def has_calls(node: Any) -> bool:
    """Whether a service has been called. Asking costs a fraction of an idle round of the executor."""
    services = list(node.services)
    wait_set = rclpy_implementation.WaitSet(0, 0, 0, 0, len(services), 0, node.context.handle)
    for service in services:
        wait_set.add_service(service.handle)
    wait_set.wait(0)
    return bool(wait_set.get_ready_entities("service"))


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
