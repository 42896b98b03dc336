"""Watches the TF tree, and adds our transform to it only where it does no harm."""

import struct
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from ..estimation import findings
from ..estimation.findings import Finding
from ..interface.frames import Edge, FrameTree, choose_edge
from ..interface.presentation import Quat
from ..messages import cdr
from .outputs import Outlet
from .polling import Inlet, sensor_qos

# How long after the first sample we only listen. A bag's /tf_static comes no sooner than its samples.
HOLD = 1.0  # s
# tf2's listeners queue this many messages, so it is all that is worth keeping during the hold.
TF_DEPTH = 100
# Our own messages come back to us within this many: seconds' worth at 1 kHz.
_REMEMBERED = 2048


def static_qos() -> Any:
    return QoSProfile(depth=TF_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Transforms:
    """Call `plan` whenever the frame, the mount or an option changes, and `poll` several times a second."""

    def __init__(self, node: Any) -> None:
        self.tree = FrameTree()
        self._node = node
        # Launch files often remap /tf alone. The URDF of that tree is then on the topic beside it.
        names = {node.resolve_topic_name("/tf_static"): "/tf_static"}
        beside = node.resolve_topic_name("/tf") + "_static"
        names.setdefault(beside, beside)
        self._static = [Inlet(node, TFMessage, name, static_qos(), raw=True) for name in names.values()]
        self._moving: Inlet | None = None
        self._outlet: Outlet | None = None
        self._other_publishers = 0
        self._sent: set[bytes] = set()
        self._sent_earlier: set[bytes] = set()
        self._options: Mapping[str, Any] = {}
        self._frame: str | None = None
        self._mount_rpy: Sequence[float] | None = None
        self._held: deque[tuple[int, Quat]] = deque(maxlen=TF_DEPTH)
        self._hold_ends: float | None = None
        self._settled_mode: str | None = None  # None during the hold
        self._edge: Edge | None = None  # what is being published
        self.finding: Finding | None = None

    @property
    def summary(self) -> str:
        edge = self._edge
        return f"{edge.mode}: {edge.parent} -> {edge.child}" if edge else "none"

    def restart(self) -> None:
        """Listen again, and decide anew."""
        self._hold_ends = self._settled_mode = self._edge = self.finding = None
        self._held.clear()

    def plan(self, options: Mapping[str, Any], frame: str | None, mount_rpy: Sequence[float] | None) -> None:
        if frame != self._frame or not options["publish_tf"]:
            self.restart()
        self._options, self._frame, self._mount_rpy = options, frame, mount_rpy
        if options["publish_tf"] and self._outlet is None:
            self._outlet = Outlet(self._node, TFMessage, "/tf")
        self._decide()

    def send(self, stamp_ns: int, wxyz: Quat) -> None:
        """Publish the transform for the IMU's attitude in the outputs' world."""
        edge, outlet = self._edge, self._outlet
        if edge is not None and outlet is not None:
            if outlet.wanted():
                data = self._pack(stamp_ns, 0.0, 0.0, 0.0, *edge.xyzw(wxyz))
                self._sent.add(data)
                outlet.send(data)
        elif self._settled_mode is None and self._options["publish_tf"]:
            self._held.append((stamp_ns, wxyz))
            self._hold_ends = self._hold_ends or time.monotonic() + HOLD

    def read_static(self) -> bool:
        """Take what has come on /tf_static, and say whether there was any."""
        news = False
        for inlet in self._static:
            for data in inlet.drain():
                for _, parent, child, (*xyz, x, y, z, w) in self._read(data, inlet.topic):
                    self.tree.add_static(parent, child, xyz, (w, x, y, z))
                    news = True
        return news

    def poll(self) -> None:
        if self._outlet is None:
            return
        news = self._read_moving()
        self._follow_publishers(self._outlet.topic)
        if news or self._settled_mode is None:
            self._decide()

    def _read_moving(self) -> bool:
        news = False
        for data in self._moving.drain() if self._moving else ():
            if data not in self._sent and data not in self._sent_earlier:
                for _, parent, child, _ in self._read(data, "/tf"):
                    news |= self.tree.add_moving(parent, child)
        if len(self._sent) > _REMEMBERED:
            self._sent_earlier, self._sent = self._sent, set()
        return news

    def _read(self, data: bytes, topic: str) -> Iterator[tuple[int, str, str, tuple[float, ...]]]:
        """A message's transforms, as far as it can be read."""
        try:
            yield from cdr.read_transforms(data)
        except cdr.EncodingError as error:
            self._node.get_logger().warning(f"{topic}: {error}", once=True)
        except struct.error:
            return

    def _follow_publishers(self, topic: str) -> None:
        """Subscribe to /tf only while someone else may publish on it, since we hear our own messages too."""
        others = self._node.count_publishers(topic) - 1
        if others < self._other_publishers:
            # A message does not say whose it is. Those who are still here will soon show their frames again.
            self.tree.forget_moving()
            if self.finding is not None:
                self.restart()
        self._other_publishers = others
        listen = self._options["publish_tf"] and (others > 0 or self._settled_mode is None)
        if listen and self._moving is None:
            self._moving = Inlet(self._node, TFMessage, "/tf", sensor_qos(), raw=True)
        elif self._moving is not None and not listen:
            self._node.destroy_subscription(self._moving.subscription)
            self._moving = None

    def _decide(self) -> None:
        if self._frame is None or self._hold_ends is None:
            return
        # `auto` moves to the leaf whenever the IMU gets a parent, and stays there if that parent leaves.
        options = {**self._options, "tf_mode": "leaf"} if self._settled_mode == "leaf" else self._options
        edge = choose_edge(options, self._frame, self.tree, self._mount_rpy)
        if (
            self._settled_mode is None
            and time.monotonic() < self._hold_ends
            and not (edge and edge.mode == "leaf")
        ):
            return
        if edge and self._edge and edge.mode != self._edge.mode:
            self._node.get_logger().info(
                f"{self._edge.conflict(self.tree)}, so our transform is now {edge.parent} -> {edge.child}."
            )
        self._settled_mode = edge.mode if edge else options["tf_mode"]
        self._edge = self.finding = None
        if edge is None:
            self.finding = findings.tf_mount(options["tf_mode"], options["base_frame"], self._frame)
        elif reason := edge.conflict(self.tree):
            self.finding = findings.tf_conflict(reason)
        else:
            self._edge, self._pack = edge, cdr.transform(edge.parent, edge.child).pack
        while self._held:
            self.send(*self._held.popleft())
