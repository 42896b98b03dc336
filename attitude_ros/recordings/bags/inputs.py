"""From the messages in a bag to those that the filter takes: unwrapped, and with a split IMU joined."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...messages import cdr
from ...samples import FloatArray
from .container import Channel, Message
from .decode import IMU, layout
from .nested import Nested, carrier

_READING = cdr.IMU_VALUES - cdr.IMU_ACCEL.start  # values in a vector and its covariance


class Inputs:
    """One pass over a bag. `roles` are the channels of "imu", "accel" and each aid."""

    def __init__(self, roles: Mapping[str, Sequence[Channel]]) -> None:
        channels = dict.fromkeys(channel for each in roles.values() for channel in each)
        self.topics = {carrier(channel).topic for channel in channels}
        self._nested: dict[Channel, list[Nested]] = defaultdict(list)
        for channel in channels:
            if isinstance(channel, Nested):
                self._nested[channel.outer].append(channel)
        self._gyros, self._accelerometers = roles["imu"], roles.get("accel", ())
        self._accel: FloatArray | None = None  # the latest, with its covariance
        self.garbled = 0  # accelerometer messages

    def of(self, batch: list[Message]) -> list[Message]:
        if self._nested:
            batch = list(self._unwrapped(batch))
        return list(self._joined(batch)) if self._accelerometers else batch

    def _unwrapped(self, batch: list[Message]) -> Iterator[Message]:
        for time, channel, data in batch:
            for inner in self._nested.get(channel, ()):
                yield from ((time, inner, each) for each in inner.unwrap(data))
            yield time, channel, data

    def _joined(self, batch: list[Message]) -> Iterator[Message]:
        """Each gyro message takes the acceleration that arrived last. Those before the first are dropped."""
        for time, channel, data in batch:
            is_accel = channel in self._accelerometers
            found = (is_accel or channel in self._gyros) and layout(data, IMU, channel.encoding == "ros1")
            if found:
                start = found.offset + 8 * cdr.IMU_ACCEL.start
                if is_accel:
                    self._accel = np.frombuffer(data, f"{found.order}f8", _READING, start)
                elif self._accel is not None:
                    yield time, channel, data[:start] + self._accel.astype(f"{found.order}f8").tobytes()
            elif is_accel:
                self.garbled += 1
            else:
                yield time, channel, data
