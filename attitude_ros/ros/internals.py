"""Every use of rclpy's private API. Each function says so where a release lacks what it needs."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

Taken = tuple[Any, dict[str, Any]]  # a message, and what the middleware says of it

# What a name that has gone, or a function that takes other arguments, raises.
_CHANGED = (ImportError, AttributeError, TypeError)


class DirectAccess(NamedTuple):
    take: Callable[[], Taken | None]
    wait: Callable[[int], None]  # until there is a message, for at most so many ns
    first: Taken | None  # what was taken in trying it out


def direct_access(node: Any, subscription: Any, raw: bool) -> DirectAccess | None:
    """How to read a subscription with no executor, or None if that cannot be done."""

    def wait(timeout_ns: int) -> None:
        wait_set.clear_entities()
        wait_set.add_subscription(handle)
        wait_set.wait(max(timeout_ns, 0))

    try:
        handle, wait_set = subscription.handle, _wait_set(node, subscriptions=1)
        take = partial(handle.take_message, subscription.msg_type, raw)
        wait(0)
        return DirectAccess(take, wait, take())
    except _CHANGED:
        return None


def may_have_calls(node: Any) -> bool:
    """False if no service has been called. Asking costs a fraction of an idle round of the executor."""
    services = list(node.services)
    try:
        wait_set = _wait_set(node, services=len(services))
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(0)
        return bool(wait_set.get_ready_entities("service"))
    except _CHANGED:
        return True


def parameter_overrides(node: Any) -> dict[str, Any] | None:
    """What the command line and parameter files hold for a node, or None if that cannot be listed."""
    try:
        return {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    except _CHANGED:
        return None


def _wait_set(node: Any, subscriptions: int = 0, services: int = 0) -> Any:
    implementation = import_module("rclpy.impl.implementation_singleton").rclpy_implementation
    return implementation.WaitSet(subscriptions, 0, 0, 0, services, 0, node.context.handle)
