"""What InvenSense's and Bosch's IMUs share: a FIFO of bytes, whose data register follows its count."""

from .bus import Device
from .chip import FLUSHED, ImuChip


class ByteFifo(ImuChip):
    """The count has the same byte order as the samples."""

    COUNT_REGISTER = 0

    def __init__(self, device: Device, name: str) -> None:
        super().__init__(device, name)
        self._capacity = 512  # bytes
        self._count = bytearray(2)

    def queued(self) -> int:
        size, count = len(self.record), self._count
        # A part of a sample is one being written just now or, if it stays, the rest of a broken read.
        for _ in range(2):
            self.device.read_into(self.COUNT_REGISTER, count)
            level = count[0] << 8 | count[1] if self.BIG_ENDIAN else count[1] << 8 | count[0]
            if level % size == 0 and level + size <= self._capacity:
                return level // size
        self._flush()
        return FLUSHED

    def read(self) -> bool:
        self.device.read_into(self.COUNT_REGISTER + 2, self.record)
        return True
