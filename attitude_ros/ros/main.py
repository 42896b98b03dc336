"""The executables. ROS is imported late, so that an early Ctrl-C or a missing rclpy ends cleanly."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..optional import require

if TYPE_CHECKING:
    from .base import BaseNode

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def ros_context(arguments: Sequence[str] = ()) -> Iterator[Any]:
    """A ROS context that leaves signals to Python."""
    rclpy, signals = require("rclpy"), require("rclpy.signals")
    require("tf2_msgs")
    context = rclpy.Context()
    try:
        rclpy.init(
            args=list(arguments), context=context, signal_handler_options=signals.SignalHandlerOptions.NO
        )
    except RuntimeError as error:
        raise InputError(f"ROS cannot start with these arguments: {error}") from error
    try:
        yield context
    finally:
        context.try_shutdown()


@contextmanager
def command_node(name: str, arguments: Sequence[str] = ()) -> Iterator[Any]:
    """A node for a command that never spins."""
    with ros_context(arguments) as context:
        node = require("rclpy").create_node(name, context=context, start_parameter_services=False)
        try:
            yield node
        finally:
            node.destroy_node()


def run_node(create: Callable[[Any], "BaseNode"]) -> int:
    """Run the node that `create(context)` makes until Ctrl-C, SIGTERM or SIGHUP. Gives the exit status."""
    stop = threading.Event()
    for number in _STOP_SIGNALS:
        under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, lambda *_: stop.set())
    try:
        with ros_context(sys.argv) as context:
            create(context).spin(stop)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        # ros2 launch repeats the terminal's Ctrl-C, and the interpreter drops its handlers as it ends.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def attitude_node() -> int:
    """The filter with the defaults of imu_filter_madgwick."""
    return _run_filter("imu_filter_madgwick")


def complementary_filter_node() -> int:
    """The filter with the defaults of imu_complementary_filter."""
    return _run_filter("imu_complementary_filter")


def bridge_node() -> int:
    """A board on a serial port."""

    def create(context: Any) -> "BaseNode":
        require("serial")
        from .bridge import BridgeNode

        return BridgeNode(context)

    return run_node(create)


def _run_filter(replaces: str) -> int:
    def create(context: Any) -> "BaseNode":
        from ..interface.node_settings import PREDECESSORS
        from .node import AttitudeNode

        return AttitudeNode(context, PREDECESSORS[replaces])

    return run_node(create)
