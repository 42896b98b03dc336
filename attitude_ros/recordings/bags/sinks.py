"""New bag files, through `rosbags`."""

import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from yaml import YAMLError

from ... import safe_yaml
from ...errors import InputError
from ...optional import require
from .container import Channel
from .topics import absolute
from .types import TF_TYPES, ros2_form, standard_types

# Takes a message's log time (ns) and its bytes.
Write = Callable[[int, bytes], None]

# The newest whose QoS Humble can read. Jazzy and later read it too.
ROSBAG2_VERSION = 8
# What rosbag2 itself has for a type whose hash it never learnt.
_UNKNOWN_HASH = "RIHS01_" + "0" * 64


class Sink:
    """A ROS 2 bag. Channels of one topic and type become one."""

    def __init__(self, writer: Any) -> None:
        self._writer = writer
        self._connections: dict[tuple[object, ...], Any] = {}
        self.unconverted = 0  # messages that did not fit their type's definition

    def open_channel(self, channel: Channel) -> Write:
        convert: Callable[[bytes], Any] | None = None
        name, store = channel.type, standard_types(ros1=False)
        if channel.encoding == "ros1":
            try:
                name, store, convert = ros2_form(channel)
            except Exception as error:  # rosbags raises whatever its parser trips over
                raise InputError(
                    f"The type of {channel.topic}, {channel.type}, cannot be converted to ROS 2 ({error}). "
                    "Write a ROS 1 bag instead, with an output that ends in .bag."
                ) from error
        key = absolute(channel.topic), name
        if key not in self._connections:
            self._connections[key] = self._writer.add_connection(
                *key,
                **_definition(channel, name, store),
                serialization_format="cdr" if convert else channel.encoding,
                offered_qos_profiles=_qos(channel),
            )
        return self._write(self._connections[key], convert)

    def _write(self, connection: Any, convert: Callable[[bytes], Any] | None) -> Write:
        def write(time: int, data: bytes) -> None:
            try:
                data = convert(data) if convert else data
            except Exception:  # as above
                self.unconverted += 1
            else:
                self._writer.write(connection, time, data)

        return write


class Ros1Sink(Sink):
    """A ROS 1 bag. It takes ROS 1 messages as they are, and converts those that we make."""

    def open_channel(self, channel: Channel) -> Write:
        key = (channel.topic, channel.type, channel.caller, channel.latched)
        ours = channel.encoding == "cdr"
        if key not in self._connections:
            definition = (channel.definition, channel.digest)
            if ours:
                definition = standard_types(ros1=True).generate_msgdef(channel.type)
            self._connections[key] = self._writer.add_connection(
                channel.topic,
                channel.type,
                msgdef=definition[0],
                md5sum=definition[1] or "*",
                callerid=channel.caller,
                latching=int(channel.latched),
            )
        store = standard_types(ros1=False)
        convert = (lambda data: store.cdr_to_ros1(data, channel.type)) if ours else None
        return self._write(self._connections[key], convert)


@contextmanager
def open_sink(path: Path, storage: str, custom_data: dict[str, str]) -> Iterator[Sink]:
    """A bag at a path that does not exist yet: a file if it ends in .bag, .mcap or .db3, else a folder.

    `storage` is ros1, mcap or sqlite3.
    """
    try:
        with new_writer(path, storage) as writer:
            for key, value in custom_data.items() if storage != "ros1" else ():
                writer.set_custom_data(key, value)
            yield Ros1Sink(writer) if storage == "ros1" else Sink(writer)
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
    if storage != "ros1":
        written_part(writer, path).rename(path)


def new_writer(path: Path, storage: str) -> Any:
    """A writer that is not yet open. A ROS 2 bag lies beside `path`, at `written_part`."""
    if storage == "ros1":
        return require("rosbags.rosbag1").Writer(path)
    rosbag2 = require("rosbags.rosbag2")
    # rosbags names the files after the folder, and puts the whole path into an SQLite URI unescaped.
    folder = path.parent / f"{path.name}.draft" / re.sub(r"[^\w-]", "_", path.stem)
    if storage == "sqlite3" and re.search(r"[?#]|%[0-9a-fA-F]{2}", str(folder)):
        raise InputError(
            "An SQLite bag cannot be written under a folder with ?, # or % in its name. Use MCAP."
        )
    plugin = rosbag2.StoragePlugin[storage.upper()]
    return rosbag2.Writer(folder, version=ROSBAG2_VERSION, storage_plugin=plugin)


def written_part(writer: Any, path: Path) -> Path:
    """What of a ROS 2 bag is to become `path`: its one file, or its folder."""
    folder, suffix = Path(writer.path), path.suffix.lower()
    return folder / f"{folder.name}{suffix}" if suffix in (".mcap", ".db3") else folder


def _definition(channel: Channel, name: str, store: Any) -> dict[str, Any]:
    """The bag's own definition where it has one, or else the standard one."""
    if channel.encoding == "ros1" or (not channel.definition and name in store.fielddefs):
        return {"typestore": store}
    return {"msgdef": channel.definition, "rihs01": channel.digest or _hash(channel)}


def _hash(channel: Channel) -> str:
    typesys = require("rosbags.typesys")
    try:
        store = typesys.get_typestore(typesys.Stores.EMPTY)
        store.register(typesys.get_types_from_msg(channel.definition, channel.type))
        return str(store.hash_rihs01(channel.type))
    except Exception:  # it is in IDL, or incomplete
        return _UNKNOWN_HASH


def _qos(channel: Channel) -> Any:
    if channel.latched or (
        channel.type in TF_TYPES and channel.topic.endswith("tf_static") and not channel.qos
    ):
        return require("rosbags.convert.converter").LATCH
    rosbag2 = require("rosbags.rosbag2")
    try:
        safe_yaml.check(channel.qos)
        return require("rosbags.rosbag2.metadata").parse_qos(channel.qos)
    except (YAMLError, rosbag2.ReaderError, KeyError, TypeError):
        return []
