"""An Imu or a MagneticField that a driver wraps in a message of its own, or its own copy of Imu."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...errors import InputError
from ...messages import cdr
from ...messages.decode import IMU, MAGNETIC_FIELD
from ...optional import require
from .container import Channel
from .types import standard_types

# The first few messages of a channel.
Peek = Callable[[Channel], list[bytes]]
# Field names and array indices. None stands for every element.
FieldPath = tuple[str | int | None, ...]

_DEEPEST = 4  # levels of wrapping
_MOST_FIELDS = 64  # in one type; the largest IMU arrays have 32 chips
_IMU_VECTORS = ("angular_velocity", "linear_acceleration")
_FIELD_NAMES = re.compile(r"\s(linear_acceleration|magnetic_field)\b")
# The types that an Imu is made of, which a copy of it need not define.
_NEEDED = ("builtin", "std_msgs/msg/Header", "geometry_msgs/msg/Quaternion", "geometry_msgs/msg/Vector3", IMU)


@dataclass(eq=False)
class Nested(Channel):
    """A field, as if it had the topic by which `rostopic echo` would show it: /vectornav/imu."""

    outer: Channel = field(kw_only=True)
    path: FieldPath = field(kw_only=True)
    store: Any = field(kw_only=True)

    def unwrap(self, data: bytes) -> list[bytes]:
        """The messages inside one of the outer channel's. A garbled one gives one that is empty."""
        serialize = self.store.serialize_ros1 if self.encoding == "ros1" else self.store.serialize_cdr
        try:
            message = _deserialize(self.store, self.outer, data)
            found = [_standard(each) for each in _follow(message, self.path)]
            for inner in found:
                _inherit_header(inner.header, getattr(message, "header", None))
            return [bytes(serialize(inner, self.type)) for inner in found]
        except Exception:  # rosbags raises whatever its generated code trips over
            return [b""]


def nested_channels(channels: Sequence[Channel], peek: Peek) -> list[Nested]:
    """Those inside the channels whose definitions the bag holds."""
    found, taken = [], {channel.topic for channel in channels}
    for outer in channels:
        wraps = outer.type not in (IMU, MAGNETIC_FIELD) and _FIELD_NAMES.search(outer.definition)
        if not wraps or not outer.count or outer.encoding not in ("cdr", "ros1"):
            continue
        typesys = require("rosbags.typesys")
        store = typesys.get_typestore(typesys.Stores.EMPTY)
        try:
            types = typesys.get_types_from_msg(outer.definition, outer.type)
            standard = standard_types(outer.encoding == "ros1").fielddefs
            store.register({name: standard[name] for name in standard if name.startswith(_NEEDED)} | types)
            fields = list(_fields(_deserialize(store, outer, peek(outer)[0]), ()))
        except cdr.EncodingError as error:
            raise InputError(f"{outer.topic}: {error}") from error
        except Exception:  # as above
            continue
        for path, kind in fields[:_MOST_FIELDS]:
            steps = (
                f"[{step}]" if isinstance(step, int) else f"/{step}" for step in path if step is not None
            )
            if (topic := outer.topic + "".join(steps)) not in taken or not path:
                found.append(
                    Nested(
                        topic, kind, outer.encoding, count=outer.count, outer=outer, path=path, store=store
                    )
                )
    return found


def carrier(channel: Channel) -> Channel:
    """The channel of the file that holds this one's messages."""
    return channel.outer if isinstance(channel, Nested) else channel


def _standard(message: Any) -> Any:
    """A copy of Imu may have more fields, or fewer, or others in another order."""
    if message.__msgtype__ in (IMU, MAGNETIC_FIELD):
        return message
    header = getattr(message, "header", None)
    if not hasattr(header, "frame_id"):
        header = SimpleNamespace(seq=0, stamp=SimpleNamespace(sec=0, nanosec=0), frame_id="")
    fields = {"header": header, **{name: getattr(message, name) for name in _IMU_VECTORS}}
    orientation = getattr(message, "orientation", None)
    fields["orientation"] = orientation if hasattr(orientation, "w") else SimpleNamespace(x=0, y=0, z=0, w=0)
    for name in (f"{part}_covariance" for part in ("orientation", *_IMU_VECTORS)):
        fields[name] = np.resize(np.asarray(getattr(message, name, 0.0), float), 9)
    return SimpleNamespace(**fields)


def _deserialize(store: Any, channel: Channel, data: bytes) -> Any:
    if channel.encoding == "ros1":
        return store.deserialize_ros1(data, channel.type)
    if cdr.encoding_of(data).alignment != 8:
        raise cdr.EncodingError("Its Imu is nested in XCDR2, which cannot be read. Record it in classic CDR.")
    return store.deserialize_cdr(data, channel.type)


def _fields(value: Any, path: FieldPath) -> Iterator[tuple[FieldPath, str]]:
    kind = getattr(value, "__msgtype__", None)
    if kind == MAGNETIC_FIELD:
        yield path, kind
    elif all(hasattr(getattr(value, name, None), "z") for name in _IMU_VECTORS):
        yield path, IMU
    elif kind and len(path) < _DEEPEST:
        for name, inner in vars(value).items():
            yield from _fields(inner, (*path, name))
    elif isinstance(value, list) and value:
        if _is_a_batch(value):
            yield from _fields(value[0], (*path, None))
        else:
            for index, inner in enumerate(value[:_MOST_FIELDS]):
                yield from _fields(inner, (*path, index))


def _is_a_batch(elements: list[Any]) -> bool:
    """An array holds one sensor's successive samples, or else one sample of each of several sensors."""
    headers = [element.header for element in elements if hasattr(element, "header")]
    stamps = {(header.stamp.sec, header.stamp.nanosec) for header in headers}
    return len({header.frame_id for header in headers}) == 1 and len(stamps) == len(elements)


def _follow(value: Any, path: FieldPath) -> Iterator[Any]:
    if not path:
        yield value
    elif isinstance(step := path[0], str):
        yield from _follow(getattr(value, step), path[1:])
    else:
        for inner in value if step is None else value[step : step + 1]:
            yield from _follow(inner, path[1:])


def _inherit_header(header: Any, outer: Any) -> None:
    """Drivers often fill in only the outer header."""
    if getattr(outer, "__msgtype__", None) == "std_msgs/msg/Header":
        header.frame_id = header.frame_id or outer.frame_id
        if not header.stamp.sec and not header.stamp.nanosec:
            header.stamp = outer.stamp
