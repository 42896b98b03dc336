"""ST's LSM6DS family. Its members share their scales, and have one of two kinds of FIFO."""

from time import sleep_ms

from micropython import const

from ..core.maths.gravity import GRAVITY
from .bus import Device
from .chip import DEGREE, FLUSHED, ImuChip, nearest

_FIFO_SOURCES = const(0x08)  # the plain FIFO's FIFO_CTRL3
_FIFO_RATES = const(0x09)  # the tagged FIFO's FIFO_CTRL3
_FIFO_MODE = const(0x0A)
_CTRL1_XL = const(0x10)
_CTRL2_G = const(0x11)
_CTRL3_C = const(0x12)
_DSV_CTRL6 = const(0x15)
_DSV_CTRL8 = const(0x17)
_CTRL9_XL = const(0x18)
_FIFO_DATA = const(0x3E)
_FIFO_TAGGED_DATA = const(0x78)

_CONTINUOUS = const(0x06)
_OVERRUN = const(0x40)
_DSV_32G = const(0x04)  # in CTRL8. Only this bit tells an LSM6DSV32X from its twins, and it must stay set.
_GYRO_TAG = const(1)
_ACCEL_TAG = const(2)

_ACCEL_CODES = (0, 2, 3, 1)  # 16 g is out of order
# ST's sensitivities leave headroom: they are not range / 32768.
_GYRO_SENSITIVITY = 8.75e-3  # deg/s a count at 250 deg/s, doubling with the range
_ACCEL_SENSITIVITY = 0.061e-3  # g a count at 2 g, likewise


class _Lsm6ds(ImuChip):
    FIFO_LAYOUT = OUTPUT_LAYOUT = (12, 0, 6)
    OUTPUT_REGISTER = 0x22
    READY_REGISTER = 0x1E
    READY_MASK = 0x03
    _FIFO_STATUS = 0x3A
    _RATES = (52, 104, 208, 416, 833)  # Hz
    _FIRST_RATE_CODE = 3

    def __init__(self, device: Device, name: str) -> None:
        super().__init__(device, name)
        self._rate_code = 0

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        device = self.device
        choice = nearest(self._RATES, rate)
        self.rate = self._RATES[choice]
        self._rate_code = choice + self._FIRST_RATE_CODE
        self.gyro_scale = DEGREE * _GYRO_SENSITIVITY * (1 << gyro)
        self.accel_scale = GRAVITY * _ACCEL_SENSITIVITY * (1 << accel)
        device.write(_CTRL1_XL, 0x00)  # ST has both sensors off for a reset
        device.write(_CTRL2_G, 0x00)
        device.write(_CTRL3_C, 0x01)  # reset
        sleep_ms(1)
        device.wait(_CTRL3_C, 0x01, 0x00)
        device.write(_CTRL3_C, 0x44)  # a word's two bytes belong together; addresses count up
        self._turn_on(gyro, accel)

    def _turn_on(self, gyro: int, accel: int) -> None:
        self.device.set_range(_CTRL1_XL, self._rate_code << 4 | _ACCEL_CODES[accel] << 2)
        self.device.set_range(_CTRL2_G, self._rate_code << 4 | gyro << 2)


class Lsm6ds3(_Lsm6ds):
    """The older members, whose FIFO repeats a pattern of six words."""

    def __init__(self, device: Device, name: str) -> None:
        super().__init__(device, name)
        self._status = bytearray(4)

    def _flush(self) -> None:
        self.device.write(_FIFO_MODE, 0x00)
        self.device.write(_FIFO_SOURCES, 0x09)  # every sample of both sensors
        self.device.write(_FIFO_MODE, self._rate_code << 3 | _CONTINUOUS)

    def queued(self) -> int:
        status = self._status
        self.device.read_into(self._FIFO_STATUS, status)
        samples = ((status[1] & 0x0F) << 8 | status[0]) // 6
        next_word = status[2]
        if status[1] & _OVERRUN or (samples and next_word):
            self._flush()
            return FLUSHED
        return samples

    def read(self) -> bool:
        self.device.read_into(_FIFO_DATA, self.record)
        return True


class Lsm6dso(_Lsm6ds):
    """The newer members, whose FIFO holds each sensor's reading behind a tag."""

    def __init__(self, device: Device, name: str) -> None:
        super().__init__(device, name)
        self._status = bytearray(2)
        self._entry = bytearray(7)
        self._broken_off = False

    def _turn_on(self, gyro: int, accel: int) -> None:
        super()._turn_on(gyro, accel)
        # I3C off, which the ISM330DHCX calls DEVICE_CONF.
        self.device.write(_CTRL9_XL, self.device.read(_CTRL9_XL) | 0x02)

    def _flush(self) -> None:
        self.device.write(_FIFO_MODE, 0x00)
        self.device.write(_FIFO_RATES, self._rate_code << 4 | self._rate_code)
        self.device.write(_FIFO_MODE, _CONTINUOUS)

    def queued(self) -> int:
        status = self._status
        self.device.read_into(self._FIFO_STATUS, status)
        entries = (status[1] & 0x03) << 8 | status[0]
        out_of_step, self._broken_off = self._broken_off and entries & 1, False
        if status[1] & _OVERRUN or out_of_step:
            self._flush()
            return FLUSHED
        return entries // 2

    def read(self) -> bool:
        # A tag is the sensor (5 bits), the time slot (2) and parity. Either sensor may come first.
        self._broken_off = True
        first, second = self._read_entry(), self._read_entry()
        self._broken_off = False
        sensors = 1 << (first >> 3 & 7) | 1 << (second >> 3 & 7)
        if sensors == 1 << _GYRO_TAG | 1 << _ACCEL_TAG and not (first ^ second) & 0x06:
            return True
        self._flush()
        return False

    def _read_entry(self) -> int:
        entry, record = self._entry, self.record
        self.device.read_into(_FIFO_TAGGED_DATA, entry)
        at = self.gyro_at if entry[0] >> 3 == _GYRO_TAG else self.accel_at
        for index in range(6):
            record[at + index] = entry[1 + index]
        return entry[0]


class Lsm6dsv(Lsm6dso):
    """The same FIFO, with other rates, and with the ranges in registers of their own."""

    _FIFO_STATUS = 0x1B
    _RATES = (60, 120, 240, 480, 960)  # Hz
    _FIRST_RATE_CODE = 5

    def _turn_on(self, gyro: int, accel: int) -> None:
        self.device.set_range(_DSV_CTRL6, gyro + 1)  # code 0 is 125 deg/s
        if self.device.read(_DSV_CTRL8) & _DSV_32G:
            self.name = "LSM6DSV32X"
            code = max(accel - 1, 0)  # code 0 is 4 g
            self.accel_scale = GRAVITY * _ACCEL_SENSITIVITY * (2 << code)
            accel = _DSV_32G | code
        self.device.set_range(_DSV_CTRL8, accel)
        self.device.write(_CTRL1_XL, self._rate_code)
        self.device.write(_CTRL2_G, self._rate_code)
