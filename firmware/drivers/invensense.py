"""TDK InvenSense's IMUs: the MPU-6050 and its descendants, the ICM-20948 and the ICM-42688-P."""

from time import sleep_ms

from micropython import const

from .bus import Device
from .chip import (
    ACCEL_RANGES,
    DEGREE,
    FLUSHED,
    FULL_SCALE,
    GYRO_RANGES,
    STANDARD_GRAVITY,
    ImuChip,
    nearest,
)

# By the value of register 0x75. Modules are often sold under another of these names.
MPU_NAMES = {
    0x68: "MPU-6050",
    0x70: "MPU-6500",
    0x71: "MPU-9250",
    0x72: "MPU clone 0x72",
    0x73: "MPU-9255",
    0x74: "MPU-6515",
    0x75: "MPU clone 0x75",
    0x78: "MPU clone 0x78",
    0x98: "MPU clone 0x98",
}
_MPU_GYRO_COUNTS = (131.0, 65.5, 32.8, 16.4)  # a deg/s, for each range

_MPU_SMPLRT_DIV = const(0x19)
_MPU_CONFIG = const(0x1A)
_MPU_GYRO_CONFIG = const(0x1B)
_MPU_ACCEL_CONFIG = const(0x1C)
_MPU_ACCEL_CONFIG_2 = const(0x1D)
_MPU_FIFO_EN = const(0x23)
_MPU_INT_PIN_CFG = const(0x37)
_MPU_INT_ENABLE = const(0x38)
_MPU_USER_CTRL = const(0x6A)
_MPU_PWR_MGMT_1 = const(0x6B)

ICM20948_BANK_SEL = const(0x7F)
ICM20948_CONFIG_BANK = const(0x20)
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

_42688_DEVICE_CONFIG = const(0x11)
_42688_FIFO_CONFIG = const(0x16)
_42688_SIGNAL_PATH_RESET = const(0x4B)
_42688_INTF_CONFIG1 = const(0x4D)
_42688_PWR_MGMT0 = const(0x4E)
_42688_GYRO_CONFIG0 = const(0x4F)
_42688_ACCEL_CONFIG0 = const(0x50)
_42688_FIFO_CONFIG1 = const(0x5F)


class _ByteFifo(ImuChip):
    """What the three families share: a FIFO of bytes, whose data register follows its big-endian count."""

    BIG_ENDIAN = True
    COUNT_REGISTER = 0

    def __init__(self, device: Device, name: str) -> None:
        super().__init__(device, name)
        self._capacity = 512  # bytes
        self._count = bytearray(2)

    def _fifo_samples(self) -> int:
        size, count = len(self.record), self._count
        # A part of a sample is one being written just now or, if it stays, the rest of a broken read.
        for _ in range(2):
            self.device.read_into(self.COUNT_REGISTER, count)
            level = count[0] << 8 | count[1]
            if level % size == 0 and level + size <= self._capacity:
                return level // size
        return FLUSHED

    def _read_fifo(self) -> bool:
        self.device.read_into(self.COUNT_REGISTER + 2, self.record)
        return True

    def _note_scales(self, gyro: int, accel: int) -> None:
        self.gyro_scale = DEGREE / _MPU_GYRO_COUNTS[gyro]
        self.accel_scale = STANDARD_GRAVITY * ACCEL_RANGES[accel] / FULL_SCALE


class Mpu6050(_ByteFifo):
    """Also the MPU-6500, the MPU-9250 and their clones."""

    OUTPUT_LAYOUT = (14, 8, 0)
    OUTPUT_REGISTER = 0x3B
    READY_REGISTER = 0x3A
    READY_MASK = 0x01
    COUNT_REGISTER = 0x72

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        write = self.device.write
        divider = round(1000 / rate)
        self.rate = 1000 / divider
        self._note_scales(gyro, accel)
        if self.name == "MPU-6050":
            self._capacity = 1024
        # The widest of the 188, 98, 42 and 20 Hz low-pass filters that stays below half the rate.
        low_pass = 1 + sum(self.rate < 2 * corner for corner in (188, 98, 42))
        write(_MPU_PWR_MGMT_1, 0x80)  # reset
        sleep_ms(100)
        write(_MPU_PWR_MGMT_1, 0x01)  # awake, clocked by the gyro
        write(_MPU_SMPLRT_DIV, divider - 1)
        write(_MPU_CONFIG, low_pass)
        write(_MPU_GYRO_CONFIG, gyro << 3)
        write(_MPU_ACCEL_CONFIG, accel << 3)
        write(_MPU_ACCEL_CONFIG_2, low_pass)
        write(_MPU_INT_PIN_CFG, 0x02)  # a magnetometer behind the chip appears on our bus
        write(_MPU_INT_ENABLE, 0x01)  # data ready
        write(_MPU_FIFO_EN, 0x78)  # gyro and accelerometer

    def _flush(self) -> None:
        self.device.write(_MPU_USER_CTRL, 0x04)  # a reset acts only while the FIFO is off
        self.device.write(_MPU_USER_CTRL, 0x40)


