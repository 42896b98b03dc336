"""Bosch's BMI160 and BMI270, and a BMM150 on their auxiliary bus."""

from time import sleep_ms

from micropython import const

from ..core.maths.gravity import GRAVITY
from . import words
from .bus import Device, I2CDevice, SetupError
from .byte_fifo import ByteFifo
from .chip import ACCEL_RANGES, DEGREE, FULL_SCALE, GYRO_RANGES, MagChip, nearest

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

_AUX_DATA = const(0x04)
_ACC_CONF = const(0x40)
_ACC_RANGE = const(0x41)
_GYR_CONF = const(0x42)
_GYR_RANGE = const(0x43)
_AUX_ADDRESS = const(0x4B)
_AUX_CONF = const(0x4C)
_AUX_READ = const(0x4D)
_AUX_WRITE = const(0x4E)
_AUX_WRITE_DATA = const(0x4F)
_IF_CONF = const(0x6B)
_COMMAND = const(0x7E)

_160_FIFO_CONFIG_1 = const(0x47)

_270_INTERNAL_STATUS = const(0x21)
_270_FEATURE_PAGE = const(0x2F)
_270_GYRO_CROSS_AXIS = const(0x3C)
_270_FIFO_CONFIG_0 = const(0x48)
_270_FIFO_CONFIG_1 = const(0x49)
_270_PWR_CONF = const(0x7C)
_270_PWR_CTRL = const(0x7D)

_RESET = const(0xB6)
_FLUSH = const(0xB0)
_BOTH_SENSORS = const(0xC0)  # in the FIFO, with no headers
_AUX_BUSY = const(0x04)
_ACCEPTED = const(0x01)

_RATES = (50, 100, 200, 400, 800)  # Hz, from code 7 up
_BMM150_ADDRESSES = (0x10, 0x11, 0x12, 0x13)


class _Bmi(ByteFifo):
    FIFO_LAYOUT = (12, 0, 6)
    OUTPUT_REGISTER = 0x0C
    READY_MASK = 0xC0
    _FILTERS = (0, 0)  # the accelerometer's and the gyro's bits beside the rate
    _ACCEL_CODES = (0, 0, 0, 0)
    _AUX_MANUAL = 0  # transfers on request, eight bytes at a time

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        device = self.device
        choice = nearest(_RATES, rate)
        self.rate = _RATES[choice]
        self.gyro_scale = DEGREE * GYRO_RANGES[gyro] / FULL_SCALE
        self.accel_scale = GRAVITY * ACCEL_RANGES[accel] / FULL_SCALE
        self._power_up()
        device.write(_ACC_CONF, self._FILTERS[0] | choice + 7)
        device.write(_GYR_CONF, self._FILTERS[1] | choice + 7)
        device.set_range(_ACC_RANGE, self._ACCEL_CODES[accel])
        device.set_range(_GYR_RANGE, 3 - gyro)  # code 0 is the largest

    def _flush(self) -> None:
        self.device.write(_COMMAND, _FLUSH)

    def magnetometer(self, i2c: "I2C") -> "MagChip | None":
        from . import bmm150

        self._switch_aux(True)
        self.device.write(_AUX_CONF, self._AUX_MANUAL)
        for address in _BMM150_ADDRESSES:
            self.device.write(_AUX_ADDRESS, address << 1)
            device = _AuxDevice(self, address)
            if bmm150.wake(device):
                return bmm150.Bmm150(device)
        self._switch_aux(False)
        return None

    def _power_up(self) -> None:
        """Reset, turn both sensors on, and route them to the FIFO."""
        raise NotImplementedError

    def _switch_aux(self, on: bool) -> None:
        raise NotImplementedError


