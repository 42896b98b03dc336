"""From the messages in a bag to those that the filter takes: unwrapped, and with a split IMU joined."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...interface.pairing import LONGEST_HOLD_NS, is_ahead
from ...messages import cdr
from ...messages.decode import IMU, layout, stamp_of
from ...samples import FloatArray
from .container import Channel, Message
from .nested import Nested, carrier

_READING = cdr.IMU_VALUES - cdr.IMU_ACCEL.start  # values in a vector and its covariance
_MOST_WAITING = 10_000  # messages; more pile up only while the gyro is silent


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
        # The accelerometer's readings with their covariances: those yet to be used, each with its stamp,
        self._waiting: deque[tuple[int, FloatArray]] = deque(maxlen=_MOST_WAITING)
        # and the one in use, with the stamp of the gyro message that took it first.
        self._held: tuple[int, FloatArray] | None = None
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
        """Gyro messages take their acceleration as in the node. Those before the first are dropped."""
        for time, channel, data in batch:
            is_accel, ros1 = channel in self._accelerometers, channel.encoding == "ros1"
            if found := (is_accel or channel in self._gyros) and layout(data, IMU, ros1):
                stamp, start = stamp_of(data, found, ros1), found.offset + 8 * cdr.IMU_ACCEL.start
                if is_accel:
                    self._waiting.append((stamp, np.frombuffer(data, f"{found.order}f8", _READING, start)))
                elif (accel := self._accel_at(stamp)) is not None:
                    yield time, channel, data[:start] + accel.astype(f"{found.order}f8").tobytes()
            elif is_accel:
                self.garbled += 1
            else:
                yield time, channel, data

    def _accel_at(self, stamp_ns: int) -> FloatArray | None:
        while self._waiting and not is_ahead(self._waiting[0][0], stamp_ns):
            self._held = stamp_ns, self._waiting.popleft()[1]
        if self._held is None:
            return None
        return self._held[1] if stamp_ns - self._held[0] <= LONGEST_HOLD_NS else np.full(_READING, np.nan)
