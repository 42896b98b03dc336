"""TDK InvenSense's MPU-6050 and its descendants, up to the ICM-20948."""

from time import sleep_ms

from micropython import const

from ..core.maths.gravity import GRAVITY
from .byte_fifo import ByteFifo
from .chip import ACCEL_RANGES, DEGREE, FULL_SCALE

_GYRO_COUNTS = (131.0, 65.5, 32.8, 16.4)  # a deg/s, for each range
_RESET_MS = const(100)
_WAKE_MS = const(10)  # InvenSense gives the registers 5 ms to come up

_MPU_SMPLRT_DIV = const(0x19)
_MPU_CONFIG = const(0x1A)
_MPU_GYRO_CONFIG = const(0x1B)
_MPU_ACCEL_CONFIG = const(0x1C)
_MPU_ACCEL_CONFIG_2 = const(0x1D)
_MPU_FIFO_EN = const(0x23)
_MPU_INT_PIN_CFG = const(0x37)
_MPU_INT_ENABLE = const(0x38)
_MPU_ACCEL_INTEL_CTRL = const(0x69)
_MPU_USER_CTRL = const(0x6A)
_MPU_PWR_MGMT_1 = const(0x6B)

_20948_BANK_SEL = const(0x7F)
_20948_CONFIG_BANK = const(0x20)
_20948_USER_CTRL = const(0x03)
_20948_LP_CONFIG = const(0x05)
_20948_PWR_MGMT_1 = const(0x06)
_20948_INT_PIN_CFG = const(0x0F)
_20948_FIFO_EN_2 = const(0x67)
_20948_FIFO_RST = const(0x68)
_20948_GYRO_SMPLRT_DIV = const(0x00)  # this and those below are in the configuration bank
_20948_GYRO_CONFIG_1 = const(0x01)
_20948_ODR_ALIGN_EN = const(0x09)
_20948_ACCEL_SMPLRT_DIV_2 = const(0x11)
_20948_ACCEL_CONFIG = const(0x14)


class _Mpu(ByteFifo):
    BIG_ENDIAN = True
    READY_MASK = 0x01

    def _note_scales(self, gyro: int, accel: int) -> None:
        self.gyro_scale = DEGREE / _GYRO_COUNTS[gyro]
        self.accel_scale = GRAVITY * ACCEL_RANGES[accel] / FULL_SCALE

    def _restart(self, power_register: int) -> None:
        self.device.write(power_register, 0x80)  # reset
        sleep_ms(_RESET_MS)
        self.device.write(power_register, 0x01)  # awake, clocked by the gyro
        sleep_ms(_WAKE_MS)


class Mpu6050(_Mpu):
    """Also the MPU-6500, the MPU-9250, their clones and the ICM-20608."""

    OUTPUT_LAYOUT = (14, 8, 0)
    OUTPUT_REGISTER = 0x3B
    READY_REGISTER = 0x3A
    COUNT_REGISTER = 0x72
    _FIFO_SOURCES = 0x78  # gyro and accelerometer

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        write = self.device.write
        divider = round(1000 / rate)
        self.rate = 1000 / divider
        self._note_scales(gyro, accel)
        if self.name == "MPU-6050":
            self._capacity = 1024
        # The widest of the 188, 98, 42 and 20 Hz low-pass filters that stays below half the rate.
        low_pass = 1 + sum(self.rate < 2 * corner for corner in (188, 98, 42))
        self._restart(_MPU_PWR_MGMT_1)
        write(_MPU_SMPLRT_DIV, divider - 1)
        write(_MPU_CONFIG, low_pass)
        self.device.set_range(_MPU_GYRO_CONFIG, gyro << 3)
        self.device.set_range(_MPU_ACCEL_CONFIG, accel << 3)
        write(_MPU_ACCEL_CONFIG_2, low_pass)
        write(_MPU_INT_PIN_CFG, 0x02)  # a magnetometer behind the chip appears on our bus
        write(_MPU_INT_ENABLE, 0x01)  # data ready
        write(_MPU_FIFO_EN, self._FIFO_SOURCES)

    def _flush(self) -> None:
        self.device.write(_MPU_USER_CTRL, 0x04)  # a reset acts only while the FIFO is off
        self.device.write(_MPU_USER_CTRL, 0x40)


class Icm20602(Mpu6050):
    """Also the MPU-6886. Their FIFO always takes the temperature too."""

    FIFO_LAYOUT = (14, 8, 0)
    _FIFO_SOURCES = 0x18

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        super()._configure(rate, gyro, accel)
        self._capacity = 1008
        self.device.write(_MPU_ACCEL_INTEL_CTRL, 0x02)  # or the readings stop short of full scale


class Icm20948(_Mpu):
    OUTPUT_REGISTER = 0x2D
    READY_REGISTER = 0x1A
    COUNT_REGISTER = 0x70

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        write = self.device.write
        divider = round(1125 / rate)
        self.rate = 1125 / divider
        self._note_scales(gyro, accel)
        # Likewise, of the 120, 51 and 24 Hz filters; bit 0 turns it on.
        low_pass = (2 + sum(self.rate < 2 * corner for corner in (120, 51))) << 3 | 1
        self._restart(_20948_PWR_MGMT_1)
        write(_20948_LP_CONFIG, 0x00)  # no duty cycling
        write(_20948_BANK_SEL, _20948_CONFIG_BANK)
        write(_20948_ODR_ALIGN_EN, 0x01)  # both sensors sample at the same instants
        write(_20948_GYRO_SMPLRT_DIV, divider - 1)
        write(_20948_ACCEL_SMPLRT_DIV_2, divider - 1)
        self.device.set_range(_20948_GYRO_CONFIG_1, low_pass | gyro << 1)
        self.device.set_range(_20948_ACCEL_CONFIG, low_pass | accel << 1)
        write(_20948_BANK_SEL, 0x00)
        write(_20948_INT_PIN_CFG, 0x02)  # the magnetometer appears on our bus
        write(_20948_FIFO_EN_2, 0x1E)  # gyro and accelerometer
        write(_20948_USER_CTRL, 0x40)  # FIFO on

    def _flush(self) -> None:
        self.device.write(_20948_FIFO_RST, 0x1F)
        self.device.write(_20948_FIFO_RST, 0x00)
