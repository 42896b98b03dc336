"""Message types in general, which `rosbags` knows: their definitions, and ROS 1's form against ROS 2's."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any

from ...optional import require
from ..base import Transform
from .container import Channel
from .decode import TF, text

TF_TYPES = (TF, "tf/msg/tfMessage")
_HEADER = "std_msgs/msg/Header"


@cache
def standard_types(ros1: bool) -> Any:
    """The `rosbags` type store of a ROS distribution."""
    typesys = require("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros1 else typesys.Stores.ROS2_HUMBLE)
    if TF not in store.fielddefs:
        store.register(typesys.get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    return store


def transforms(data: bytes, ros1: bool) -> list[Transform]:
    """Those of a TFMessage; none if it is garbled. A bag's mount is thus read with no `rosbags`."""
    order = "<" if ros1 or data[1:2] == b"\x01" else ">"
    body, offset, widest = (data, 0, 1) if ros1 else (data[4:], 0, 8)

    def take(code: str, size: int) -> tuple[Any, ...]:
        nonlocal offset
        start = offset + -offset % min(size, widest)
        offset = start + struct.calcsize(order + code)
        return struct.unpack_from(order + code, body, start)

    def frame() -> str:
        return text(take(f"{take('I', 4)[0]}s", 1)[0].rstrip(b"\0"))

    found = []
    try:
        for _ in range(take("I", 4)[0]):
            take("3I" if ros1 else "2I", 4)  # the stamp, after ROS 1's sequence number
            found.append(Transform(frame(), frame(), take("3d", 8), take("4d", 8)))
    except struct.error:
        return []
    return found


def ros2_form(channel: Channel) -> tuple[str, Any, Callable[[bytes], Any]]:
    """A ROS 1 channel's type in ROS 2, a store that defines it, and a function that converts its messages.

    A standard type that ROS 2 changed, such as CameraInfo, becomes ROS 2's. Any other keeps its fields.
    """
    typesys, converter = require("rosbags.typesys"), require("rosbags.convert.converter")
    name = TF if channel.type in TF_TYPES else channel.type
    fields = typesys.get_types_from_msg(channel.definition, name)
    source, target = typesys.get_typestore(typesys.Stores.EMPTY), standard_types(ros1=False)
    source.register(fields)
    if name not in target.fielddefs:
        header, target = target.fielddefs[_HEADER], typesys.get_typestore(typesys.Stores.EMPTY)
        target.register({**fields, _HEADER: header})
    if converter.is_same_wireformat(source, target, name, name):
        return name, target, lambda data: target.ros1_to_cdr(data, name)
    plans: dict[str, object] = {}
    return (
        name,
        target,
        lambda data: converter.migrate_bytes(
            source, target, name, name, plans, data, src_is2=False, dst_is2=True
        ),
    )