class Bmi160(_Bmi):
    OUTPUT_LAYOUT = (12, 0, 6)
    READY_REGISTER = 0x1B
    COUNT_REGISTER = 0x22
    _FILTERS = (0x20, 0x20)
    _ACCEL_CODES = (3, 5, 8, 12)
    _AUX_MANUAL = 0x83

    def _power_up(self) -> None:
        self._capacity = 1000  # a little under its size
        self._command(_RESET, 15)
        self._command(0x11, 5)  # accelerometer on
        self._command(0x15, 81)  # gyro on
        self.device.write(_160_FIFO_CONFIG_1, _BOTH_SENSORS)

    def _switch_aux(self, on: bool) -> None:
        self._command(0x19 if on else 0x18, 1)
        self.device.write(_IF_CONF, 0x20 if on else 0x00)

    def _command(self, command: int, takes_ms: int) -> None:
        """It drops a command that comes while another runs."""
        self.device.write(_COMMAND, command)
        sleep_ms(takes_ms)


class Bmi270(_Bmi):
    READY_REGISTER = 0x03
    COUNT_REGISTER = 0x24
    _FILTERS = (0xA0, 0xE0)  # the lowest noise
    _ACCEL_CODES = (0, 1, 2, 3)
    _AUX_MANUAL = 0x8F

    def __init__(self, device: I2CDevice, name: str) -> None:
        super().__init__(device, name)
        self._i2c_device = device
        self._capacity = 1980  # a little under its size
        self._cross_axis = 0  # how much of z the gyro's x reads, in 1/512

    def _power_up(self) -> None:
        from . import bmi270_config

        device = self.device
        device.write(_COMMAND, _RESET)
        sleep_ms(3)
        device.write(_270_PWR_CONF, 0x00)  # power saving off
        sleep_ms(1)
        source = bmi270_config.load(self._i2c_device)
        for _ in range(10):  # Bosch gives it 20 ms
            sleep_ms(20)
            verdict = device.read(_270_INTERNAL_STATUS) & 0x0F
            if verdict:
                break
        if verdict != _ACCEPTED:
            cure = bmi270_config.CURE
            raise SetupError(f"the BMI270 refuses the configuration in {source}. Remove that. {cure}")
        device.write(_270_FEATURE_PAGE, 0x00)
        self._cross_axis = (device.read(_270_GYRO_CROSS_AXIS) & 0x7F ^ 0x40) - 0x40
        device.write(_270_FIFO_CONFIG_0, 0x00)  # no times
        device.write(_270_FIFO_CONFIG_1, _BOTH_SENSORS)
        self._switch_aux(False)

    def _switch_aux(self, on: bool) -> None:
        self.device.write(_IF_CONF, 0x20 if on else 0x00)
        self.device.write(_270_PWR_CTRL, 0x0E | on)  # gyro, accelerometer and temperature

    def read(self) -> bool:
        record = self.record
        self.device.read_into(self.COUNT_REGISTER + 2, record)
        # A sensor that had no data leaves a mark: 0x7F01 or 0x7F02, and then -32768.
        for at in range(0, 12, 6):
            if record[at + 3] == 0x80 and record[at + 1] == 0x7F and record[at] <= 2 and not record[at + 2]:
                self._flush()
                return False
        self._correct_gyro()
        return True

    def _read_output(self) -> bool:
        self.device.read_into(self.OUTPUT_REGISTER, self.record)
        self._correct_gyro()
        return True

    def _correct_gyro(self) -> None:
        x = words.get(self.record, self.gyro_at)
        if -32767 < x < 32767:  # a clipped reading stays one
            x -= words.get(self.record, self.gyro_at + 4) * self._cross_axis + 256 >> 9
            words.put(self.record, self.gyro_at, x)


class _AuxDevice(Device):
    """A chip on the IMU's own I2C bus, up to eight bytes at a time. One that is absent reads as zeros."""

    def __init__(self, imu: _Bmi, address: int) -> None:
        super().__init__(f"0x{address:02X} behind the {imu.name}")
        self._host = imu.device
        self._status = imu.READY_REGISTER

    def read_into(self, register: int, buffer: bytearray) -> None:
        self._host.write(_AUX_READ, register)
        self._host.wait(self._status, _AUX_BUSY, 0)
        self._host.read_into(_AUX_DATA, buffer)

    def write(self, register: int, value: int) -> None:
        self._host.write(_AUX_WRITE_DATA, value)
        self._host.write(_AUX_WRITE, register)
        self._host.wait(self._status, _AUX_BUSY, 0)
