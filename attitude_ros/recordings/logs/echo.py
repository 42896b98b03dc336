"""The text that `ros2 topic echo` and `rostopic echo` print of an Imu, or of a message that holds one.

It is YAML, but with warnings between the messages and a cut at each end. So we search it for the fields.
"""

import math
import re
import shlex
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...aids import MAGNETOMETER
from ...errors import InputError
from ...estimation.findings import Finding, counted
from ...interface.frames import clean_frame
from ...messages.cdr import NS_PER_S
from ...samples import Samples
from ..base import CHUNK_ROWS, ReadOptions, Recording
from ..merge import ros_orientations
from ..tables.text import TextFile

_NUMBER = r"([-+.\w]+)(?=[\s,}\]])"
_LONGEST_MESSAGE = 2000  # lines; an Imu has 48
_PEEKED = 200  # messages in which we look for frames and sensors
_LISTED_LINES = 5


def _vector(name: str, axes: str = "xyz") -> re.Pattern[str]:
    """A field's components, and the start of its covariance where that was printed."""
    components = r"[\s,]*".join(rf"{axis}: +{_NUMBER}" for axis in axes)
    return re.compile(rf"\b{name}:[\s{{]*{components}(?:[\s,}}]*{name}_covariance:\s*(?:- |\[)\s*{_NUMBER})?")


_FIELDS = {
    "gyro": _vector("angular_velocity"),
    "accel": _vector("linear_acceleration"),
    "mag": _vector("magnetic_field"),
    "reference": _vector("orientation", "xyzw"),
}
_STAMP = re.compile(r"\bsecs?: +(\d{1,10})[\s,]*(?:nanosec|nsecs): +(\d{1,10})\s*}?")
_FRAME = re.compile(r"""\bframe_id: *["']?([^"'\s,}]*)""")


class Message(NamedTuple):
    stamp_ns: int
    frame: str
    readings: dict[str, list[float]]


