"""QST's QMI8658."""

from time import sleep_ms, ticks_diff, ticks_us

from micropython import const

from ..core.maths.gravity import GRAVITY
from .bus import Device
from .chip import ACCEL_RANGES, DEGREE, FLUSHED, FULL_SCALE, ImuChip, nearest

_CTRL1 = const(0x02)
_CTRL2 = const(0x03)
_CTRL3 = const(0x04)
_CTRL7 = const(0x08)
_CTRL8 = const(0x09)
_CTRL9 = const(0x0A)
_FIFO_CTRL = const(0x14)
_FIFO_COUNT = const(0x15)
_FIFO_DATA = const(0x17)
_STATUS_INT = const(0x2D)
_RESET = const(0x60)

_ACKNOWLEDGE = const(0x00)
_RESET_FIFO = const(0x04)
_OPEN_FIFO = const(0x05)
_DONE = const(0x80)
_STREAM = const(0x0E)  # with room for 128 samples; writing this also closes the FIFO
_CAPACITY = const(128)  # samples

# Faster rates leave no time to open, read and close the FIFO between two samples.
_RATES = (224.2, 112.1, 56.05)  # Hz, from code 5 up
_BURST = const(16)  # samples; about what 400 kHz I2C moves in one period at 112 Hz


class Qmi8658(ImuChip):
    """Its FIFO must be opened for reading, and is taken to drop the samples that come meanwhile.

    So it is read in bursts that start just after one sample has come and end before the next.
    """

    OUTPUT_REGISTER = 0x35
    READY_REGISTER = 0x2E
    READY_MASK = 0x03

    def __init__(self, device: Device, name: str) -> None:
        super().__init__(device, name)
        self._count = bytearray(2)
        self._burst = [bytearray(len(self.record)) for _ in range(_BURST)]
        self._held = 0  # samples in the burst
        self._taken = 0  # those of them that were handed over
        self._level = 0  # samples in the chip
        self._open = False
        self._period = 0  # µs
        self._polled = self._arrived = ticks_us()

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        write = self.device.write
        choice = nearest(_RATES, rate)
        self.rate = _RATES[choice]
        self._period = int(1e6 / self.rate)
        self.gyro_scale = DEGREE * (256 << gyro) / FULL_SCALE
        self.accel_scale = GRAVITY * ACCEL_RANGES[accel] / FULL_SCALE
        write(_RESET, 0xB0)
        sleep_ms(20)
        write(_CTRL1, 0x40)  # addresses count up; little-endian
        write(_CTRL8, 0x80)  # commands are answered in STATUS_INT, not on a pin
        self.device.set_range(_CTRL2, accel << 4 | choice + 5)
        self.device.set_range(_CTRL3, (gyro + 4) << 4 | choice + 5)  # code 4 is 256 deg/s
        write(_FIFO_CTRL, _STREAM)
        write(_CTRL7, 0x03)  # both sensors on
        sleep_ms(100)  # this gyro is slower to start than the others

    def _flush(self) -> None:
        self._held = self._taken = self._level = 0
        self._open = True
        self._acknowledge()  # a command that was broken off blocks the next
        self._command(_RESET_FIFO)
        self._close()

    def queued(self) -> int:
        # It is open only if a bus error broke a burst or a flush off.
        if self._open or self._poll() >= _CAPACITY:
            self._flush()
            return FLUSHED
        return self._level + self._held - self._taken

    def read(self) -> bool:
        if self._taken == self._held:
            self._await_sample()
            self._read_burst()
        self.record = self._burst[self._taken]
        self._taken += 1
        return True

    def _poll(self) -> int:
        now, count = ticks_us(), self._count
        self.device.read_into(_FIFO_COUNT, count)
        level = ((count[1] & 0x03) << 8 | count[0]) // 6
        if level > self._level:
            self._arrived = self._polled  # at the earliest
        self._level, self._polled = level, now
        return level

    def _await_sample(self) -> None:
        start = now = ticks_us()
        while not 0 <= ticks_diff(now, self._arrived) < self._period // 2:
            if ticks_diff(now, start) > 2 * self._period:
                return
            self._poll()
            now = ticks_us()

    def _read_burst(self) -> None:
        self._held = self._taken = 0
        self._open = True
        self._command(_OPEN_FIFO)
        while True:
            self.device.read_into(_FIFO_DATA, self._burst[self._held])
            self._held += 1
            self._level -= 1
            late = ticks_diff(ticks_us(), self._arrived) > self._period * 3 // 4
            if late or self._level <= 0 or self._held == _BURST:
                break
        self._close()

    def _close(self) -> None:
        self.device.write(_FIFO_CTRL, _STREAM)
        self._open = False

    def _command(self, command: int) -> None:
        self.device.write(_CTRL9, command)
        self.device.wait(_STATUS_INT, _DONE, _DONE)
        self._acknowledge()

    def _acknowledge(self) -> None:
        self.device.write(_CTRL9, _ACKNOWLEDGE)
        self.device.wait(_STATUS_INT, _DONE, 0)
