"""QST's QMC5883L and its successor, the QMC5883P. They share little but the name."""

from time import sleep_ms

from micropython import const

from .chip import FRESH, GAUSS, OVERFLOW, STALE, MagChip

_RESET_MS = const(20)

_READY = const(0x01)
_OVERFLOWED = const(0x02)
_SKIPPED = const(0x04)

_L_DATA = const(0x00)
_L_STATUS = const(0x06)
_L_CONTROL1 = const(0x09)
_L_CONTROL2 = const(0x0A)
_L_SET_RESET_PERIOD = const(0x0B)

_P_DATA = const(0x01)
_P_STATUS = const(0x09)
_P_CONTROL1 = const(0x0A)
_P_CONTROL2 = const(0x0B)
_P_SIGNS = const(0x29)


class Qmc5883l(MagChip):
    NAME = "QMC5883L"
    SCALE = GAUSS / 3000
    RECORD_SIZE = 6
    FIELD_AT = 0

    def start(self) -> None:
        device = self.device
        device.write(_L_CONTROL2, 0x80)  # reset
        sleep_ms(_RESET_MS)
        device.write(_L_SET_RESET_PERIOD, 0x01)
        device.set_range(_L_CONTROL1, 0x18)  # the most oversampling, 8 gauss, 100 Hz
        device.write(_L_CONTROL1, 0x19)  # continuous

    def read(self) -> int:
        # The status comes first and alone, because reading the data clears it.
        status = self.device.read(_L_STATUS)
        # After a read that broke off, it skips every reading until the last data register is read.
        if status & (_READY | _SKIPPED):
            self.device.read_into(_L_DATA, self.record)
        if not status & _READY:
            return STALE
        return OVERFLOW if status & _OVERFLOWED else FRESH


class Qmc5883p(MagChip):
    NAME = "QMC5883P"
    SCALE = GAUSS / 3750
    RECORD_SIZE = 6
    FIELD_AT = 0

    def start(self) -> None:
        device = self.device
        device.write(_P_CONTROL2, 0x80)  # reset
        sleep_ms(_RESET_MS)
        device.write(_P_CONTROL2, 0x00)  # the reset's bit does not clear itself
        sleep_ms(2)
        device.write(_P_SIGNS, 0x06)  # the axes as the datasheet draws them
        device.set_range(_P_CONTROL2, 0x08)  # 8 gauss; the sensor's own offset is cancelled
        device.write(_P_CONTROL1, 0x8D)  # a mean of four, the most oversampling, 200 Hz, on

    def read(self) -> int:
        status = self.device.read(_P_STATUS)
        if not status & _READY:
            return STALE
        self.device.read_into(_P_DATA, self.record)
        return OVERFLOW if status & _OVERFLOWED else FRESH
