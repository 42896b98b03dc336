"""A test's end of a ROS graph: it starts nodes as processes, and talks to them over DDS with plain rclpy.

Get one from the `rig` fixture, which confines DDS to loopback first.
"""

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from tf2_msgs.msg import TFMessage

DEADLINE = 30.0  # s; only a failing test waits this long
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def wait_until(condition: Callable[[], Any], what: str, deadline: float = DEADLINE) -> Any:
    """Poll until the condition gives something true, and return that."""
    end = time.monotonic() + deadline
    while not (result := condition()):
        if time.monotonic() > end:
            raise TimeoutError(f"waited {deadline:g} s for {what}")
        time.sleep(0.003)
    return result


def entry_point(target: str) -> list[str]:
    """The command that runs `module:function` as its console script would."""
    module, function = target.split(":")
    return [sys.executable, "-c", f"import sys, {module} as m; sys.exit(m.{function}())"]


def ros_arguments(*remaps: str, **parameters: Any) -> list[str]:
    """A --ros-args section. Each remap is `from:=to`."""
    arguments = ["--ros-args"]
    for remap in remaps:
        arguments += ["-r", remap]
    for name, value in parameters.items():
        text = yaml.safe_dump(value, default_flow_style=True, width=10_000).removesuffix("...\n").strip()
        arguments += ["-p", f"{name}:={text}"]
    return arguments


class Process:
    """A child process, with everything it prints in `log`."""

    def __init__(self, command: Sequence[str], log: Path, **options: Any) -> None:
        self._log = log
        with log.open("w") as stream:
            self.popen = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=stream, stderr=subprocess.STDOUT, **options
            )

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    def wait_for_log(self, text: str) -> None:
        wait_until(lambda: text in self.log, f"{text!r} in the log")

    def wait(self) -> int:
        return self.popen.wait(DEADLINE)

    def stop(self) -> int:
        """Press Ctrl-C, and return the exit status."""
        self.popen.send_signal(signal.SIGINT)
        try:
            return self.wait()
        finally:
            self.popen.kill()


class Inbox:
    """Every message of one topic. Reading `messages` fetches what has come, so nothing needs to spin."""

    def __init__(self, node: Any, kind: type, topic: str, qos: QoSProfile | None) -> None:
        self._messages: list[Any] = []
        qos = qos or QoSProfile(history=HistoryPolicy.KEEP_ALL)
        self.subscription = node.create_subscription(kind, topic, lambda m: self._messages.append(m), qos)

    @property
    def messages(self) -> list[Any]:
        while taken := self.subscription.handle.take_message(self.subscription.msg_type, False):
            self._messages.append(taken[0])
        return self._messages

    def wait(self, count: int = 1) -> list[Any]:
        """All messages so far, once there are at least `count`."""
        wait_until(lambda: len(self.messages) >= count, f"{count} on {self.subscription.topic_name}")
        return self._messages

    def connect(self) -> "Inbox":
        """Wait for a publisher."""
        topic = self.subscription.topic_name
        wait_until(self.subscription.handle.get_publisher_count, f"a publisher of {topic}")
        return self


class Rig:
    """Starts processes and owns one node. `close` ends them all."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processes: list[Process] = []
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("rig", context=self.context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self._diagnostics: Inbox | None = None

    def start(self, command: Sequence[str], **options: Any) -> Process:
        self.processes.append(Process(command, self.folder / f"{len(self.processes)}.log", **options))
        return self.processes[-1]

    def inbox(self, kind: type, topic: str, qos: QoSProfile | None = None) -> Inbox:
        return Inbox(self.node, kind, topic, qos)

    def publisher(self, kind: type, topic: str, qos: QoSProfile | int = 200) -> Any:
        """A publisher, once someone subscribes to it."""
        publisher = self.node.create_publisher(kind, topic, qos)
        wait_until(publisher.get_subscription_count, f"a subscriber of {topic}")
        return publisher

    def call(self, kind: Any, service: str, request: Any = None) -> Any:
        client = self.node.create_client(kind, service)
        wait_until(client.service_is_ready, f"the service {service}")

        def ask() -> Any:
            # A server drops its answer if it has not yet discovered the new client, so ask again.
            future = client.call_async(request or kind.Request())
            self._executor.spin_until_future_complete(future, timeout_sec=DEADLINE / 10)
            return future.done() and future.result()

        response = wait_until(ask, f"an answer from {service}")
        self.node.destroy_client(client)
        return response

    def meet(self, node: str) -> None:
        """Wait until a node has discovered every publisher and subscription that the rig has so far.

        DDS announces them in order, and a node can answer only once it knows the client, which is the newest.
        """
        self.call(ListParameters, f"{node}/list_parameters")

    def deliver_static(self, node: str, message: Any, topic: str = "/tf_static") -> None:
        """Publish static transforms, and wait until a node has read them."""
        publisher = self.publisher(TFMessage, topic, LATCHED)
        publisher.publish(message)
        # One that is sent before the node has discovered its publisher comes only when DDS repairs the loss.
        wait_until(lambda: publisher.wait_for_all_acked(Duration(seconds=1)), f"the node to receive {topic}")
        self.meet(node)  # it reads the static tree after it has answered, and before its next sample

    def parameters(self, node: str, *names: str) -> list[Any]:
        values = self.call(GetParameters, f"{node}/get_parameters", GetParameters.Request(names=names)).values
        return [parameter_value_to_python(value) for value in values]

    def call_often(self, kind: Any, service: str, count: int, pause: float) -> list[Any]:
        """The answers to calls that are made without waiting for any."""
        client = self.node.create_client(kind, service, qos_profile=QoSProfile(depth=count))
        wait_until(client.service_is_ready, f"the service {service}")
        self.call(kind, service)  # the server knows the older client too, once it has answered a newer one
        futures = []
        for _ in range(count):
            futures.append(client.call_async(kind.Request()))
            time.sleep(pause)
        wait_until(
            lambda: self._executor.spin_once(0) or all(future.done() for future in futures), "every answer"
        )
        return [future.result() for future in futures]

    def set_parameter(self, node: str, name: str, value: Any) -> Any:
        """The SetParametersResult: `successful` and `reason`."""
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, f"{node}/set_parameters", request).results[0]

    def diagnostics(
        self, condition: Callable[[dict[str, str]], Any] = bool, node: str = "attitude"
    ) -> dict[str, Any]:
        """The values of the node's next status that meets the condition, with its `level` and `message`."""
        inbox = self._diagnostics = self._diagnostics or self.inbox(DiagnosticArray, "/diagnostics")
        inbox.messages.clear()

        def match() -> dict[str, Any] | None:
            for status in (status for message in inbox.messages for status in message.status):
                values = {pair.key: pair.value for pair in status.values}
                values |= {"level": ord(status.level), "message": status.message}
                if status.name.startswith(f"{node}:") and condition(values):
                    return values
            return None

        return wait_until(match, f"diagnostics of {node}")

    def close(self) -> None:
        for process in self.processes:
            process.stop()
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self.context, uninstall_handlers=False)
