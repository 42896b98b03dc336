"""What every driver offers. Drivers hand over bytes and say what they mean, so reading allocates nothing."""

from math import pi
from time import sleep_ms

from micropython import const

from .bus import Device
from .bus import SetupError as SetupError

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

DEGREE = pi / 180  # rad
GAUSS = 1e-4  # T
FULL_SCALE = 32768  # counts

# The ranges that can be asked for. Drivers take an index into these.
GYRO_RANGES = (250, 500, 1000, 2000)  # deg/s
ACCEL_RANGES = (2, 4, 8, 16)  # g

# Gyros take up to 80 ms to start, and their first samples are wrong.
_SETTLE_MS = 100

# What `ImuChip.queued` returns when the FIFO overflowed or fell out of step, and has been emptied.
FLUSHED = -1

# What `MagChip.read` returns.
STALE = 0
FRESH = 1
OVERFLOW = 2


def nearest(rates: "tuple[float, ...]", rate: int) -> int:
    """The index of the rate that is closest to the one asked for."""
    return min(range(len(rates)), key=lambda index: abs(rates[index] - rate))


class ImuChip:
    """A gyro and an accelerometer that queue their samples in a FIFO."""

    BIG_ENDIAN = False
    # A sample's size and the offsets of its gyro and accelerometer words: in the FIFO, and in the registers.
    FIFO_LAYOUT = (12, 6, 0)
    OUTPUT_LAYOUT = (12, 6, 0)
    OUTPUT_REGISTER = 0
    READY_REGISTER = 0
    READY_MASK = 0
    # The magnetometer whose identity the one in this chip's package has too.
    MAG_TWIN = ""

    def __init__(self, device: Device, name: str) -> None:
        self.device = device
        self.name = name
        self.rate = 0.0  # Hz, nominal
        self.gyro_scale = 0.0  # rad/s a count
        self.accel_scale = 0.0  # m/s² a count
        self.has_fifo = True
        self._use_layout(self.FIFO_LAYOUT)

    def start(self, rate: int, gyro_range: int, accel_range: int) -> None:
        """Reset the chip and start sampling, as near to `rate` Hz as it can. Ranges are in deg/s and g."""
        self._configure(rate, GYRO_RANGES.index(gyro_range), ACCEL_RANGES.index(accel_range))
        sleep_ms(_SETTLE_MS)
        self._flush()
        sleep_ms(int(3000 / self.rate))
        # Some clones have no working FIFO. Their samples are read one at a time, as they come.
        if self.queued() <= 0:
            self.device.wait(self.READY_REGISTER, self.READY_MASK, self.READY_MASK)
            self.has_fifo = False
            self._use_layout(self.OUTPUT_LAYOUT)
            # Replaced here, so that the FIFO's path spends no call on the choice.
            self.queued = self._ready  # type: ignore[method-assign]
            self.read = self._read_output  # type: ignore[method-assign]

    def queued(self) -> int:
        """How many samples wait to be read, or FLUSHED."""
        raise NotImplementedError

    def read(self) -> bool:
        """Put the oldest sample in `record`. False means that it was unusable, and the FIFO was emptied."""
        raise NotImplementedError

    def magnetometer(self, i2c: "I2C") -> "MagChip | None":
        """One that only this chip's driver can reach or make sense of."""
        return None

    def _ready(self) -> int:
        return int(self.device.read(self.READY_REGISTER) & self.READY_MASK == self.READY_MASK)

    def _read_output(self) -> bool:
        self.device.read_into(self.OUTPUT_REGISTER, self.record)
        return True

    def _use_layout(self, layout: tuple[int, int, int]) -> None:
        size, self.gyro_at, self.accel_at = layout
        self.record = bytearray(size)

    def _configure(self, rate: int, gyro: int, accel: int) -> None:
        """Reset, set the rate and the ranges, note `rate` and the scales, and route samples to the FIFO."""
        raise NotImplementedError

    def _flush(self) -> None:
        """Empty the FIFO and leave it running."""
        raise NotImplementedError


class MagChip:
    """A magnetometer, with three little-endian words at `field_at` in its `record`."""

    NAME = ""
    SCALE = 0.0  # T a count
    # Its axes along those of the accelerometer that it is packaged with, if it is.
    AXES = "x,y,z"
    RECORD_SIZE = 7
    FIELD_AT = 1

    def __init__(self, device: Device) -> None:
        self.device = device
        self.record = bytearray(self.RECORD_SIZE)
        self.gains = (256, 256, 256)  # each axis' factory trim, in 1/256

    def start(self) -> None:
        raise NotImplementedError

    def read(self) -> int:
        """Put the latest reading in `record`, and return STALE, FRESH or OVERFLOW."""
        raise NotImplementedError