class EchoRecording(Recording):
    """The text names no topic, so --imu-topic chooses among several IMUs by their frames."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._file = TextFile.at(path)
        self._bad_lines: list[int] = []
        if options.accel_topic:
            raise InputError(f"{path} is the echo of one topic. Leave out --accel-topic, or record a bag.")
        options.refuse_topics(f"{path}, the echo of one topic", MAGNETOMETER)
        first = list(islice(self._messages(), _PEEKED))
        if not first:
            raise InputError(
                f"{path} is the text of a topic's echo, but no message in it has both an angular_velocity "
                "and a linear_acceleration. Echo the whole of an Imu topic, or record a bag."
            )
        frames = sorted({message.frame for message in first})
        self._frame = clean_frame(options.imu_topic or "") if len(frames) > 1 else frames[0]
        if self._frame not in frames or (len(frames) > 1 and not options.imu_topic):
            raise InputError(
                f"{path} has several IMUs: {', '.join(frames)}. "
                f"Choose one, as in --imu-topic {shlex.quote(frames[0] or '/')}"
            )
        self.frame_id = self._frame.partition("[")[0] or self.frame_id
        found = {sensor for message in first for sensor in message.readings}
        self._sensors = [each for each in _FIELDS if each in found and not (each == "mag" and options.no_mag)]
        self.sources = {"imu": f"echoed messages in the frame {self.frame_id}"}
        self._strangers = 0

    @property
    def findings(self) -> list[Finding]:
        found = []
        if bad := self._bad_lines:
            lines = ", ".join(map(str, bad[:_LISTED_LINES])) + (", …" if len(bad) > _LISTED_LINES else "")
            message = (
                f"{self.path}: {counted(len(bad), 'message')} could not be read, ending at line {lines}."
            )
            found.append(Finding("bad_row", f"{message} Correct or delete them.", len(bad)))
        if self._strangers:
            message = f"{self.path}: left out {counted(self._strangers, 'message')} of another frame than"
            found.append(Finding("publishers", f"{message} {self.frame_id}. Give each IMU its own topic."))
        return found

    def _chunks(self) -> Iterator[Samples]:
        messages, rows, self._strangers = self._messages(), 0, 0
        while batch := list(islice(messages, CHUNK_ROWS)):
            own = [message for message in batch if message.frame == self._frame]
            self._strangers += 0 if self.options.imu_topic else len(batch) - len(own)
            stamps = np.array([message.stamp_ns for message in own], np.int64)
            if rate := self.options.rate:
                stamps = np.round((rows + np.arange(len(own))) * NS_PER_S / rate).astype(np.int64)
            rows += len(own)
            self.progress = self._file.position / self._file.size
            columns = {}
            for sensor in self._sensors:
                absent = [math.nan] * (4 if sensor == "reference" else 3)
                columns[sensor] = np.reshape(
                    [each.readings.get(sensor, absent) for each in own], (-1, len(absent))
                )
            if "reference" in columns:
                columns["reference"] = ros_orientations(np.roll(columns["reference"], 1, axis=1))
            yield Samples(stamps, **columns)

    def _messages(self) -> Iterator[Message]:
        self._bad_lines, started = [], False
        documents = _documents(self._file)
        first = list(islice(documents, 2))
        if first[0][1].count("stamp") < first[-1][1].count("stamp"):  # it has lost its outer header
            del first[0]
        for line, text, ended in chain(first, documents):
            try:
                yield from _parse(text)
                started = True
            except ValueError:
                # Scrollback cuts the first message short, and Ctrl-C the last.
                if started and ended and "x: " in text:
                    self._bad_lines.append(line)


def _documents(file: TextFile) -> Iterator[tuple[int, str, bool]]:
    """The last line and the text of each message, and whether it has its closing rule."""
    lines: list[str] = []
    number = 0
    for number, line in enumerate(file.lines(), 1):
        if line.rstrip().endswith("---"):  # a warning of lost messages runs into the rule
            yield number, "\n".join([*lines, ""]), True
            lines = []
        elif len(lines) < _LONGEST_MESSAGE:
            lines.append(line)
    yield number, "\n".join(lines), False


def _parse(text: str) -> list[Message]:
    """Each Imu in a message. Raises ValueError if it is incomplete."""
    found = {sensor: list(pattern.finditer(text)) for sensor, pattern in _FIELDS.items()}
    stamps, frames = list(_STAMP.finditer(text)), list(_FRAME.finditer(text))
    messages = []
    for index, (gyro, _) in enumerate(zip(found["gyro"], found["accel"], strict=True)):
        # The nearest header above that is filled in: the Imu's own, or that of the message around it.
        times = [int(each[1]) * NS_PER_S + int(each[2]) for each in stamps if each.start() < gyro.start()]
        names = [clean_frame(each[1]) for each in frames if each.start() < gyro.start()]
        if not times or max(times) >= 2**63:
            raise ValueError("it has no stamp")
        readings = {
            sensor: _reading(sensor, matches[index].groups())
            for sensor, matches in found.items()
            if len(matches) == len(found["gyro"])
        }
        stamp, frame = next(filter(None, times[::-1]), 0), next(filter(None, names[::-1]), "")
        messages.append(Message(stamp, frame, readings))
    if not messages:
        raise ValueError("it holds no Imu")
    if len({message[:2] for message in messages}) < len(messages):  # several sensors at one moment
        return [each._replace(frame=f"{each.frame}[{index}]") for index, each in enumerate(messages)]
    return messages


def _reading(sensor: str, words: tuple[str | None, ...]) -> list[float]:
    """NaN where its covariance marks it as absent, as in a bag."""
    *values, variance = (
        float((word or "0").lower().replace(".nan", "nan").replace(".inf", "inf")) for word in words
    )
    absent = variance == -1.0 and (sensor == "reference" or not any(values))
    return [math.nan] * len(values) if absent else values
