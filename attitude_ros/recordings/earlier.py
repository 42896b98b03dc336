"""What lies where a recording is to be written: replay's own output, or something that cannot be made again.

It is told by content, since the outputs of earlier releases carry no mark.
"""

import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import first_bytes, is_recording, is_stream, slip
from ..interface.presentation import VARIANCE_FLOOR
from ..messages import cdr
from ..messages.decode import IMU, layout
from . import open_recording
from .bags.container import Container, Message
from .bags.files import open_container
from .bags.ros1 import Ros1File
from .bags.topics import OUR_NAMESPACE
from .base import MissingOption
from .tables.writer import is_replayed

_OUTPUTS = ("/imu/data", "/imu/quaternion", "/imu/dcm", "/imu/rpy/filtered")
_CAPTURED = {*_OUTPUTS, "/imu/data_raw", "/imu/mag", "/tf"}


def is_replays_own(path: Path) -> bool:
    """Whether `attitude replay` wrote it. A capture, which looks much the same, is not."""
    if not is_recording(path):
        return is_replayed(first_bytes(path))
    with tempfile.TemporaryDirectory() as scratch:
        try:
            bag = open_container(path, lambda: Path(scratch))
            return bag is not None and not bag.damaged and _holds_a_replay(bag)
        except InputError:
            return False


def refuse_slip(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a recording of the same sort as the input, which is what `-o *.mcap` names."""
    alike = path.suffix.lower() in {file.suffix.lower() for file in inputs}
    if alike and not is_stream(path) and first_bytes(path) and not is_replays_own(path) and _opens(path):
        raise slip(path, "a recording that replay did not write")


def _opens(path: Path) -> bool:
    if is_recording(path):
        return True
    try:
        with open_recording(path):
            return True
    except InputError as error:
        return isinstance(error, MissingOption)


def _holds_a_replay(bag: Container) -> bool:
    """A recording of the node has these topics too, but from a recorder, and each at its own time."""
    ros1, channels = isinstance(bag, Ros1File), {channel.topic: channel for channel in bag.channels.values()}
    if not ros1 and b"rosbags" not in first_bytes(bag.path):
        return False
    firsts = []
    for output in _OUTPUTS:
        names = [topic for topic in channels if re.fullmatch(f"({OUR_NAMESPACE})*{output}", topic)]
        topic = max(names, key=len, default="")
        if not topic or channels[topic].caller:
            return False
        firsts.append(next(filter(None, bag.messages([topic])), []))
    if not all(firsts) or len({(batch[0][0], batch[0][1].count) for batch in firsts}) > 1:
        return False
    return bool(channels.keys() - _CAPTURED) or not all(_is_a_boards(each, ros1) for each in firsts[0])


def _is_a_boards(message: Message, ros1: bool) -> bool:
    """A board sends three variances in single precision, where replay has a full matrix in double."""
    if not (found := layout(message[2], IMU, ros1)):
        return True
    values = np.frombuffer(message[2], f"{found.order}f8", cdr.IMU_VALUES, found.offset)
    covariance = values[cdr.IMU_ORIENTATION_COVARIANCE]
    rounded = covariance.astype(np.float32)
    return bool(((covariance == rounded) | (covariance == VARIANCE_FLOOR) | np.isnan(covariance)).all())
