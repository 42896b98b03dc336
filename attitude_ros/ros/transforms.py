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
from ..estimation.frames import Edge, FrameTree, choose_edge
from ..estimation.presentation import Quat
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
        self._static = Inlet(node, TFMessage, "/tf_static", static_qos())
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
        transforms = [transform for message in self._static.drain() for transform in message.transforms]
        for each in transforms:
            p, q = each.transform.translation, each.transform.rotation
            self.tree.add_static(
                each.header.frame_id, each.child_frame_id, (p.x, p.y, p.z), (q.w, q.x, q.y, q.z)
            )
        return bool(transforms)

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
                for parent, child in frames_in(data):
                    news |= self.tree.add_moving(parent, child)
        if len(self._sent) > _REMEMBERED:
            self._sent_earlier, self._sent = self._sent, set()
        return news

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
        options = {**self._options, "tf_mode": self._settled_mode or self._options["tf_mode"]}
        edge = choose_edge(options, self._frame, self.tree, self._mount_rpy)
        if (
            self._settled_mode is None
            and time.monotonic() < self._hold_ends
            and not (edge and edge.mode == "leaf")
        ):
            return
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


def frames_in(data: bytes) -> Iterator[tuple[str, str]]:
    """The parent and child of each transform in a serialised TFMessage, as far as it can be read."""
    length = struct.Struct("<I" if data[1:2] == b"\x01" else ">I").unpack_from
    body, at = data[4:], 4
    try:
        for _ in range(length(body)[0]):
            names = []
            at += 8  # the stamp
            for _ in range(2):
                at += -at % 4 + 4
                start, at = at, at + length(body, at - 4)[0]
                names.append(body[start:at].rstrip(b"\0").decode(errors="replace"))
            at += -at % 8 + 7 * 8  # translation and rotation
            yield names[0], names[1]
    except struct.error:
        return