class Icm20948(_ByteFifo):
    OUTPUT_REGISTER = 0x2D
    READY_REGISTER = 0x1A
    READY_MASK = 0x01
    COUNT_REGISTER = 0x70

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        write = self.device.write
        divider = round(1125 / rate)
        self.rate = 1125 / divider
        self._note_scales(gyro, accel)
        # Likewise, of the 120, 51 and 24 Hz filters; bit 0 turns it on.
        low_pass = (2 + sum(self.rate < 2 * corner for corner in (120, 51))) << 3 | 1
        write(_20948_PWR_MGMT_1, 0x80)  # reset
        sleep_ms(100)
        write(_20948_PWR_MGMT_1, 0x01)  # awake, on the best clock
        write(_20948_LP_CONFIG, 0x00)  # no duty cycling
        write(ICM20948_BANK_SEL, ICM20948_CONFIG_BANK)
        write(_20948_ODR_ALIGN_EN, 0x01)  # both sensors sample at the same instants
        write(_20948_GYRO_SMPLRT_DIV, divider - 1)
        write(_20948_ACCEL_SMPLRT_DIV_2, divider - 1)
        write(_20948_GYRO_CONFIG_1, low_pass | gyro << 1)
        write(_20948_ACCEL_CONFIG, low_pass | accel << 1)
        write(ICM20948_BANK_SEL, 0x00)
        write(_20948_INT_PIN_CFG, 0x02)  # the magnetometer appears on our bus
        write(_20948_FIFO_EN_2, 0x1E)  # gyro and accelerometer
        write(_20948_USER_CTRL, 0x40)  # FIFO on

    def _flush(self) -> None:
        self.device.write(_20948_FIFO_RST, 0x1F)
        self.device.write(_20948_FIFO_RST, 0x00)


class Icm42688(_ByteFifo):
    FIFO_LAYOUT = (16, 7, 1)  # header, accelerometer, gyro, temperature, stamp
    OUTPUT_REGISTER = 0x1F
    READY_REGISTER = 0x2D
    READY_MASK = 0x08
    COUNT_REGISTER = 0x2E
    _RATES = (50, 100, 200, 500, 1000)  # Hz
    _RATE_CODES = (9, 8, 7, 15, 6)

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        write = self.device.write
        choice = nearest(self._RATES, rate)
        self.rate = self._RATES[choice]
        self._note_scales(gyro, accel)
        self.gyro_scale = DEGREE * GYRO_RANGES[gyro] / FULL_SCALE
        self._capacity = 2048
        write(_42688_DEVICE_CONFIG, 0x01)  # reset
        sleep_ms(2)
        # Automatic range switching, which is on after a reset, stalls the gyro's output each time it acts.
        write(_42688_INTF_CONFIG1, self.device.read(_42688_INTF_CONFIG1) & 0x3F | 0x40)
        write(_42688_GYRO_CONFIG0, (3 - gyro) << 5 | self._RATE_CODES[choice])  # code 0 is the largest range
        write(_42688_ACCEL_CONFIG0, (3 - accel) << 5 | self._RATE_CODES[choice])
        write(_42688_FIFO_CONFIG1, 0x47)  # gyro, accelerometer and temperature; a broken read resumes
        write(_42688_FIFO_CONFIG, 0x40)  # stream
        write(_42688_PWR_MGMT0, 0x0F)  # both sensors in low-noise mode

    def _flush(self) -> None:
        self.device.write(_42688_SIGNAL_PATH_RESET, 0x02)

    def _read_fifo(self) -> bool:
        record = self.record
        self.device.read_into(self.COUNT_REGISTER + 2, record)
        # The header must announce both sensors, and -32768 marks one that had no data.
        return (
            record[0] & 0xF0 == 0x60
            and record[1] << 8 | record[2] != 0x8000
            and record[7] << 8 | record[8] != 0x8000
        )
