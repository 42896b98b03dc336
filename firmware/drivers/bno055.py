"""Bosch's BNO055, with its own fusion off."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_us

from micropython import const

from ..core.maths.gravity import GRAVITY
from . import words
from .bus import Device
from .chip import (
    ACCEL_RANGES,
    DEGREE,
    FRESH,
    FULL_SCALE,
    GYRO_RANGES,
    OVERFLOW,
    STALE,
    ImuChip,
    MagChip,
    nearest,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

_IDENTITY = const(0x00)
_PAGE = const(0x07)
_DATA = const(0x08)  # accelerometer, magnetometer, gyro
_UNITS = const(0x3B)
_MODE = const(0x3D)
_TRIGGER = const(0x3F)
_ACCEL_CONFIG = const(0x08)  # this and those below are on page 1
_MAG_CONFIG = const(0x09)
_GYRO_CONFIG = const(0x0A)

_CONFIGURING = const(0x00)
_RAW = const(0x07)  # all three sensors, and no fusion
_MODE_CHANGE_MS = const(25)
_BOOT_MS = const(650)
_GYRO_START_MS = const(100)

_RATES = (50, 100)  # Hz
_MAG_PERIOD_US = const(33_333)
# These two scales hold for any range. The gyro's follows its range, although the datasheet says otherwise.
_ACCEL_COUNTS = const(100)  # a m/s²
_MAG_COUNTS = const(16)  # a µT
_MAG_LIMIT = const(1280 * _MAG_COUNTS)  # just inside the range of x and y


class Bno055(ImuChip):
    """It has no FIFO and flags no new sample, so it is read by the board's timer."""

    FIFO_LAYOUT = (18, 12, 0)

    def __init__(self, device: Device, name: str) -> None:
        super().__init__(device, name)
        self.has_fifo = False
        self._accel_gain = self._period = 0
        self._due = ticks_us()

    def start(self, rate: int, gyro_range: int, accel_range: int) -> None:
        device = self.device
        self.rate = _RATES[nearest(_RATES, rate)]
        self._period = int(1e6 / self.rate)
        self._accel_gain = words.gain_for(accel_range * GRAVITY * _ACCEL_COUNTS)
        self.gyro_scale = DEGREE * gyro_range / FULL_SCALE
        self.accel_scale = 256 / (_ACCEL_COUNTS * self._accel_gain)
        self._reset()
        device.set_range(_UNITS, 0x00)  # m/s² and deg/s
        device.write(_PAGE, 1)
        device.set_range(_ACCEL_CONFIG, 0x0C | ACCEL_RANGES.index(accel_range))  # a band of 62 Hz
        device.set_range(_GYRO_CONFIG, 0x18 | 3 - GYRO_RANGES.index(gyro_range))  # 47 Hz
        device.write(_MAG_CONFIG, 0x0F)  # 30 Hz, regular, always on
        device.write(_PAGE, 0)
        device.write(_MODE, _RAW)
        sleep_ms(_GYRO_START_MS)
        self._due = ticks_us()

    def _reset(self) -> None:
        device = self.device
        device.write(_MODE, _CONFIGURING)
        sleep_ms(_MODE_CHANGE_MS)
        try:  # noqa: SIM105
            device.write(_TRIGGER, 0x20)
        except OSError:  # it may be gone before it acknowledges
            pass
        sleep_ms(_BOOT_MS)
        for _ in range(_BOOT_MS // 10):
            if device.ask(_IDENTITY) > 0:
                break
            sleep_ms(10)
        sleep_ms(_MODE_CHANGE_MS)

    def queued(self) -> int:
        if -self._period <= ticks_diff(ticks_us(), self._due) < 0:
            return 0
        # After a loss of power it answers as before, with zeros.
        return int(self.device.read(_MODE) & 0x0F == _RAW)

    def read(self) -> bool:
        record, period, now = self.record, self._period, ticks_us()
        late = ticks_diff(now, self._due)
        self._due = ticks_add(now, period - (late % period if late >= 0 else 0))
        self.device.read_into(_DATA, record)
        words.stretch(record, 0, record, 0, self._accel_gain)
        return True

    def magnetometer(self, i2c: "I2C") -> MagChip:
        return _Magnetometer(self)


class _Magnetometer(MagChip):
    """Its reading comes with each of the IMU's samples."""

    NAME = "BNO055"
    SCALE = 1e-6 / _MAG_COUNTS
    FIELD_AT = 6

    def __init__(self, imu: Bno055) -> None:
        super().__init__(imu.device)
        self.record = imu.record
        self._taken = ticks_us()

    def start(self) -> None:
        pass

    def read(self) -> int:
        now = ticks_us()
        if 0 <= ticks_diff(now, self._taken) < _MAG_PERIOD_US:
            return STALE
        self._taken = now
        for at in range(6, 12, 2):
            if abs(words.get(self.record, at)) > _MAG_LIMIT:
                return OVERFLOW
        return FRESH
