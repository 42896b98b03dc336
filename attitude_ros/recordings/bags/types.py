"""Message types in general, which `rosbags` knows: their definitions, and ROS 1's form against ROS 2's."""

from collections.abc import Callable
from functools import cache
from typing import Any

from ...optional import require
from ..base import Transform
from .container import Channel
from .decode import TF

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
    """Those of a TFMessage; none if it is garbled."""
    store = standard_types(ros1)
    try:
        message = store.deserialize_ros1(data, TF) if ros1 else store.deserialize_cdr(data, TF)
    except Exception:  # rosbags raises whatever its generated code trips over
        return []
    found = []
    for each in message.transforms:
        xyz, q = each.transform.translation, each.transform.rotation
        found.append(
            Transform(each.header.frame_id, each.child_frame_id, (xyz.x, xyz.y, xyz.z), (q.x, q.y, q.z, q.w))
        )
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
