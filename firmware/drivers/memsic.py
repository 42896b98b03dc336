"""MEMSIC's MMC5603 and MMC5983. Each has one range, and control registers that cannot be read."""

from time import sleep_ms

from micropython import const

from .bus import Device
from .chip import FRESH, GAUSS, OVERFLOW, STALE, MagChip

_RESET_MS = const(20)
_DATA = const(0x00)

_SET = const(0x08)
_MEASURE = const(0x21)  # once, with a set and a reset pulse
_RESET = const(0x80)
_BANDWIDTH = const(0x01)  # the second narrowest: a measurement takes 8 ms at most


class _Memsic(MagChip):
    """Each reading is asked for when the one before is taken, which is how its `done` flag is defined."""

    RECORD_SIZE = 6
    FIELD_AT = 0
    _STATUS = 0
    _DONE = 0
    _CONTROL0 = 0  # followed by CONTROL1
    _LIMIT = 0  # the range, in 256 counts

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._measuring = False

    def start(self) -> None:
        write = self.device.write
        write(self._CONTROL0 + 1, _RESET)
        sleep_ms(_RESET_MS)
        write(self._CONTROL0 + 1, _BANDWIDTH)
        write(self._CONTROL0, _SET)  # undoes what a magnet did to the sensor
        sleep_ms(1)
        self._measure()

    def read(self) -> int:
        if not self._measuring:  # a bus error came in between
            self._measure()
            return STALE
        if not self.device.read(self._STATUS) & self._DONE:
            return STALE
        record, result = self.record, FRESH
        self._measuring = False
        self.device.read_into(_DATA, record)
        self._measure()
        # The words are big-endian, and 32768 is no field.
        for at in range(0, 6, 2):
            high = record[at]
            if not -self._LIMIT <= high - 0x80 < self._LIMIT:
                result = OVERFLOW
            record[at] = record[at + 1]
            record[at + 1] = high ^ 0x80
        return result

    def _measure(self) -> None:
        self.device.write(self._CONTROL0, _MEASURE)
        self._measuring = True


class Mmc5603(_Memsic):
    NAME = "MMC5603"
    SCALE = GAUSS / 1024
    _STATUS = 0x18
    _DONE = 0x40
    _CONTROL0 = 0x1B
    _LIMIT = 119  # just under 30 gauss


class Mmc5983(_Memsic):
    NAME = "MMC5983"
    SCALE = GAUSS / 4096
    _STATUS = 0x08
    _DONE = 0x01
    _CONTROL0 = 0x09
    _LIMIT = 127  # just under 8 gauss
