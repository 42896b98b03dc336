"""TDK InvenSense's ICM-42688-P and ICM-42605."""

from time import sleep_ms

from micropython import const

from ..core.maths.gravity import GRAVITY
from .byte_fifo import ByteFifo
from .chip import ACCEL_RANGES, DEGREE, FULL_SCALE, GYRO_RANGES, nearest

_DEVICE_CONFIG = const(0x11)
_FIFO_CONFIG = const(0x16)
_SIGNAL_PATH_RESET = const(0x4B)
_INTF_CONFIG1 = const(0x4D)
_PWR_MGMT0 = const(0x4E)
_GYRO_CONFIG0 = const(0x4F)
_ACCEL_CONFIG0 = const(0x50)
_FIFO_CONFIG1 = const(0x5F)


class Icm426xx(ByteFifo):
    BIG_ENDIAN = True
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
        self.accel_scale = GRAVITY * ACCEL_RANGES[accel] / FULL_SCALE
        self.gyro_scale = DEGREE * GYRO_RANGES[gyro] / FULL_SCALE
        self._capacity = 2048
        write(_DEVICE_CONFIG, 0x01)  # reset
        sleep_ms(2)
        # Automatic range switching, which is on after a reset, stalls the gyro's output each time it acts.
        if self.name == "ICM-42688-P":
            write(_INTF_CONFIG1, self.device.read(_INTF_CONFIG1) & 0x3F | 0x40)
        # Code 0 is the largest range.
        self.device.set_range(_GYRO_CONFIG0, (3 - gyro) << 5 | self._RATE_CODES[choice])
        self.device.set_range(_ACCEL_CONFIG0, (3 - accel) << 5 | self._RATE_CODES[choice])
        write(_FIFO_CONFIG1, 0x47)  # gyro, accelerometer and temperature; a broken read resumes
        write(_FIFO_CONFIG, 0x40)  # stream
        write(_PWR_MGMT0, 0x0F)  # both sensors in low-noise mode

    def _flush(self) -> None:
        self.device.write(_SIGNAL_PATH_RESET, 0x02)

    def read(self) -> bool:
        record = self.record
        self.device.read_into(self.COUNT_REGISTER + 2, record)
        # The header must announce both sensors, and -32768 marks one that had no data.
        if (
            record[0] & 0xF0 == 0x60
            and record[1] << 8 | record[2] != 0x8000
            and record[7] << 8 | record[8] != 0x8000
        ):
            return True
        self._flush()
        return False
