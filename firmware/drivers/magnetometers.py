"""AKM's AK8963 and AK09916, ST's LIS3MDL and QST's QMC5883L."""

from time import sleep_ms

from micropython import const

from .chip import FRESH, GAUSS, OVERFLOW, STALE, MagChip

# Every chip here resets, or changes its mode, within this time.
_PAUSE_MS = const(20)

_AK8963_CNTL1 = const(0x0A)
_AK8963_CNTL2 = const(0x0B)
_AK8963_ASA = const(0x10)
_AK09916_CNTL2 = const(0x31)
_AK09916_CNTL3 = const(0x32)

_LIS_CTRL1 = const(0x20)
_LIS_CTRL2 = const(0x21)
_LIS_CTRL3 = const(0x22)
_LIS_CTRL4 = const(0x23)
_LIS_CTRL5 = const(0x24)
_LIS_STATUS = const(0x27)
_LIS_BURST = const(0x80)

_QMC_DATA = const(0x00)
_QMC_STATUS = const(0x06)
_QMC_CONTROL1 = const(0x09)
_QMC_CONTROL2 = const(0x0A)
_QMC_SET_RESET_PERIOD = const(0x0B)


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
        self._set_mode(0x16)  # 16 bits, 100 Hz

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
        sleep_ms(_PAUSE_MS)
        self.device.write(_AK09916_CNTL2, 0x08)  # 100 Hz


class Lis3mdl(MagChip):
    NAME = "LIS3MDL"
    SCALE = GAUSS / 3421

    def start(self) -> None:
        write = self.device.write
        write(_LIS_CTRL2, 0x04)  # reset
        sleep_ms(_PAUSE_MS)
        write(_LIS_CTRL1, 0x7C)  # x and y at the lowest noise, 80 Hz
        write(_LIS_CTRL2, 0x20)  # 8 gauss, which leaves room for a robot's own field
        write(_LIS_CTRL4, 0x0C)  # z at the lowest noise
        write(_LIS_CTRL5, 0x40)  # a word's two bytes belong together
        write(_LIS_CTRL3, 0x00)  # continuous

    def read(self) -> int:
        self.device.read_into(_LIS_STATUS | _LIS_BURST, self.record)
        return FRESH if self.record[0] & 0x08 else STALE


class Qmc5883l(MagChip):
    NAME = "QMC5883L"
    SCALE = GAUSS / 3000
    RECORD_SIZE = 6
    FIELD_AT = 0

    def start(self) -> None:
        write = self.device.write
        write(_QMC_CONTROL2, 0x80)  # reset
        sleep_ms(_PAUSE_MS)
        write(_QMC_SET_RESET_PERIOD, 0x01)
        write(_QMC_CONTROL1, 0x19)  # the most oversampling, 8 gauss, 100 Hz, continuous

    def read(self) -> int:
        # The status comes first and alone, because reading the data clears it.
        status = self.device.read(_QMC_STATUS)
        if not status & 0x01:
            return STALE
        self.device.read_into(_QMC_DATA, self.record)
        return OVERFLOW if status & 0x02 else FRESH
