"""AKM's AK8963 and AK09916."""

from time import sleep_ms

from micropython import const

from .chip import FRESH, OVERFLOW, STALE, MagChip

_RESET_MS = const(20)

_AK8963_CNTL1 = const(0x0A)
_AK8963_CNTL2 = const(0x0B)
_AK8963_ASA = const(0x10)
_AK09916_CNTL2 = const(0x31)
_AK09916_CNTL3 = const(0x32)


class _Akm(MagChip):
    SCALE = 0.15e-6
    ST1 = 0

    def read(self) -> int:
        # One burst from ST1 through ST2: the chip holds its next reading back until ST2 is read.
        record = self.record
        self.device.read_into(self.ST1, record)
        if not record[0] & 0x01:
            return STALE
        return OVERFLOW if record[-1] & 0x08 else FRESH


class Ak8963(_Akm):
    """Inside the MPU-9250."""

    NAME = "AK8963"
    AXES = "y,x,-z"
    RECORD_SIZE = 8
    ST1 = 0x02

    def start(self) -> None:
        self.device.write(_AK8963_CNTL2, 0x01)  # reset
        self._set_mode(0x0F)  # the factory's trim can be read
        trim = bytearray(3)
        self.device.read_into(_AK8963_ASA, trim)
        self.gains = (trim[0] + 128, trim[1] + 128, trim[2] + 128)
        self._set_mode(0x00)  # modes change by way of power-down
        self.device.set_range(_AK8963_CNTL1, 0x10)  # 16 bits
        self._set_mode(0x16)  # 100 Hz

    def _set_mode(self, mode: int) -> None:
        sleep_ms(1)
        self.device.write(_AK8963_CNTL1, mode)
        sleep_ms(1)


class Ak09916(_Akm):
    """Inside the ICM-20948."""

    NAME = "AK09916"
    AXES = "x,-y,-z"
    RECORD_SIZE = 9
    ST1 = 0x10

    def start(self) -> None:
        self.device.write(_AK09916_CNTL3, 0x01)  # reset
        sleep_ms(_RESET_MS)
        self.device.write(_AK09916_CNTL2, 0x08)  # 100 Hz
