"""ST's magnetometers: the LIS3MDL and the LIS2MDL."""

from time import sleep_ms

from micropython import const

from .chip import FRESH, GAUSS, STALE, MagChip

_RESET_MS = const(20)

_LIS3_CTRL1 = const(0x20)
_LIS3_CTRL2 = const(0x21)
_LIS3_CTRL3 = const(0x22)
_LIS3_CTRL4 = const(0x23)
_LIS3_CTRL5 = const(0x24)
_LIS3_STATUS = const(0x27)
_LIS3_BURST = const(0x80)

_LIS2_CFG_A = const(0x60)
_LIS2_CFG_B = const(0x61)
_LIS2_CFG_C = const(0x62)
_LIS2_STATUS = const(0x67)


class Lis3mdl(MagChip):
    NAME = "LIS3MDL"
    SCALE = GAUSS / 3421

    def start(self) -> None:
        write = self.device.write
        write(_LIS3_CTRL2, 0x04)  # reset
        sleep_ms(_RESET_MS)
        write(_LIS3_CTRL1, 0x7C)  # x and y at the lowest noise, 80 Hz
        self.device.set_range(_LIS3_CTRL2, 0x20)  # 8 gauss, which leaves room for a robot's own field
        write(_LIS3_CTRL4, 0x0C)  # z at the lowest noise
        write(_LIS3_CTRL5, 0x40)  # a word's two bytes belong together
        write(_LIS3_CTRL3, 0x00)  # continuous

    def read(self) -> int:
        self.device.read_into(_LIS3_STATUS | _LIS3_BURST, self.record)
        return FRESH if self.record[0] & 0x08 else STALE


class Lis2mdl(MagChip):
    """Also the IIS2MDC, and the magnetometer of the LSM303AGR. It has one range."""

    NAME = "LIS2MDL"
    SCALE = 1.5e-3 * GAUSS

    def start(self) -> None:
        write = self.device.write
        write(_LIS2_CFG_A, 0x23)  # reset, idle
        sleep_ms(_RESET_MS)
        write(_LIS2_CFG_B, 0x02)  # the sensor's own offset is cancelled in every reading
        write(_LIS2_CFG_C, 0x10)  # a word's two bytes belong together
        write(_LIS2_CFG_A, 0x8C)  # compensated for temperature, 100 Hz, continuous

    def read(self) -> int:
        self.device.read_into(_LIS2_STATUS, self.record)
        return FRESH if self.record[0] & 0x08 else STALE
