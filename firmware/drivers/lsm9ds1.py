"""ST's LSM9DS1."""

from time import sleep_ms

from micropython import const

from ..core.maths.gravity import GRAVITY
from . import words
from .bus import Device, I2CDevice
from .chip import DEGREE, FLUSHED, GAUSS, ImuChip, MagChip, nearest
from .lis_mdl import Lis3mdl

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

_CTRL_REG1_G = const(0x10)
_GYRO_DATA = const(0x18)
_CTRL_REG6_XL = const(0x20)
_CTRL_REG8 = const(0x22)
_CTRL_REG9 = const(0x23)
_ACCEL_DATA = const(0x28)
_FIFO_CTRL = const(0x2E)
_FIFO_SRC = const(0x2F)

_OVERRUN = const(0x40)

_RATES = (59.5, 119, 238, 476, 952)  # Hz, from code 2 up
# For each range, its code and deg/s a count. There is no 1000 deg/s, so that takes 2000.
_GYRO = ((0, 8.75e-3), (1, 17.5e-3), (3, 70e-3), (3, 70e-3))
# Likewise in g. The largest is not twice the one before.
_ACCEL = ((0, 0.061e-3), (2, 0.122e-3), (3, 0.244e-3), (1, 0.732e-3))


class Lsm9ds1(ImuChip):
    """Its gyro's and accelerometer's axes are left-handed. With x reversed they are its magnetometer's."""

    FIFO_LAYOUT = OUTPUT_LAYOUT = (12, 0, 6)
    READY_REGISTER = 0x17
    READY_MASK = 0x03
    MAG_TWIN = "LIS3MDL"

    def __init__(self, device: Device, name: str) -> None:
        super().__init__(device, name)
        self._vector = bytearray(6)
        self._first = False

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        device = self.device
        choice = nearest(_RATES, rate)
        self.rate = _RATES[choice]
        self.gyro_scale = DEGREE * _GYRO[gyro][1]
        self.accel_scale = GRAVITY * _ACCEL[accel][1]
        device.write(_CTRL_REG8, 0x05)  # reset
        sleep_ms(10)
        device.wait(_CTRL_REG8, 0x01, 0x00)
        device.write(_CTRL_REG8, 0x44)  # a word's two bytes belong together; addresses count up
        device.set_range(_CTRL_REG6_XL, choice + 2 << 5 | _ACCEL[accel][0] << 3)
        device.set_range(_CTRL_REG1_G, choice + 2 << 5 | _GYRO[gyro][0] << 3 | 0x03)  # the widest band
        device.write(_CTRL_REG9, 0x02)  # FIFO on

    def _flush(self) -> None:
        self._first = True
        self.device.write(_FIFO_CTRL, 0x00)
        self.device.write(_FIFO_CTRL, 0xC0)  # continuous

    def queued(self) -> int:
        status = self.device.read(_FIFO_SRC)
        if status & _OVERRUN:
            self._flush()
            return FLUSHED
        count = status & 0x3F
        if count and self._first:  # ST has the first sample after a change of mode discarded
            self.read()
            self._first = False
            count -= 1
        return count

    def read(self) -> bool:
        self._read_vector(_GYRO_DATA, 0)
        self._read_vector(_ACCEL_DATA, 6)
        return True

    _read_output = read  # the FIFO shows through the output registers

    def _read_vector(self, register: int, at: int) -> None:
        vector, record = self._vector, self.record
        self.device.read_into(register, vector)
        words.put(record, at, -words.get(vector, 0))
        for index in range(2, 6):
            record[at + index] = vector[index]

    def magnetometer(self, i2c: "I2C") -> "MagChip | None":
        for address in (0x1E, 0x1C):
            device = I2CDevice(i2c, address)
            if device.ask(0x0F) == 0x3D:
                return _Magnetometer(device)
        return None


class _Magnetometer(Lis3mdl):
    NAME = "LSM9DS1"
    SCALE = 0.29e-3 * GAUSS
