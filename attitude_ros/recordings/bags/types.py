"""Message types in general, which `rosbags` knows: their definitions, and ROS 1's form against ROS 2's."""

import struct
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from ...messages import cdr
from ...messages.decode import TF, text
from ...optional import require
from ..base import Transform
from .container import Channel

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
    try:
        found = _ros1_transforms(data) if ros1 else (each[1:] for each in cdr.read_transforms(data))
        return [
            Transform(parent, child, (x, y, z), (i, j, k, w))
            for parent, child, (x, y, z, i, j, k, w) in found
        ]
    except struct.error:
        return []


def _ros1_transforms(data: bytes) -> Iterator[tuple[str, str, tuple[float, ...]]]:
    offset = 4
    for _ in range(struct.unpack_from("<I", data)[0]):
        offset, frames = offset + 12, []  # past the sequence number and the stamp
        for _ in range(2):
            (length,) = struct.unpack_from("<I", data, offset)
            offset += 4 + length
            frames.append(text(data[offset - length : offset]))
        yield frames[0], frames[1], struct.unpack_from("<7d", data, offset)
        offset += 7 * 8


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
